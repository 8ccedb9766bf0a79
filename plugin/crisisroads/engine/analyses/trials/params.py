"""The tuning of `stress` and `priorities`."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class TrialParams(Params):
    """Which states of the roads are tried, and how each is solved.

    Attributes:
        helpers_from_s: Helper processes are started once the work that is left would take longer than this.
        most_rounds: The rounds of searching near hospitals and allocating again, after which all times are worked out.
        beyond_share: By what share such a search goes farther than the longest trip whose time it must find.
        beyond_min: By how many minutes it goes farther than that.
        all_pairs_up_to: With no more obstacles than this, every pair of them is cleared together.
        most_routes: The quickest routes whose obstacles are cleared together.
        most_groups: The most groups of obstacles that are tried.
    """

    helpers_from_s: float = 3.0
    most_rounds: int = 12
    beyond_share: float = 0.3
    beyond_min: float = 3.0
    all_pairs_up_to: int = 12
    most_routes: int = 5000
    most_groups: int = 300
