"""The lines that the desktop and the worker exchange: one JSON object each.

To the worker: `request` (call, arguments) and `cancel`. From it: any number of `progress` (fraction, text)
and `best` (value), then one `result` (value) or `error` (kind, text, details). All carry the request's id.
Before any of them the worker sends `started` (pid), with the id 0.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from typing import Any, BinaryIO

from ..spec.errors import Cancelled, CrisisRoadsError, EngineError, InputError

REQUEST, CANCEL = "request", "cancel"
STARTED, PROGRESS, BEST, RESULT, ERROR = "started", "progress", "best", "result", "error"

_ERRORS = {error.__name__: error for error in (InputError, EngineError, Cancelled)}


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Return this process's standard input and output, having taken them away from libraries that read or print.

    On Windows, a thread that waited on the standard input itself would also block the loading of libraries.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def end_with(requests: BinaryIO) -> None:
    """End this process as soon as the pipe is closed. A parent that started it through a script cannot kill it."""
    threading.Thread(target=lambda: (os.read(requests.fileno(), 1), os._exit(1)), daemon=True).start()


def encode(kind: str, request_id: int, /, **body: Any) -> bytes:
    """Make one line. It is ASCII, so no code page can harm it."""
    return json.dumps({"type": kind, "id": request_id, **body}, allow_nan=False).encode("ascii") + b"\n"


def decode(line: bytes) -> dict[str, Any]:
    """Read one line."""
    return json.loads(line)


def encode_error(request_id: int, error: CrisisRoadsError) -> bytes:
    """Make the line for a failed request."""
    return encode(ERROR, request_id, kind=type(error).__name__, text=str(error), details=error.details)


def decode_error(message: dict[str, Any]) -> CrisisRoadsError:
    """Rebuild the error of an `error` message."""
    return _ERRORS.get(message["kind"], EngineError)(message["text"], **message["details"])
