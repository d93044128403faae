"""The Python side of strideproof. Importing it changes nothing, and imports neither Triton nor PyTorch.

PYTEST_DONT_REWRITE: `check` imports this before it starts pytest, which would otherwise warn of that.
"""

# So `pytest -p strideproof` finds the plug-in where pip has not installed it.
pytest_plugins = ["strideproof.plugin"]
