"""The tables of LSMEANS and SLICE, on any fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from catpy.compiler.contingency import describe, level_columns
from catpy.compiler.design import Values
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.reference_grid import Averages
from catpy.core.arrays import Array, group_rows
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.levels import Factor
from catpy.estimators.estimate import ALPHA, NO_TEST, EstimatedValues, adjusted
from catpy.estimators.likelihood.links import ScalarLink
from catpy.procs.inference import columns, probabilities, small_sample
from catpy.procs.inference.columns import Statistic
from catpy.procs.inference.comparison_chart import Comparisons
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.lsmeans import LsmeansRequest, Request, SliceRequest, requests_of
from catpy.procs.inference.surface import Margins, Ratio, with_held
from catpy.report.table import Cells, Style, Table, beside, stacked
from catpy.syntax import nodes

_LINEAR = columns.ESTIMATE | {"zValue": Statistic.Z, "Probz": Statistic.P} | columns.LIMITS
_EXP = {
    "ExpEstimate": Statistic.EXP,
    "LowerExp": Statistic.EXP_LOWER,
    "UpperExp": Statistic.EXP_UPPER,
}
_ODDS_RATIO = dict(zip(["OddsRatio", "LowerOR", "UpperOR"], _EXP.values(), strict=True))
_ODDS_RATIO_HEADERS = ["Odds Ratio", "Lower OR", "Upper OR"]
_HEADERS = {
    **dict(zip(_EXP, ["exp(Estimate)", "exp(Lower)", "exp(Upper)"], strict=True)),
    **dict(zip(_ODDS_RATIO, _ODDS_RATIO_HEADERS, strict=True)),
    "Estimability": "",
    "Mu": "Mean",
    "StdErrMu": "Mean S.E.",
    "LowerMu": "Mean Lower",
    "UpperMu": "Mean Upper",
}
_SAS_NAMES = {"Lower": "LowerCL", "Upper": "UpperCL", "Adjp": "AdjProb"}
_NOT_ESTIMABLE = "Non-est"
_UNTESTED: dict[str, Cells] = {
    "Test": [""],
    "Statistic": [np.nan],
    "DF": [0],
    "DenDF": [np.nan],
    "Prob": [np.nan],
}


def lsmeans_tables(
    statement: nodes.Lsmeans | nodes.Slice, fit: FittedModel, log: Log, alpha: float = ALPHA
) -> list[Table]:
    """The tables of an LSMEANS or a SLICE statement. `alpha` serves if it has no ALPHA=."""
    requests = requests_of(statement, fit.surface, alpha)
    return [table for request in requests for table in CellAnswers(request, fit).tables(log)]


@dataclass(frozen=True)
class CellAnswers:
    """What one fit says of the cells of one effect."""

    request: Request
    fit: FittedModel

    def tables(self, log: Log) -> Iterator[Table]:
        """LSMeans, Diffs and LevelProbabilities, or SliceTests and SliceDiffs, as asked."""
        request = self.request
        if isinstance(request, SliceRequest):
            tables = [self._slice_tests(request, log)]
        else:
            tables = [self._means(request)]
        if request.has_differences:
            tables.append(self._diffs())
        if isinstance(request, LsmeansRequest) and request.settings.prob:
            tables += self._level_probabilities(log)
        if any("Estimability" in table.data for table in tables):
            log.warn(
                f"Some results for {self._effect} are marked {_NOT_ESTIMABLE}: they need a "
                "combination of levels that has no data, or no finite estimate. Pool levels, or "
                "take an interaction out of the model.",
                request.span,
            )
        yield from tables

    def comparisons(self) -> list[Comparisons]:
        """The differences, if they were asked for, as a chart takes them."""
        request = self.request
        if not request.has_differences:
            return []
        by = request.by if isinstance(request, SliceRequest) else ()
        compared = [name for name in request.variables if name not in by]
        labels = []
        for first, second in self._pairs:
            pair = " vs ".join(self._levels(compared, cell) for cell in (first, second))
            labels.append(f"{self._name(by, first)}: {pair}" if by else pair)
        title = "*".join(compared) + (f" at each {listing(by)}" if by else "")
        functions = request.surface.functions if request.surface.separate else ()
        notes = self._conditions
        return [Comparisons(title, labels, self._differences, request.alpha, functions, notes)]

    # ---- The cells, and their rows of the design

    @property
    def _effect(self) -> str:
        return self.request.cells.term.name

    @property
    def _size(self) -> int:
        return len(self.request.cells.levels)

    @cached_property
    def _settings(self) -> Values:
        return with_held(self.request.cells.values, self.request.held, self._size)

    @cached_property
    def _averages(self) -> Averages:
        return self.request.surface.grid.averages(self._settings, self._size)

    def _per_function(self, rows: Array) -> Array:
        """A row for each function that has its own parameters, and otherwise one for their mean."""
        return rows if self.request.surface.separate else rows.mean(axis=1, keepdims=True)

    @cached_property
    def _slices(self) -> list[Array]:
        """The cells of each slice. LSMEANS has one slice, of all of them."""
        if not isinstance(self.request, SliceRequest):
            return [np.arange(self._size)]
        slice_of_cell, _ = group_rows(self._codes(self.request.by))
        return [np.flatnonzero(slice_of_cell == k) for k in np.unique(slice_of_cell)]

    @cached_property
    def _pairs(self) -> Array:
        """Each cell with each later one in its slice: pairs x 2."""
        pairs = [pair for cells in self._slices for pair in combinations(cells, 2)]
        return np.array(pairs, int).reshape(-1, 2)

    @cached_property
    def _differences(self) -> Array:
        return self._per_function(self._averages.differences(*self._pairs.T))

    def _equality(self, cells: Array) -> Array:
        """The matrix C of the hypothesis that some cells are alike."""
        rows = self._per_function(self._averages.differences(cells[:-1], cells[1:]))
        return rows.reshape(-1, rows.shape[-1])

    # ---- Their labels

    def _factors(self, names: Sequence[str]) -> list[Factor]:
        return list(map(self.request.surface.grid.factor, names))

    def _codes(self, names: Sequence[str]) -> Array:
        return np.column_stack([self._settings[name] for name in names])

    def _name(self, names: Sequence[str], cell: int) -> str:
        return describe(self._factors(names), np.array([self._settings[n][cell] for n in names]))

    def _levels(self, names: Sequence[str], cell: int) -> str:
        return " ".join(f.label(self._settings[f.name][cell]) for f in self._factors(names))

    def _level_columns(self, cells: Array, prefix: str = "") -> dict[str, Cells]:
        names = self.request.variables
        levels = level_columns(self._factors(names), self._codes(names)[cells])
        return {prefix + name: column for name, column in levels.items()}

    def _function_rows(self, size: int) -> tuple[Array, dict[str, Cells]]:
        """Which of `size` things each row of a table is about, and the column of its function."""
        surface = self.request.surface
        if not surface.separate:
            return np.arange(size), {}
        functions = list(surface.functions)
        return np.repeat(np.arange(size), len(functions)), {"Function": functions * size}

    # ---- The tables

    def _means(self, request: LsmeansRequest) -> Table:
        scale, alpha = request.surface.scale, request.alpha
        values = self.fit.values(self._per_function(self._averages.rows()))
        cells, function = self._function_rows(self._size)
        statistics = columns.estimate_columns(values, _LINEAR, alpha)
        notes = [f"Estimates are {scale.name}: larger ones stand for {scale.larger}."]
        if request.settings.ilink and scale.link:
            statistics |= _inverse_columns(values, scale.link, alpha)
            notes.append(f"Mean is {scale.mean}.")
        if request.settings.exp:
            statistics |= columns.estimate_columns(values, _EXP, alpha)
            if scale.ratio is Ratio.ODDS:
                notes.append("exp(Estimate) is an odds. For odds ratios, see DIFF.")
        data = beside(self._heading(cells), self._level_columns(cells), function | statistics)
        notes += [*self._conditions, self._limits_note]
        return _table("LSMeans", f"Least Squares Means of {self._effect}", data, notes)

    def _diffs(self) -> Table:
        request, settings, scale = self.request, self.request.settings, self.request.surface.scale
        values = self.fit.values(self._differences)
        pairs, function = self._function_rows(len(self._pairs))
        first, second = self._pairs[pairs].T
        statistics, headers = columns.estimate_columns(values, _LINEAR, request.alpha), {}
        notes = [self._direction(), self._additivity(), *self._conditions, self._limits_note]
        if settings.adjust:
            statistics["AdjProb"] = adjusted(values.p.ravel(), settings.adjust)
            notes.append(columns.adjustment_note(settings.adjust))
        if settings.exp:
            statistics |= columns.estimate_columns(values, _EXP, request.alpha)
            if scale.ratio is Ratio.ODDS and not settings.oddsratio:
                headers = dict(zip(_EXP, _ODDS_RATIO_HEADERS, strict=True))
        if settings.oddsratio:
            statistics |= columns.estimate_columns(values, _ODDS_RATIO, request.alpha)
        levels = self._level_columns(first) | self._level_columns(second, "_")
        headers |= {f"_{name}": f"vs {name}" for name in request.variables}
        # One pair of limits is enough to read.
        hidden = list(columns.LIMITS) if settings.exp or settings.oddsratio else []
        if not isinstance(request, SliceRequest):
            data = beside(self._heading(first), levels, function | statistics)
            return _table("Diffs", f"Differences of {self._effect}", data, notes, headers, hidden)
        slices: dict[str, Cells] = {"Slice": [self._name(request.by, cell) for cell in first]}
        data = beside(slices | self._heading(first), levels, function | statistics)
        title = f"Differences of {self._compared(request)} at Each {listing(request.by)}"
        hidden += [prefix + name for name in request.by for prefix in ("", "_")]
        return _table("SliceDiffs", title, data, notes, headers, hidden)

    def _slice_tests(self, request: SliceRequest, log: Log) -> Table:
        names = [self._name(request.by, cells[0]) for cells in self._slices]
        matrices = list(map(self._equality, self._slices))
        estimable = np.array([np.isfinite(self.fit.values(C).value).all() for C in matrices])
        tests = [
            self.fit.test(LinearHypothesis(name, C, request.span), log) if known else NO_TEST
            for name, C, known in zip(names, matrices, estimable, strict=True)
        ]
        data: dict[str, Cells] = {"Slice": names, **self._heading(names)}
        notes = [self._additivity(), *self._conditions]
        if rule := self.fit.estimate.followed_rule:
            corrected = [
                small_sample.contrast_columns(rule, self.fit.estimate, C) if test.df else _UNTESTED
                for C, test in zip(matrices, tests, strict=True)
            ]
            data |= stacked(corrected)
            notes.append(rule.description)
        else:
            data |= columns.test_columns(tests)
        if request.surface.separate:
            notes.append("Each test is of all the functions together.")
        title = f"Tests of {self._compared(request)} at Each {listing(request.by)}"
        style = Style(2, _HEADERS, hidden=("Effect",))
        return Table("SliceTests", title, data | _estimability(estimable), _said(notes), style)

    def _level_probabilities(self, log: Log) -> Iterator[Table]:
        request, surface = self.request, self.request.surface
        if not isinstance(margins := surface.margins, Margins):
            return
        shape = (self._size, len(margins.responses), len(margins.levels))
        rows = surface.function_rows(self._settings, self._size)
        rows = rows.reshape(*shape[:2], len(margins.levels) - 1, rows.shape[-1])
        fitted = probabilities.Probabilities.of(self.fit, rows, margins.link)
        probabilities.check_range(fitted.values.value, log, request.span)
        cell, response, level = np.indices(shape).reshape(3, -1)
        labels: dict[str, Cells] = {}
        if len(margins.responses) > 1:
            labels["Response"] = np.array(margins.responses, object)[response]
        labels["Level"] = margins.levels.shown[level]
        statistics = fitted.columns("Estimate", request.alpha)
        data = beside({}, self._level_columns(cell), labels | statistics)
        conditions = surface.conditions(request.variables, request.held, over_cuts=False)
        title = f"Probabilities of {margins.levels.name} by {self._effect}"
        notes = [*conditions, probabilities.limits_note(request.alpha)]
        yield _table("LevelProbabilities", title, data, notes, {"Estimate": "Probability"})

    def _heading(self, rows: Cells) -> dict[str, Cells]:
        return {"Effect": [self._effect] * len(rows)}

    def _compared(self, request: SliceRequest) -> str:
        return "*".join(name for name in request.variables if name not in request.by)

    # ---- Their footnotes

    @property
    def _conditions(self) -> list[str]:
        request = self.request
        return request.surface.conditions(request.variables, request.held, over_cuts=True)

    @property
    def _limits_note(self) -> str:
        return columns.limits_note(self.request.alpha, self.fit.estimate)

    def _direction(self) -> str:
        """Which way a difference points, with the levels of the first row as an example."""
        if not len(self._pairs):
            return "There is only one level to compare."
        request, pair = self.request, self._pairs[0]
        scale, settings = request.surface.scale, request.settings
        differing = [n for n in request.variables if len(set(self._settings[n][pair])) > 1]
        first, second = (self._name(differing, cell) for cell in pair)
        sign = "a positive estimate"
        if scale.ratio and (settings.exp or settings.oddsratio):
            sign = f"{scale.ratio.with_article} above 1"
        return (
            f"Estimates are differences of {scale.name}. In the first row, {sign} would mean that "
            f"{first} has {scale.larger}, compared with {second}."
        )

    def _additivity(self) -> str:
        """Say so if it is the model, and not the data, that makes the slices alike."""
        request, grid = self.request, self.request.surface.grid
        if not isinstance(request, SliceRequest):
            return ""
        compared = [name for name in request.variables if name not in request.by]
        if any(grid.interact([name, by]) for name in compared for by in request.by):
            return ""
        return (
            f"The model has no interaction of {listing(compared, last='or')} with "
            f"{listing(request.by, last='or')}, so every slice is the same by assumption."
        )


def _inverse_columns(values: EstimatedValues, link: ScalarLink, alpha: float) -> dict[str, Cells]:
    mean, (lower, upper) = link.mean(values.value), values.limits(alpha)
    return {
        "Mu": mean.mu.ravel(),
        "StdErrMu": (abs(mean.slope) * values.se).ravel(),
        "LowerMu": np.minimum(link.inverse(lower), link.inverse(upper)).ravel(),
        "UpperMu": np.maximum(link.inverse(lower), link.inverse(upper)).ravel(),
    }


def _estimability(estimable: Array) -> dict[str, Cells]:
    """A column that marks the rows without an estimate, if there are any."""
    return (
        {}
        if estimable.all()
        else {"Estimability": np.where(estimable, "", _NOT_ESTIMABLE).tolist()}
    )


def _said(notes: Sequence[str]) -> list[str]:
    return [note for note in notes if note]


def _table(
    name: str,
    title: str,
    data: dict[str, Cells],
    notes: Sequence[str],
    headers: Mapping[str, str] | None = None,
    hidden: Sequence[str] = (),
) -> Table:
    """A table whose labels end where its estimates begin."""
    style = Style(
        list(data).index("Estimate"),
        {**_HEADERS, **(headers or {})},
        aliases={alias: column for alias, column in _SAS_NAMES.items() if column in data},
        hidden=("Effect", *hidden),
    )
    return Table(
        name, title, data | _estimability(np.isfinite(data["Estimate"])), _said(notes), style
    )
