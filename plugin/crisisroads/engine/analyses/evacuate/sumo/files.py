"""A scenario as SUMO's plain files: nodes, edges and connections for netconvert, then traffic and settings for sumo.

SUMO's second 0 is minute 0 of the plan. Edges, junctions and cars are named by their numbers.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from xml.etree.ElementTree import Element, indent, tostring  # nosec B405  # it only writes

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from .....common.products.content import printable
from ....arrays import Bools, Floats, Ints, matches, owners_of, ranks_of
from ....models.evacuate.response import ResponseCurve
from .params import SumoParams
from .scenario import Scenarios

MESOSCOPIC, MICROSCOPIC = "mesoscopic", "microscopic"
NETWORK = "network.netccfg"


@dataclass(frozen=True)
class Cars:
    """Each car's stream, the minute at which its people set off, and whether they count."""

    stream: Ints
    leave_min: Floats
    counted: Bools
    people_each: float

    @classmethod
    def of(cls, scenarios: Scenarios, name: str, seed: int) -> "Cars":
        """Draw one car from each equal share of every stream's response curve."""
        streams = pd.DataFrame(scenarios["cases"][name]["streams"])
        ends = np.ceil((streams["people"].cumsum() / scenarios["persons_per_vehicle"]).round(6)).astype(np.int64)
        stream = owners_of(np.append(0, ends))
        share = (ranks_of(stream) + np.random.default_rng(seed).random(len(stream))) / np.bincount(stream)[stream]
        start, until, counted = (streams[key].to_numpy()[stream] for key in ("from_min", "until_min", "counted"))
        curve = scenarios["response"]
        leave_min = start + (ResponseCurve(*curve).minute_of(share) if curve else share * (until - start))
        return cls(stream, leave_min, counted, float(streams["people"] @ streams["counted"] / counted.sum()))


def _tag(name: str, values: Mapping[str, object], inner: Iterable[Element] = ()) -> Element:
    element = Element(name, {key: printable(str(value)) for key, value in values.items() if value is not None})
    element.extend(list(inner))
    return element


def _document(name: str, inner: Iterable[Element]) -> bytes:
    indent(root := _tag(name, {}, inner))
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _settings(values: Mapping[str, object]) -> bytes:
    values = {**values, "xml-validation": "never", "no-warnings": True}  # schemas are never fetched
    return _document("configuration", (_tag(name, {"value": value}) for name, value in values.items()))


def _joined(numbers: Iterable[object]) -> str:
    return " ".join(map(str, numbers))


def _open_edges(scenarios: Scenarios, name: str, params: SumoParams) -> pd.DataFrame:
    """Return a case's open edges by number, with the net `headway_s` of each narrow one and 0 for the others.

    Each lane of a narrow edge lets a car in every `headway_s + car_m / speed_ms`. Where a wide road leads into it, the
    queue would stand before the junction, and drivers would find the narrow road empty and never divert. So there only
    its last part is narrow, as an edge of its own, whose number is higher by the count of the scenario's edges.
    """
    case, count = scenarios["cases"][name], len(scenarios["edges"]["tail"])
    edges = pd.DataFrame({**scenarios["edges"], "lanes": case["lanes"], "vph": case["vph"]}).query("vph > 0")
    gross_s, passing_s = 3600 * edges["lanes"] / edges["vph"], params.car_m / edges["speed_ms"]
    is_narrow = params.narrow_share * gross_s > params.discharge_s + passing_s
    edges = edges.assign(
        headway_s=(gross_s - passing_s).round(1).where(is_narrow, 0.0),
        closes_min=edges["closes_min"].astype(float),
        shape=shapely.from_wkt(edges["shape"].to_numpy(object)),
    )
    widest_vph = edges["tail"].map(edges.groupby("head")["vph"].max())
    split = edges[
        is_narrow & (edges["vph"] < params.narrow_share * widest_vph) & (edges["length_m"] > 2 * params.neck_m)
    ]
    share, node = 1 - params.neck_m / split["length_m"], -1 - split.index
    first = split.assign(head=node, headway_s=0.0, length_m=(split["length_m"] - params.neck_m).round(1))
    last = split.assign(tail=node, length_m=params.neck_m).set_axis(split.index + count)
    first["shape"] = [substring(line, 0, at, True) for line, at in zip(split["shape"], share, strict=True)]
    last["shape"] = [substring(line, at, 1, True) for line, at in zip(split["shape"], share, strict=True)]
    return pd.concat([edges.drop(split.index), first, last])


def network_files(scenarios: Scenarios, name: str, params: SumoParams) -> dict[str, bytes]:
    """Return netconvert's files by name. At a junction the road of the higher class has priority, with no signals."""
    edges, bans = _open_edges(scenarios, name, params), {tuple(pair) for pair in scenarios["bans"]}
    nodes, lines, onward = dict[int, list[float]](), [], {number: list[int | None]() for number in edges.index}
    for edge in edges.astype(object).where(edges.notna(), None).reset_index(names="id").to_dict("records"):
        points = shapely.get_coordinates(edge["shape"]).round(1).tolist()
        nodes |= {edge["tail"]: points[0], edge["head"]: points[-1]}
        values = {key: edge[key] for key in ("id", "name", "priority")}
        values |= {"from": edge["tail"], "to": edge["head"], "type": edge["headway_s"], "numLanes": edge["lanes"]}
        values |= {"speed": edge["speed_ms"], "length": edge["length_m"]}
        lines.append(_tag("edge", {**values, "shape": _joined(f"{x},{y}" for x, y in points)}))
    for before, after in zip(*(edges.index[at] for at in matches(*edges[["head", "tail"]].to_numpy().T)), strict=True):
        if (before % len(scenarios["edges"]["tail"]), after) not in bans:
            onward[before].append(after)
    # A connection that leads nowhere keeps netconvert from guessing an edge's turns.
    turns = (_tag("connection", {"from": edge, "to": to}) for edge, ways in onward.items() for to in ways or [None])
    junctions = (_tag("node", {"id": node, "x": x, "y": y, "type": "priority"}) for node, (x, y) in nodes.items())
    files = {
        "node": _document("nodes", junctions),
        "edge": _document("edges", lines),
        "connection": _document("connections", turns),
        "type": _document("types", (_tag("type", {"id": kind}) for kind in edges["headway_s"].unique())),
    }
    settings = {
        **{f"{kind}-files": f"roads.{kind[:3]}.xml" for kind in files},
        "output-file": "roads.net.xml",
        "lefthand": scenarios["keeps_left"],
        **dict.fromkeys(("no-internal-links", "offset.disable-normalization", "output.street-names"), True),
    }
    return {**{f"roads.{kind[:3]}.xml": text for kind, text in files.items()}, NETWORK: _settings(settings)}


