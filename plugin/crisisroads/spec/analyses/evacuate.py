"""Getting everyone out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..fields import Field
from ..needs import Need, Setup
from ..response import RESPONSE, SPREAD_MIN
from ..text import tr
from . import evacuate_layers as layers
from .base import READY_MIN, Analysis, Chart, Facilities, Service
from .buses import BUS_FIGURES, BUS_INPUTS, BUS_LAYERS, BUS_PARAMETERS
from .evacuate_answer import answer, details, minor_figures
from .shared_fields import CAPACITY_FACTOR, PERSONS_PER_VEHICLE


def _needs(setup: Setup) -> Iterator[Need]:
    yield from setup.values("evacuees", "people")
    yield from setup.values("shelters", "capacity", instead="default_capacity")
    if not setup.marks("hazards"):
        yield from setup.layer("shelters", tr("Place shelters, or draw the zone that people must leave."))


EVACUATE = Analysis(
    name="evacuate",
    asks="Who leaves when, and by which road?",
    topic="leave",
    needs=_needs,
    also_marked=lambda _: ("shelters", "hazards", "districts"),
    answer=answer,
    routes=("departures", "bus_trips"),
    served=("evacuated",),
    defaults={"vehicle": "car"},
    order=30,
    service=Service("departures", "origin", "shelter", "last_min", "people", left=("stranded", "name")),
    facilities=Facilities("shelters", "load", ("open", (1,))),
    title="Schedule an evacuation",
    question="Who leaves when, by which road, for which shelter? Gives each area the simplest order that gets most "
    "people out of danger and into a shelter soonest, and sets that beside having no plan.",
    caveat="People set off along an assumed curve and follow their orders. Queues come from a traffic model with "
    "no signals, breakdowns or everyday traffic. A real evacuation can take longer.",
    details=details,
    minor=minor_figures,
    leading=("caught", "evacuated", "ninety_min"),
    main_table=layers.AREAS.name,
    inputs={"evacuees": ("name", "people", "no_car")},
    optional_inputs={**BUS_INPUTS, "districts": ("name",)},
    own_parameters=(
        replace(
            READY_MIN,
            label="The order is given at minute",
            help="On the clock of the zones. People then take their time to set off. All times in the answer are "
            "on this clock.",
        ),
        RESPONSE,
        PERSONS_PER_VEHICLE,
        *BUS_PARAMETERS,
        Field(
            "choose", "int", "Shelters to open", "Required ones count among them. Empty: all.", minimum=1, advanced=True
        ),
        Field(
            "contraflow",
            "roads",
            "Roads for contraflow",
            "Where it helps, all lanes of these roads run one way. A one-way road may be turned around.",
            advanced=True,
        ),
        Field(
            "default_capacity",
            "int",
            "Room where not given",
            "Empty: a shelter without a capacity is left out and listed.",
            unit="people",
            advanced=True,
        ),
        CAPACITY_FACTOR,
        Field(
            "orders",
            "bool",
            "Give orders",
            "Each area gets a shelter, and a start and a route if they gain clearly. Off: the free plan, a theoretical "
            "schedule with no queues, which nobody can be ordered to follow.",
            default=True,
            advanced=True,
            since=2,
        ),
        Field(
            "simulate",
            "bool",
            "Test in a traffic simulator",
            "Drives the solution, and no plan, through all the streets in SUMO, which is installed apart.",
            default=False,
            since=2,
        ),
        Field(
            "suggest_contraflow",
            "int",
            "Streets to suggest for contraflow",
            "Finds up to so many stretches whose turning gains most, and plans with them. Empty: none.",
            minimum=1,
            maximum=50,
            advanced=True,
            since=2,
        ),
        Field(
            "allow_forks",
            "bool",
            "Officers are plentiful",
            "For orders: routes may then part freely, and are made binding for as small a gain as any other measure.",
            default=False,
            advanced=True,
            since=2,
        ),
        Field(
            "shadow_percent",
            "real",
            "Neighbours who leave unasked",
            "For every 100 who are ordered to leave. They live within 1 km, load the roads, and need no shelter.",
            unit="%",
            default=0.0,
            maximum=1000,
            advanced=True,
            since=3,
        ),
        Field("waves", "int", "Most waves", "For orders.", default=5, minimum=1, maximum=26, advanced=True, since=2),
        SPREAD_MIN,
        Field(
            "lane_vph",
            "real",
            "Most vehicles an hour a lane",
            "For orders: no lane carries more, whatever its road's capacity. Empty: the roads' own capacities.",
            minimum=100,
            maximum=3000,
            advanced=True,
            since=2,
        ),
        Field(
            "give_way_vph",
            "real",
            "Vehicles an hour that can give way",
            "For orders: what a side road can bring into an empty road. It falls to none as that fills. An assumption.",
            default=800.0,
            minimum=100,
            maximum=3000,
            advanced=True,
            since=2,
        ),
        Field(
            "simulator",
            "choice",
            "Detail of the simulation",
            "mesoscopic: takes about a minute for 12,000 cars. microscopic: takes many times as long.",
            default="mesoscopic",
            choices=("mesoscopic", "microscopic"),
            advanced=True,
            since=2,
        ),
        Field(
            "simulations",
            "int",
            "Simulated runs",
            "Each has its own seed, and the slowest is shown.",
            default=1,
            minimum=1,
            maximum=20,
            advanced=True,
            since=2,
        ),
    ),
    own_outputs=(
        layers.SHELTER_LOADS,
        layers.STRANDED,
        layers.ORDERS,
        layers.JUNCTIONS,
        layers.STARTING_POINTS,
        layers.QUEUES,
        layers.CONTRAFLOW,
        *BUS_LAYERS,
        layers.DEPARTURES,
        layers.BOTTLENECKS,
        layers.ROAD_LOAD,
        layers.AREAS,
    ),
    figures=(
        Field("ninety_min", "real", "Nine in ten have arrived by", unit="min"),
        Field("unplanned_ninety_min", "real", "Nine in ten with no plan", unit="min", since=3),
        Field("clearance_min", "real", "Last arrival", unit="min"),
        Field("unplanned_min", "real", "Last arrival with no plan", unit="min", since=3),
        Field("order_by_min", "real", "Give the order by minute", since=3),
        Field("caught", "int", "People caught by a zone", since=3),
        Field("unplanned_caught", "int", "Caught with no plan", since=3),
        Field("evacuated", "int", "People sheltered"),
        Field("already_safe", "int", "Of those sheltered, outside the zones from the start"),
        Field("without_roof", "int", "Out of danger, but without a roof", since=3),
        Field("stranded", "int", "People without a shelter"),
        Field("officers", "int", "Junctions that need an officer"),
        Field("simulated_ninety_min", "real", "Nine in ten in the simulator", unit="min"),
        Field("simulated_unplanned_ninety_min", "real", "Nine in ten in the simulator, with no plan", unit="min"),
        Field("simulated_min", "real", "Last arrival in the simulator", unit="min"),
        Field("simulated_nearest_min", "real", "In the simulator, if all go to the nearest", unit="min"),
        Field("nearest_min", "real", "Last arrival if all go to the nearest shelter", unit="min"),
        Field("free_min", "real", "In theory, the free plan ends at", unit="min"),
        Field("most_evacuated", "int", "No solution shelters more than"),
        Field("lower_bound_min", "real", "No solution ends before", unit="min"),
        Field("no_contraflow_min", "real", "Without contraflow", unit="min"),
        Field("contraflow_gain_min", "real", "Gained by contraflow", unit="min"),
        *BUS_FIGURES,
    ),
    chart=Chart(
        "curves",
        "safe_over_time",
        Field("minute", "real", "Time", unit="min"),
        (
            Field("plan", "int", "Safe with this solution"),
            Field("nearest", "int", "Safe if all go to the nearest"),
            Field("simulated", "int", "This solution, simulated"),
            Field("simulated_nearest", "int", "All to the nearest, simulated"),
        ),
    ),
)
