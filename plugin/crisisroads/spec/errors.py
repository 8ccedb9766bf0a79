"""Errors that are shown to the user as they are. Anything else that is raised is a bug."""

from __future__ import annotations

from typing import Any

from .text import tr


class CrisisRoadsError(Exception):
    """A message for the user, with facts in `details` from which a dialog can ask the right question."""

    def __init__(self, message: str = "", **details: Any) -> None:
        super().__init__(message)
        self.details = details


class InputError(CrisisRoadsError):
    """Input that the user can mend. The message names the cause and the way out."""


class EngineError(CrisisRoadsError):
    """The engine is missing, died, or made a plan that failed its check."""


class Cancelled(CrisisRoadsError):
    """The user stopped the job."""


def solver_fault(status: object) -> EngineError:
    """Make the error for a solver that gave up."""
    return EngineError(tr("The solver stopped with “{status}”. This is a fault in Crisis Roads.", status=status))
