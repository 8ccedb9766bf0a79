"""New class speeds, written into a plan."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...common.geopackage import allow_updates
from ...common.speeds import CLASS_SPEED, at_class_speed, class_of, links_of_classes, require_classes
from ...common.upgrade import upgrade
from .drafts import writing
from .geopackage import amending
from .plan import plan_info

_UPDATE = (
    "UPDATE roads SET time_min = :time_min, time_back_min = :time_back_min, class_kmh = :class_kmh WHERE fid = :fid"
)


def write_class_speeds(path: Path, speeds_kmh: Mapping[str, Any]) -> dict[str, int]:
    """Change the times in one transaction, and count the links of each class."""
    require_classes(speeds_kmh)
    speeds = {name: kmh for name, value in speeds_kmh.items() if (kmh := CLASS_SPEED.check(value))}
    plan_info(path)
    with writing(path), amending(path) as database:
        allow_updates(database)
        upgrade(database)
        links = [link for link in links_of_classes(database) if class_of(link) in speeds]
        database.executemany(_UPDATE, (link | at_class_speed(link, speeds[class_of(link)]) for link in links))
    return {**dict.fromkeys(speeds, 0), **Counter(map(class_of, links))}
