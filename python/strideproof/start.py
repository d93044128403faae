"""`python start.py MODULE ARGS...` runs the `main` of one of this package's modules.

The package is loaded from where this file lies. So the user's Python need not have it installed, and no folder of ours
gets onto the script's import path.
"""

import importlib
import importlib.util
import sys
from pathlib import Path


def load_package() -> None:
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != folder]
    spec = importlib.util.spec_from_file_location("strideproof", folder / "__init__.py")
    assert spec and spec.loader
    sys.modules["strideproof"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)


if __name__ == "__main__":
    load_package()
    importlib.import_module(f"strideproof.{sys.argv[1]}").main(*sys.argv[2:])
