"""The pretended GPU: what lets an unchanged CUDA script run on a CPU."""
