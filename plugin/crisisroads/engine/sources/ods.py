"""The sheets of an OpenDocument workbook. GDAL reads their values, but not which cells are merged or struck through."""

import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from .markup import Element, elements
from .sheets import Sheet, Span

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style", "text")
)
_MOST_COLUMNS = 2**14


def ods_sheets(archive: zipfile.ZipFile, source: str, wanted: str | None) -> dict[str, Sheet]:
    """Read the visible sheets, and the hidden one named `wanted`."""
    styles, sheets = _Styles(), {}
    sheet, number, column_styles = Sheet(source), 1, list[str | None]()
    for item in _all_elements(archive):
        if item.tag == f"{_STYLE}style":
            styles.add(item)
        elif item.tag == f"{_TABLE}table-column":
            column_styles += [item.get(f"{_TABLE}default-cell-style-name")] * _repeats(item)
        elif item.tag == f"{_TABLE}table-row":
            cells, struck = _cells(item, number, column_styles, styles, sheet)
            count = int(item.get(f"{_TABLE}number-rows-repeated", 1))
            sheet.has_hidden_rows |= bool(cells) and item.get(f"{_TABLE}visibility", "visible") != "visible"
            for copy in range(count if cells else 0):
                sheet.add(number + copy, list(cells), struck)
            number += count
            item.clear()
        elif item.tag == f"{_TABLE}table":
            name = item.get(f"{_TABLE}name", "")
            if name == wanted or item.get(f"{_TABLE}style-name") not in styles.hidden:
                sheets[name] = sheet
            sheet, number, column_styles = Sheet(source), 1, []
    return sheets


def _all_elements(archive: zipfile.ZipFile) -> Iterator[Element]:
    for part in ("styles.xml", "content.xml") if "styles.xml" in archive.namelist() else ("content.xml",):
        with archive.open(part) as stream:
            yield from elements(stream)


def _repeats(item: Element) -> int:
    return min(int(item.get(f"{_TABLE}number-columns-repeated", 1)), _MOST_COLUMNS)


class _Styles:
    """Which styles strike text through or say that it is not struck, and which hide a sheet."""

    def __init__(self) -> None:
        self.strikes: dict[str | None, bool] = {}
        self.hidden: set[str] = set()

    def add(self, style: Element) -> None:
        name, parent = style.get(f"{_STYLE}name", ""), style.get(f"{_STYLE}parent-style-name")
        if parent in self.strikes:
            self.strikes[name] = self.strikes[parent]
        for part in style:
            if line := part.get(f"{_STYLE}text-line-through-style") or part.get(f"{_STYLE}text-line-through-type"):
                self.strikes[name] = line != "none"
            if part.get(f"{_TABLE}display") == "false":
                self.hidden.add(name)

    def runs(self, item: Element, is_struck: bool) -> Iterator[tuple[str, bool]]:
        """Give the parts of a paragraph, and whether each is struck."""
        is_struck = self.strikes.get(item.get(f"{_TEXT}style-name"), is_struck)
        yield " " if item.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else item.text or "", is_struck
        for part in item:
            yield from self.runs(part, is_struck)
            yield part.tail or "", is_struck


def _cells(
    row: Element, number: int, column_styles: list[str | None], styles: _Styles, sheet: Sheet
) -> tuple[list[Any], dict[int, str]]:
    cells: list[Any] = []
    struck, column, row_style = dict[int, str](), 0, row.get(f"{_TABLE}default-cell-style-name")
    for cell in row:
        down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            sheet.merged.append(Span(number, number + down - 1, column, column + across - 1))
        has_value = (len(cell) or cell.get(f"{_OFFICE}value-type")) and cell.tag == f"{_TABLE}table-cell"
        sheet.lacks_results |= not has_value and f"{_TABLE}formula" in cell.attrib
        for place in range(column, min(column + _repeats(cell), _MOST_COLUMNS)) if has_value else ():
            style = cell.get(f"{_TABLE}style-name") or row_style or next(iter(column_styles[place : place + 1]), None)
            is_struck = styles.strikes.get(style, False)
            lines = [list(styles.runs(line, is_struck)) for line in cell.findall(f"{_TEXT}p")]
            whole = "\n".join("".join(text for text, _ in line) for line in lines)
            rest = "\n".join("".join(text for text, is_out in line if not is_out) for line in lines)
            cells += [*[None] * (place - len(cells)), _value(cell, whole)]
            if rest != whole or (is_struck and not lines):
                struck[place] = rest
        column += _repeats(cell)
    return (cells, struck) if any(cell != "" and cell is not None for cell in cells) else ([], {})


def _value(cell: Element, shown: str) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency") and not shown.startswith(("#", "Err:")):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return shown or cell.get(f"{_OFFICE}string-value", "")
