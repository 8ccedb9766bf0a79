"""Handing linear programs to HiGHS. Integer programs are set up here too, and solved by `milp.solve_milp`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...spec.errors import solver_fault
from ..arrays import Ints

STATUS = highspy.HighsModelStatus
# For an LP that is solved again and again: this pricing rule has no weights to rebuild at each warm start.
DEVEX = {"simplex_dual_edge_weight_strategy": 1}

Rows = tuple[Any, ...]  # a matrix, or None, for each block of variables, and then the rows' lower and upper limit


class Variables(NamedTuple):
    """A block of columns. The cost and each limit is one number for all of them, or an array."""

    size: int
    cost: Any = 0.0
    lower: Any = 0.0
    upper: Any = np.inf
    whole: bool = False


def incidence(owner: Ints, count: int) -> sparse.csr_array:
    """Return the matrix of `count` rows that adds columns up by their owner."""
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(count, len(owner)))


def new_solver(**options: Any) -> Any:
    """Return a silent solver on one thread, so that a seed gives one answer on any machine."""
    # HiGHS keeps one pool of threads for the process, and refuses a model that asks for another size.
    highspy.Highs.resetGlobalScheduler(True)
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def add_rows(solver: Any, matrix: sparse.csr_array, lower: Any, upper: Any) -> Any:
    """Add constraints on the columns that there are so far, and return HiGHS's status."""
    lower, upper = (np.full(matrix.shape[0], limit, dtype=float) for limit in (lower, upper))
    return solver.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)


def add_columns(solver: Any, block: Variables, matrix: sparse.csc_array) -> None:
    """Add variables, with their factors in the rows that there are so far."""
    cost, lower, upper = (np.full(block.size, own, dtype=float) for own in (block.cost, block.lower, block.upper))
    solver.addCols(block.size, cost, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    if block.whole:
        make_whole(solver, np.arange(solver.getNumCol() - block.size, solver.getNumCol()))


def make_whole(solver: Any, columns: Ints) -> None:
    """Let some variables take whole values only."""
    solver.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))


def minimiser(variables: Sequence[Variables], rows: Sequence[Rows], **options: Any) -> Any:
    """Return a solver that holds the program: minimise the variables' cost, with every row between its limits."""
    solver = new_solver(**options)
    heights = [next(np.shape(cell)[0] for cell in row if cell is not None) for row in rows]
    for height, (*_, lower, upper) in zip(heights, rows, strict=True):
        add_rows(solver, sparse.csr_array((height, 0)), lower, upper)
    for k, block in enumerate(variables):
        cells = [(height, block.size) if row[k] is None else row[k] for height, row in zip(heights, rows, strict=True)]
        add_columns(solver, block, sparse.vstack([sparse.csr_array(cell, dtype=float) for cell in cells]).tocsc())
    return solver


def run_lp(solver: Any, seconds: float, usual: Any = STATUS.kModelEmpty) -> Any:
    """Run a linear program, and return its status: the optimum, the time limit, another `usual` one, or a failure."""
    solver.setOptionValue("time_limit", solver.getRunTime() + seconds)  # its clock never restarts
    solver.run()
    if solver.getModelStatus() not in (STATUS.kOptimal, STATUS.kTimeLimit, usual):
        solver.clearSolver()  # a warm start can go astray where a fresh one does not
        solver.run()
    return solver.getModelStatus()


def solve_lp(solver: Any) -> None:
    """Solve a linear program that is known to have an optimum."""
    if (status := run_lp(solver, np.inf)) != STATUS.kOptimal:
        raise solver_fault(solver.modelStatusToString(status))
