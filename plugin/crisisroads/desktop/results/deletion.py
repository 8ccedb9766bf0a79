"""Deleting results that are no longer wanted. Windows cannot delete a file while a map that is being drawn reads it."""

from __future__ import annotations

import contextlib
from pathlib import Path


def try_delete(path: Path) -> bool:
    """Delete a GeoPackage unless something holds it, and tell whether it is gone."""
    with contextlib.suppress(OSError):
        for ending in ("", "-wal", "-shm"):  # a file that stays keeps its log
            Path(f"{path}{ending}").unlink(missing_ok=True)
        return True
    return False
