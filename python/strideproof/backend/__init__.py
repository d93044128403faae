"""A Triton back end that runs kernels on the CPU. `TRITON_DEFAULT_BACKEND=strideproof` selects it.

Every `import triton` imports `compiler` and `driver`, while Triton itself is half made. So those two import little
at first, and do nothing until they are selected.
"""

NAME = "strideproof"
OLDEST_TRITON = (3, 8)
