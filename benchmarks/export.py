"""Every product on the sample city, each with the start of QGIS, and an atlas of 20 facilities."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd

from crisisroads.engine import api
from crisisroads.spec.exports import PRODUCTS

from .common import agree, scatter, show, timed

FACILITIES = 20
# For the products that are made of one analysis's results.
OPTIONS: dict[str, dict[str, Any]] = {"escape": {"scenario": "Tsunami", "ready_min": 15}}


def run(folder: Path) -> None:
    """Print the rows."""
    plan, result = folder / "city.gpkg", folder / "result.gpkg"
    api.create_sample(plan)
    api.run("allocate", plan, out=result)
    for product in PRODUCTS.values():
        source = result
        for analysis in product.analyses[:1]:
            source = folder / f"{analysis}.gpkg"
            api.run(analysis, plan, out=source, **OPTIONS.get(analysis, {}))
        for suffix in product.formats:
            _row(f"{product.name}, {suffix}", plan, source, folder / f"{product.name}.{suffix}", product.name)
    command = [Path(sys.executable).with_name("crisisroads"), "export", plan, result, folder / "cold.pdf"]
    seconds = timed(partial(subprocess.run, command, check=True, capture_output=True))[1]
    show("Situation map, pdf, the whole command", f"{seconds:.1f} s")

    scatter(plan, "hospitals", FACILITIES - len(gpd.read_file(plan, layer="hospitals")), 1, capacity=40)
    scatter(plan, "casualties", 100, 2, count=4)
    api.run("allocate", plan, out=result)
    report = _row(f"Field atlas of {FACILITIES} hospitals", plan, result, folder / "twenty.pdf", "atlas")
    agree(len(report["sheets"]), FACILITIES)


def _row(job: str, plan: Path, result: Path, out: Path, product: str) -> dict[str, Any]:
    before = sum(os.times()[:4])
    report, seconds = timed(partial(api.export, plan, result, out, product=product))
    figures = [f"{seconds:.1f} s", f"CPU {sum(os.times()[:4]) - before:.1f} s", f"{out.stat().st_size / 1e6:.1f} MB"]
    show(job, *figures, *([f"{report['pages']} pages"] if "pages" in report else []))
    return report
