"""Making products, and reading them back."""

import re
import subprocess
import unicodedata

import pytest
from driver import click, idle
from qgis.core import (
    QgsSettings,
)
from qgis.PyQt.QtGui import QImage

HOSTILE_TITLE = "<b>O'Hara</b> [% 1+1 %] $CURRENT_DATE"
PERSIAN = "بیمارستان"


@pytest.fixture(scope="module", autouse=True)
def forgotten_choices():
    yield
    QgsSettings().remove("crisisroads/export")


def pages(pdf, *flags):
    text = subprocess.run(["pdftotext", *flags, pdf, "-"], check=True, capture_output=True).stdout.decode()
    text = re.sub("[\ufb00-\ufb04]", lambda ligature: unicodedata.normalize("NFKC", ligature[0]), text)
    return [" ".join(page.replace("\u2060", "").split()) for page in text.split("\f")[:-1]]


def export(ui, out, **options):
    from crisisroads.desktop.products.exports import export_shown

    reports = []
    export_shown(ui.workspace, out, options, reports.append, reports.append)
    idle(ui)
    if isinstance(reports[0], Exception):
        raise reports[0]
    return reports[0]


def image_colours(path):
    image = QImage(str(path))
    return {image.pixelColor(x, y).name() for x in range(0, image.width(), 7) for y in range(image.height())}


def open_dialog(ui, product):
    click(ui.dock.export.export_button)
    dialog = ui.workspace.dialog
    dialog.product.setCurrentIndex(dialog.product.findData(product))
    return dialog


def make(folder, kind, name, **options):
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.products.process import make_product

    request = ExportRequest.checked(folder / "plan.gpkg", folder / f"{kind}.gpkg", folder / f"{kind}-{name}", options)
    scratch = folder / f"{kind}-{name}-scratch"
    scratch.mkdir()
    return make_product(request, request.out, scratch, {}, lambda fraction, text: None)
