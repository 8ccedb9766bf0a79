"""The public files that benchmarks read. `README.md` here says where each comes from."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FOLDER_VARIABLE = "BENCHMARK_DATA"  # how `--data` reaches each benchmark's process
USUAL_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"

RHEIN_NECKAR = "osm/rhein-neckar-roads.osm.pbf"
MALTA = "osm/malta.osm.pbf"
CAMPO_GRANDE = "osm/campo-grande.osm.gz"
CHICAGO = "tntp/ChicagoRegional_net.tntp"
OR_LIBRARY = "orlib"
SAN_FRANCISCO = "san-francisco"
BUSES = "buses/instances.json"
BERLIN = "../cases/berlin-mitte"
JUDGE = "../tools/evacuation_in_sumo.py"


class MissingData(Exception):
    """A public file is not in the data folder."""


def public(name: str) -> Path:
    """Return a file or folder of the data folder."""
    path = (Path(os.environ.get(FOLDER_VARIABLE) or USUAL_FOLDER) / name).resolve()
    if not path.exists():
        raise MissingData(path)
    return path


@contextmanager
def if_present() -> Iterator[None]:
    """Go on after rows whose data is missing, and say so."""
    try:
        yield
    except MissingData as missing:
        print(f"Skipped: rows that need {missing}. See benchmarks/README.md for its source.", flush=True)
