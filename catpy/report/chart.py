"""What a plot shows, as plain data. `plots` draws it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from catpy.core.arrays import Array
from catpy.report.table import Page


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Points, each with a position x (a label or a number), a value y, a series and a panel."""

    title: str
    x: Sequence[str] | Array
    y: Array
    x_label: str = ""
    y_label: str
    series: Sequence[str] | None = None
    legend: str = ""  # what tells the series apart
    panels: Sequence[str] | None = None
    caption: str = ""  # under the picture


@dataclass(frozen=True, kw_only=True)
class ProfileChart(Chart):
    """Fitted values with their limits, and the observed values (NaN for none)."""

    limits: tuple[Array, Array]
    observed: Array
    joined: bool  # whether the positions have an order, so that a line may join them
    floor: float | None = None  # where the axis of values starts, if it has a natural start


@dataclass(frozen=True, kw_only=True)
class ForestChart(Chart):
    """Estimates with their limits, in a row for each label."""

    limits: tuple[Array, Array]


@dataclass(frozen=True, kw_only=True)
class ComparisonChart(Chart):
    """Comparisons with their limits, a row each, under the headings of their `groups`."""

    limits: tuple[Array, Array]
    groups: Sequence[str]
    is_ratio: bool  # so that the axis is logarithmic, and 1 is no difference


@dataclass(frozen=True, kw_only=True)
class StackChart(Chart):
    """Proportions in a bar for each label, with the series one on top of another."""


@dataclass(frozen=True, kw_only=True)
class ResidualChart(Chart):
    """Residuals against fitted values. The points that stand out are shown with their `names`."""

    names: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class GridChart(Chart):
    """A square grid in each panel, row by row. Each cell has a column x, a row and a value y."""

    rows: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class AgreementChart(GridChart):
    """The counts of two ratings on one scale, which agree on the diagonal."""


@dataclass(frozen=True, kw_only=True)
class MatrixChart(GridChart):
    """Coefficients from -1 to 1, with NaN for a blank cell."""


@dataclass(frozen=True, kw_only=True)
class MosaicChart(Chart):
    """Counts as areas: a bar for each label x, cut into `tiles` that their `residuals` shade."""

    tiles: Sequence[str]
    residuals: Array


ChartMaker = Callable[[], Chart]


@dataclass(frozen=True)
class Plot:
    """A chart in a procedure's output. It is made only for a format that draws it."""

    kind: str
    chart: ChartMaker
    step: int = 0
    by: Mapping[str, Any] = field(default_factory=dict)
    page: Page = field(default_factory=Page)
