"""Charts of a fit across its occasions and groups, with its other variables averaged or held."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from catpy.compiler.design import Values
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.procs.inference.arrangement import Arrangement, arrangement_of, as_requested, is_ordered
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.lsmeans import Request, with_prob
from catpy.procs.inference.probabilities import Probabilities
from catpy.procs.inference.surface import DROPOUT_NOTE, Margins, Surface, with_held
from catpy.report.chart import Chart, ChartMaker, ProfileChart

_CURVE_POINTS = 60  # along a continuous variable
_MOST_OBSERVED, _BINS = 12, 6  # a variable with more values than the first is observed in bins


def probability_charts(fit: FittedModel, requests: Sequence[Request]) -> dict[str, ChartMaker]:
    """The chart of probabilities under its kind, if the fit has one.

    It shows the cells of the last request with PROB, and otherwise follows the model's structure.
    """
    surface = fit.surface
    if isinstance(surface, str) or isinstance(margins := surface.margins, str):
        return {}
    has_axis = len(margins.responses) > 1
    arrangement = arrangement_of(surface, len(margins.shown_levels), has_axis=has_axis)
    for request in with_prob(requests):
        arrangement = as_requested(request, has_axis=has_axis) or arrangement
    if arrangement is None:
        return {}
    return {"probabilities": partial(_probabilities, fit, _Points(surface, arrangement), margins)}


@dataclass(frozen=True)
class _Points:
    """The settings of the variables that a chart shows."""

    surface: Surface
    arrangement: Arrangement

    @property
    def _is_curve(self) -> bool:
        return self.arrangement.axis in self.surface.grid.covariates

    @cached_property
    def _along_curve(self) -> Array:
        """Each row's value of a continuous variable on the axis."""
        return self.surface.grid.numbers(self.arrangement.axis or "")

    @cached_property
    def _observed_along_curve(self) -> Array:
        """Where each row of the data is shown: at its own value, or else at its bin's mean."""
        grid, x = self.surface.grid, self._along_curve
        if len(np.unique(x)) <= _MOST_OBSERVED:
            return x
        shares = np.arange(1, _BINS) / _BINS
        edges = np.quantile(x, shares, weights=grid.weights, method="inverted_cdf")
        _, bins = np.unique(np.searchsorted(edges, x), return_inverse=True)
        return (np.bincount(bins, x * grid.weights) / np.bincount(bins, grid.weights))[bins]

    def _positions(self, name: str) -> Array:
        """A variable's values in the chart. Numbered levels rise, whichever is the reference."""
        grid = self.surface.grid
        if name in grid.covariates:
            x = self._along_curve
            curve = np.linspace(x.min(), x.max(), _CURVE_POINTS)
            return np.union1d(curve, self._observed_along_curve)
        factor = grid.factor(name)
        return np.arange(len(factor)) if factor.character else np.argsort(factor.values)

    @cached_property
    def values(self) -> Values:
        """The value of each variable that is shown, at each point."""
        names = self.arrangement.variables
        every = np.meshgrid(*map(self._positions, names), indexing="ij")
        values = {name: at.ravel() for name, at in zip(names, every, strict=True)}
        exists = self.surface.grid.exists(values, every[0].size if names else 1)
        return {name: at[exists] for name, at in values.items()}

    @property
    def size(self) -> int:
        """The number of points. Without any variable there is one."""
        return len(next(iter(self.values.values()), [0]))

    def function_rows(self) -> Array:
        """The rows of the design: points x functions x parameters."""
        settings = with_held(self.values, self.arrangement.held, self.size)
        return self.surface.function_rows(settings, self.size)

    def observed(self, margins: Margins) -> Array:
        """The proportions in the data at each point: points x responses x levels."""
        grid, counts = self.surface.grid, margins.counts()
        for name, level in self.arrangement.held.items():
            if name in grid.factors:
                counts = counts * (grid.design.regressors[name].codes == level)[:, None, None]
        # Rows and points are numbered alike, by their places among the variables' values.
        of_row, of_point = np.zeros(len(counts), int), np.zeros(self.size, int)
        for name, at in self.values.items():
            regressor, distinct = grid.design.regressors[name], np.sort(self._positions(name))
            in_data = regressor.codes if regressor.categorical else self._observed_along_curve
            of_row = of_row * len(distinct) + np.searchsorted(distinct, in_data)
            of_point = of_point * len(distinct) + np.searchsorted(distinct, at)
        totals = np.zeros((max(of_row.max(), of_point.max()) + 1, *counts.shape[1:]))
        np.add.at(totals, of_row, counts)
        answered = totals[of_point].sum(axis=-1, keepdims=True)
        return np.asarray(totals[of_point] / np.where(answered > 0, answered, np.nan))

    @property
    def observed_note(self) -> str:
        """What the observed proportions are."""
        grid, arrangement = self.surface.grid, self.arrangement
        hidden = set(grid.variables) - {*arrangement.variables, self.surface.cut}
        note = "Open symbols are observed proportions"
        if self._is_curve and len(np.unique(self._along_curve)) > _MOST_OBSERVED:
            note += f" in groups of similar {arrangement.axis}"
        return note + (", without adjustment." if hidden else ".")

    def _labels(self, name: str | None) -> Array:
        if name is None:
            return np.full(self.size, "", object)
        return np.array(self.surface.grid.factor(name).labels, object)[self.values[name]]

    def chart(
        self,
        estimates: Array,
        responses: Sequence[str],
        panels: Sequence[str],
        *,
        title: str,
        y_label: str,
        notes: Sequence[str],
        floor: float | None = None,
    ) -> ProfileChart:
        """Draw the fitted, lower, upper and observed values, each points x responses x panels."""
        surface, (axis, series, panel) = self.surface, self._roles
        point, response, position = np.indices(estimates.shape[1:]).reshape(3, -1)
        titles = [panels[k] for k in position]
        if panel:
            pairs = zip(self._labels(panel)[point], titles, strict=True)
            titles = [f"{panel}={level}, {title}".removesuffix(", ") for level, title in pairs]
        x: Sequence[str] | Array = list(np.array(responses, object)[response])
        if axis:
            x = self.values[axis][point] if self._is_curve else list(self._labels(axis)[point])
        fitted, lower, upper, observed = estimates.reshape(4, -1)
        held = self.arrangement.held
        conditions = surface.conditions(self.arrangement.variables, held, over_cuts=False)
        return ProfileChart(
            title=f"{title}, with {100 * (1 - self.arrangement.alpha):g}% confidence limits",
            x=x,
            y=fitted,
            x_label=axis or "",
            y_label=y_label,
            series=list(self._labels(series)[point]),
            legend=series or "",
            panels=titles,
            limits=(lower, upper),
            observed=observed,
            joined=self._is_joined,
            floor=floor,
            caption=" ".join([*conditions, *notes]),
        )

    @property
    def _roles(self) -> tuple[str | None, str | None, str | None]:
        return self.arrangement.axis, self.arrangement.series, self.arrangement.panel

    @property
    def _is_joined(self) -> bool:
        axis = self.arrangement.axis
        if axis is None or self._is_curve:
            return self._is_curve
        factor, order = self.surface.grid.factor(axis), self._positions(axis)
        as_shown = Factor(axis, factor.values[order], factor.shown[order])
        return is_ordered(as_shown, is_occasion=axis in self.surface.occasions)


