"""The Python side of strideproof. Importing it changes nothing, and imports neither Triton nor PyTorch."""
