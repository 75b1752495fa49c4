"""What a fitted model predicts at the rows of new data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.coding import Regressor
from catpy.compiler.contingency import level_columns
from catpy.compiler.effects import RESPONSE
from catpy.core import limits
from catpy.core.arrays import Array, group_rows
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, suggestion
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import plain
from catpy.data.levels import MISSING, Factor
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.likelihood.links import ScalarLink
from catpy.procs.inference import columns
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.probabilities import Probabilities
from catpy.procs.inference.surface import Margins, Surface
from catpy.report.table import Cells, Style, Table, beside

_NO_VARIABLES = (
    "A log-linear model or a typed design matrix has no predictors to give new values to. Its "
    "fitted values are in `predicted`."
)


@dataclass(frozen=True)
class _Points:
    """The settings of a model's variables at which it is to predict."""

    row: Array  # of the new data, that each comes from
    values: Mapping[str, Array]  # as the design takes them
    shown: Mapping[str, Array]  # as a table shows them
    offset: Array


@dataclass(frozen=True)
class _Outcomes:
    """What is predicted at each point: the names of m outcomes, and points x m statistics, flat."""

    names: Mapping[str, Array]
    statistics: Mapping[str, Cells]

    @property
    def count(self) -> int:
        """The number of outcomes at one point."""
        return max(map(len, self.names.values()), default=1)


def predictions(
    fit: FittedModel, data: Dataset, alpha: float, *, linear: bool
) -> tuple[Array, Table]:
    """The table of predictions for some data, and the row of the data that each is for.

    They are probabilities if the model has them, or else means, or else its own functions, which
    `linear` asks for in any case. A repeated factor that the data lacks takes each of its levels.
    """
    surface = fit.surface
    if isinstance(surface, str):
        raise CatpyError(_NO_VARIABLES)
    _check_by_group(fit, data)
    points = _points(surface, data)
    rows = _design_rows(surface, points)
    offset = points.offset[:, None]
    if isinstance(surface.margins, Margins) and not linear:
        outcomes = _probabilities(fit, rows, offset, surface.margins, alpha)
    else:
        fitted = fit.values(rows)
        fitted = replace(fitted, value=fitted.value + offset).where(np.isfinite(offset))
        link = None if linear else surface.scale.link
        outcomes = _means(fitted, link, alpha) if link else _functions(fitted, surface, alpha)
    variables = {name: np.repeat(cells, outcomes.count) for name, cells in points.shown.items()}
    names = {name: np.tile(cells, len(points.row)) for name, cells in outcomes.names.items()}
    table = beside({}, variables, {**names, **outcomes.statistics})
    style = Style(len(variables) + len(names))
    return np.repeat(points.row, outcomes.count), Table("Predictions", "", table, style=style)


# ---- From the data to the design


def _load(data: Dataset, names: list[str]) -> Columns:
    """Those of some variables that the data has, in whatever case it spells them."""
    spellings = {name.lower(): name for name in data.variables}
    wanted = {name: spellings[name.lower()] for name in names if name.lower() in spellings}
    loaded = data.load(list(wanted.values()))
    return {name: loaded[spelling] for name, spelling in wanted.items()}


def _check_by_group(fit: FittedModel, data: Dataset) -> None:
    for name, column in _load(data, list(fit.by)).items():
        level = plain(fit.by[name])
        if set(map(plain, column.compact().values.tolist())) - {level}:
            raise CatpyError(
                f"This fit is for {name}={level}, and the frame has other values of {name}. "
                "Choose that group's rows, or drop the column."
            )


def _points(surface: Surface, data: Dataset) -> _Points:
    regressors = surface.grid.design.regressors
    needed = [name for name in surface.grid.variables if name != surface.cut]
    offsets = [surface.offset] if surface.offset else []
    given = _load(data, [*needed, *offsets])
    absent = [name for name in (*needed, *offsets) if name not in given]
    required = [name for name in (*needed, *offsets) if name not in (*surface.within, RESPONSE)]
    if lacking := [name for name in absent if name in required]:
        raise CatpyError(
            f"The model needs {listing(lacking)}, which the frame lacks. Give it a column for "
            f"each of {listing(required)}."
        )
    size = row_count(given or data.load(list(data.variables)[:1]))
    levels = _combinations([regressors[name] for name in absent])
    row, combination = np.divmod(np.arange(size * len(levels)), len(levels))

    values = {n: _encoded(given[n], regressors[n])[row] for n in needed if n in given}
    for name, codes in zip(absent, levels[combination].T, strict=True):
        regressor = regressors[name]
        values[name] = codes if regressor.categorical else regressor.factor.values[codes]
    shown = {name: column.dense()[row] for name, column in given.items()}
    shown |= level_columns([regressors[name].factor for name in absent], levels[combination])
    offset = _numbers(given[offsets[0]], offsets[0]) if offsets else np.zeros(size)
    return _Points(row, values, shown, offset[row])


