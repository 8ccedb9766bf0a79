"""Writing a plan, so that no other program's change to it is lost.

A plan that exists is never replaced by renaming: another writer would go on with the old file, which nobody sees again.
Each change to it is one SQLite transaction, made under the lock that every program respects.
"""

import itertools
import shutil
import sqlite3
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.geopackage import allow_updates
from ...common.patches import Patch, apply_patch, require_revision
from ...common.speeds import CLASS_SPEED, at_class_speed, class_of, links_of_classes, require_classes
from ...common.upgrade import triggers, upgrade
from ...spec.base_map import BASE_MAP, BASE_MAP_FACT
from ...spec.errors import InputError
from ...spec.layers import FORMAT_VERSION, MARKS, OSM_TURNS, OSM_WATER, ROADS, Layer
from ...spec.text import tr
from ...spec.version import __version__
from ..monitor import Monitor
from .drafts import draft_of, new_file, put_in_place, require_closed, writing
from .geopackage import amending, begin_writing, connect, editing, has_table, make_table, write_info, write_layer
from .plan import plan_info


def is_taken(path: Path) -> bool:
    """Tell whether there is something at a path that a new plan would destroy."""
    return path.is_dir() or (path.exists() and path.stat().st_size > 0)


@contextmanager
def new_plan(path: Path, base: Path | None = None) -> Iterator[Path]:
    """Give a draft, empty or a copy of the plan `base`, that becomes the new plan `path` if the block succeeds."""
    with new_file(path) as draft:
        if base:
            draft.touch()
            with connect(base) as source, connect(draft) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
        yield draft
        if is_taken(path):
            raise InputError(tr("{path} exists already. Choose a new name, so that nothing is lost.", path=path))


@contextmanager
def rewritten_plan(path: Path, monitor: Monitor) -> Iterator[Path]:
    """Give a draft that is a copy of a plan, and becomes its contents if the block succeeds. Other writers wait.

    The earlier plan is kept beside it. The block must not open the plan itself: on POSIX systems, closing any handle
    of a file drops all the locks that a process holds on it.
    """
    require_closed(path)
    with draft_of(path) as draft, connect(path) as plan:
        draft.touch()
        earlier = draft.with_suffix(".old")
        _copy_and_lock(plan, path, earlier)
        yield shutil.copyfile(earlier, draft)
        names = (path.with_name(f"{path.stem}.before-import-{number}.gpkg") for number in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        put_in_place(earlier, kept)
        try:
            with connect(draft) as source:
                source.backup(plan, progress=_stop_if_locked)
        except sqlite3.Error:
            kept.unlink()
            raise
    monitor.warn(tr("The plan's roads were replaced and its marks kept. The earlier plan is now {path}.", path=kept))


def _copy_and_lock(plan: sqlite3.Connection, path: Path, copy: Path) -> None:
    """Copy a plan, and keep other writers from it until the connection closes. A change in between starts it over."""

    def version() -> tuple[int, int]:
        """Only the time shows a write that was begun and taken back."""
        return plan.execute("PRAGMA data_version").fetchone()[0], path.stat().st_mtime_ns

    plan.execute("PRAGMA journal_mode = DELETE")  # a copy of an open plan is still in write-ahead mode
    while True:
        copied = version()
        shutil.copyfile(path, copy)
        begin_writing(plan)
        require_closed(path)
        if version() == copied:
            break
        plan.rollback()
    plan.execute("PRAGMA locking_mode = EXCLUSIVE")  # the lock outlasts the transaction, as a backup needs
    plan.rollback()


def _stop_if_locked(status: int, remaining: int, total: int) -> None:
    """Python would try again for as long as a reader stays."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise sqlite3.OperationalError("database is locked")


def write_layers(draft: Path, layers: Mapping[Layer, pd.DataFrame], info: Mapping[str, Any]) -> None:
    """Put an import's layers and facts into a draft. It keeps any marks that it has."""
    blank = [OSM_WATER, OSM_TURNS]  # the last import's go with its roads
    if draft.exists():
        with editing(draft) as database:
            upgrade(database)
            blank += [layer for layer in BASE_MAP if has_table(database, layer.name)]
    else:
        blank += MARKS.values()
    given = {layer.name for layer in layers}
    for layer, table in {**{layer: make_table(layer) for layer in blank if layer.name not in given}, **layers}.items():
        write_layer(draft, layer, table)
    revision = uuid.uuid4().hex
    facts = {
        "kind": "plan",
        "format_version": FORMAT_VERSION,
        "revision": revision,
        "roads_revision": revision,
        "first_revision": revision,
        "version": __version__,
        BASE_MAP_FACT: [layer.name for layer in BASE_MAP if layer in layers],
    }
    write_info(draft, {**info, **facts})
    with editing(draft) as database:
        upgrade(database)
        for name in (ROADS.name, OSM_WATER.name, OSM_TURNS.name, *MARKS):
            for statement in triggers(name):
                database.execute(statement)


def write_marks(path: Path, patch: Patch, revision: str | None) -> None:
    """Change a plan's marks in one transaction, if it still has the `revision` that the patch needs."""
    with writing(path), amending(path) as plan:
        allow_updates(plan)
        require_revision(plan, revision)
        upgrade(plan)
        apply_patch(plan, patch)


def write_class_speeds(path: Path, speeds_kmh: Mapping[str, Any]) -> dict[str, int]:
    """Change the times in one transaction, and count the links of each class."""
    require_classes(speeds_kmh)
    speeds = {name: kmh for name, value in speeds_kmh.items() if (kmh := CLASS_SPEED.check(value))}
    plan_info(path)
    with writing(path), amending(path) as database:
        allow_updates(database)
        upgrade(database)
        links = [link for link in links_of_classes(database) if class_of(link) in speeds]
        values = "time_min = :time_min, time_back_min = :time_back_min, class_kmh = :class_kmh"
        query = f"UPDATE roads SET {values} WHERE fid = :fid"  # nosec B608  # a constant
        database.executemany(query, (link | at_class_speed(link, speeds[class_of(link)]) for link in links))
    return {**dict.fromkeys(speeds, 0), **Counter(map(class_of, links))}
