"""Draws a Chart with matplotlib: its panels, title, legend and caption."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from catpy.core.files import require
from catpy.report.chart import (
    Chart,
    ComparisonChart,
    ForestChart,
    GridChart,
    ProfileChart,
    StackChart,
)
from catpy.report.display import printable
from catpy.report.painters import (
    COLOURS,
    LABEL_WIDTH,
    MOST_ROWS,
    PAINTERS,
    distinct,
    folded,
    literal,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS, _STACKED = 12, 40  # the most panels, and series in a bar
_CAPTION_DENSITY = 15.5  # characters to the inch
_FEW_POSITIONS, _SHORT_TITLE = 6, 21  # that a narrow panel has room for


def draw(chart: Chart) -> Figure:
    """Draw a chart, with an axes for each panel. The title says if some of it is left out."""
    require("matplotlib", "plot", "Plotting")
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    panels, in_panel = distinct(chart.panels, len(chart.y))
    series, in_series = distinct(chart.series, len(chart.y))
    most_series = _STACKED if isinstance(chart, StackChart) else len(COLOURS)
    rows = len(set(chart.x)) if isinstance(chart, ForestChart) else 0
    sizes = {
        "panels": (len(panels), _PANELS),
        "series": (len(series), most_series),
        "parameters": (rows, MOST_ROWS),
        "comparisons": (len(chart.y) if isinstance(chart, ComparisonChart) else 0, MOST_ROWS),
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
        handles = PAINTERS[type(chart)](ax, chart, in_panel == place, members)
        ax.set_title(folded(panel, 100 // across - 4), fontsize=9.5)
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
        ax.set_axisbelow(True)
        if not isinstance(chart, ForestChart | ComparisonChart):
            ax.set_xlabel(folded(chart.x_label) if place + across >= len(panels) else "")
            ax.set_ylabel(folded(chart.y_label, 34) if place % across == 0 else "")
    title = chart.title + (f" ({'; '.join(cuts)})" if cuts else "")
    figure.suptitle(folded(title, 80), fontsize=11, x=0.01, ha="left")
    if caption:
        figure.supxlabel(literal(caption), fontsize=8, color="#444", x=0.01, ha="left")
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
    if isinstance(chart, GridChart):
        panels = min(_PANELS, len(set(chart.panels or [""])))
        return 1.1 + panels_down * (4.2 if panels == 1 else 6.4 / _panels_across(chart, panels))
    if isinstance(chart, ComparisonChart):
        labels = chart.x[:MOST_ROWS]
        lines = 2 if max(map(len, labels)) > LABEL_WIDTH else 1
        return 1.2 + (len(labels) + len(set(chart.groups[:MOST_ROWS]))) * (0.12 + 0.14 * lines)
    if not isinstance(chart, ForestChart):
        return 1.2 + 2.5 * panels_down
    lines = 2 if max(len(str(label)) for label in chart.x) > LABEL_WIDTH else 1
    return 1.3 + min(MOST_ROWS, len(set(chart.x))) * (0.2 * lines + 0.08 * series)


def _legend(figure: Figure, chart: Chart, handles: list[Any], series: list[str]) -> None:
    order = slice(None, None, -1 if isinstance(chart, StackChart) else 1)  # as the bars are piled
    figure.legend(
        handles[order],
        [folded(name, 24) for name in series][order],
        title=folded(chart.legend, 24),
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
