"""The sheets of an XLSX workbook.

openpyxl is twice as slow, and while it streams a sheet it tells neither of merged cells nor of struck parts of a text.
"""

import posixpath
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from .markup import Element, elements, local_name
from .sheets import Sheet, Span

Runs = list[tuple[str, bool | None]]  # a text's parts, and whether each is struck; None leaves that to the cell's font

_TRUE = ("1", "true")


def xlsx_sheets(archive: zipfile.ZipFile, source: str, wanted: str | None) -> dict[str, Sheet]:
    """Read the visible sheets, and the hidden one named `wanted`."""
    book = _Workbook(archive)
    return {name: book.sheet(part, source) for name, part, is_shown in book.pages if is_shown or name == wanted}


def _strikes(font: Element | None) -> bool:
    strike = None if font is None else font.find("{*}strike")
    return strike is not None and strike.get("val", "1") in _TRUE


class _Workbook:
    """What the sheets of a workbook share: its texts, its styles and the day from which it counts dates."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._parts = archive, {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        book, links = self._whole("xl/workbook.xml"), self._whole("xl/_rels/workbook.xml.rels")
        self._space = book.tag.removesuffix("workbook")  # strict files have another namespace
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:] for link in links
        }
        by_kind = {link.attrib["Type"].rpartition("/")[2]: targets[link.get("Id")] for link in links}
        self.pages = [
            (page.attrib["name"], targets[link], page.get("state", "visible") == "visible")
            for page in book.iterfind("{*}sheets/{*}sheet")
            for key, link in page.items()
            if key.endswith("}id") and link
        ]
        is_mac = any(item.get("date1904") in _TRUE for item in book.iterfind("{*}workbookPr"))
        self._epoch = MAC_EPOCH if is_mac else WINDOWS_EPOCH
        self._read_styles(self._whole(by_kind["styles"]) if self._has(by_kind.get("styles")) else Element("none"))
        self._texts: list[str | Runs] = []
        if self._has(by_kind.get("sharedStrings")):
            self._each(by_kind["sharedStrings"], {"si": lambda item: self._texts.append(self._text(item))})

    def _has(self, part: str | None) -> bool:
        return (part or "").lower() in self._parts

    def _whole(self, part: str) -> Element:
        with self._archive.open(self._parts[part.lower()]) as stream:
            return list(elements(stream))[-1]

    def _each(self, part: str, handlers: dict[str, Callable[[Element], None]]) -> None:
        by_tag = {self._space + name: handler for name, handler in handlers.items()}
        with self._archive.open(self._parts[part.lower()]) as stream:
            for item in elements(stream):
                if item.tag in by_tag:
                    by_tag[item.tag](item)
                    item.clear()

    def _read_styles(self, styles: Element) -> None:
        fonts = [_strikes(font) for font in styles.iterfind("{*}fonts/*")]
        own = {int(item.attrib["numFmtId"]): item.get("formatCode") for item in styles.iterfind("{*}numFmts/*")}
        self._struck_styles, self._date_styles = set(), {}
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if any(fonts[int(style.get("fontId", 0)) :][:1]):
                self._struck_styles.add(str(number))
            if is_date_format(code := (own.get(key := int(style.get("numFmtId", 0))) or BUILTIN_FORMATS.get(key))):
                self._date_styles[str(number)] = is_timedelta_format(code)
        changes = enumerate(styles.iterfind("{*}dxfs/{*}dxf"))
        self._striking_rules = {str(number) for number, change in changes if _strikes(change.find("{*}font"))}

    def _text(self, item: Element) -> str | Runs:
        """Read a plain or a rich text, without the phonetic guides of East Asian ones."""
        if len(item) == 1 and item[0].tag == f"{self._space}t":
            return (item[0].text or "").replace("_x000D_", "")
        runs: Runs = []
        for part in item:
            if local_name(part.tag) == "t":
                runs.append((part.text or "", None))
            elif local_name(part.tag) == "r":
                font = part.find("{*}rPr")
                runs.append((part.findtext("{*}t", ""), None if font is None else _strikes(font)))
        return runs

    def sheet(self, part: str, source: str) -> Sheet:
        """Read one sheet."""
        sheet, number = Sheet(source), 0

        def add_row(row: Element) -> None:
            nonlocal number
            number = int(row.get("r") or number + 1)
            sheet.has_hidden_rows |= row.get("hidden") in _TRUE and len(row) > 0
            sheet.add(number, *self._cells(row, sheet))

        def add_span(item: Element) -> None:
            left, top, right, bottom = range_boundaries(item.attrib["ref"])
            sheet.merged.append(Span(top or 1, bottom or number, (left or 1) - 1, (right or 2**14) - 1))

        def note_rule(rule: Element) -> None:
            sheet.has_rule_that_strikes |= rule.get("dxfId") in self._striking_rules

        self._each(part, {"row": add_row, "mergeCell": add_span, "cfRule": note_rule})
        return sheet

    def _cells(self, row: Element, sheet: Sheet) -> tuple[list[Any], dict[int, str]]:
        cells: list[Any] = []
        struck, column, row_style = {}, -1, row.get("s") if row.get("customFormat") in _TRUE else None
        value_tag = f"{self._space}v"
        for cell in row:
            place, kind, style = cell.get("r"), cell.get("t"), cell.get("s")
            column = column_index_from_string(place.rstrip("0123456789")) - 1 if place else column + 1
            value: Any = cell.findtext(value_tag)
            if kind == "inlineStr" and (inline := cell.find(f"{self._space}is")) is not None:
                value = self._text(inline)
            elif not value:
                sheet.lacks_results |= kind != "str" and len(cell) > 0 and cell.find(f"{self._space}f") is not None
                continue
            elif kind == "s":
                value = self._texts[int(value)]
            elif kind is None or kind == "n":
                value = int(value) if value.isdecimal() else float(value)
                if style in self._date_styles:  # a date must not pass for a number
                    value = self._date(value, style)
            elif kind == "b":
                value = value in _TRUE
            is_struck = (style or row_style) in self._struck_styles
            if isinstance(value, list):
                rest = "".join(text for text, own in value if not (is_struck if own is None else own))
                if rest != (value := "".join(text for text, _ in value)):
                    struck[column] = rest
            elif is_struck:
                struck[column] = ""
            if column == len(cells):
                cells.append(value)
            else:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        return cells, struck

    def _date(self, days: float, style: Any) -> Any:
        with suppress(OverflowError, ValueError):
            return from_excel(days, self._epoch, timedelta=self._date_styles[style])
        return "#VALUE!"
