"""Writing a GeoPackage whole or not at all: it is built as a draft in a hidden folder, and then renamed."""

import ctypes
import os
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...common.files import partial_folder, remove_folder, replace_file
from ...spec.errors import InputError
from ...spec.text import tr
from .gdal import GDAL_ERRORS

DRAFTS: set[Path] = set()  # the folders that this process is writing in
# From the Windows API.
SYNCHRONIZE, WAIT_TIMEOUT, ERROR_ACCESS_DENIED = 0x00100000, 0x102, 5


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message."""
    try:
        yield
    except (OSError, sqlite3.Error, *GDAL_ERRORS) as error:
        cause = getattr(error, "strerror", None) or str(error).rpartition(" failed: ")[2]  # GDAL quotes its SQL
        raise InputError(
            tr(
                "Cannot write {path}: {cause}. Check that the folder is writable, the disk has room and no "
                "other program holds the file.",
                path=path,
                cause=cause.rstrip("."),
            )
        ) from error


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Give a temporary path that becomes `path` if the block succeeds, and vanishes if not."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(tr("{path} must be a GeoPackage: end its name with .gpkg.", path=path))
    require_closed(path)
    with draft_of(path) as draft:
        yield draft
        require_closed(path)
        put_in_place(draft, path)


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a temporary path on the same disk as `path`, which vanishes after the block."""
    with writing(path), own_draft(path) as folder:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / path.name).unlink(missing_ok=True)  # a killed process may have had this one's number
        yield folder / path.name


def put_in_place(draft: Path, path: Path) -> None:
    """Rename a finished file, once it is on the disk."""
    with draft.open("rb+") as stream:
        os.fsync(stream.fileno())
    replace_file(draft, path)


def require_closed(path: Path) -> None:
    """Stop if QGIS has a GeoPackage open, which its write-ahead log shows."""
    if path.with_name(path.name + "-wal").exists():
        raise InputError(tr("{path} is open in another program. Close it there, or choose another name.", path=path))


@contextmanager
def own_draft(path: Path) -> Iterator[Path]:
    """Name this process's folder for building `path`, and see that neither it nor an abandoned one stays."""
    folder = partial_folder(path, os.getpid())
    DRAFTS.add(folder)
    try:
        with suppress(OSError):
            _clear_abandoned(path)
        yield folder
    finally:
        remove_folder(folder)
        DRAFTS.discard(folder)


def _clear_abandoned(path: Path) -> None:
    """Remove the drafts beside `path` whose process was killed, or that are a day old."""
    before, _, after = partial_folder(path, 0).name.partition("0")
    for folder in path.parent.glob(f"{before}*{after}"):
        number = folder.name.removeprefix(before).removesuffix(after).partition("-")[0]
        with suppress(OSError):
            if number.isdecimal() and (
                not _is_running(int(number)) or time.time() - folder.stat().st_mtime > 24 * 3600
            ):
                shutil.rmtree(folder)


def _is_running(pid: int) -> bool:
    if sys.platform == "win32":  # there, every signal ends the process
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.OpenProcess.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.OpenProcess(SYNCHRONIZE, False, pid))
        if not handle:
            return ctypes.get_last_error() == ERROR_ACCESS_DENIED
        running = kernel.WaitForSingleObject(handle, 0) == WAIT_TIMEOUT
        kernel.CloseHandle(handle)
        return running
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    return True
