"""The tuning of the shortest-path trees, and of the contraction hierarchy that they grow on."""

from dataclasses import dataclass

from ..params import Params


@dataclass(frozen=True)
class ForestParams(Params):
    """How far a graph is contracted before it is searched, and how much memory the searches may take.

    Work is counted in steps of a search over one arc, not in seconds, so that a graph is contracted alike on any
    machine. Contraction goes on while a round is expected to save the searches more work than it takes.

    Attributes:
        most_shortcuts: A node stays in the core if its arcs in, times its arcs out, are more than this.
        most_entries: It also stays if more arcs than this lead into it. At most 255, as a byte tells them apart.
        node_work: The work of a search at each node.
        round_work: The fixed work of a round of contraction.
        round_work_per_arc: The further work of a round for each arc of the core.
        first_saving_share: The share of a search that the first round is expected to save. A higher one has
            smaller graphs contracted too.
        batch_cells: The roots times the nodes of one batch of searches. Progress and a cancel are heard in between.
        kept_bytes: The memory for trees. Those beyond it are grown again when their routes are traced.
        most_cells: The origins times the destinations of the largest table of times that is held whole.
    """

    most_shortcuts: int = 400
    most_entries: int = 100
    node_work: int = 12
    round_work: int = 50_000
    round_work_per_arc: int = 20
    first_saving_share: float = 0.3
    batch_cells: int = 4_000_000
    kept_bytes: int = 500_000_000
    most_cells: int = 100_000_000

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.most_entries > 255:
            raise ValueError("most_entries must not be above 255.")
