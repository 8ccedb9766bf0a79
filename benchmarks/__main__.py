"""Run each benchmark in a process of its own, so that their memory peaks do not mix."""

import argparse
import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .data import FOLDER_VARIABLE, if_present

NAMES = [
    item.name
    for item in pkgutil.iter_modules([str(Path(__file__).parent)])
    if item.name not in ("__main__", "common", "data", "live_in_qgis", "osm_judge", "osrm_peer", "qgis_peer", "towns")
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Default: all of {', '.join(NAMES)}.")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="The public files; see benchmarks/README.md.")
    arguments = parser.parse_args()
    chosen = arguments.names or NAMES
    if not set(chosen) <= set(NAMES):
        parser.error(f"the benchmarks are: {', '.join(NAMES)}")
    if arguments.data:
        if not arguments.data.is_dir():
            parser.error(f"there is no folder {arguments.data}")
        os.environ[FOLDER_VARIABLE] = str(arguments.data.resolve())
    if len(chosen) > 1:
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", name], check=False) for name in chosen]
        sys.exit(any(run.returncode for run in runs))
    print(f"\n## {chosen[0]}", flush=True)
    with tempfile.TemporaryDirectory() as folder, if_present():
        importlib.import_module(f"benchmarks.{chosen[0]}").run(Path(folder))
