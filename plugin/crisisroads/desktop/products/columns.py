"""Sharing a page's width among a table's columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ...common.products.content import Table
from ...spec.text import figure


def is_numeric(column: Iterable[Any]) -> bool:
    """Tell whether a column holds no text."""
    return not any(isinstance(value, str) for value in column)


def column_widths(table: Table, width: float, padding: float, measure: Callable[[str], float]) -> list[float]:
    """Give each column room for its longest word, then for whole lines as far as the width goes."""
    least, most = [], []
    for index, column in enumerate(zip(*table.rows)):
        texts = set(map(figure, column))
        words = {word for text in (*texts, *table.headings[index : index + 1]) for word in text.split()}
        least.append(min(max(map(measure, words), default=0), width / 5) + padding)
        heading = measure(table.headings[index]) / 2.2 if table.headings else 0  # on three lines or so
        most.append(max(least[-1], min(max(heading, *map(measure, texts)), 0.8 * width) + padding))
    if sum(most) <= width:
        spare = (width - sum(most)) / len(most)
        return [size + (spare if table.headings else min(spare, 2 * padding)) for size in most]
    if sum(least) >= width:
        return [size * width / sum(least) for size in least]
    # The columns that lack least are served first, so that short names keep to one line.
    widths, spare = list(least), width - sum(least)
    lacking = sorted((i for i in range(len(most)) if most[i] > least[i]), key=lambda i: most[i] - least[i])
    for done, index in enumerate(lacking):
        given = min(most[index] - least[index], spare / (len(lacking) - done))
        widths[index] += given
        spare -= given
    return widths
