"""The size and the clock of a search."""

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Ints
from ...models.clock import Clock
from ...monitor import Monitor

MOST_TRIPS = 50_000
# What a first solution takes, as measured: for each point, each trip, and each way between a point and a place.
SECONDS_EACH, BYTES_EACH = (3.5e-4, 4e-4, 1.3e-6), (17_000, 10_000, 200)
MOST_BYTES = 3e9


def require_few_trips(people: Ints, room: Ints, seats: Ints) -> None:
    """Stop at a case with more trips than anyone could be told of."""
    if (trips := int(min(people.sum(), room.sum()) / seats.mean())) > MOST_TRIPS:
        text = tr("This needs about {n:,} trips, and the most is {most:,}. Check the people and the seats.")
        raise InputError(text.format(n=trips, most=MOST_TRIPS))


def require_size(points: int, trips: float, places: int, ways: int, time_limit: float) -> None:
    """Stop at once at a case whose first solution would not fit in memory, or would take far beyond the time limit."""
    counts = points, trips * (trips <= MOST_TRIPS), points * places * ways  # more trips have a refusal of their own
    seconds, size = (sum(n * cost for n, cost in zip(counts, each, strict=True)) for each in (SECONDS_EACH, BYTES_EACH))
    if size > MOST_BYTES:
        text = tr(
            "{points:,} points and {places:,} destinations and bases are too many: here the limit is about {most:,} "
            "points. Add nearby points together into pick-up points, or split the job by district."
        )
        raise InputError(text.format(points=points, places=places, most=int(round(points * MOST_BYTES / size, -2))))
    if seconds > max(time_limit, 10):  # one that takes a few seconds is always tried
        text = tr(
            "A first solution for {points:,} points takes about {seconds:,.0f} s, and the time limit is {limit:g} s. "
            "Raise it (--time-limit), or add nearby points together into pick-up points."
        )
        raise InputError(text.format(points=points, seconds=seconds, limit=time_limit), cure=cures.option("time_limit"))


def search_clock(monitor: Monitor, seconds: float) -> Clock:
    """Start a clock that reports progress, and so hears a cancel."""
    text = tr("Planning the vehicles' trips")
    # A search often ends long before its limit, so its part of the progress is half full after 5 s.
    return Clock.after(seconds, lambda spent_s: monitor.step(0.6 + 0.2 * spent_s / (spent_s + 5), text))
