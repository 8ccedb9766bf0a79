"""Real street networks with invented evacuees and shelters, for the benchmark of orders."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from crisisroads.engine import api

from .data import CAMPO_GRANDE, MALTA, RHEIN_NECKAR, public

Box = tuple[float, float, float, float]
CELL_DEGREES = 0.004


@dataclass(frozen=True)
class Town:
    """People live in `district` by its residential streets. The shelters lie in `inland`."""

    roads: str
    district: Box
    people: int
    inland: Box
    shelters: int
    room: int
    keeps_left: bool = False


TOWNS = {
    "Sliema": Town(MALTA, (14.485, 35.900, 14.512, 35.926), 24_000, (14.43, 35.87, 14.478, 35.92), 10, 3600, True),
    "Mannheim": Town(RHEIN_NECKAR, (8.45, 49.468, 8.50, 49.51), 50_000, (8.50, 49.44, 8.58, 49.54), 15, 4500),
    "Quadrate": Town(RHEIN_NECKAR, (8.455, 49.475, 8.50, 49.505), 47_000, (8.42, 49.44, 8.56, 49.54), 15, 4200),
    "Ludwigshafen": Town(RHEIN_NECKAR, (8.41, 49.46, 8.45, 49.49), 30_000, (8.36, 49.43, 8.44, 49.53), 10, 4000),
    "Heidelberg": Town(RHEIN_NECKAR, (8.665, 49.412, 8.70, 49.435), 14_000, (8.62, 49.37, 8.70, 49.405), 6, 3000),
    "Mosta": Town(MALTA, (14.412, 35.900, 14.438, 35.918), 12_000, (14.43, 35.875, 14.48, 35.90), 6, 3000, True),
    "Campo Grande": Town(
        CAMPO_GRANDE, (-54.59, -20.48, -54.57, -20.46), 16_000, (-54.60, -20.45, -54.54, -20.42), 8, 3000
    ),
}


def mark_town(town: Town, plan: Path) -> None:
    """Put a point in each cell of the district. Shelters are schools where the roads' file has any, else streets."""
    streets = gpd.read_file(plan, layer="roads", bbox=town.district, where="part = 1 AND highway = 'residential'")
    middle = shapely.get_coordinates(shapely.line_interpolate_point(streets.geometry.to_numpy(), 0.5, normalized=True))
    cell = np.unique(np.floor(middle / CELL_DEGREES), axis=0, return_inverse=True)[1].ravel()
    length_m = np.bincount(cell, streets["length_m"])
    centres = np.column_stack([np.bincount(cell, streets["length_m"] * axis) / length_m for axis in middle.T])
    columns = {
        "name": [f"Point {n + 1}" for n in range(len(centres))],
        "people": np.round(town.people * length_m / length_m.sum()),
    }
    places = gpd.read_file(plan, layer="osm_places", bbox=town.inland)
    sites = places[places["name"].fillna("").str.contains("School|College|Skola")]
    if sites.empty:
        sites = gpd.read_file(plan, layer="roads", bbox=town.inland, where="part = 1 AND highway = 'residential'")
        sites = sites[sites["name"].notna() & (sites["length_m"] > 150)].sort_values("name")
        sites.geometry = shapely.line_interpolate_point(sites.geometry.to_numpy(), 0.5, normalized=True)
        sites.geometry = sites.translate(0.0002, 0.0002)
    sites = sites.drop_duplicates("name")
    sites = sites.iloc[np.linspace(0, len(sites) - 1, town.shelters).astype(int)][["name", "geometry"]]
    layers = {
        "evacuees": gpd.GeoDataFrame(columns, geometry=shapely.points(centres), crs=4326),
        "shelters": sites.assign(capacity=town.room),
    }
    for layer, table in layers.items():
        table.to_file(file := plan.with_name(f"{plan.stem}-{layer}.geojson"))
        api.add_marks(plan, layer, file)


def make_plan(name: str, folder: Path) -> Path:
    """Import and mark one of `TOWNS`, or Roxborough with its own households and exits."""
    plan = folder / f"{name.split()[0].lower()}.gpkg"
    if name in TOWNS:
        api.import_roads(public(TOWNS[name].roads), plan)
        mark_town(TOWNS[name], plan)
    else:
        files = public("roxborough")
        api.import_roads(files / "streets.osm.pbf", plan)
        api.add_marks(plan, "evacuees", files / "evacuees_synthetic.csv")
        api.add_marks(plan, "shelters", files / "exits.csv")
    return plan
