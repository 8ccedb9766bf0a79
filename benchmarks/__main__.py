"""Run each benchmark in a process of its own, so that their memory peaks do not mix."""

import importlib
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .common import DATA

NAMES = [
    item.name
    for item in pkgutil.iter_modules([str(Path(__file__).parent)])
    if item.name not in ("__main__", "common", "live_in_qgis", "qgis_peer")
]

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if not DATA.is_dir():
        sys.exit(f"The benchmarks read public data from {DATA}, which is not here.")
    if not set(chosen) <= set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}.")
    if len(chosen) > 1:
        sys.exit(
            max(subprocess.run([sys.executable, "-m", "benchmarks", name], check=False).returncode for name in chosen)
        )
    print(f"\n## {chosen[0]}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        importlib.import_module(f"benchmarks.{chosen[0]}").run(Path(folder))
