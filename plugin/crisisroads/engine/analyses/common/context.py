"""What a run knows before any mark is joined to a road: its plan and options, its marks, and its hazard zones."""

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
from ....spec.layers import ESTIMATED_ROOM, FACILITIES, MARKS, any_points
from ....spec.roads import lack_of_rules
from ....spec.text import listing, tr
from ....spec.triage import UNGRADED
from ....spec.vehicles import SIZE_PARAMETERS
from ...arrays import Bools, Ints
from ...monitor import Monitor
from ...network.roads import ModeRoads, Travel
from ...params import Tuning
from ...shapes import inner_points, points_at
from ...sources.numbers import as_text
from ...storage.geopackage import make_table
from ...storage.plan import Plan
from .hazards import Hazards
from .marks import Marks, unique_names
from .warnings import Warnings


class RunContext:
    """Reads one scenario's marks, and remembers which layers were read and which marks were left out.

    The steps of `Study.attach` take this class, so that they need not know `Study`, which extends it.
    """

    def __init__(self, plan: Plan, options: Mapping[str, Any], monitor: Monitor, tuning: Tuning | None = None) -> None:
        self.started = time.monotonic()  # of the whole job, from which its time limit counts
        self.plan, self.options, self.monitor, self.tuning = plan, options, monitor, tuning or Tuning()
        self.view = self.roads_for(Travel.of(options))
        self.warnings = Warnings(monitor)
        self.fingerprints: dict[str, Any] = {"roads": plan.info.get("roads_revision")}
        self.attached: list[Marks] = []  # the layers that were last joined to the roads
        self._read: list[Marks] = []
        if (options["mode"], options["vehicle"]) == ("drive", "car") and (lack := lack_of_rules(plan.info)):
            monitor.warn(lack, cure=cures.step("import"))
        _check_scenario(plan, options["scenario"], monitor)

    def roads_for(self, travel: Travel) -> ModeRoads:
        """Return the roads as some travel finds them, and refuse it if none is open."""
        view = self.plan.roads.for_travel(travel)
        if view.allowed.any():
            return view
        if view.too_small.any():
            text = tr(
                "The vehicle is too high, wide or heavy for every road of the plan. If yours is smaller, enter its "
                "size."
            )
            raise InputError(text, cure=cures.option(SIZE_PARAMETERS[0].name))
        text = tr("No road of the plan is open to the mode “{mode}”. Choose the other one.")
        raise InputError(text.format(mode=choice_title(travel.mode)), cure=cures.option("mode"))

    @cached_property
    def hazards(self) -> Hazards:
        """The hazard zones."""
        marks = self.marks("hazards", required=False)
        return Hazards(marks, self.fingerprints["hazards"], self.plan.roads, self.options["at_min"], self.warnings)

    def marks(self, name: str, *, required: bool = True) -> Marks:
        """Read a layer's marks in this scenario. Closed or unsafe facilities, and marks with no place, are left out."""
        layer = MARKS.get(name) or any_points(name)
        table, self.fingerprints[name] = self.plan.held(name, self.options["scenario"])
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
            marks.leave_out(marks.values("status") == "closed", tr("It is closed."))
        if name in FACILITIES:
            self.hazards.leave_out_unsafe(marks, self.warnings)
        self._read.append(marks)
        return marks

    def narrowed(self, marks: Marks, keep: Bools) -> Marks:
        """Return some of a layer's marks, before they are attached. The rest take no part, and are not listed."""
        self._read.append(marks.subset(keep))
        return self._read[-1]

    def counts(self, marks: Marks, name: str) -> Ints:
        """Return a whole-number field, with its declared default and a warning where it is empty."""
        values, item = marks.numbers(name), MARKS[marks.layer].field(name)
        empty = np.isnan(values)
        if item.default is None:
            marks.refuse(empty, tr("“{field}” is not given for: {names}."), field=tr(item.label))
        self.warn_of_default(marks, name, item.default, empty)
        return np.nan_to_num(values, nan=item.default or 0).astype(np.int64)

    def leave_out_uncounted(self, points: Marks, uncounted: Bools) -> None:
        """Leave out the evacuee points whose number of people is not known, and name them."""
        text = tr("Left out and not counted, for want of a number of people: {names}.")
        self.warnings.warn_of(points, uncounted & points.usable, text)
        points.leave_out(uncounted, tr("Its number of people is not given. Enter it."))

    def severities(self, points: Marks) -> Ints:
        """Return the casualties' severities. Where nobody was graded, all are equal and there is nothing to warn of."""
        is_graded = points.table["severity"].notna().any()
        return self.counts(points, "severity") if is_graded else np.full(len(points.names), UNGRADED)

    def warn_of_default(self, marks: Marks, name: str, default: object, empty: Bools) -> None:
        """Say what stood in for an empty field of these marks, if there are any."""
        item = MARKS[marks.layer].field(name)
        text = tr("“{field}” is not given and was taken as {default} for: {names}.")
        self.warnings.warn_of(marks, empty, text, field=tr(item.label), default=in_words(item, default))

    def capacities(self, marks: Marks, unknown_text: str) -> Ints:
        """Return facilities' capacities. One with none takes `default_capacity`, or is left out for `unknown_text`."""
        values, default = marks.numbers("capacity"), self.options["default_capacity"]
        unknown = np.isnan(values) & marks.usable
        if ESTIMATED_ROOM in MARKS[marks.layer].fields:
            guessed = marks.usable & (values == marks.numbers(ESTIMATED_ROOM.name))
            if guessed.any():
                text = tr("The room is only an estimate from the area for: {names}.")
                self.monitor.warn(text.format(names=marks.listed(guessed, most=3)), cure=marks.to_edit(guessed))
        if default is None:
            marks.leave_out(unknown, unknown_text)
            self.warnings.warn_of(marks, unknown, tr("Left out for want of a capacity: {names}."))
        else:
            self.warnings.warn_of(marks, unknown, tr("Room for {n:,} was assumed for: {names}."), n=default)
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


def _check_scenario(plan: Plan, scenario: str | None, monitor: Monitor) -> None:
    """Refuse a scenario that the plan lacks, and warn if the choice leaves marks unused or changes nothing."""
    listed = set(plan.info.get("scenarios", ()))
    used = {as_text(name) or "" for table in plan.marks.values() for name in table["scenario"].unique()} - {""}
    if scenario and scenario not in listed | used:
        text = tr("The plan has no scenario “{name}”. Its scenarios are: {all}.")
        raise InputError(text.format(name=scenario, all=listing(sorted(listed | used), 20) or tr("none")))
    # Scenarios that came in with a file's column may be news to the user; those made in the dock are not.
    if used - listed and not scenario:
        text = tr("No scenario was chosen, so the marks of {all} were not used.", all=listing(sorted(used - listed)))
        monitor.warn(text, cures.step("scenario"))
    if scenario and scenario not in used:
        text = tr("The scenario “{name}” has no marks of its own, so it changes nothing.", name=scenario)
        monitor.warn(text, cures.step("scenario"))
