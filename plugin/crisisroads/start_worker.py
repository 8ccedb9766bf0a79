"""Start the worker: `python -I start_worker.py`. With the name of a helper, start that instead.

The package is loaded from this file's folder. Putting its parent on the path would let the other QGIS plugins
there shadow the engine's packages.
"""

import importlib
import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location("crisisroads", Path(__file__).with_name("__init__.py"))
    if spec is None or spec.loader is None:
        sys.exit("The plugin's folder is incomplete. Install the plugin again.")
    sys.modules[spec.name] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    helpers = {
        "stress": ("analyses.stress.analysis", "serve_draws"),
        "priorities": ("analyses.priorities.analysis", "serve_changes"),
        "clear": ("entry.worker", "clear"),
    }
    module, function = helpers[sys.argv[1]] if sys.argv[1:] else ("entry.worker", "main")
    getattr(importlib.import_module(f"crisisroads.engine.{module}"), function)()
