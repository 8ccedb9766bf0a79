"""The kept columns of the marks that a result's rows are about.

They are looked up in the plan, by the names that the run gave the marks. So a result holds no personal data of a
list, and shows a changed telephone number without a new run. Only tables and sheets for the staff ask for them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...spec.analyses.base import REJECTED
from ...spec.compare import RESULT_KINDS
from ...spec.kept import CLASH_SUFFIX, heads_ids, kept_fields
from ...spec.layers import FACILITIES, MARKS, Layer
from ...spec.names import numbered_names
from ...spec.scenarios import Row
from ...spec.text import tr

MOST_ON_PAPER, LONGEST_ON_PAPER = 4, 40  # values beside one mark, and characters in each
_PEOPLE = ("casualties", "evacuees")
_OF_PEOPLE = ("points", "pickups")

Details = dict[str, str]


class MarkDetails:
    """`marks` gives a layer's marks in the scenario of the result, which must be current."""

    def __init__(self, summary: Mapping[str, Any], marks: Callable[[str], Sequence[Row]]) -> None:
        self._summary, self._marks = summary, marks
        self._analysis = RESULT_KINDS[summary["analysis"]]
        self._by_name: dict[str, dict[str, Details]] = {}

    def of(self, layer: Layer, row: Row) -> Details:
        """Return the filled kept columns of the mark that a row of a result layer is about.

        Any id comes first, and last what all marks have alike.
        """
        field, layers = self._subject(layer, row)
        read = [name for name in layers if name in self._summary.get("inputs", ())]
        found = [marks[row[field]] for marks in map(self._layer, read) if row.get(field) in marks]
        return found[0] if len(found) == 1 else {}

    def _subject(self, layer: Layer, row: Row) -> tuple[str, Sequence[str]]:
        """Name the field that names a row's mark, and the layers of the plan that it may be from."""
        service, facilities = self._analysis.service, self._analysis.facilities
        chosen = self._summary.get("options", {}).get("from_layer")
        if layer == REJECTED or layer.name in MARKS:
            return "name", [row["layer"] if layer == REJECTED else layer.name]
        if facilities and layer.name == facilities.layer:
            return facilities.name, [chosen] if chosen else FACILITIES
        people = [chosen] if chosen and not facilities else _PEOPLE
        if service and layer.name == service.layer:
            return service.point, people
        if service and service.left and layer.name == service.left[0]:
            return service.left[1], people
        if row.get("boarding") is not None:  # a vehicle's drive to a pick-up point
            return "destination", people
        return "name", people if layer.name in _OF_PEOPLE else ()

    def _layer(self, name: str) -> dict[str, Details]:
        if name not in self._by_name:
            marks = sorted(self._marks(name), key=lambda mark: mark["fid"])
            columns = [field.name for field in kept_fields(marks)]
            columns.sort(key=lambda column: (not heads_ids(column), len({mark[column] for mark in marks}) == 1))
            noun = tr(MARKS[name].singular)
            given = [str(mark["name"] or "").strip() or f"{noun} {mark['fid']}" for mark in marks]
            # Namesakes that were stored anew since the run may be in another order, and so have other numbers.
            last, counts = self._summary.get("last_fids", {}).get(name, 0), Counter(given)
            unsure = {text for text, mark in zip(given, marks) if mark["fid"] > last and counts[text] > 1}
            self._by_name[name] = {
                unique: {column: str(mark[column]) for column in columns if mark[column] not in (None, "")}
                for mark, text, unique in zip(marks, given, numbered_names(given))
                if text not in unsure
            }
        return self._by_name[name]


def in_brief(details: Details) -> list[str]:
    """Give the first few values after their headings, each short enough for paper."""

    def cut(text: str) -> str:
        line = " ".join(text.split())
        return line if len(line) <= LONGEST_ON_PAPER else line[: LONGEST_ON_PAPER - 1] + "…"

    return [f"{cut(name.replace(CLASH_SUFFIX, ''))}: {cut(text)}" for name, text in [*details.items()][:MOST_ON_PAPER]]
