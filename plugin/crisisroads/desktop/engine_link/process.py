"""Starting another Python from inside QGIS without passing on what would break it."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence

from ...common.child import Child
from ...spec.errors import Cancelled

# How the harmful variables begin. QGIS sets them for its own libraries; pip's would send the packages elsewhere.
_HARMFUL = (
    *("PYTHON", "__PYVENV_LAUNCHER__", "VIRTUAL_ENV"),
    *("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH", "OGR_SQLITE_JOURNAL"),
    *("PIP_TARGET", "PIP_USER", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON"),
)
# What `python -I -X utf8` does, except that a wrapper may still set PYTHONHOME, and that children inherit it.
_ISOLATED = {"PYTHONNOUSERSITE": "1", "PYTHONSAFEPATH": "1", "PYTHONUTF8": "1"}


def environment(extra: Mapping[str, str]) -> dict[str, str]:
    """Return QGIS's environment without the harmful variables, and with the `extra` ones."""
    kept = {name: value for name, value in os.environ.items() if not name.upper().startswith(_HARMFUL)}
    return {**kept, **_ISOLATED, **extra}


def run(
    command: Sequence[str],
    env: Mapping[str, str],
    cancelled: Callable[[], bool],
    timeout_s: float = float("inf"),
    on_line: Callable[[str], None] = lambda line: None,
) -> tuple[bool, str]:
    """Run a command to its end. Return whether it succeeded, and what it printed."""
    try:
        child = Child(command, environment(env), merge_errors=True)
    except OSError as error:
        return False, str(error)
    output: list[str] = []
    deadline = time.monotonic() + timeout_s
    try:
        while time.monotonic() < deadline:
            if cancelled():
                raise Cancelled
            if (line := child.next_line()) is None:
                continue
            if not line:
                return child.process.wait() == 0, "".join(output)
            output.append(line.decode("utf-8", "replace"))
            on_line(output[-1])
        return False, ""
    finally:
        child.kill()
