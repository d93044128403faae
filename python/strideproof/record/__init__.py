"""Takes the place of Triton's compiler, and records each kernel and launch."""
