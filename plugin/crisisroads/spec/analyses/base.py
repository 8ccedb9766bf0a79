"""How an analysis is declared. The dock, Processing, the command line and the reference all read this."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ..errors import InputError
from ..fields import Field
from ..layers import NAME, SCENARIO, Layer
from ..needs import Need, Setup
from ..roads import WALK_MS
from ..text import figure, listing, tr
from ..vehicles import SIZE_PARAMETERS
from .shared_fields import FAIL_PROB, REASON

Topic = Literal["hurt", "leave", "place", "reach", "roads"]

DAMAGE_LAYERS = ("blocked", "hazards", "cleared", "closures", "water", "turns")

MODE = Field("mode", "choice", "Travel by", "Walkers ignore one-way signs.", default="drive", choices=("drive", "walk"))
READY_MIN = Field(
    "ready_min",
    "real",
    "People set off at minute",
    "On the clock of the zones: the time to be warned and get ready.",
    default=0.0,
    maximum=1_000_000,
)
VEHICLE = Field(
    "vehicle",
    "choice",
    "Vehicle",
    "Cars keep out of private, bus and emergency roads, and use access-only streets just at a trip's ends.",
    default="emergency",
    choices=("emergency", "car"),
    advanced=True,
)
COMMON_PARAMETERS = (
    MODE,
    Field(
        "scenario",
        "text",
        SCENARIO.label,
        "Adds the marks of this scenario to the common ones.",
        advanced=True,
    ),
    Field(
        "snap_m",
        "real",
        "Farthest walk to a road",
        "A mark farther than this from every road is left out and listed.",
        unit="m",
        default=500.0,
        maximum=100_000,
        advanced=True,
    ),
    Field(
        "time_limit",
        "real",
        "Time limit",
        "A search stops in time for the run to end by then, with its best solution so far. Reading the plan, finding "
        "routes and a first solution cannot be cut short.",
        unit="s",
        default=60.0,
        minimum=0.001,
        maximum=1_000_000,
        advanced=True,
    ),
    Field("seed", "int", "Random seed", "The same seed gives the same search.", default=0, advanced=True),
    Field(
        "at_min",
        "real",
        "Zones as they stand at minute",
        "Zones that arrive later are left aside. Empty: all of them count.",
        maximum=1_000_000,
        advanced=True,
    ),
    Field(
        "keep_bridges",
        "bool",
        "Zones leave bridges open",
        "For a hazard that passes under the bridges. Their approaches still close where a zone covers them.",
        default=False,
        advanced=True,
    ),
    VEHICLE,
    Field(
        "traffic_factor",
        "real",
        "Slow traffic factor",
        "Driving takes this many times as long as on empty roads.",
        default=1.0,
        minimum=0.5,
        maximum=20,
        advanced=True,
    ),
    Field(
        "walk_ms",
        "real",
        "Walking pace",
        "On foot, and between a mark and its road.",
        unit="m/s",
        default=WALK_MS,
        minimum=0.1,
        maximum=10,
        advanced=True,
    ),
    Field(
        "ferries",
        "bool",
        "Use ferries",
        "A crossing takes its duration. The wait for the boat is not counted.",
        default=False,
        advanced=True,
    ),
    Field("close_fords", "bool", "Close all fords", "For when the rivers are high.", default=False, advanced=True),
    *SIZE_PARAMETERS,
)

REJECTED = Layer(
    "rejected",
    "Point",
    "Marks left out",
    (NAME, Field("layer", "text", "Layer"), REASON),
)
DOUBTS = Layer(
    "doubts",
    "Point",
    "Places to check",
    (
        NAME,
        Field("doubt", "text", "Why"),
        Field(
            "kind",
            "text",
            "Kind",
            "access, passed_block, in_zone, cut_off, unknown, closed_bridge, size_limit, closed_at_times or no_effect.",
            advanced=True,
        ),
    ),
    since=2,
)
DAMAGED = Layer(
    "damaged",
    "LineString",
    "Damaged roads",
    (
        NAME,
        Field(
            "state", "choice", "State", choices=("closed", "blocked", "slowed", "narrowed", "at risk", "one direction")
        ),
        Field("speed_factor", "real", "Speed factor"),
        Field("capacity_factor", "real", "Capacity factor"),
        FAIL_PROB,
    ),
)

# In a result that holds several plans or demand levels, these fields tell which one a feature belongs to.
PLAN = Field("plan", "int", "Solution", "Its position in the summary's front, from 0.", advanced=True)
LEVEL = Field("level", "text", "Demand level", "One of the summary's levels.", advanced=True)


@dataclass(frozen=True)
class Chart:
    """A chart of the list `summary[key]`, whose items hold the fields `x` and `y`.

    A `front` draws a point for each plan. `summary["selected"]` is the one shown first, and a click shows another:
    its item then gives the key figures, and layers with the field `PLAN` are filtered to it. `curves` draws a line
    for each of `y`, and `histogram` a bar for each item. The items of a `timeline` hold `spans`, and those of
    `steps` hold `steps`. `others` are further charts of the result, among which a reader chooses by their titles.
    """

    kind: Literal["front", "curves", "histogram", "timeline", "steps"]
    key: str
    x: Field
    y: tuple[Field, ...]
    title: str = ""
    others: tuple[Chart, ...] = ()

    def drawable(self, summary: Mapping[str, Any]) -> list[Chart]:
        """List those of this chart and the others that have something to show."""
        return [item for item in (self, *self.others) if len(summary.get(item.key) or ()) > (item.kind == "front")]


@dataclass(frozen=True)
class Service:
    """The result layer that says who is served by whom, and its fields. Comparisons and field sheets read it.

    A row with no `minutes` is not served. Lines start at the point, or end there if `outward`.
    """

    layer: str
    point: str
    facility: str
    minutes: str
    amount: str = ""
    outward: bool = False
    only: tuple[str, tuple[Any, ...]] | None = None  # a field, and its values in the rows that count
    left: tuple[str, str] | None = None  # a layer of those who are not served, and its field that names them


@dataclass(frozen=True)
class Facilities:
    """The result layer of the facilities in use, and its fields that say how much each serves and name it."""

    layer: str
    load: str = ""
    only: tuple[str, tuple[Any, ...]] | None = None
    name: str = "name"


@dataclass(frozen=True)
class Analysis:
    """An analysis: what it reads, its parameters, and what it gives back."""

    name: str
    title: str
    question: str
    inputs: Mapping[str, tuple[str, ...]]  # the plan layers it needs, each with the fields it reads
    own_parameters: tuple[Field, ...]
    own_outputs: tuple[Layer, ...]
    figures: tuple[Field, ...]  # the summary's key figures
    optional_inputs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # layers that it reads if filled
    order: int = 100  # its place in lists
    chart: Chart | None = None
    service: Service | None = None
    facilities: Facilities | None = None
    caveat: str = ""  # what the model leaves out, shown beside every result
    optimises: bool = True  # False where it only measures, so that "optimal" would mean nothing to a reader
    wraps: tuple[str, ...] = ()  # the analyses that its option `analysis` can name, whose options it also takes
    routes: tuple[str, ...] | None = None  # the layers that draw its traffic along the roads; None if no layer does
    served: tuple[str, ...] = ()  # the figures that say how many it serves, of which a summary has one
    defaults: Mapping[str, Any] = field(default_factory=dict)  # its own defaults for common parameters, by name
    details: Callable[[Mapping[str, Any]], list[tuple[str, str]]] | None = None  # a summary's further lines, titled
    redraws: tuple[str, ...] = ()  # the layers of marks that its result draws under other names
    asks: str = ""  # the question as a planner would put it, in a line
    topic: Topic = "roads"  # where the dock offers it
    needs: Callable[[Setup], Iterable[Need]] | None = None  # what a run needs besides marks in its `inputs`
    also_marked: Callable[[Mapping[str, Any]], Iterable[str]] | None = None  # by options, what the dock offers too
    answer: Callable[[Mapping[str, Any]], str] | None = None  # one sentence from a summary
    minor: Callable[[Mapping[str, Any]], Collection[str]] | None = None  # figures that a short account leaves out
    leading: tuple[str, ...] = ()  # the figures with whose changes a comparison begins its answer
    main_table: str = ""  # the layer to read first, where that is not the top one on the map
    leads_to: str = ""  # the analysis that answers the next question

    @property
    def parameters(self) -> tuple[Field, ...]:
        """Its own parameters, then those of every analysis."""
        common = (replace(item, default=self.defaults.get(item.name, item.default)) for item in COMMON_PARAMETERS)
        return (*self.own_parameters, *common)

    @property
    def outputs(self) -> tuple[Layer, ...]:
        """Its own result layers, then the marks that it left out, the places that its warnings mean, and the damage."""
        return (*self.own_outputs, REJECTED, DOUBTS, DAMAGED)

    def around(self, inner: Analysis) -> Analysis:
        """Return this analysis with the inputs and parameters of one that it wraps."""
        return replace(
            self,
            inputs=inner.inputs,
            optional_inputs=inner.optional_inputs,
            defaults=inner.defaults,
            needs=lambda setup: [*self.needed(setup), *inner.needed(setup)],
            also_marked=inner.also_marked,
            own_parameters=self.own_parameters + inner.own_parameters,
        )

    def with_plan(self, summary: Mapping[str, Any], plan: int | None) -> dict[str, Any]:
        """Return a summary with the figures of one plan of its front."""
        if self.chart is None or self.chart.kind != "front" or plan is None:
            return dict(summary)
        return {**summary, **summary[self.chart.key][plan]}

    def check(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return every parameter's value, checked, with defaults filled in."""
        names = [parameter.name for parameter in self.parameters]
        for name in options:
            if name not in names:
                raise InputError(
                    tr(
                        "{analysis} has no option “{name}”. It has: {all}.",
                        analysis=self.name,
                        name=name,
                        all=", ".join(names),
                    )
                )
        return {parameter.name: parameter.check(options.get(parameter.name)) for parameter in self.parameters}

    def needed_layers(self, options: Mapping[str, Any]) -> list[str]:
        """Name the layers that must hold marks for a run with these options."""
        chosen = [options[parameter.name] for parameter in self.own_parameters if parameter.kind == "layer"]
        return list(dict.fromkeys([*self.inputs, *chosen]))

    def needed(self, setup: Setup) -> list[Need]:
        """List what else a run needs."""
        return list(self.needs(setup)) if self.needs else []

    def serves_nobody(self, summary: Mapping[str, Any]) -> bool:
        """Tell whether a result is empty-handed, however optimal."""
        return any(summary.get(name) == 0 for name in self.served)

    def key_figures(self, summary: Mapping[str, Any], *, in_full: bool = False) -> list[tuple[str, Any]]:
        """Return the key figures that a summary has, each with its title, and then its details."""
        minor = self.minor(summary) if self.minor and not in_full else ()
        told = (item for item in self.figures if item.name not in minor and summary.get(item.name) is not None)
        own = [(item.title, summary[item.name]) for item in told]
        return [*own, *(self.details(summary) if self.details else ())]

    def headline(self, summary: Mapping[str, Any]) -> str:
        """Answer the question in one sentence, if the analysis has one."""
        if self.serves_nobody(summary):
            return tr("No answer: nobody is served.")
        if summary["status"] == "infeasible":
            return tr("No solution meets the request.")
        answer, cut_off = self.answer(summary) if self.answer else "", summary.get("cut_off_facilities")
        if answer and cut_off:
            return tr("{answer} The zones will cut off {names}.", answer=answer, names=listing(cut_off, 3))
        return answer

    def quality(self, summary: Mapping[str, Any]) -> str:
        """Say how near the best a solution is. Empty where there is none, or the analysis only measures."""
        if not self.optimises or self.serves_nobody(summary) or summary["status"] == "infeasible":
            return ""
        if summary["status"] == "optimal":
            return tr("Proven optimal.")
        if summary["gap"] is None:
            return tr("The best solution found; a better one may exist.")
        return tr("The best solution found: at most {gap:.2%} from the best possible.", gap=summary["gap"])

    def figure_lines(self, summary: Mapping[str, Any]) -> list[str]:
        """Put a summary's key figures and its quality into words, a line each."""
        lines = [f"{title}: {figure(value)}" for title, value in self.key_figures(summary)]
        return list(filter(None, [*lines, self.quality(summary)]))

    def describe(self, summary: Mapping[str, Any]) -> list[str]:
        """Give the answer, then the figures, a line each."""
        return list(filter(None, [self.headline(summary), *self.figure_lines(summary)]))
