"""Response curves: how soon people set off once they have their order."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from .choices import choice_title
from .fields import Field
from .text import minutes, tr

Points = tuple[tuple[float, ...], tuple[float, ...]]  # minutes since the order, and the share that has set off by each


def _by_quarter_hour(*percents: int) -> Points:
    shares = tuple(percent / 100 for percent in accumulate(percents, initial=0))
    return tuple(15.0 * quarter for quarter in range(len(shares))), shares


CURVES: dict[str, Points] = {
    # The departure curve for Roxborough Park, Colorado, in the WUI-NITY project (github.com/bran-jnw/wuinity). By its
    # name it is that of the community's wildfire drill of 2019.
    "drill": ((0.0, 5.0, 18.0, 31.0, 33.0, 105.0), (0.0, 0.037, 0.67, 0.76, 0.85, 1.0)),
    # Assumptions: figures of KLD's 2025 evacuation study for Berkeley, taken at second hand.
    "home": _by_quarter_hour(4, 12, 18, 22, 20, 14, 7, 2, 1),
    "commuter": _by_quarter_hour(0, 0, 3, 7, 13, 17, 19, 17, 12, 7, 3, 1, 1),
}
BY_CAR = "drill"
ON_FOOT_MIN = 10.0  # an assumption: walkers set off evenly over this long
EVEN = "even"  # the name, in a summary, of a steady rate

RESPONSE = Field(
    "response",
    "file",
    "How people set off",
    "drill: most within half an hour. home: most within an hour and a half. commuter: most within two and a half "
    "hours. Or your own table, of the minutes since the order and the percent who have left. "
    "If none is chosen: as in a drill by car, and evenly over 10 minutes on foot.",
    choices=tuple(CURVES),
    since=3,
)
SPREAD_MIN = Field(
    "spread_min",
    "real",
    "Or set off evenly over",
    "In place of “How people set off”. 0: all together.",
    unit="min",
    maximum=1440,
    advanced=True,
    since=2,
)


def describe_response(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Say by which curve a result's people set off, as a titled line. Results of formats 1 and 2 have none."""
    if not (used := summary.get("response")):
        return []
    name, last = used["name"], used["minutes"][-1]
    if name == EVEN:
        text = tr("Evenly over {time}", time=minutes(last)) if last else tr("All together")
    else:
        title = choice_title(name) if name in CURVES else name
        text = tr("{curve}; the last after {time}", curve=title, time=minutes(last))
    return [(tr(RESPONSE.label), text)]
