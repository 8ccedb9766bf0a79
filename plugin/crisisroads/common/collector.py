"""Keeping Python's garbage collector from sweeping, again and again, objects that are not garbage."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the collector while many lasting objects are made, such as modules, or a geometry for each road."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def loading_packages() -> Iterator[None]:
    """Leave what is imported out of every sweep, even the one at exit. This is only for the engine's own processes."""
    with uncollected():
        yield
        gc.freeze()
