"""What a file is, by its first bytes: downloads and exports often have the ending of another kind."""

import codecs
import gzip
import re
import zipfile
from dataclasses import dataclass
from html import unescape
from pathlib import Path

from ...spec.errors import InputError
from ...spec.text import tr
from .markup import local_name

JSON_SUFFIXES = (".geojson", ".json", ".jsonl", ".ndjson", ".geojsonl", ".geojsons", ".topojson")
_HEAD_BYTES = 2**14
_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--(?s:.*?)-->|<!(?!--)[^>\[]*(?:\[[^\]]*\])?\s*>)*+<([A-Za-z_][\w:.-]*)[\s/>]")
_JSON = re.compile(r'[\s\x1e]*(\{\s*["}]|\[\s*[\[{\]])')
_PAGE_ROOTS = ("html", "head", "body", "table", "meta", "div", "script", "style", "title", "h1")
_ERROR_ROOTS = ("exceptionreport", "serviceexceptionreport", "error")


@dataclass(frozen=True)
class Head:
    """A file's start as `text`, its last ending but `.gz`, and the local name of its `root` element if it is XML."""

    text: str
    suffix: str
    root: str | None

    @classmethod
    def of(cls, path: Path) -> "Head":
        """Look at a file. A folder has no text."""
        is_packed, data = path.suffix.lower() == ".gz", b""
        if path.is_file():
            with gzip.open(path) if is_packed else path.open("rb") as stream:
                data = stream.read(_HEAD_BYTES)
        for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            data = data.removeprefix(mark)
        text = data.replace(b"\x00", b"").decode(errors="replace")  # markup is ASCII, also in UTF-16
        root = _ROOT.match(text)
        return cls(
            text, Path(path.stem if is_packed else path.name).suffix.lower(), local_name(root[1]) if root else None
        )

    @property
    def is_json(self) -> bool:
        """Whether the file is JSON, or is named so and is nothing else that can be told."""
        return bool(_JSON.match(self.text)) or (self.suffix in JSON_SUFFIXES and not self.root and not self.is_zip)

    @property
    def is_cap(self) -> bool:
        """Whether the file is an alert in the Common Alerting Protocol, or XML that holds some."""
        return self.root == "alert" or (self.root is not None and "urn:oasis:names:tc:emergency:cap" in self.text)

    @property
    def is_zip(self) -> bool:
        """Whether the file is a ZIP archive, as workbooks are too."""
        return self.text.startswith("PK\x03\x04")


def server_error(path: Path, cause: str) -> InputError:
    """Say that a download holds a server's refusal in place of data."""
    text = tr("{path} holds no data, only a server's error message: “{cause}”. Download it again.")
    return InputError(text.format(path=path, cause=" ".join(cause.split())[:200]))


def refuse_documents(path: Path, head: Head) -> None:
    """Stop at a sound file that is made for people to read, or is a server's reply in place of the data."""
    root = (head.root or "").lower()
    if root in _ERROR_ROOTS:
        raise server_error(path, unescape(re.sub(r"<[^>]*>", " ", head.text)))
    is_page = root in _PAGE_ROOTS
    if (is_page and head.suffix.startswith(".xls") and re.search(r"(?i)<table|office:excel", head.text)) or (
        root == "workbook" or head.suffix in (".xlsb", ".fods", ".numbers")
    ):
        text = tr("{path} is a kind of workbook that is not read here. Open it in its program, and save it as .xlsx.")
    elif is_page:
        text = tr(
            "{path} is a web page, not a file of data. If a download gave it, open its link in a browser, and save "
            "the data from there. If it shows a table, copy that into a spreadsheet."
        )
    elif head.text.startswith(("%PDF-", "{\\rtf")) or head.suffix in (".doc", ".docx", ".odt", ".ppt", ".pptx"):
        text = tr(
            "{path} is a document, such as a PDF, whose tables and maps cannot be read here. Copy its table into a "
            "spreadsheet, or ask its author for the data."
        )
    elif head.text.startswith("version https://git-lfs"):
        text = tr("{path} is only Git's pointer to a large file. Download the file itself.")
    else:
        return
    raise InputError(text.format(path=path))


def is_workbook(path: Path) -> bool:
    """Tell an XLSX or ODS workbook from any other ZIP archive."""
    with zipfile.ZipFile(path) as archive:
        return bool(
            {"xl/workbook.xml", "content.xml"} & {name.replace("\\", "/").lower() for name in archive.namelist()}
        )
