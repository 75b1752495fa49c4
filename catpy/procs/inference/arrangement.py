"""Which variables of a model go along a chart's axis, into its lines, and into its panels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from catpy.data.levels import Factor
from catpy.estimators.estimate import ALPHA
from catpy.procs.inference.lsmeans import LsmeansRequest
from catpy.procs.inference.surface import Held, Surface

_MOST_SERIES, _MOST_PANELS, _MOST_POSITIONS = 8, 12, 60
_TIME = re.compile(
    r"(^|_)(a?visit|time|week|wk|day|month|year|hour|period|wave|occasion|cycle|session)"
    r"s?(n|no|num|point)?(\d|_|$)",
    re.I,
)


def is_ordered(factor: Factor, *, is_occasion: bool = False) -> bool:
    """Whether a line may join a factor's levels: they are times, and stand in order.

    Raters, drugs and centres are often numbered too, so 1, 2, 3 alone is no sign of an order.
    """
    numbers = [re.findall(r"-?\d+\.?\d*", label)[:1] for label in factor.labels]
    values = factor.values
    if factor.character:
        values = np.array([float(number[0]) if number else -np.inf for number in numbers])
    rising = bool((values[1:] > values[:-1]).all())
    is_measured = is_occasion and not factor.character and bool((np.diff(values) != 1).any())
    return rising and (is_measured or bool(_TIME.search(factor.name)))


@dataclass(frozen=True)
class Arrangement:
    """Which variables a chart shows. Without an `axis`, the responses are along it."""

    axis: str | None
    series: str | None = None
    panel: str | None = None
    held: Held = field(default_factory=dict)
    alpha: float = ALPHA

    @property
    def variables(self) -> list[str]:
        """Those that it shows, of which the last varies fastest."""
        return [name for name in (self.panel, self.series, self.axis) if name]


def arrangement_of(surface: Surface, panels: int, *, has_axis: bool = False) -> Arrangement | None:
    """Time along the axis, a line for each group, and panels for what interacts with either.

    The chart has `panels` already. It `has_axis` if the responses are to go along it.
    """
    grid = surface.grid
    factors = [name for name in grid.factors if len(grid.factor(name)) <= _MOST_POSITIONS]
    factors = [name for name in factors if name != surface.cut]
    times = _times(surface, [*factors, *grid.covariates])
    slopes = [x for x in grid.covariates if any(grid.interact([x, name]) for name in factors)]
    axis = None if has_axis else next(iter([*times, *slopes, *factors, *grid.covariates]), None)
    if axis is None and not has_axis:
        return None
    groups = [name for name in factors if name != axis and len(grid.factor(name)) <= _MOST_SERIES]
    # Along a plain factor, another that is merely added to it would only repeat the picture.
    added = groups if axis not in factors or axis in times else []
    interacting = [name for name in groups if axis and grid.interact([axis, name])]
    series = next(iter([*interacting, *added]), None)
    third = (
        name
        for name in groups
        if name != series
        and len(grid.factor(name)) * panels <= _MOST_PANELS
        and any(grid.interact([name, shown]) for shown in (axis, series) if shown)
    )
    return Arrangement(axis, series, next(third, None))


def _times(surface: Surface, variables: Sequence[str]) -> list[str]:
    """The variables that tell occasions apart, with those named for a time first."""
    named = [name for name in variables if _TIME.search(name)]
    occasions = [name for name in surface.occasions if name in variables]
    return [name for name in occasions if name in named] + occasions + named


def as_requested(request: LsmeansRequest, *, has_axis: bool) -> Arrangement | None:
    """The cells of an LSMEANS statement, if a chart has room for its variables."""
    names = request.variables
    axis = None if has_axis else [*_times(request.surface, names), names[-1]][0]
    others = [name for name in names if name != axis]
    if len(others) > 2:
        return None
    series, panel, *_ = [*others, None, None]
    return Arrangement(axis, series, panel, request.held, request.alpha)
