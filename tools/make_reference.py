"""Write `docs/reference.md` from the declarations in `spec/`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from crisisroads.spec.analyses.base import COMMON_PARAMETERS, DAMAGED, DOUBTS, REJECTED
from crisisroads.spec.compare import RESULT_KINDS
from crisisroads.spec.fields import Field
from crisisroads.spec.layers import MARKS, OSM_PLACES, OSM_TURNS, ROADS, Layer
from crisisroads.spec.roads import ROAD_CLASSES, SOURCE_FIELDS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    """Write a Markdown table."""
    lines = [header.split("|"), ["---"] * len(header.split("|")), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def meaning(field: Field) -> str:
    """Give a field's title, with its help."""
    return f"{field.title}. {field.help}".strip().replace("<", "&lt;")


def options(fields: Iterable[Field]) -> str:
    """Describe parameters."""
    rows = (
        (", ".join(f"`{flag}`" for flag in f.flags), meaning(f), f.expected, "" if f.default is None else f.default)
        for f in fields
    )
    return table("Option|Meaning|Values|Default", rows)


def layers(items: Iterable[Layer]) -> str:
    """Describe layers, a row each."""

    def fields(layer: Layer) -> str:
        return "<br>".join(
            f"`{f.name}`: {meaning(f)}" + (f" ({f.expected})" if f.choices else "") for f in layer.fields
        )

    return table("Layer|Geometry|Fields", ((f"`{item.name}`", item.geometry or "none", fields(item)) for item in items))


def sections() -> Iterator[str]:
    """Give the page, a block at a time."""
    yield "# Reference\n\n`make docs` writes this page from the declarations in `plugin/crisisroads/spec/`."
    yield "## Layers of a plan"
    yield layers([ROADS, *MARKS.values(), OSM_PLACES, OSM_TURNS])
    yield "## Columns of a road source\n\nCase, spaces and punctuation in a column's name do not count."
    yield table(
        "Field|Meaning|Also guessed from", ((f"`{f.name}`", meaning(f), ", ".join(f.aliases)) for f in SOURCE_FIELDS)
    )
    yield "## Defaults by road class"
    yield "Speeds follow OSRM's car profile. Capacities are [saturation flows](methods/network.md#lanes-and-capacity)."
    yield table(
        "Class|km/h|Vehicles an hour a lane", ((name, c.speed_kmh, c.lane_vph) for name, c in ROAD_CLASSES.items())
    )
    yield "## Every analysis"
    yield options(COMMON_PARAMETERS)
    yield layers([REJECTED, DOUBTS, DAMAGED])
    for analysis in RESULT_KINDS.values():
        yield f"## `{analysis.name}`\n\n{analysis.question}"
        yield f"See the [guide](guide/{analysis.name}.md) and the [method](methods/{analysis.name}.md)."
        if analysis.own_parameters:
            yield options(analysis.own_parameters)
        yield layers(analysis.own_outputs)
        yield table("Key figure|Meaning", ((f"`{field.name}`", meaning(field)) for field in analysis.figures))


if __name__ == "__main__":
    PAGE.write_text("\n\n".join(sections()) + "\n", encoding="utf-8")
