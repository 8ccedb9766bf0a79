"""The warm worker: serves the desktop's requests, one at a time, as `common.messages` lays down."""

import os
import queue
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, BinaryIO

from ...common import messages
from ...common.collector import loading_packages
from ...common.files import remove_folder
from ...spec.errors import Cancelled, CrisisRoadsError, EngineError
from ...spec.text import tr
from ..monitor import Monitor
from ..parallel import start_script
from . import quiet_matplotlib


class Worker:
    """Reads on a thread of its own, so that a cancel is heard while a job runs."""

    def __init__(self, requests: BinaryIO, replies: BinaryIO) -> None:
        self._requests, self._replies = requests, replies
        self._waiting: queue.Queue[dict[str, Any]] = queue.Queue()
        self._cancelled = -1

    def serve(self) -> None:
        """Answer requests until the desktop closes the pipe."""
        self._send(messages.encode(messages.STARTED, 0, pid=os.getpid()))
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            self._send(self._answer(self._waiting.get()))

    def _listen(self) -> None:
        try:
            for line in self._requests:
                message = messages.decode(line)
                if message["type"] == messages.CANCEL:
                    self._cancelled = message["id"]
                else:
                    self._waiting.put(message)
        finally:
            _leave()

    def _send(self, line: bytes) -> None:
        try:
            self._replies.write(line)
            self._replies.flush()
        except OSError:
            _leave()

    def _answer(self, request: dict[str, Any]) -> bytes:
        number = request["id"]
        last = (0.0, "")

        def progress(fraction: float, text: str) -> None:
            nonlocal last
            if self._cancelled == number:
                raise Cancelled
            if text != last[1] or time.monotonic() - last[0] > 0.05:  # twenty a second are enough
                last = (time.monotonic(), text)
                self._send(messages.encode(messages.PROGRESS, number, fraction=fraction, text=text))

        try:
            calls = _load_calls()  # inside the guard, so that a broken package becomes a message
            monitor = Monitor(progress, lambda best: self._send(messages.encode(messages.BEST, number, value=best)))
            value = calls[request["call"]](monitor=monitor, **request["arguments"])
            return messages.encode(messages.RESULT, number, value=value)
        except CrisisRoadsError as error:
            return messages.encode_error(number, error)
        except ImportError as error:
            text = tr(
                "The engine's packages are incomplete ({cause}). Choose “Set up the engine” in the plugin's menu.",
                cause=error,
            )
            return messages.encode_error(
                number, EngineError(text, cause=str(error).strip().rpartition("\n")[2], log=traceback.format_exc())
            )
        except MemoryError:
            text = tr("The engine ran out of memory. Close other programs, or plan for a smaller area.")
            return messages.encode_error(number, EngineError(text, log=traceback.format_exc()))
        except Exception as error:
            text = tr(
                "The engine failed ({cause}). Your plan is unchanged.",
                cause=f"{type(error).__name__}: {error}",
            )
            return messages.encode_error(number, EngineError(text, log=traceback.format_exc()))


@cache
def _load_calls() -> dict[str, Callable[..., Any]]:
    quiet_matplotlib()
    with loading_packages():
        from .calls import CALLS
    return CALLS


def _leave() -> None:
    """QGIS has gone. Clear up in its place, and do not outlive it, even in the middle of a solve."""
    drafts = getattr(sys.modules.get("crisisroads.engine.storage.drafts"), "DRAFTS", ())  # none before it is loaded
    try:
        folders = [str(folder) for folder in (*drafts, os.environ.get("CRISISROADS_SCRATCH")) if folder]
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        if held := list(filter(os.path.exists, folders)):  # Windows keeps what this process has open until it ends
            start_script("clear", *held)
    finally:
        os._exit(0)


def clear() -> None:
    """Remove the folders that an ending worker names on the command line."""
    for folder in sys.argv[2:]:
        remove_folder(folder)


def main() -> None:
    """Serve on the standard pipes."""
    Worker(*messages.take_pipes()).serve()
