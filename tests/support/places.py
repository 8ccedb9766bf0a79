"""Where the checkout and the tests' own files are. Standard library only."""

import sqlite3
import tarfile
from contextlib import closing
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
STORED_PLANS = ((1, "plan.gpkg"), (2, "plan.gpkg"), (2, "upgraded.gpkg"))  # the last was made in format 1
EMPTY_MEANT = {"extent": "link", "joins": "spot"}  # in formats 1 and 2


def unpack_format(number, folder):
    """Lay out what a user of a released format had: a plan, its results, a project and a package."""
    with tarfile.open(DATA / f"format-{number}.tar.xz") as archive:
        for member in archive:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


unpack_format_1 = partial(unpack_format, 1)


def cells(plan):
    """Return every value of a plan's layers by layer, feature and field, with empty ones as what they meant."""
    found = {}
    with closing(sqlite3.connect(plan)) as database:
        database.row_factory = sqlite3.Row
        for (layer,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
            for row in map(dict, database.execute(f"SELECT * FROM {layer}")):
                for field, value in row.items() if layer != "crisisroads_info" else ():
                    found[layer, row["fid"], field] = EMPTY_MEANT.get(field) if value is None else value
    return found


def lost_cells(stored, plan):
    """List the stored cells that a plan no longer has with the same value."""
    assert stored
    now = cells(plan)
    return [key for key, value in stored.items() if now.get(key, "gone") != value]
