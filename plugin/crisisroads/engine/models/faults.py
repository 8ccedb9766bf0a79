"""How a search ends without its answer."""

from ...spec.errors import EngineError
from ...spec.text import tr


class OutOfTime(Exception):
    """A search has used up its time or its allowance of work. What it found so far stands."""


def solver_fault(status: object) -> EngineError:
    """Make the error for a solver that gave up."""
    return EngineError(tr("The solver stopped with “{status}”. This is a fault in Crisis Roads.", status=status))


def scaling_fault(status: object) -> EngineError:
    """Make the error for a solver that gave up where the user's own figures may be the cause."""
    return EngineError(
        tr(
            "The solver stopped with “{status}”. Check that no cost or demand is many millions of times the others.",
            status=status,
        )
    )