def traffic_files(scenarios: Scenarios, name: str, cars: Cars, seed: int, params: SumoParams) -> dict[str, bytes]:
    """Return sumo's files by name. Each model has its settings in a `.sumocfg`."""
    edges, streams = _open_edges(scenarios, name, params), scenarios["cases"][name]["streams"]
    lines = [_tag("vType", {"id": "bound"})]
    lines += [_tag("vType", {"id": "diverting"}, [_tag("param", {"key": "has.rerouting.device", "value": True})])]
    ways, zones, tails = dict[int, dict[str, str]](), list[Element](), scenarios["edges"]["tail"]

    @cache
    def zone(role: str, end: str, *junctions: int) -> str | None:
        """Name a traffic zone of the open edges that start or end at some junctions, if there are any."""
        own = [_tag(role, {"id": edge, "weight": 1}) for edge in edges.index[np.isin(edges[end], junctions)]]
        zones.extend([_tag("taz", {"id": f"z{len(zones)}"}, own)] if own else [])
        return zones[-1].get("id") if own else None

    for number, stream in enumerate(streams):
        if stream["gates"]:
            start, end = zone("tazSource", "tail", tails[stream["edges"][0]]), zone("tazSink", "head", *stream["gates"])
            if start and end:
                ways[number] = {"type": "diverting", "fromTaz": start, "toTaz": end}
        elif stream["edges"]:
            ways[number] = {"type": "bound", "route": f"r{number}"}
            parts = (part for edge in stream["edges"] for part in (edge, edge + len(tails)) if part in edges.index)
            lines.append(_tag("route", {"id": f"r{number}", "edges": _joined(parts)}))
    depart_s = 60 * (cars.leave_min + np.array([stream["before_min"] for stream in streams])[cars.stream])
    for car in np.argsort(depart_s, kind="stable"):
        if taken := ways.get(cars.stream[car]):
            values = {"id": car, "depart": f"{depart_s[car]:.1f}", "departLane": "best", "departSpeed": "max", **taken}
            lines.append(_tag("vehicle" if "route" in taken else "trip", values))
    settings = {
        "net-file": "roads.net.xml",
        "route-files": "traffic.rou.xml",
        "additional-files": "traffic.add.xml",
        "begin": int(depart_s.min()),
        "seed": seed,
        "time-to-teleport": params.stuck_s,
        "ignore-route-errors": True,  # a turned road may leave a neighbour with no way out
        "routing-algorithm": "astar" if edges["closes_min"].notna().any() else "CH",  # CH cannot avoid closed edges
        "device.rerouting.with-taz": True,
        "device.rerouting.pre-period": 0,
        "device.rerouting.period": params.reroute_s,
        "device.rerouting.adaptation-interval": params.traffic_s,
        "device.rerouting.adaptation-steps": params.traffic_steps,
        "xml-validation.net": "never",
        "xml-validation.routes": "never",
    }
    return {
        "traffic.rou.xml": _document("routes", lines),
        "traffic.add.xml": _document("additional", [*_narrow_types(edges, params), *zones, *_closures(edges, params)]),
        f"{MESOSCOPIC}.sumocfg": _settings({**settings, "mesosim": True, "meso-junction-control": True}),
        f"{MICROSCOPIC}.sumocfg": _settings(settings),
    }


def _narrow_types(edges: pd.DataFrame, params: SumoParams) -> Iterator[Element]:
    for headway_s in np.setdiff1d(edges["headway_s"], 0):
        headways = dict.fromkeys(("tauff", "taufj"), headway_s)
        headways |= dict.fromkeys(("taujf", "taujj"), round(headway_s / params.discharge_share, 2))
        yield _tag("type", {"id": headway_s}, [_tag("meso", {**headways, "jamThreshold": 1, "multiQueue": False})])


def _closures(edges: pd.DataFrame, params: SumoParams) -> Iterator[Element]:
    """Turn drivers who divert away from closed edges, when they come near one. Those with no other way drive on."""
    closing = edges.dropna(subset="closes_min")
    minutes = np.unique(closing["closes_min"].clip(lower=0))
    if len(minutes):
        starts = minutes[:: -(-len(minutes) // params.closure_steps)]
        intervals = (
            _tag(
                "interval",
                {"begin": round(60 * start), "end": round(60 * end) if np.isfinite(end) else None},
                (_tag("closingReroute", {"id": edge}) for edge in closing.index[closing["closes_min"] < end]),
            )
            for start, end in zip(starts, [*starts[1:], np.inf], strict=True)
        )
        before = edges.index[edges["head"].isin(closing["tail"])]
        yield _tag("rerouter", {"id": "zones", "edges": _joined(before), "vTypes": "diverting"}, intervals)
