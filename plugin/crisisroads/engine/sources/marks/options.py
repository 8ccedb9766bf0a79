"""How to read a file of marks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...params import Params, Tuning
from ..filters import Keep


@dataclass(frozen=True)
class RasterParams(Params):
    """How finely rasters are read and outlined. Merged cells take their worst value, so a zone can only grow.

    Attributes:
        values_a_read: The cells, times the bands, that are in memory at once.
        most_zone_cells: A grid of hazards with more cells over the roads is merged into larger cells.
        most_borders: So is one with more sides of cells between zones and dry ground, as every run reads them all.
        most_population_cells: The people of a grid with more cells over the area are added up into larger cells.
        most_resampled_cells: A curvilinear grid is resampled to at most so many cells over the roads.
        most_moments: More arrival times than this are rounded down to round steps.
    """

    values_a_read: int = 16_000_000
    most_zone_cells: int = 25_000_000
    most_borders: int = 400_000
    most_population_cells: int = 500_000
    most_resampled_cells: int = 4_000_000
    most_moments: int = 240


@dataclass(frozen=True)
class MarkOptions:
    """How to read a file of marks. `api.add_marks` takes these as keywords.

    Attributes:
        fields: Maps the layer's field names to columns. The rest are guessed.
        scenario: The scenario that the marks belong to.
        crs: The source's coordinate system, such as `EPSG:32719`.
        source_layer: The layer or sheet to read, where the file has several.
        encoding: The source's text encoding, such as `cp1256`.
        within: Makes evacuee points of the population in an area: `hazards`, a file or `polygon:WKT`.
        cell_m: With `within`, the side of the grid's cells, each of which gives one point; 500 m unless given.
        buffer_m: Widens lines or points into hazard zones.
        threshold: Makes hazard zones of the ground that reaches this value: a number, `30 cm`, `High` or `VII`.
        values: A value of a field for every mark, where no column gives it.
        arrival: The raster's values are the times at which the hazard arrives.
        times: `seconds`, `minutes` or `hours`: the unit of arrival times, or of the numbers in a folder's file names.
        step_min: The minutes between a raster's bands, if they state no time. The first is minute 0.
        band: The only band to read, counted from 1.
        nodata: A raster's value for no data. Without it, the usual fill values are looked for.
        depth: `m`, `cm`, `mm`, `ft`, `in` or `dm`: the raster holds depths of water in this unit, which slow cars.
        estimate_room: With `osm`, gives each shelter the room that its area suggests.
        keep: Takes only the rows that have one of these values in a column, as in `{"status": ["Waiting"]}`.
        update: Rows replace the marks that have their id or name. The other marks stay.
        id_column: With `update`, the column that identifies a row, or `name`. Without it, one is looked for.
        params: Tuning in place of the defaults. Its classes may change in any release.

    Example:
        >>> _ = Path("schools.csv").write_text("school,lon,lat\\nHill,47.120,35.300\\n")
        >>> options = {"fields": {"name": "school"}, "values": {"capacity": 300}}
        >>> api.add_marks("town.gpkg", "shelters", "schools.csv", **options)["fields"]["name"]
        'school'
    """

    fields: Mapping[str, str] = field(default_factory=dict)
    scenario: str | None = None
    crs: str | None = None
    source_layer: str | None = None
    encoding: str | None = None
    within: str | None = None
    cell_m: float | None = None
    buffer_m: float | None = None
    threshold: float | str | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    arrival: bool = False
    times: str | None = None
    step_min: float | None = None
    band: int | None = None
    nodata: float | None = None
    depth: str | None = None
    estimate_room: bool = False
    keep: Keep = field(default_factory=dict)
    update: bool = False
    id_column: str | None = None
    params: Sequence[Params] = ()


def raster_params(options: MarkOptions) -> RasterParams:
    """Return the tuning for rasters: as given, or else the default."""
    return Tuning(options.params)[RasterParams]
