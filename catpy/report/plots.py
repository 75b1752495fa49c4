"""Draws a Chart with matplotlib. Series differ in marker or dashes as well as in colour."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from catpy.core.arrays import Array
from catpy.core.files import require
from catpy.report.chart import (
    Chart,
    ComparisonChart,
    ForestChart,
    ProfileChart,
    ResidualChart,
    StackChart,
)
from catpy.report.display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which holds up under every common kind of colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_MARKERS = "osD^vP<>"
_DASHES = ("-", "--", "-.", ":")
_PANELS, _ROWS, _STACKED = 12, 60, 40  # the most panels, rows of a forest, and series in a bar
_LABEL_WIDTH = 44  # characters, from which a row's label is folded
_CAPTION_DENSITY = 15.5  # characters to the inch
_FEW_POSITIONS, _SHORT_TITLE = 6, 21  # that a narrow panel has room for
_RATIO_TICKS = 7  # the most on a logarithmic axis
_MOST_DECIMALS, _LARGEST_IN_FULL = 6, 1e5  # of the numbers beside a comparison

# A painter gets the points of its panel and those of each series, and returns the legend's handles.
_Painter = Callable[["Axes", Any, Array, list[Array]], list[Any]]


def draw(chart: Chart) -> Figure:
    """Draw a chart, with an axes for each panel. The title says if some of it is left out."""
    require("matplotlib", "plot", "Plotting")
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    panels, in_panel = _distinct(chart.panels, len(chart.y))
    series, in_series = _distinct(chart.series, len(chart.y))
    most_series = _STACKED if isinstance(chart, StackChart) else len(_COLOURS)
    rows = len(set(chart.x)) if isinstance(chart, ForestChart) else 0
    sizes = {
        "panels": (len(panels), _PANELS),
        "series": (len(series), most_series),
        "parameters": (rows, _ROWS),
        "comparisons": (len(chart.y) if isinstance(chart, ComparisonChart) else 0, _ROWS),
    }
    cuts = [f"first {most} of {n} {what}" for what, (n, most) in sizes.items() if n > most]
    panels, series = panels[:_PANELS], series[:most_series]

    across = _panels_across(chart, len(panels))
    down = math.ceil(len(panels) / across)
    width = 8 if across > 1 or len(series) > 1 else 6.4
    if isinstance(chart, ComparisonChart):
        width = 7.2
    caption = textwrap.fill(printable(chart.caption), int(width * _CAPTION_DENSITY))
    height = _height(chart, down, len(series)) + 0.15 * len(caption.splitlines())
    figure = Figure((width, height), layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.07))
    axes = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for unused in axes[len(panels) :]:
        unused.remove()
    members = [in_series == k for k in range(len(series))]
    for place, (ax, panel) in enumerate(zip(axes, panels, strict=False)):
        handles = _PAINTERS[type(chart)](ax, chart, in_panel == place, members)
        ax.set_title(_text(panel, 100 // across - 4), fontsize=9.5)
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
        ax.set_axisbelow(True)
        if not isinstance(chart, ForestChart | ComparisonChart):
            ax.set_xlabel(_text(chart.x_label) if place + across >= len(panels) else "")
            ax.set_ylabel(_text(chart.y_label, 34) if place % across == 0 else "")
    title = chart.title + (f" ({'; '.join(cuts)})" if cuts else "")
    figure.suptitle(_text(title, 80), fontsize=11, x=0.01, ha="left")
    if caption:
        figure.supxlabel(_literal(caption), fontsize=8, color="#444", x=0.01, ha="left")
    if isinstance(chart, ProfileChart) and chart.floor is not None:
        axes[0].set_ylim(bottom=min(chart.floor, np.nanmin(chart.y, initial=chart.floor)))
    if len(series) > 1:
        _legend(figure, chart, handles, series)
    # A notebook shows this even if it has not set up matplotlib.
    vars(figure)["_repr_svg_"] = lambda: _svg(figure, "catpy")
    return figure


def _panels_across(chart: Chart, panels: int) -> int:
    """Four panels with few positions are compared best in one row."""
    if panels % 4 == 0 and isinstance(chart, ProfileChart) and len(set(chart.x)) <= _FEW_POSITIONS:
        return 4 if max(map(len, chart.panels or [""])) <= _SHORT_TITLE else 2 + (panels > 4)
    return 2 if panels == 4 else min(panels, 3)


def _height(chart: Chart, panels_down: int, series: int) -> float:
    """The figure's height in inches."""
    if isinstance(chart, ComparisonChart):
        labels = chart.x[:_ROWS]
        lines = 2 if max(map(len, labels)) > _LABEL_WIDTH else 1
        return 1.2 + (len(labels) + len(set(chart.groups[:_ROWS]))) * (0.12 + 0.14 * lines)
    if not isinstance(chart, ForestChart):
        return 1.2 + 2.5 * panels_down
    lines = 2 if max(len(str(label)) for label in chart.x) > _LABEL_WIDTH else 1
    return 1.3 + min(_ROWS, len(set(chart.x))) * (0.2 * lines + 0.08 * series)


