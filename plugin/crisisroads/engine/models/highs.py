"""Handing linear programs to HiGHS. Integer programs are set up here too, and solved by `milp.solve_milp`."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .faults import solver_fault

# For an LP that is solved again and again: this pricing rule has no weights to rebuild at each warm start.
DEVEX = {"simplex_dual_edge_weight_strategy": 1}


def new_solver(**options: Any) -> Any:
    """Return a silent solver on one thread, so that a seed gives one answer on any machine."""
    # HiGHS keeps one pool of threads for the process, and refuses a model that asks for another size.
    highspy.Highs.resetGlobalScheduler(True)
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def extend_lp(
    solver: Any, cost: Floats, columns: tuple[Floats, Floats], matrix: Any, rows: tuple[Floats, Floats]
) -> None:
    """Add rows and then columns, each with its two limits. `matrix` holds the new columns, in old and new rows."""
    matrix = sparse.csc_array(matrix)
    nothing = np.zeros(0, dtype=np.int32)
    solver.addRows(len(rows[0]), *rows, 0, np.zeros(len(rows[0]), dtype=np.int32), nothing, np.zeros(0))
    starts = matrix.indptr[:-1].astype(np.int32)
    solver.addCols(len(cost), cost, *columns, matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data)


def minimiser(
    cost: Floats, columns: tuple[Floats, Floats], matrix: Any, rows: tuple[Floats, Floats], whole: Ints | None = None
) -> Any:
    """Set up: minimise cost x, with x and matrix x each between their two limits, and x whole at `whole`."""
    solver = new_solver()
    extend_lp(solver, cost, columns, matrix, rows)
    if whole is not None:
        solver.changeColsIntegrality(len(whole), whole.astype(np.int32), np.ones(len(whole), dtype=np.uint8))
    return solver


def solve_lp(solver: Any) -> None:
    """Solve a linear program that is known to have an optimum."""
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise solver_fault(solver.modelStatusToString(status))
