"""Giving a newly imported plan the edits that were made to the open plan while the import ran."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from ...common.geopackage import copy_rows
from ...common.products.tables import read_facts, reading
from ...spec.errors import InputError
from ...spec.layers import INFO_TABLE, MARKS
from ...spec.text import tr


def merge_edits(old: Path, new: Path, at_start: Mapping[str, Any]) -> None:
    """Copy the marks and scenarios of `old` to `new` again, if its facts are no longer those of the import's start."""
    facts = read_facts(old)
    if facts == at_start:
        return
    if facts.get("roads_revision") != at_start.get("roads_revision"):
        raise InputError(tr("The open plan's roads were edited during the import. Import again to take that in."))
    try:
        with reading(old) as source, closing(sqlite3.connect(new)) as target, target:
            source.execute("BEGIN")
            target.execute("BEGIN IMMEDIATE")
            copy_rows(source, target, MARKS)
            names = json.dumps(facts.get("scenarios", []), ensure_ascii=False)
            target.execute(f"INSERT OR REPLACE INTO {INFO_TABLE} (key, value) VALUES ('scenarios', ?)", (names,))
    except InputError as error:
        raise InputError(
            tr("The change could not be saved in {path}: {cause}", path=new, cause=error.__cause__)
        ) from error
