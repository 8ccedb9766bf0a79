"""The one pipeline from any source's lines to a plan's roads, and its report."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ....spec.errors import InputError
from ....spec.layers import ROADS
from ....spec.roads import FERRY, JOIN_M, SATURATION_FLOWS, WALK_M_PER_MIN
from ....spec.text import listing, tr
from ... import limits
from ...arrays import Floats, Ints, Objects, components, offsets_of, ranges, sums
from ...geometry import LocalProjection, Polylines
from ...monitor import Monitor
from ...storage.geopackage import make_table
from ..access import DESTINATION, EMERGENCY
from ..numbers import as_text
from ..road_states import DAMAGED, DESTROYED, IMPASSABLE
from ..size_limits import SIZE_FIELDS
from .attributes import class_defaults, derive_attributes
from .delays import delays_min
from .ferries import without_idle_ferries
from .joining import GapJoiner
from .lines import ImportOptions, SourceLines
from .repeats import repeated
from .restrictions import banned_turns
from .strictness import RULE_FIELDS, apply_states, tighten
from .stubs import apply_stubs, with_stubs
from .topology import SourceLinks, apart_by_level, shared_vertices, split_at_junctions

ONE_JUNCTION_M = 200  # ends that name one junction but lie farther apart than this are worth a warning


def clean_roads(
    source: SourceLines, options: ImportOptions, monitor: Monitor
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, dict[str, Any]]:
    """Return the `roads` table, its banned turns and the import report."""
    monitor.step(0.5, tr("Reading directions, speeds and lanes"))
    join_m = JOIN_M.check(options.join_m)
    attributes = derive_attributes(source, options, monitor)
    is_road = attributes["modes"].notna().to_numpy()[source.feature]
    skipped = source.skipped + Counter({tr("not a road in use"): len(np.unique(source.feature[~is_road]))})
    source = _keep(source, np.flatnonzero(is_road))
    repeats = 0
    if source.may_repeat:
        source, repeats = _without_repeats(source, attributes, monitor)

    monitor.step(0.6, tr("Finding the junctions"))
    joiner, joins = None, {}
    if "from_node" in source.values and "to_node" in source.values:
        source, links = _given_links(source)
        _warn_of_jumps(links, source, monitor)
    else:
        level = attributes["level"].to_numpy()[source.feature]
        nodes = shared_vertices(source.lines, level) if source.node_ids is None else source.node_ids
        end_levels = attributes[["from_level", "to_level"]].to_numpy()[source.feature]
        nodes = apart_by_level(source.lines, nodes, end_levels) if end_levels.any() else nodes
        links = split_at_junctions(source.lines, nodes, source.node_tags)
        skipped += Counter({tr("of no length"): len(source.lines) - len(pd.unique(links.line))})
        _require_roads(len(links.line), source)
        if source.node_ids is None:
            joiner = GapJoiner(links, level, end_levels)
            joins = {"ends": joiner.join_ends(join_m), "sides": joiner.join_sides(join_m)}
            joins["crossings"] = joiner.join_crossings() if options.join_crossings else 0
            links = joiner.links
    links = replace(links, lines=links.lines.unwrapped())

    monitor.step(0.8, tr("Measuring the roads"))
    if source.from_osm:
        links, idle = without_idle_ferries(links, attributes["highway"].to_numpy()[source.feature] == FERRY)
        skipped += Counter({tr("ferries that join no two of the roads"): idle})
    links, at_node = with_stubs(links, attributes["modes"].to_numpy()[source.feature] != "walk", source.node_tags)
    own = {name: attributes[name].to_numpy()[source.feature[links.line]] for name in attributes}
    rules = apply_stubs(own, at_node, source.node_tags)
    if source.may_repeat and joiner:
        links, own, overlaps = _without_overlaps(links, own)
        repeats += overlaps
    skipped += Counter({tr("listed twice, and taken as one street"): repeats})
    feature = source.feature[links.line]
    apply_states(own)
    delays, signals = delays_min(links, own, source.node_tags)
    roads = _road_table(links, feature, own, delays)
    turns, restrictions = banned_turns(roads, source, feature)
    roads["part"], part_m = _parts(roads)
    defaulted = roads["defaulted"].value_counts()
    report = {
        "links": len(roads),
        "nodes": len(pd.unique(np.concatenate([links.tail, links.head]))),
        "largest_part_share": float(part_m[0] / part_m.sum()) if part_m.any() else 1.0,
        "parts": len(part_m),
        "part_km": (part_m[:10] / 1000).round(3).tolist(),
        "length_km": float(roads["length_m"].sum() / 1000),
        "drive_links": int((roads["modes"] != "walk").sum()),
        "walk_links": int((roads["modes"] != "drive").sum()),
        "oneway_links": int(roads["oneway"].sum()),
        "defaulted": {name: sum(n for text, n in defaulted.items() if name in text) for name in ("speed", "lanes")},
        "defaults": {name: asdict(item) for name, item in class_defaults(options).items()},
        SATURATION_FLOWS: True,
        "joined": {**joins, "within_m": join_m} if joiner else {},
        "skipped": dict(skipped),
        "fields": source.columns,
        **source.facts,
        "rules": {
            "emergency_only": int((own["access"] == EMERGENCY).sum()),
            "destination_only": int((own["access"] == DESTINATION).sum()),
            "impassable": len(np.unique(feature[own[IMPASSABLE] & ~own[DESTROYED]])),
            "destroyed": len(np.unique(feature[own[DESTROYED]])),
            "damaged": len(np.unique(feature[own[DAMAGED] & ~own[IMPASSABLE] & ~own[DESTROYED]])),
            "size_limits": int(roads[list(SIZE_FIELDS.values())].notna().any(axis=1).sum()),
            "closed_at_times": int(roads["closed_when"].notna().sum()),
            "ferries": len(np.unique(feature[own["highway"] == FERRY])),
            "barriers": rules["barriers"],
            "fords": rules["fords"] + len(np.unique(feature[attributes["ford"].to_numpy()[feature] == 1])),
            "signals": signals,
            **restrictions,
        },
    }
    _warn(report, None if options.join_crossings else joiner, monitor)
    if source.from_osm:  # for other sources, the warnings name the columns
        _warn_of_damage(report["rules"], monitor)
    return roads, turns, report


def _require_roads(count: int, source: SourceLines) -> None:
    if not count:
        raise InputError(tr("{source} holds no roads that can be driven or walked.", source=source.name))
    limits.require_links(count, source.name)


def _keep(source: SourceLines, lines: Ints) -> SourceLines:
    _require_roads(len(lines), source)
    if len(lines) == len(source.lines):
        return source
    vertices = ranges(source.lines.first[lines], np.diff(source.lines.offsets)[lines])
    node_ids = None if source.node_ids is None else source.node_ids[vertices]
    return replace(source, lines=source.lines.take(lines), feature=source.feature[lines], node_ids=node_ids)


def _without_repeats(source: SourceLines, attributes: pd.DataFrame, monitor: Monitor) -> tuple[SourceLines, int]:
    """Drop the lines that repeat another, before every vertex that they share becomes a junction."""
    has_ends = "from_node" in source.values and "to_node" in source.values
    ends = source.values[["from_node", "to_node"]].iloc[source.feature] if has_ends else None
    stays, parallel = repeated(source.lines, attributes.iloc[source.feature], ends)
    again = stays != np.arange(len(stays))
    again &= np.bincount(source.feature)[source.feature] == 1  # a feature's time is shared among all its parts
    if again.any():
        rules = {name: attributes[name].to_numpy(copy=True) for name in RULE_FIELDS}
        _hand_on_rules(rules, source.feature[again], source.feature[stays[again]])
        for name, column in rules.items():
            attributes[name] = pd.Series(column, dtype=column.dtype)
    if parallel:
        monitor.warn(
            tr(
                "{n:,} lines lie exactly on another, but have another direction, time, length or risk. Each counts as "
                "a road of its own, so their capacities add up.",
                n=parallel,
            )
        )
    return _keep(source, np.flatnonzero(~again)), int(again.sum())


def _without_overlaps(links: SourceLinks, own: dict[str, Objects]) -> tuple[SourceLinks, dict[str, Objects], int]:
    """Drop the links where two lines share only a part of their length, unless a value is given for the whole."""
    table = pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in own.items()}, copy=False)
    has_given = table[["time_min", "time_back_min", "length_m"]].notna().any(axis=1) | (table["fail_prob"] > 0)
    stays = repeated(links.lines, table, pd.DataFrame({0: links.tail, 1: links.head}))[0]
    again = (stays != np.arange(len(stays))) & ~has_given.to_numpy()
    if not again.any():
        return links, own, 0
    _hand_on_rules(own, np.flatnonzero(again), stays[again])
    kept = np.flatnonzero(~again)
    links = SourceLinks(links.lines.take(kept), links.line[kept], links.tail[kept], links.head[kept])
    return links, {name: column[kept] for name, column in own.items()}, int(again.sum())


def _hand_on_rules(own: dict[str, Objects], dropped: Ints, staying: Ints) -> None:
    """A street that is listed twice is as closed, as low and as narrow as either line says."""
    has_rule = np.any(
        [pd.notna(cells) & cells.astype(bool) for cells in (own[n][dropped] for n in RULE_FIELDS)], axis=0
    )
    for row, twin in zip(dropped[has_rule], staying[has_rule], strict=True):
        tighten(own, twin, {name: own[name][row] for name in RULE_FIELDS})


def _given_links(source: SourceLines) -> tuple[SourceLines, SourceLinks]:
    """Make one link of each feature, between the junctions that it names."""
    feature, first = np.unique(source.feature, return_index=True)
    lines = Polylines(source.lines.xy, offsets_of(np.add.reduceat(np.diff(source.lines.offsets), first)))
    ends = [source.values[column].to_numpy()[feature] for column in ("from_node", "to_node")]
    if all(map(_is_whole, ends)):
        nodes = np.concatenate([cells.astype(np.int64) for cells in ends])
    else:
        nodes = _number_junctions(source, feature)
    links = SourceLinks(lines, np.arange(len(lines)), nodes[: len(lines)], nodes[len(lines) :])
    return replace(source, lines=lines, feature=feature), links


def _is_whole(cells: Objects) -> bool:
    if cells.dtype.kind == "f":
        return bool(((cells == np.rint(cells)) & (np.abs(cells) < 2**53)).all())
    return cells.dtype.kind == "i"


def _number_junctions(source: SourceLines, feature: Ints) -> Ints:
    """Number the features' first junctions and then their last, which are named by anything but plain numbers."""
    names = [as_text(cell) for column in ("from_node", "to_node") for cell in source.values[column].iloc[feature]]
    if None in names:
        raise InputError(
            tr(
                "{source}: from_node or to_node is empty in feature {ids}. Fill it in, or have the junctions "
                "found from the drawing (--field from_node=).",
                source=source.name,
                ids=listing(np.unique(feature[np.flatnonzero(pd.isna(names)) % len(feature)]) + 1),
            )
        )
    try:
        return np.array(names, dtype=object).astype(np.int64)
    except (ValueError, OverflowError):
        return pd.factorize(np.array(names))[0] + 1


