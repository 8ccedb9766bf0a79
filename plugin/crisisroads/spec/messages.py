"""The lines that the desktop and the worker exchange: one JSON object each.

To the worker: `request` (call, arguments) and `cancel`. From it: any number of `progress` (fraction, text)
and `best` (value), then one `result` (value) or `error` (kind, text, details). All carry the request's id.
"""

from __future__ import annotations

import json
from typing import Any

from .errors import Cancelled, CrisisRoadsError, EngineError, InputError

REQUEST, CANCEL = "request", "cancel"
PROGRESS, BEST, RESULT, ERROR = "progress", "best", "result", "error"

_ERRORS = {error.__name__: error for error in (InputError, EngineError, Cancelled)}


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
