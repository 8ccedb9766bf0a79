"""The ground that every analysis stands on: one scenario's marks, checked and attached to the damaged roads."""

import time
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.base import REJECTED
from ....spec.choices import choice_title, in_words
from ....spec.errors import InputError
from ....spec.layers import ESTIMATED_ROOM, FACILITIES, LEVEL_PREFIX, MARKS, any_points, level_field
from ....spec.roads import lack_of_rules
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, Objects
from ...graph.forest_params import ForestParams
from ...monitor import Monitor
from ...network.graph import Network, build_network
from ...network.roads import Role, Travel
from ...network.snapping import Touches
from ...network.turns import with_turns
from ...params import Tuning
from ...shapes import inner_points, points_at
from ...sources.numbers import as_text, is_blank
from ...storage.geopackage import make_table
from ...storage.plan import Plan
from .crowds import give_connectors
from .ferries import warn_of_ferries
from .hazards import Hazards
from .marks import Marks, unique_names
from .obstacles import Obstacles
from .priority import mark_cut_off
from .turns import read_turns
from .walks import read_barriers, time_walks, walk_to_roads
from .warnings import Warnings

# Checking, drawing and writing a result take about this share of the time that reading and routing took.
FINISHING_SHARE = 0.5
LEAST_FINISHING_S = 0.3  # on top of that
MOST_KEPT = 0.4  # of the limit, for such fixed amounts: a small plan needs less, and should still be searched
NOTICEABLE_S = 1.0  # a shorter overrun is not worth a word
LATE = 1.1  # times the time limit