def _combinations(regressors: list[Regressor]) -> Array:
    """The combinations of some factors' levels that the model has: combinations x factors."""
    if not regressors:
        return np.zeros((1, 0), int)
    codes = np.column_stack([regressor.codes for regressor in regressors])
    return codes[group_rows(codes)[1]]


def _encoded(column: Column, regressor: Regressor) -> Array:
    """A variable's levels if it is categorical, and otherwise its values."""
    factor = regressor.factor
    if regressor.categorical:
        return _levels(column, factor)
    if factor.merged:  # the fit has one value for all that its format prints alike
        return np.asarray(np.append(factor.values, np.nan)[_levels(column, factor)])
    return _numbers(column, factor.name)


def _numbers(column: Column, name: str) -> Array:
    if column.missing().all():
        return np.full(len(column), np.nan)
    if column.character:
        raise CatpyError(f"{name} is a number in the model, and text in the frame. Convert it.")
    return column.dense()


def _levels(column: Column, factor: Factor) -> Array:
    """Each row's level of a factor. The rows hold values, or the labels of the factor's format."""
    ranks, values = column.ranked()
    write = factor.format if column.character == factor.character else None
    position = {label.strip(): level for level, label in enumerate(factor.labels)}
    levels = np.full(len(values), MISSING)
    for k in np.flatnonzero(~Column(values).missing()):
        text = (write(values[k]) if write else plain(values[k])).strip()
        if text not in position:
            raise CatpyError(
                f"{factor.name}={plain(values[k])}, in row {(ranks == k).argmax() + 1:,} of the "
                f"frame, is not a level that was fitted. {suggestion(text, position, 'levels')}"
            )
        levels[k] = position[text]
    return np.asarray(levels[ranks])


def _design_rows(surface: Surface, points: _Points) -> Array:
    """The rows of X: points x functions x parameters."""
    design, size, functions = surface.grid.design, len(points.row), len(surface.functions)
    cells = float(size) * (functions + 1) * len(design.parameters)
    limits.check_size(cells, "These predictions", "Predict fewer rows at a time.")
    if surface.cut is None:
        return design.rows(points.values, size)
    cuts = ({surface.cut: np.full(size, j)} for j in range(functions))
    return np.hstack([design.rows({**points.values, **cut}, size) for cut in cuts])


# ---- From the design to what is predicted


def _probabilities(
    fit: FittedModel, rows: Array, offset: Array, margins: Margins, alpha: float
) -> _Outcomes:
    """The probability of each level, or if there are two, of the one that is modelled."""
    k, responses = len(margins.levels), np.array(margins.responses, object)
    rows = rows.reshape(len(rows), len(responses), k - 1, rows.shape[-1])
    fitted = Probabilities.of(fit, rows, margins.link, offset[..., None])
    levels = np.arange(k)
    if k == 2:
        low, high = margins.link.probabilities(np.array([[0.25], [0.5]]))
        levels = levels[high > low]
    names = {"Response": np.repeat(responses, len(levels))} if len(responses) > 1 else {}
    names["Level"] = np.tile(margins.levels.shown[levels], len(responses))
    return _Outcomes(names, Probabilities(fitted.values[..., levels]).columns("Estimate", alpha))


def _means(fitted: EstimatedValues, link: ScalarLink, alpha: float) -> _Outcomes:
    """The means, with limits that are those of the linear predictor turned back."""
    mean, ends = link.mean(fitted.value), [link.inverse(end) for end in fitted.limits(alpha)]
    statistics = {
        "Estimate": mean.mu,
        "StdErr": abs(mean.slope) * fitted.se,
        "LowerCL": np.minimum(*ends),
        "UpperCL": np.maximum(*ends),
    }
    return _Outcomes({}, {name: cells.ravel() for name, cells in statistics.items()})


def _functions(fitted: EstimatedValues, surface: Surface, alpha: float) -> _Outcomes:
    names = {"Function": np.array(surface.functions, object)} if any(surface.functions) else {}
    layout = columns.ESTIMATE | columns.LIMITS
    return _Outcomes(names, columns.estimate_columns(fitted, layout, alpha))
