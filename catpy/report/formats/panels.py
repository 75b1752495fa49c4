"""Folds and splits a table to fit a page of 100 characters, so that no column is lost."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from catpy.report.display import Display

WIDTH, GAP = 100, 2


class Panel(NamedTuple):
    """Some of a table's columns. `head` and `body` are lines of cells."""

    widths: list[int]
    numeric: list[bool]
    head: list[Sequence[str]]
    body: list[Sequence[str]]


def panels(shown: Display) -> list[Panel]:
    """A table in as many pieces as the width of the page needs."""
    widths = _widths(shown)
    return [
        _panel(shown, places, [widths[place] for place in places])
        for places in column_groups(widths, shown.labels)
        if places
    ]


def width_of(text: str) -> int:
    """The columns that text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c)
    )


def _widths(shown: Display) -> list[int]:
    """If the page is too narrow, headers fold, and then so do very long cells."""
    cells = [max(map(width_of, column), default=1) or 1 for column in shown.columns]
    words = [max(map(width_of, header.split()), default=0) for header in shown.headers]
    whole = list(map(max, cells, map(width_of, shown.headers)))
    if sum(whole) + GAP * len(whole) <= WIDTH:
        return whole
    widths = list(map(max, cells, words))
    spare = WIDTH - sum(widths) - GAP * len(widths)
    return [min(width, max(40, max(widths) + spare)) for width in widths]


def column_groups(widths: list[int], labels: int, page: int = WIDTH) -> list[list[int]]:
    """The columns in groups that fit the page. Each repeats the labels, if they are narrow."""

    def room(places: list[int]) -> int:
        return sum(widths[place] + GAP for place in places)

    stub = list(range(min(labels, len(widths))))
    while room(stub) > page // 2:
        stub.pop()
    panels = [list(stub)]
    for place in range(len(stub), len(widths)):
        if len(panels[-1]) > len(stub) and room([*panels[-1], place]) > page:
            panels.append(list(stub))
        panels[-1].append(place)
    return panels


def _panel(shown: Display, places: list[int], widths: list[int]) -> Panel:
    headers = [shown.headers[place] for place in places]
    upwards = (lines[::-1] for lines in map(_folded, headers, widths))
    head: list[Sequence[str]] = list(zip_longest(*upwards, fillvalue=""))
    body: list[Sequence[str]] = []
    for row in zip(*(shown.columns[place] for place in places), strict=True):
        body += zip_longest(*map(_folded, row, widths), fillvalue="")
    numeric = [shown.numeric[place] for place in places]
    return Panel(widths, numeric, head[::-1] if any(headers) else [], body)


def _folded(text: str, width: int) -> list[str]:
    return [text] if width_of(text) <= width else textwrap.wrap(text, width)