def _probabilities(fit: FittedModel, points: _Points, margins: Margins) -> Chart:
    rows = points.function_rows()
    rows = rows.reshape(
        points.size, len(margins.responses), len(margins.levels) - 1, rows.shape[-1]
    )
    fitted = Probabilities.of(fit, rows, margins.link)
    limits = fitted.limits(points.arrangement.alpha)
    estimates = np.array([fitted.values.value, *limits, points.observed(margins)])
    levels, shown = margins.levels, margins.shown_levels
    names = [f"{levels.name}={levels.label(level)}" for level in shown]
    subject = f"probability of {names[0]}" if len(shown) == 1 else f"probabilities of {levels.name}"
    return points.chart(
        estimates[..., shown],
        margins.responses,
        names if len(shown) > 1 else [""],
        title=f"Fitted {subject}",
        y_label="Probability",
        notes=[
            points.observed_note,
            *([DROPOUT_NOTE] if margins.ignore_dropout else []),
            f"{fit.method} fit.",
        ],
        floor=0,
    )


def function_chart(fit: FittedModel, surface: Surface, arrangement: Arrangement) -> Chart:
    """The fitted functions on their own scale, with a panel for each."""
    points = _Points(surface, arrangement)
    fitted = fit.values(points.function_rows())
    unobserved = np.full(fitted.value.shape, np.nan)
    estimates = np.array([fitted.value, *fitted.limits(arrangement.alpha), unobserved])
    return points.chart(
        estimates[:, :, None],
        [""],
        surface.functions,
        title=f"Fitted {surface.scale.name}",
        y_label=surface.scale.name.capitalize(),
        notes=[f"{fit.method} fit."],
    )