def _warn_of_jumps(links: SourceLinks, source: SourceLines, monitor: Monitor) -> None:
    """Point out junction numbers that do not fit the drawing, as when two merged layers both count from 1."""
    lonlat = links.lines.xy[np.concatenate([links.lines.first, links.lines.last])]
    xy = LocalProjection(lonlat)(lonlat)
    _, example, junction = np.unique(np.concatenate([links.tail, links.head]), return_index=True, return_inverse=True)
    apart = np.hypot(*(xy - xy[example][junction]).T) > ONE_JUNCTION_M
    if apart.any():
        monitor.warn(
            tr(
                "{source}: {n:,} junctions named by from_node and to_node are drawn at places more than {m} m apart, "
                "as in feature {ids}. Routes jump between those places. If the numbers are wrong, have the junctions "
                "found from the drawing (--field from_node=).",
                source=source.name,
                n=len(np.unique(junction[apart])),
                m=ONE_JUNCTION_M,
                ids=listing(np.unique(np.tile(source.feature, 2)[apart]) + 1),
            )
        )


def _road_table(links: SourceLinks, feature: Ints, own: dict[str, Objects], delays: Floats) -> gpd.GeoDataFrame:
    """Give each link its `own` values, and its share of its feature's length, time and risk."""
    drawn_m = links.lines.geodesic_lengths()
    whole_m = sums(feature, drawn_m, 0)[feature]
    share = np.divide(drawn_m, whole_m, out=np.ones(len(feature)), where=whole_m > 0)
    length_m = np.where(np.isnan(own["length_m"]), drawn_m, own["length_m"] * share)
    walked = (own["modes"] == "walk") & (own["highway"] != FERRY)
    m_per_min = np.where(walked, WALK_M_PER_MIN, np.array([own["speed_kmh"], own["back_kmh"]]) * 1000 / 60)
    backward = own["backward"]
    along_min, back_min = np.where(np.isnan(own["time_min"]), length_m / m_per_min + delays, own["time_min"] * share)
    back_min = np.where(np.isnan(own["time_back_min"]), back_min, own["time_back_min"] * share)
    own = own | {
        "from_node": np.where(backward, links.head, links.tail),
        "to_node": np.where(backward, links.tail, links.head),
        "length_m": length_m,
        "time_min": np.where(backward, back_min, along_min),
        "time_back_min": np.where((own["oneway"] == 1) | (back_min == along_min), np.nan, back_min),
        "fail_prob": np.where(share == 1, own["fail_prob"], 1 - (1 - own["fail_prob"]) ** share),
    }
    return make_table(ROADS, links.lines.take(np.arange(len(feature)), backward).to_shapely(), **own)


