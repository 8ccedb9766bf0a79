"""How unfinished files are named, put in place and removed."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ..spec.errors import InputError
from ..spec.text import tr

# Windows cannot rename or delete an open file. A process that is ending, or a virus scanner, soon lets go.
HELD_S = 3.0 if os.name == "nt" else 0.0
RETRY_S = 0.05


def partial_folder(target: Path, owner: int | str) -> Path:
    """Name the folder in which `target` is built, so that whoever kills its owner can clear up.

    `owner` is a process's id. A hyphen and a thread's id may follow.
    """
    return target.with_name(f".crisisroads-{owner}.partial")


def replace_file(draft: Path, target: Path) -> None:
    """Rename a finished file, waiting a little for a program that holds either."""
    deadline = time.monotonic() + HELD_S
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(RETRY_S)
    draft.replace(target)


def remove_folder(folder: Path | str) -> None:
    """Remove as much of a folder as can be, waiting a little for a program that holds its files."""
    deadline = time.monotonic() + HELD_S
    shutil.rmtree(folder, ignore_errors=True)
    while time.monotonic() < deadline and os.access(folder, os.F_OK):
        time.sleep(RETRY_S)
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def scratch_errors() -> Iterator[None]:
    """Turn a failure to make a temporary file into a message."""
    try:
        yield
    except OSError as error:
        text = tr("Cannot make a temporary file ({cause}). Free some space on the disk.", cause=error.strerror)
        raise InputError(text) from error


@contextlib.contextmanager
def scratch_folder() -> Iterator[str]:
    """Give a temporary folder for another process to work in. A file that it still holds at the end is no error."""
    folder = tempfile.mkdtemp(prefix="crisisroads-")
    try:
        yield folder
    finally:
        remove_folder(folder)


def temporary_env(folder: Path | str) -> dict[str, str]:
    """Return the variables that send a process's temporary files to `folder`, on every system."""
    return dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
