"""The manual's HTML pages, which open from the disk and need no network."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..spec.errors import InputError
from ..spec.paths import PACKAGE
from ..spec.text import tr

# The ZIP carries the manual inside the package. A checkout has it once `make docs` has run.
FOLDER = PACKAGE / "manual" if (PACKAGE / "manual").is_dir() else PACKAGE.parent.parent / "build" / "manual"


def page_url(page: str) -> str:
    """Give a page's address, or nothing if this copy of the plugin lacks the page."""
    path = FOLDER / f"{page}.html"
    return path.as_uri() if path.is_file() else ""


def open_page(page: str) -> None:
    """Show a page in the user's browser."""
    url = page_url(page)
    if not url:
        raise InputError(not_built())
    if not QDesktopServices.openUrl(QUrl(url)):
        raise InputError(tr("No browser could be started. Open {path} in one.", path=FOLDER / f"{page}.html"))


def not_built() -> str:
    """Say why there is no page to open."""
    return tr("This copy of the plugin has no built manual. In a checkout, run “make docs”; otherwise install the ZIP.")
