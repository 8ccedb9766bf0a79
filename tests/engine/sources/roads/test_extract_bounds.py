"""An extract's bounds tell where its roads were cut."""

import osmium
import pytest
import shapely

from crisisroads.engine import api
from osm_server import ROADS, as_xml


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_the_bounds_become_the_imported_area(tmp_path, name):
    bounds = b'<osm version="0.6"><bounds minlon="9.99" minlat="44.99" maxlon="10.02" maxlat="45.01"/>'
    (tmp_path / "town.osm").write_bytes(as_xml(ROADS).replace(b'<osm version="0.6">', bounds))
    if name.endswith(".pbf"):
        elements = osmium.FileProcessor(tmp_path / "town.osm")
        with osmium.SimpleWriter(tmp_path / name, header=elements.header) as writer:
            for element in elements:
                writer.add(element)
    area = api.import_roads(tmp_path / name, tmp_path / "plan.gpkg")["area"]
    assert shapely.from_wkt(area).bounds == (9.99, 44.99, 10.02, 45.01)
