"""UXsim, the traffic simulator in which evacuation orders are judged."""

import sys
from importlib.util import find_spec
from typing import Any

from ...spec import cures
from ...spec.errors import InputError
from ...spec.paths import REQUIREMENTS
from ...spec.text import tr


def has_uxsim() -> bool:
    """Tell whether it is installed. It has wheels for every platform of the engine but Linux on ARM."""
    return find_spec("uxsim") is not None


def load_uxsim() -> Any:
    """Return its C++ engine. Call this only when needed, since the package loads matplotlib."""
    if not has_uxsim():
        wanted = next(line for line in REQUIREMENTS.read_text("utf-8").splitlines() if line.startswith("uxsim"))
        text = tr(
            "Orders need the package UXsim, which has no ready build for Linux on ARM. Install a C++ compiler and "
            "Python's headers and run {command}, or turn off “Give orders” (--no-orders)."
        )
        command = f'"{sys.executable}" -m pip install "{wanted.partition(";")[0]}"'
        raise InputError(text.format(command=command), cure=cures.option("orders"))
    from uxsim import uxsim_cpp

    return uxsim_cpp