class Study:
    """One run's plan, options and monitor."""

    def __init__(self, plan: Plan, options: Mapping[str, Any], monitor: Monitor, tuning: Tuning | None = None) -> None:
        self.plan, self.options, self.monitor, self.tuning = plan, options, monitor, tuning or Tuning()
        self.started = time.monotonic()  # of the whole job, from which its time limit counts
        self.view = plan.roads.for_travel(Travel.of(options))
        self.blocks = Touches.joined()  # their owners are numbered as in `obstacles.names`
        self.obstacles: Any = None
        self.warnings = Warnings(monitor)
        self.network: Network | None = None  # the last one attached, with its marks and zones
        self.attached: list[Marks] = []
        self.zones: Any = None
        self.barriers: Any = None
        self.fingerprints = {"roads": plan.info.get("roads_revision")}
        self._read: list[Marks] = []
        if not self.view.allowed.any():
            raise InputError(
                tr(
                    "No road of the plan is open to the mode “{mode}”. Choose the other one.",
                    mode=choice_title(options["mode"]),
                ),
                cure=cures.option("mode"),
            )
        if (options["mode"], options["vehicle"]) == ("drive", "car") and (lack := lack_of_rules(plan.info)):
            monitor.warn(lack, cure=cures.step("import"))
        listed = set(plan.info.get("scenarios", ()))
        used = {as_text(name) or "" for table in plan.marks.values() for name in table["scenario"].unique()} - {""}
        if options["scenario"] and options["scenario"] not in listed | used:
            raise InputError(
                tr(
                    "The plan has no scenario “{name}”. Its scenarios are: {all}.",
                    name=options["scenario"],
                    all=listing(sorted(listed | used), 20) or tr("none"),
                )
            )
        # Scenarios that came in with a file's column may be news to the user; those made in the dock are not.
        if used - listed and not options["scenario"]:
            monitor.warn(
                tr("No scenario was chosen, so the marks of {all} were not used.", all=listing(sorted(used - listed))),
                cure=cures.step("scenario"),
            )
        if options["scenario"] and options["scenario"] not in used:
            monitor.warn(
                tr("The scenario “{name}” has no marks of its own, so it changes nothing.", name=options["scenario"]),
                cure=cures.step("scenario"),
            )

    @cached_property
    def hazards(self) -> Hazards:
        """The hazard zones."""
        return Hazards(self)

    def marks(self, name: str, *, required: bool = True) -> Marks:
        """Read a layer's marks in this scenario. Closed or unsafe facilities, and marks with no place, are left out."""
        layer = MARKS.get(name) or any_points(name)
        table, stamp = self.plan.held(name, self.options["scenario"])
        if layer.since != 2 or len(table):  # see `stamps_of`
            self.fingerprints[name] = stamp
        if required and table.empty:
            raise InputError(
                tr(
                    "There are no marks in the layer “{layer}”. Place some on the map, or add them from a file.",
                    layer=tr(layer.title),
                ),
                cure=cures.marks(name),
            )
        noun, texts = tr(layer.singular), table["name"].to_numpy(dtype=object, na_value="").tolist()
        given = [as_text(text) or f"{noun} {fid}" for fid, text in zip(table.index.tolist(), texts, strict=True)]
        lonlat = inner_points(table.geometry.to_numpy()) if layer.geometry else np.zeros((len(table), 2))
        marks = Marks(
            name, unique_names(given), lonlat, table, np.full(len(table), None), walk_ms=self.options["walk_ms"]
        )
        marks.leave_out(~((np.abs(lonlat[:, 0]) <= 180) & (np.abs(lonlat[:, 1]) <= 90)), tr("It has no location."))
        if "status" in table:
            marks.leave_out(self.values(marks, "status") == "closed", tr("It is closed."))
        if name in FACILITIES:
            self.hazards.leave_out_unsafe(self, marks)
        self._read.append(marks)
        return marks

    def narrowed(self, marks: Marks, keep: Bools) -> Marks:
        """Return some of a layer's marks, before they are attached. The rest take no part, and are not listed."""
        columns = marks.names[keep], marks.lonlat[keep], marks.table[keep], marks.fault[keep]
        self._read.append(Marks(marks.layer, *columns, walk_ms=marks.walk_ms))
        return self._read[-1]

    def values(self, marks: Marks, name: str) -> Objects:
        """Return a field's checked values, None where empty. A plan can be edited by any program."""
        item = level_field(name) if name.lower().startswith(LEVEL_PREFIX) else MARKS[marks.layer].field(name)
        codes, distinct = pd.factorize(marks.table[name])
        values = np.full(len(distinct) + 1, None)  # the last is for empty cells, whose code is -1
        for i, cell in enumerate(distinct.tolist()):
            try:
                unknown = is_blank(cell) or (name == "capacity" and float(cell) < 0)
                values[i] = None if unknown else item.parse(cell)
            except ValueError:
                raise InputError(
                    tr(
                        "{layer}, “{mark}”: “{field}” must be {expected}, not “{value}”. Edit the mark.",
                        layer=tr(MARKS[marks.layer].title),
                        mark=marks.names[np.argmax(codes == i)],
                        field=tr(item.label),
                        expected=item.expected,
                        value=as_text(cell),
                    ),
                    cure=marks.to_edit(codes == i),
                ) from None
        return values[codes]

    def numbers(self, marks: Marks, name: str, *, empty: float = np.nan) -> Floats:
        """Return a numeric field, with `empty` where it has no value."""
        values = self.values(marks, name).astype(np.float64)
        return np.where(np.isnan(values), empty, values)

    def counts(self, marks: Marks, name: str) -> Ints:
        """Return a whole-number field, with its declared default and a warning where it is empty."""
        values, item = self.numbers(marks, name), MARKS[marks.layer].field(name)
        empty = np.isnan(values)
        if empty.any() and item.default is None:
            text = tr("“{field}” is not given for: {names}.", field=tr(item.label), names=listing(marks.names[empty]))
            raise InputError(text, cure=marks.to_edit(empty))
        self.warn_of_default(marks, name, item.default, empty)
        return np.nan_to_num(values, nan=item.default or 0).astype(np.int64)

    def warn_of_default(self, marks: Marks, name: str, default: object, empty: Bools) -> None:
        """Say what stood in for an empty field of these marks, if there are any."""
        if empty.any():
            item = MARKS[marks.layer].field(name)
            text = tr("“{field}” is not given and was taken as {default} for: {names}.")
            words = text.format(
                field=tr(item.label), default=in_words(item, default), names=listing(marks.names[empty])
            )
            self.monitor.warn(words, cure=marks.to_edit(empty))

    def capacities(self, marks: Marks, unknown_text: str) -> Ints:
        """Return facilities' capacities. One with none takes `default_capacity`, or is left out for `unknown_text`."""
        values, default = self.numbers(marks, "capacity"), self.options["default_capacity"]
        unknown = np.isnan(values) & marks.usable
        if ESTIMATED_ROOM in MARKS[marks.layer].fields:
            guessed = marks.usable & (values == self.numbers(marks, ESTIMATED_ROOM.name))
            if guessed.any():
                text = tr(
                    "The room is only an estimate from the area for: {names}.", names=listing(marks.names[guessed], 3)
                )
                self.monitor.warn(text, cure=marks.to_edit(guessed))
        if unknown.any() and default is None:
            marks.leave_out(unknown, unknown_text)
            self.monitor.warn(
                tr("Left out for want of a capacity: {names}.", names=listing(marks.names[unknown])),
                cure=marks.to_edit(unknown),
            )
        elif unknown.any():
            self.monitor.warn(
                tr("Room for {n:,} was assumed for: {names}.", n=default, names=listing(marks.names[unknown])),
                cure=marks.to_edit(unknown),
            )
        return np.nan_to_num(values, nan=default or 0).astype(np.int64)

    def links(self, option: str) -> Bools:
        """Tell which links an option of the kind "roads" names."""
        ids = [int(item) for item in (self.options[option] or "").split(",") if item]
        unknown = sorted({fid for fid in ids if fid not in self.plan.roads.table.index})
        if unknown:
            raise InputError(
                tr("{option}: the roads have no feature {ids}.", option=option, ids=listing(unknown)),
                cure=cures.option(option),
            )
        return self.plan.roads.table.index.isin(ids)

    def attach(self, *groups: tuple[Marks, Role], crowds: bool = False, timed: bool = False) -> Network:
        """Join marks to the roads, set their nodes and walks, and return the damaged network.

        With `crowds`, evacuee points and shelters get connectors to the streets around them. If `timed`, a zone that
        closes later leaves its roads open until the network's `closes_min`, and gives marks a `walk_by_min`.
        """
        self.monitor.step(0.1, tr("Attaching the marks to the roads"))
        obstacles = self.obstacles = Obstacles(self)
        self.zones = self.hazards.zones(obstacles.kept_open, timed=timed)
        barriers = self.barriers = read_barriers(self, self.zones)
        rows = [np.flatnonzero(marks.usable) for marks, _ in groups]
        snapped = [walk_to_roads(self, marks, role, barriers) for marks, role in groups]
        crossings = self.zones.crossings(self.plan.roads)
        if timed:
            crossings = Touches.joined(crossings, self.hazards.edges.crossings())
        self.blocks = obstacles.blocks(Touches.joined(crossings, *(snap.touches for snap in snapped)))
        network, nodes = build_network(
            self.view, snapped, self.blocks, self.zones, crossings, self.tuning[ForestParams]
        )
        if graph := read_turns(self):
            network = with_turns(network, graph, np.concatenate([np.empty(0, dtype=np.int64), *nodes]))
        for (marks, role), usable, node in zip(groups, rows, nodes, strict=True):
            marks.node = np.full(len(marks.names), -1)
            marks.node[usable] = network.ends(node) if role == "destination" else node
        self.attached = [marks for marks, _ in groups]
        for marks, role in groups if timed else ():
            time_walks(network, self.zones, marks, role)
        mark_cut_off(self, network, self.attached)
        warn_of_ferries(self, network)
        self.hazards.warn_of_effects(self, network)
        self.hazards.edges.tell(self.attached)
        self.network = network
        if crowds:
            self.network = give_connectors(self, network)
        return self.network

    def search_seconds(self, finishing_s: float = 0.0) -> float:
        """Return how long a search that begins now may take, and say so at once if the limit cannot be kept.

        `finishing_s` is kept back for work after it that does not grow with the work before it.
        """
        spent, limit = time.monotonic() - self.started, float(self.options["time_limit"])
        needed = spent * (1 + FINISHING_SHARE) + min(LEAST_FINISHING_S + finishing_s, MOST_KEPT * limit)
        if needed > max(LATE * limit, limit + NOTICEABLE_S):
            self.monitor.step(0.2, tr("The time limit is too short for this plan. Going on to a first solution"))
        return max(limit - needed, 1e-3)

    def warn_if_late(self) -> None:
        """Say why the run took noticeably longer than its time limit, if it did."""
        spent, limit = time.monotonic() - self.started, self.options["time_limit"]
        if spent > max(LATE * limit, limit + NOTICEABLE_S):
            text = tr(
                "This took {spent:,.0f} s, although the time limit is {limit:g} s. Reading the plan, finding routes, a "
                "first solution and its check always run to their end."
            )
            self.monitor.warn(text.format(spent=spent, limit=limit), cure=cures.option("time_limit"))

    def attached_marks(self, layer: str) -> Marks:
        """Return a layer's marks as they were last attached."""
        return next(marks for marks in self.attached if marks.layer == layer)

    def rejected_table(self) -> pd.DataFrame:
        """List every mark that was left out."""
        rows = {
            (marks.layer, marks.names[i]): (marks.fault[i], marks.lonlat[i])
            for marks in self._read
            for i in np.flatnonzero(~marks.usable)
        }
        return make_table(
            REJECTED,
            points_at(np.reshape([lonlat for _, lonlat in rows.values()], (-1, 2))),
            layer=[layer for layer, _ in rows],
            name=[name for _, name in rows],
            reason=[fault for fault, _ in rows.values()],
        )
