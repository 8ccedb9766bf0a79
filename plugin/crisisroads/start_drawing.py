"""Draw one product: QGIS's own Python runs this file, and reads the request from standard input."""

import importlib
import sys
import types
from pathlib import Path

if __name__ == "__main__":
    # Only this folder is made importable. Its parent may hold packages that were built for another Python.
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != folder]
    package = sys.modules["crisisroads"] = types.ModuleType("crisisroads")
    package.__path__ = [str(folder)]
    importlib.import_module("crisisroads.desktop.products.process").main()