def _parts(roads: gpd.GeoDataFrame) -> tuple[Any, Floats]:
    """Number the connected parts of the drivable roads from the longest down, and return their lengths."""
    counted = ((roads["modes"] != "walk") & (roads["highway"] != FERRY)).to_numpy()
    counted = counted if counted.any() else ~counted
    ids, nodes = np.unique(
        roads[["from_node", "to_node"]].to_numpy(dtype=np.int64)[counted].ravel(), return_inverse=True
    )
    part = components(nodes[0::2], nodes[1::2], len(ids))[nodes[0::2]]
    part_m = sums(part, roads["length_m"].to_numpy()[counted], 0)
    order = np.argsort(-part_m, kind="stable")
    numbers = pd.array([None] * len(roads), dtype="Int64")
    numbers[counted] = np.argsort(order)[part] + 1
    return numbers, part_m[order]


def _warn_of_damage(counts: dict[str, Any], monitor: Monitor) -> None:
    texts = {
        "impassable": tr("{n:,} ways are tagged impassable, and are closed to vehicles."),
        "destroyed": tr("{n:,} ways are tagged collapsed, destroyed or not built, and are closed to all."),
        "damaged": tr("{n:,} ways are tagged slightly or possibly damaged. They stay open unless you block them."),
    }
    for state, text in texts.items():
        if counts[state]:
            monitor.warn(text.format(n=counts[state]))