def _legend(figure: Figure, chart: Chart, handles: list[Any], series: list[str]) -> None:
    order = slice(None, None, -1 if isinstance(chart, StackChart) else 1)  # as the bars are piled
    figure.legend(
        handles[order],
        [_text(name, 24) for name in series][order],
        title=_text(chart.legend, 24),
        loc="outside right center",
        frameon=False,
        fontsize=9,
    )


def svg(chart: Chart, salt: str) -> str:
    """A chart as SVG. Each one on a page needs its own `salt`, which keeps their ids apart."""
    return _svg(draw(chart), salt).replace(
        "<svg ", f'<svg role="img" aria-label="{escape(chart.title)}" ', 1
    )


def _svg(figure: Figure, salt: str) -> str:
    import matplotlib

    text = io.StringIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": salt}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # the browser has the fonts
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    return text.getvalue()[text.getvalue().index("<svg ") :].replace('<g id="', f'<g id="{salt}-')


def _distinct(labels: Sequence[str] | Array | None, size: int) -> tuple[list[str], Array]:
    places: dict[str, int] = {}
    codes = [
        places.setdefault(label, len(places))
        for label in ([""] * size if labels is None else labels)
    ]
    return list(places), np.array(codes)


def _text(text: str, width: int = 60) -> str:
    return _literal(textwrap.fill(printable(text), width, max_lines=3))


def _literal(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def _categories(ax: Axes, chart: Chart, rows: Array) -> Array:
    """Positions for the labels on the x axis."""
    names, x = _distinct(chart.x, len(rows))
    shown = np.unique(x[rows])[:: math.ceil(len(names) / 30)]
    across = ax.get_gridspec().ncols  # type: ignore[union-attr]
    crowded = sum(len(names[k]) + 2 for k in shown) * across > 56
    ax.set_xticks(
        shown,
        [_text(names[k], 24) for k in shown],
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
    for k, (own, colour, marker) in enumerate(zip(series, _COLOURS, _MARKERS, strict=False)):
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
    names, y = _distinct(chart.x, len(rows))
    names, handles = names[:_ROWS], []
    for k, (own, colour, marker) in enumerate(zip(series, _COLOURS, _MARKERS, strict=False)):
        at = own & (y < _ROWS)
        height = y[at] + (k - (len(series) - 1) / 2) * 0.7 / len(series)
        ax.hlines(height, chart.limits[0][at], chart.limits[1][at], color=colour, linewidth=1.3)
        handles += ax.plot(chart.y[at], height, marker, color=colour, markersize=4.5)
    for band in range(0, len(names), 2):
        ax.axhspan(band - 0.5, band + 0.5, color="#f3f3f3", zorder=0)
    ax.axvline(0, color="#777", linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(names)), [_text(name, _LABEL_WIDTH) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel(_text(chart.y_label))
    return handles


def _comparisons(ax: Axes, chart: ComparisonChart, rows: Array, series: list[Array]) -> list[Any]:
    """A row for each comparison: its label on the left, and its numbers on the right."""
    value, lower, upper = (values[:_ROWS] for values in (chart.y, *chart.limits))
    groups = chart.groups[:_ROWS]
    opens = np.array([k == 0 or group != groups[k - 1] for k, group in enumerate(groups)])
    y = np.arange(len(groups)) + np.cumsum(opens)
    ax.hlines(y, lower, upper, color=_COLOURS[0], linewidth=1.4)
    handles = ax.plot(value, y, "s", color=_COLOURS[0], markersize=5)
    ax.axvline(1 if chart.is_ratio else 0, color="#555", linewidth=0.8, zorder=1)
    if chart.is_ratio:
        ax.set_xscale("log")
        ticks = _ratio_ticks(*ax.get_xlim())
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.minorticks_off()
    labels = [_text(name, _LABEL_WIDTH) for name in (*chart.x[:_ROWS], *np.array(groups)[opens])]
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
    ax.set_xlabel(_text(chart.y_label))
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
    handles = ax.plot(x[largest], y[largest], "o", color=_COLOURS[0], markersize=4.5, alpha=0.75)
    if x.max() > 30 * x[x > 0].min() and x.min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.margins(0.1, 0.15)
    taken: list[float] = []
    for k in largest[:4]:
        if abs(y[k]) > 2 and all(abs(y[k] - other) > 0.1 * abs(y).max() for other in taken):
            side = -1 if x[k] > np.median(x) else 1
            ax.annotate(
                _text(chart.names[k]),
                (x[k], y[k]),
                (6 * side, 3),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize=8,
            )
            taken.append(y[k])
    return list(handles)


_PAINTERS: dict[type[Chart], _Painter] = {
    ProfileChart: _profile,
    ForestChart: _forest,
    ComparisonChart: _comparisons,
    StackChart: _stack,
    ResidualChart: _residuals,
}
