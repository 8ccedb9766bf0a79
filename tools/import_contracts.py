"""A rule for import-linter, whose own rule against cycles takes a folder for one module."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, output


class NoCycles(Contract):
    """No file may import another in a circle, even inside a function or for its types alone."""

    def check(self, graph: ImportGraph, verbose: bool, **kwargs: Any) -> ContractCheck:
        """Look for a cycle."""
        try:
            TopologicalSorter({name: graph.find_modules_that_directly_import(name) for name in graph.modules}).prepare()
        except CycleError as error:
            return ContractCheck(kept=False, metadata={"cycle": error.args[1]})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check: ContractCheck) -> None:
        """Name its files in the order of their imports."""
        output.print_error(" -> ".join(check.metadata["cycle"]))
