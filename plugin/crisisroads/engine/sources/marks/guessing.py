"""Which column holds which field: as the user chose, and otherwise by the columns' names and values."""

import re
from collections.abc import Iterator

import geopandas as gpd
import pandas as pd

from ....spec.fields import Field, column_key, match_columns
from ....spec.layers import DIRECTION, EXTENT, FROM_MIN, LOCATION_FIELDS, REFUGE, SEVERITY, STATUS
from ....spec.sources import END_FIELDS, GRADE, PRIORITY, readable_fields
from ....spec.text import tr
from ..hxl import tagged_columns
from ..numbers import distinct_texts, is_no_data
from .capacities import free_columns, total_columns
from .closures import direction_columns
from .columns import expected, is_readable
from .row_filters import has_rule
from .rows import MarkRows
from .words import asks_status
from .zones import arrival_column, grade_column, holds_clock_times

_ENDINGS = {"lon": re.compile(r".+longitude"), "lat": re.compile(r".+latitude")}  # as KoBo and ODK name them
_EVERYDAY_WORDS = (STATUS, PRIORITY, EXTENT, REFUGE)  # fields whose names also head columns of other things


def source_fields(rows: MarkRows) -> tuple[tuple[Field, ...], list[str]]:
    """Return the fields that a source's columns can be mapped to, and those columns."""
    table, layer = rows.table, rows.layer
    if isinstance(table, gpd.GeoDataFrame):
        return readable_fields(layer), [column for column in table.columns if column != table.geometry.name]
    return readable_fields(layer) + (LOCATION_FIELDS if layer.geometry else ()), list(table.columns)


def guess_columns(rows: MarkRows) -> dict[str, str]:
    """Map fields to columns. A guess that the values refute is dropped with a note, and the next is tried."""
    table, chosen, (fields, all_columns) = rows.table, rows.options.fields, source_fields(rows)
    columns = {name: column for name, column in match_columns(fields, all_columns, chosen).items() if name in chosen}
    for item in sorted(fields, key=lambda item: item is GRADE):  # which takes any numbers that are left
        settled = {SEVERITY.name, PRIORITY.name} & set(columns) if item in (SEVERITY, PRIORITY) else ()
        if item.name in chosen or item.internal or settled:
            continue
        for column in _candidates(item, table, [column for column in all_columns if column not in columns.values()]):
            if (wrong := _refutation(item, table[column])) is None:
                columns[item.name] = column
                break
            text = tr("{source}: the column “{column}” was not used, because “{value}” is not {expected}.")
            rows.warn(text, column=column, value=wrong, expected=expected(item))
    if "name" not in (*columns, *chosen) and (first := _name_column(rows, [*columns.values()])):
        columns["name"] = first
    return {item.name: columns[item.name] for item in fields if item.name in columns}


def _name_column(rows: MarkRows, used: list[str]) -> str | None:
    """Take a table's first column for the names, whatever its heading, if each row has words of its own there."""
    if isinstance(rows.table, gpd.GeoDataFrame) or (column := rows.table.columns[0]) in used or has_rule(rows, column):
        return None
    texts = distinct_texts(rows.table[column])
    is_words = all(sum(map(str.isalpha, text)) > max(len(text) // 2, 2) for text in texts)
    return str(column) if is_words and len(texts) == len(rows.table) else None


def _candidates(item: Field, table: pd.DataFrame, unused: list[str]) -> Iterator[str]:
    """Give the columns that could hold a field, likeliest first, and those with no value at all last."""
    found: list[str | None] = [*free_columns(unused), *total_columns(unused)] if item.name == "capacity" else []
    if item is GRADE:
        found.append(grade_column(table, unused))
    else:
        while column := match_columns([item], [name for name in unused if name not in found]).get(item.name):
            found.append(column)
    found += [column for column in tagged_columns(table, item.name) if column in unused]
    if item is FROM_MIN:
        found.append(arrival_column(unused))
    elif item is STATUS:
        found += [column for column in unused if asks_status(column)]
    elif item is DIRECTION:
        found += direction_columns(table, unused)
    elif item.name in _ENDINGS:
        found += [column for column in unused if _ENDINGS[item.name].fullmatch(column_key(column))]
    yield from sorted(filter(None, dict.fromkeys(found)), key=lambda column: all(map(is_no_data, table[column])))


def _refutation(item: Field, cells: pd.Series) -> str | None:
    """Return a value of a column that holds something else, which shows in that none of its values fits the field.

    Among readable values a wrong one is a slip, which stops the reading later. So does any wrong value under the
    field's own name, unless that name is an everyday word.
    """
    is_own_name = column_key(str(cells.name)) == column_key(item.name) and item not in _EVERYDAY_WORDS
    if item.kind == "text" or item in (GRADE, DIRECTION, *LOCATION_FIELDS, *END_FIELDS) or is_own_name:
        return None
    if item is FROM_MIN and holds_clock_times(cells):  # `prepare_zones` judges these
        return None
    distinct = distinct_texts(cells)
    return None if any(is_readable(item, cell, str(cells.name)) for cell in distinct) else next(iter(distinct), None)
