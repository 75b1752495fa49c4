"""Paints one panel of each kind of chart. Series differ in marker or dashes as well as colour."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from catpy.core.arrays import Array
from catpy.report.chart import (
    AgreementChart,
    Chart,
    ComparisonChart,
    ForestChart,
    GridChart,
    MatrixChart,
    MosaicChart,
    ProfileChart,
    ResidualChart,
    StackChart,
)
from catpy.report.display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which holds up under every common kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_MARKERS = "osD^vP<>"
_DASHES = ("-", "--", "-.", ":")
MOST_ROWS = 60  # the most in a forest
LABEL_WIDTH = 44  # characters, from which a row's label is folded
_TILE_GAP = 0.015  # between the tiles of a mosaic, as a share of its side
_RESIDUAL_STEPS = (-4, -2, 2, 4)  # at which the shade of a tile changes
_RESIDUAL_SHADES = ("#D55E00", "#F3C4A2", "#EEEEEE", "#A8CFE8", "#0072B2")
_RATIO_TICKS = 7  # the most on a logarithmic axis
_MOST_DECIMALS, _LARGEST_IN_FULL = 6, 1e5  # of the numbers beside a comparison
_NUMBERED_CELLS = 20  # across a figure, beyond which a cell is too small for its number
_NAMED_CELLS = 48  # the same for the labels on an axis
_DARK = 0.6  # the share of the deepest shade from which a cell's number is white

# A painter gets the points of its panel and those of each series, and returns the legend's handles.
_Painter = Callable[["Axes", Any, Array, list[Array]], list[Any]]


def distinct(labels: Sequence[str] | Array | None, size: int) -> tuple[list[str], Array]:
    """The labels as they first appear, and the position of each point's among them."""
    places: dict[str, int] = {}
    codes = [
        places.setdefault(label, len(places))
        for label in ([""] * size if labels is None else labels)
    ]
    return list(places), np.array(codes)


def folded(text: str, width: int = 60) -> str:
    """Text on at most three lines of this width."""
    return literal(textwrap.fill(printable(text), width, max_lines=3))


