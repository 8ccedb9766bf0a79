"""The folder of a new install of the engine or the simulator. A working one stays until its successor has passed."""

from __future__ import annotations

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ...common.files import remove_folder
from ...spec.errors import CrisisRoadsError, EngineError
from ...spec.text import tr

READY = "ready"  # a file that is written last, so that an interrupted install does not count


@contextmanager
def staged_install(home: Path, name: str, room_mb: int, disk_full: EngineError) -> Iterator[tuple[Path, Path]]:
    """Give a new folder in `home`, and a scratch folder within it, so that a killed pip leaves no temporary files.

    `name` has `{}` for a number. The folder of an interrupted install is not used again: its pip may have outlived
    QGIS. On success all other installs in `home` are removed, and on failure the new one.
    """
    folder = next(path for path in (home / name.format(number) for number in count(1)) if not path.exists())
    others, scratch = list(home.glob("*-*")), folder / "unpacked"
    for other in others:
        if not (other / READY).exists():
            remove_folder(other)
    try:
        scratch.mkdir(parents=True)
        if shutil.disk_usage(folder).free < room_mb * 10**6:  # better said before a long download
            raise disk_full
        yield folder, scratch
    except (CrisisRoadsError, OSError) as error:
        remove_folder(folder)
        if not isinstance(error, OSError):
            raise
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise disk_full from error
        raise EngineError(tr("Cannot write {path}: {cause}.", path=folder, cause=error), final=True) from error
    for older in (scratch, *others):
        remove_folder(older)