def _warn(report: dict[str, Any], unjoined: GapJoiner | None, monitor: Monitor) -> None:
    if report["parts"] > 1:
        monitor.warn(
            tr(
                "The roads form {n:,} disconnected parts; the largest holds {share:.1%} of their length.",
                n=report["parts"],
                share=np.floor(report["largest_part_share"] * 1000) / 1000,
            )
        )
    if report["largest_part_share"] < 0.8 and unjoined and (crossings := len(unjoined.crossings()[0])):
        monitor.warn(
            tr(
                "{n:,} pairs of lines cross without a junction. If they meet on the ground, import again with "
                "“Join lines that cross” (--join-crossings).",
                n=crossings,
            )
        )
    if not report["drive_links"]:
        monitor.warn(tr("None of the roads can be driven; they serve only for walking."))
    if any(report["defaulted"].values()):
        monitor.warn(
            tr(
                "Of {total:,} drivable links, {speed:,} took the default speed of their class and {lanes:,} the "
                "default of one lane each way.",
                total=report["drive_links"],
                **report["defaulted"],
            )
        )
    if report["skipped"]:
        monitor.warn(
            tr(
                "Skipped: {counts}.",
                counts="; ".join(f"{n:,} {reason}" for reason, n in report["skipped"].items()),
            )
        )
