"""What a plot shows, as plain data. `plots` draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from catpy.core.arrays import Array


@dataclass(frozen=True)
class Chart:
    """Each point has a position x (a label or a number), a value y, a series and a panel."""

    kind: Literal["profile", "forest", "stack", "scatter"]
    title: str
    x: Sequence[str] | Array
    y: Array
    x_label: str
    y_label: str
    series: Sequence[str] | None = None
    legend: str = ""
    panels: Sequence[str] | None = None
    limits: tuple[Array, Array] | None = None
    observed: Array | None = None
    names: Sequence[str] | None = None  # of the points, for those that stand out
