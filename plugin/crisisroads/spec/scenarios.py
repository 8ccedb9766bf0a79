"""Which marks hold in a scenario, and a fingerprint of them. The desktop and the engine must agree on both."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from .kept import is_kept

Row = Mapping[str, Any]  # a mark's values, None where empty, with its `fid` and its geometry as `wkb`


def scenario_of(row: Row) -> str | None:
    """Return the scenario that a mark belongs to: None if it is common to all."""
    return str(row.get("scenario") or "").strip() or None


def holding(rows: Iterable[Row], scenario: str | None) -> list[Row]:
    """Pick the common marks and the scenario's own.

    A mark of the scenario that `replaces` a common one takes its place, or just removes it if it has no geometry.
    """
    rows = [row for row in rows if scenario_of(row) in (None, scenario)]
    replacing = [row for row in rows if scenario_of(row) and row.get("replaces") is not None]
    gone = {row["replaces"] for row in replacing} | {row["fid"] for row in replacing if not row.get("wkb")}
    return [row for row in rows if row["fid"] not in gone]


def fingerprint(rows: Iterable[Row], scenario: str | None) -> str:
    """Hash what holds in a scenario, whatever the order and the types in which a reader gave it.

    Kept columns do not count, since no run reads them.
    """

    def plain(row: Row) -> str:
        values = {
            name: value.hex() if isinstance(value, bytes) else value if isinstance(value, str) else float(value)
            for name, value in row.items()
            if name not in ("fid", "scenario", "replaces")
            and not is_kept(name)
            and isinstance(value, (bytes, str, int, float))
            and value != ""
        }
        return json.dumps(values, sort_keys=True)

    return hashlib.sha256("\n".join(sorted(map(plain, holding(rows, scenario)))).encode()).hexdigest()[:16]