def literal(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def _categories(ax: Axes, chart: Chart, rows: Array) -> Array:
    """Positions for the labels on the x axis."""
    names, x = distinct(chart.x, len(rows))
    shown = np.unique(x[rows])[:: math.ceil(len(names) / 30)]
    across = ax.get_gridspec().ncols  # type: ignore[union-attr]
    crowded = sum(len(names[k]) + 2 for k in shown) * across > 56
    ax.set_xticks(
        shown,
        [folded(names[k], 24) for k in shown],
        rotation=40 * crowded,
        ha="right" if crowded else "center",
        rotation_mode="anchor",
    )
    ax.set_xlim(shown[0] - 0.5, x[rows].max() + 0.5)
    return x.astype(float)


def _profile(ax: Axes, chart: ProfileChart, rows: Array, series: list[Array]) -> list[Any]:
    continuous = isinstance(chart.x, np.ndarray)
    x = np.asarray(chart.x) if continuous else _categories(ax, chart, rows)
    ax.grid(axis="y", color="#e6e6e6")
    handles = []
    for k, (own, colour, marker) in enumerate(zip(series, COLOURS, _MARKERS, strict=False)):
        at = np.flatnonzero(own & rows)
        at = at[np.argsort(x[at])][:: math.ceil(len(at) / 400) or 1]
        shift = 0 if continuous else (k - (len(series) - 1) / 2) * min(0.16, 0.5 / len(series))
        low, high = (limit[at] for limit in chart.limits)
        if continuous:
            ax.fill_between(x[at], low, high, color=colour, alpha=0.15, linewidth=0)
        else:
            ax.vlines(x[at] + shift, low, high, color=colour, linewidth=1.2)
        handles += ax.plot(
            x[at] + shift,
            chart.y[at],
            color=colour,
            marker="none" if continuous else marker,  # on a curve they would pass for data
            markersize=4.5,
            linewidth=1.3,
            linestyle=_DASHES[k % len(_DASHES)] if chart.joined else "none",
        )
        ax.plot(
            x[at] + shift,
            chart.observed[at],
            marker,
            color=colour,
            fillstyle="none",
            markersize=5 if continuous else 7,
            markeredgewidth=0.9,
        )
    return handles


def _forest(ax: Axes, chart: ForestChart, rows: Array, series: list[Array]) -> list[Any]:
    names, y = distinct(chart.x, len(rows))
    names, handles = names[:MOST_ROWS], []
    for k, (own, colour, marker) in enumerate(zip(series, COLOURS, _MARKERS, strict=False)):
        at = own & (y < MOST_ROWS)
        height = y[at] + (k - (len(series) - 1) / 2) * 0.7 / len(series)
        ax.hlines(height, chart.limits[0][at], chart.limits[1][at], color=colour, linewidth=1.3)
        handles += ax.plot(chart.y[at], height, marker, color=colour, markersize=4.5)
    for band in range(0, len(names), 2):
        ax.axhspan(band - 0.5, band + 0.5, color="#f3f3f3", zorder=0)
    ax.axvline(0, color="#777", linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(names)), [folded(name, LABEL_WIDTH) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel(folded(chart.y_label))
    return handles


def _comparisons(ax: Axes, chart: ComparisonChart, rows: Array, series: list[Array]) -> list[Any]:
    """A row for each comparison: its label on the left, and its numbers on the right."""
    value, lower, upper = (values[:MOST_ROWS] for values in (chart.y, *chart.limits))
    groups = chart.groups[:MOST_ROWS]
    opens = np.array([k == 0 or group != groups[k - 1] for k, group in enumerate(groups)])
    y = np.arange(len(groups)) + np.cumsum(opens)
    ax.hlines(y, lower, upper, color=COLOURS[0], linewidth=1.4)
    handles = ax.plot(value, y, "s", color=COLOURS[0], markersize=5)
    ax.axvline(1 if chart.is_ratio else 0, color="#555", linewidth=0.8, zorder=1)
    if chart.is_ratio:
        ax.set_xscale("log")
        ticks = _ratio_ticks(*ax.get_xlim())
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.minorticks_off()
    labels = [
        folded(name, LABEL_WIDTH) for name in (*chart.x[:MOST_ROWS], *np.array(groups)[opens])
    ]
    ax.set_yticks([*y, *(y[opens] - 1)], labels)
    for heading in ax.get_yticklabels()[len(y) :]:
        heading.set_fontweight("bold")
    numbers = ax.secondary_yaxis("right")
    numbers.set_yticks(y, _intervals(value, lower, upper, groups), fontsize=9)
    for side, axes in (("left", ax), ("right", numbers)):
        axes.spines[side].set_visible(False)
        axes.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="#ececec")
    ax.set_ylim(y[-1] + 0.7, -0.5)
    ax.set_xlabel(folded(chart.y_label))
    return list(handles)


def _ratio_ticks(low: float, high: float) -> list[float]:
    """The closest round ratios of which few enough lie between two limits."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in (np.arange(1, 10, 0.5), np.arange(1, 10), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,)):
        ticks = [float(step * 10.0**power) for power in powers for step in steps]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) <= _RATIO_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _RATIO_TICKS) or 1]


def _intervals(value: Array, lower: Array, upper: Array, groups: Sequence[str]) -> list[str]:
    """Estimates and their limits, with two digits of the narrowest interval in their group."""
    texts, width = [], upper - lower
    for k, group in enumerate(groups):
        narrowest = width[(np.array(groups) == group) & (width > 0)].min(initial=1)
        decimals = min(_MOST_DECIMALS, max(2, 1 - math.floor(math.log10(narrowest))))
        style = f"z.{decimals}f" if abs(upper[k]) < _LARGEST_IN_FULL else ".3g"
        text = f"{value[k]:{style}} ({lower[k]:{style}} to {upper[k]:{style}})"
        texts.append("not estimable" if np.isnan(value[k]) else text)
    return texts


def _stack(ax: Axes, chart: StackChart, rows: Array, series: list[Array]) -> list[Any]:
    from matplotlib import colormaps

    x, handles = _categories(ax, chart, rows), []
    heights = np.zeros(int(x.max()) + 1)
    # Levels are often ordered, so they run from dark to light on a scale made for the colour-blind.
    for own, colour in zip(
        series, colormaps["cividis"](np.linspace(0.05, 0.95, len(series))), strict=True
    ):
        at = x[own & rows].astype(int)
        handles.append(
            ax.bar(
                at,
                chart.y[own & rows],
                0.72,
                bottom=heights[at],
                color=colour,
                edgecolor="white",
                linewidth=0.6,
            )
        )
        heights[at] += chart.y[own & rows]
    ax.set_ylim(0, 1)
    return handles


def _residuals(ax: Axes, chart: ResidualChart, rows: Array, series: list[Array]) -> list[Any]:
    x, y = np.asarray(chart.x), np.nan_to_num(chart.y)
    ax.axhline(0, color="#777", linewidth=0.8)
    for level in (-2, 2):
        ax.axhline(level, color="#aaa", linewidth=0.8, linestyle="--")
    largest = np.argsort(-abs(y))[:2000]
    handles = ax.plot(x[largest], y[largest], "o", color=COLOURS[0], markersize=4.5, alpha=0.75)
    if x.max() > 30 * x[x > 0].min() and x.min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.margins(0.1, 0.15)
    taken: list[float] = []
    for k in largest[:4]:
        if abs(y[k]) > 2 and all(abs(y[k] - other) > 0.1 * abs(y).max() for other in taken):
            side = -1 if x[k] > np.median(x) else 1
            ax.annotate(
                folded(chart.names[k]),
                (x[k], y[k]),
                (6 * side, 3),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize=8,
            )
            taken.append(y[k])
    return list(handles)


def _agreement(ax: Axes, chart: AgreementChart, rows: Array, series: list[Array]) -> list[Any]:
    from matplotlib.patches import Rectangle

    counts, panel = chart.y[rows], distinct(chart.panels, len(rows))[1]
    totals = np.bincount(panel, chart.y)[panel]
    shares = chart.y / np.where(totals > 0, totals, 1)
    texts = [f"{count:,.{0 if count % 1 == 0 or count >= 100 else 1}f}" for count in counts]
    _grid(ax, chart, rows, shares[rows] / (shares.max() or 1), texts)
    for k in range(math.isqrt(len(counts))):
        ax.add_patch(Rectangle((k, k), 1, 1, fill=False, linewidth=1.2, clip_on=False))
    return []


def _matrix(ax: Axes, chart: MatrixChart, rows: Array, series: list[Array]) -> list[Any]:
    values = chart.y[rows]
    texts = ["" if np.isnan(value) else f"{value:z.2f}".replace("0.", ".") for value in values]
    _grid(ax, chart, rows, values, texts)
    return []


def _grid(ax: Axes, chart: GridChart, rows: Array, shades: Array, texts: list[str]) -> None:
    """Cells with `shades` from -1 (red) through 0 (white) to 1 (blue), and their `texts`."""
    from matplotlib.colors import LinearSegmentedColormap

    cells, size = np.flatnonzero(rows), math.isqrt(len(shades))
    colours = LinearSegmentedColormap.from_list("signed", ["#A63603", "#F7F7F7", "#08519C"])
    grid = shades.reshape(size, size)
    ax.pcolormesh(grid, cmap=colours, vmin=-1, vmax=1, edgecolors="white", linewidth=0.5)
    cells_across = size * ax.get_gridspec().ncols  # type: ignore[union-attr]
    if cells_across <= _NUMBERED_CELLS:
        for k, (shade, text) in enumerate(zip(shades, texts, strict=True)):
            colour, points = "white" if abs(shade) > _DARK else "black", min(10, 140 / cells_across)
            x, y = k % size + 0.5, k // size + 0.5
            ax.text(x, y, text, ha="center", va="center", color=colour, fontsize=points)
    named = np.arange(size)[:: math.ceil(cells_across / _NAMED_CELLS)]
    columns = [folded(chart.x[cells[k]], 24) for k in named]
    crowded = (max(map(len, columns)) + 1) * cells_across > 64
    ax.set_xticks(named + 0.5, columns, rotation=90 * crowded)
    ax.set_yticks(named + 0.5, [folded(chart.rows[cells[k * size]], 24) for k in named])
    ax.set_ylim(size, 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _mosaic(ax: Axes, chart: MosaicChart, rows: Array, series: list[Array]) -> list[Any]:
    bars, tiles = distinct(chart.x, len(rows))[0], distinct(chart.tiles, len(rows))[0]
    counts, residuals = (each[rows].reshape(len(bars), -1) for each in (chart.y, chart.residuals))
    totals = counts.sum(axis=1, keepdims=True)
    widths, heights = totals / counts.sum(), counts / np.where(totals > 0, totals, 1)
    across, down = (
        np.cumsum(sizes + _TILE_GAP, axis=axis) - sizes / 2
        for sizes, axis in ((widths, 0), (heights, 1))
    )
    shades = np.digitize(residuals, _RESIDUAL_STEPS)
    for bar, tile in np.argwhere(counts > 0):
        shade, height = shades[bar, tile], heights[bar, tile]
        ax.bar(
            across[bar, 0],
            height,
            widths[bar, 0],
            down[bar, tile] - height / 2,
            color=_RESIDUAL_SHADES[shade],
            edgecolor="#333",
            linewidth=0.6,
            hatch="//" if residuals[bar, tile] < _RESIDUAL_STEPS[1] else "",
        )
    names = [folded(name, 24) for name in bars]
    crowded = sum(len(name) + 2 for name in names) * ax.get_gridspec().ncols > 56  # type: ignore[union-attr]
    ax.set_xticks(across[:, 0], names, rotation=90 * crowded)
    # The panels share their vertical axis, so each names the tiles of its own first bar.
    first = np.flatnonzero(totals)[0]
    for name, middle, height in zip(tiles, down[first], heights[first], strict=False):
        if height > 0:
            ax.text(-_TILE_GAP, middle, folded(name, 16), ha="right", va="center", fontsize=8)
    ax.set_xlim(-0.03 * (1 + min(16, max(map(len, tiles)))), 1 + _TILE_GAP * (len(bars) + 1))
    ax.set_ylim(1 + _TILE_GAP * (len(tiles) + 1), 0)
    ax.set_yticks([])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return []


PAINTERS: dict[type[Chart], _Painter] = {
    ProfileChart: _profile,
    ForestChart: _forest,
    ComparisonChart: _comparisons,
    StackChart: _stack,
    MosaicChart: _mosaic,
    ResidualChart: _residuals,
    AgreementChart: _agreement,
    MatrixChart: _matrix,
}
