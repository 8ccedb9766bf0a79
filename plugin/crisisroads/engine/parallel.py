"""Many calls of one function, on all cores.

`multiprocessing` would either fork a process whose solvers hold threads, or run the user's script again. So the
helpers are started as the worker is. Each builds the function anew from plain data, and only lines of JSON pass
through its pipes: that data, and then batches of numbers and their answers.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from ..common.messages import take_pipes
from ..spec.paths import PACKAGE

T = TypeVar("T")


@dataclass(frozen=True)
class ProcessPool:
    """How other processes can take a share of the work.

    Attributes:
        name: Their entry in `start_worker.py`, which calls `serve`.
        state: Gives the plain data from which they build the function. It is called only if they are started.
        cores: How many processes may work, with this one. None stands for all cores.
        from_s: They are started once the work that is left would take longer than this.
    """

    name: str
    state: Callable[[], Any]
    cores: int | None
    from_s: float


def parallel_map(work: Callable[[int], T], count: int, helpers: ProcessPool, going: Callable[[int], bool]) -> list[T]:
    """Return `work(0)`, `work(1)` and so on, which must be plain data.

    `going` hears how many are done, and may end the list early.
    """
    done: dict[int, T] = {}
    waiting, lock = list(range(count - 1, -1, -1)), threading.Lock()
    children: list[subprocess.Popen[bytes]] = []
    feeders: list[threading.Thread] = []

    def take(size: int) -> list[int]:
        with lock:
            return [waiting.pop() for _ in range(min(size, len(waiting)))]

    def feed(child: Any, state: bytes, size: int) -> None:
        batch: list[int] = []  # the answer to this empty one says that the helper is ready
        # Whatever a helper fails at goes back on the list, so that its error is raised here if it is real.
        with contextlib.suppress(OSError, ValueError):
            child.stdin.write(state)
            while True:
                _send(batch, child.stdin)
                done.update(zip(batch, json.loads(child.stdout.readline()), strict=True))
                if not (batch := take(size)):
                    return
        with lock:
            waiting.extend(batch)

    started, wanted = time.monotonic(), (helpers.cores or _usable_cores()) - 1
    try:
        while len(done) < count and going(len(done)):
            for index in take(1):
                done[index] = work(index)
                break
            else:
                time.sleep(0.01)
            each_s = (time.monotonic() - started) / max(len(done), 1)
            if wanted and each_s * len(waiting) > helpers.from_s:
                children += [start_script(helpers.name) for _ in range(min(wanted, len(waiting)))]
                state, size = _line(helpers.state()), max(1, int(0.25 / each_s))  # a quarter of a second's work
                for child in children:
                    feeders.append(threading.Thread(target=feed, args=(child, state, size), daemon=True))
                    feeders[-1].start()
                wanted = 0
    finally:
        for child in children:
            child.kill()
        for feeder in feeders:
            feeder.join()
        for child in children:
            with contextlib.suppress(OSError), child:  # closes its pipes
                child.wait()
    return [done[index] for index in range(next((i for i in range(count) if i not in done), count))]


def serve(build: Callable[[Any], Callable[[int], Any]]) -> None:
    """Be a helper: build the function from the state, then answer batches until the pipe closes."""
    requests, replies = take_pipes()
    work = build(json.loads(requests.readline()))
    for line in requests:
        _send([work(index) for index in json.loads(line)], replies)


def _line(value: Any) -> bytes:
    return json.dumps(value).encode("ascii") + b"\n"


def _send(value: Any, pipe: IO[bytes]) -> None:
    pipe.write(_line(value))
    pipe.flush()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_script(*arguments: str) -> "subprocess.Popen[bytes]":
    """Run `start_worker.py` with a Python like this one."""
    flags = ["-I" if sys.flags.isolated else "-P", "-X", f"utf8={sys.flags.utf8_mode}"]
    return subprocess.Popen(  # nosec B603  # no shell: this Python and the plugin's own script
        [sys.executable, *flags, str(PACKAGE / "start_worker.py"), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
