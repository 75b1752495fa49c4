"""The design matrix X of any model, with a name for every parameter.

X is units x functions x parameters. A unit is a population in CATMOD, and a row of the data in a
regression; its functions are its response functions or its logits.

A design of effects is made in two stages. `coding` turns the effects into coded columns. Each
column then gets one parameter that the functions share, or one parameter for each function. The
same two stages give the design's rows at any values of its variables, from which contrasts,
comparisons, odds ratios and predictions are made.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from catpy.compiler import coding
from catpy.compiler.coding import EQUAL_WEIGHTS, Coding, Regressor, Regressors
from catpy.compiler.effects import Effect
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.levels import MISSING, Factor
from catpy.estimators.tolerances import CANCELLATION

INTERCEPT = "Intercept"
MANY_LEVELS = 12  # a numeric variable with more than these may be a continuous one
_SHARED = -1  # in place of the function that a parameter belongs to

# For each variable, on each of some rows: its level (or MISSING) if it is categorical, and
# otherwise its value (or NaN).
Values = Mapping[str, Array]


@dataclass(frozen=True)
class Term:
    """Some parameters that are tested together, as one row of an analysis of variance."""

    name: str
    columns: Sequence[int]


@dataclass(frozen=True)
class EffectTerm(Term):
    """The parameters of an effect. `written` is the effect before _RESPONSE_ was replaced."""

    effect: Effect
    written: Effect


@dataclass(frozen=True)
class HypothesisTerm(Term):
    """A row of an analysis of variance that tests C b = 0, and not that its parameters are 0."""

    C: Array


@dataclass(frozen=True)
class Parameter:
    """What one column of X stands for. `function` counts from 1, and is None if they share it."""

    effect: str
    levels: tuple[str, ...] = ()
    function: int | None = None

    @property
    def label(self) -> str:
        """Its name in Python and in matrices, such as arm[drug, F2]."""
        parts = [" ".join(self.levels)] if self.levels else []
        if self.function:
            parts.append(f"F{self.function}")
        return self.effect + (f"[{', '.join(parts)}]" if parts else "")


@dataclass(frozen=True, kw_only=True)
class Design:
    """A design matrix, with its parameters and the terms that group them."""

    X: Array
    terms: Sequence[Term]
    parameters: Sequence[Parameter]
    explanation: str  # of the coding, for a note under the estimates
    regressors: Regressors = field(default_factory=dict)
    copies: int = 1  # the parameters of each coded column of an effect
    separate: bool = False  # whether every function has its own parameters

    @staticmethod
    def empty() -> Design:
        """The design of no units and no parameters."""
        return Design(X=np.zeros((0, 1, 0)), terms=[], parameters=[], explanation="")

    @property
    def labels(self) -> list[str]:
        """The name of each parameter."""
        return [parameter.label for parameter in self.parameters]

    @property
    def effect_terms(self) -> list[EffectTerm]:
        """The terms that are effects, the intercept included."""
        return [term for term in self.terms if isinstance(term, EffectTerm)]


@dataclass(frozen=True)
class _Expansion:
    """How the coded columns become the columns of X."""

    functions: int
    column: Array  # of each parameter
    function: Array  # of each parameter, from 0, or _SHARED
    absent: Array  # of each coded column: whether it was left out for want of data

    def __call__(self, coded: Array) -> Array:
        kept = coded if self.functions == 1 and not self.absent.any() else coded[:, self.column]
        if self.functions == 1:
            return kept[:, None]
        belongs = np.equal.outer(np.arange(self.functions), self.function)
        belongs |= self.function == _SHARED
        return np.multiply(kept[:, None], belongs, order="C")


@dataclass(frozen=True, kw_only=True)
class CodedDesign(Design):
    """A design of effects, which can give its rows for any values of their variables."""

    terms: Sequence[EffectTerm]
    expansion: _Expansion

    def rows(self, values: Values, size: int) -> Array:
        """The rows of X at `size` settings of the variables: size x functions x parameters.

        A categorical variable that `values` leaves out is averaged over its levels, with equal
        weights, and a continuous one is 0. A row is NaN if one of its values is missing, or if it
        needs a combination of levels that has no parameter.
        """
        return self._expanded(*self._coded(values, size))

    def differences(self, values: Values, baseline: Values, size: int) -> Array:
        """`rows(values) - rows(baseline)`, in which combinations without parameters may cancel."""
        coded, missing = self._coded(values, size)
        subtracted, also_missing = self._coded(baseline, size)
        return self._expanded(coded - subtracted, missing | also_missing)

    def combinations(self, values: Values, weights: Array) -> Array:
        """Weighted sums of `rows(values)`, one for each row of `weights`. They may cancel too."""
        coded, missing = self._coded(values, weights.shape[1])
        sums = weights @ coded
        sums[abs(sums) <= CANCELLATION * (abs(weights) @ abs(coded))] = 0
        return self._expanded(sums, abs(weights) @ missing > 0)

    def _coded(self, values: Values, size: int) -> tuple[Array, Array]:
        """The coded columns at some values, and which rows have a missing one."""
        regressors, missing = {}, np.zeros(size, bool)
        for name, regressor in self.regressors.items():
            if regressor.categorical:
                codes = values.get(name, np.full(size, EQUAL_WEIGHTS))
                missing |= codes == MISSING
                regressors[name] = regressor.at(codes)
            else:
                numbers = values.get(name, np.zeros(size))
                missing |= ~np.isfinite(numbers)
                regressors[name] = _at_numbers(regressor, numbers, self._is_nest(name))
        return coding.columns_of([term.effect for term in self.terms], regressors, size), missing

    def _is_nest(self, name: str) -> bool:
        return any(name == nest for term in self.terms for nest, _ in term.effect.nested)

    def _expanded(self, coded: Array, missing: Array) -> Array:
        rows = self.expansion(coded)
        rows[missing | coded[:, self.expansion.absent].any(axis=1)] = np.nan
        return rows


def _at_numbers(regressor: Regressor, numbers: Array, is_nest: bool) -> Regressor:
    """A continuous variable at new values. As in b(x=1), effects may still name its old ones."""
    factor, numbers = regressor.factor, np.where(np.isfinite(numbers), numbers, 0)
    if not is_nest:
        return Regressor.continuous(factor.name, numbers)
    is_old = np.equal.outer(numbers, factor.values)
    codes = np.where(
        is_old.any(axis=1), is_old.argmax(axis=1), len(factor) + np.arange(len(numbers))
    )
    extended = Factor(
        factor.name, np.append(factor.values, numbers), np.append(factor.shown, numbers)
    )
    return Regressor(extended, codes, Coding.DIRECT)


def design_of(
    effects: Sequence[Effect],
    regressors: Regressors,
    rows: int,
    functions: int,
    span: Span,
    *,
    shared: Callable[[Effect], bool] = lambda effect: False,
    written: Sequence[Effect] | None = None,
) -> CodedDesign:
    """The design of some effects on the `rows` of the regressors, for `functions` on each row.

    Each function has its own parameters for an effect, unless `shared` says otherwise. `written`
    has each effect as the program spelt it, if that differs. As in SAS, a GLM-coded interaction has
    no parameter for a combination of levels that is not in the data.
    """
    copies = [1 if shared(effect) else functions for effect in effects]
    _check_size(effects, regressors, rows, copies, functions, span)
    coded = coding.columns_of(effects, regressors, rows)
    absent = np.zeros(coded.shape[1], bool)
    terms, parameters = list[EffectTerm](), list[Parameter]()
    column, function, start = list[int](), list[int](), 0
    for effect, spelt, count in zip(effects, written or effects, copies, strict=True):
        name, first = effect.name or INTERCEPT, len(parameters)
        labels = coding.labels_of(effect, regressors)
        if _can_lack_cells(effect, regressors):
            block = slice(start, start + len(labels))
            absent[block] = ~coded[:, block].any(axis=0)
        for position, levels in enumerate(labels, start):
            for j in () if absent[position] else range(count):
                parameters.append(Parameter(name, levels, j + 1 if count > 1 else None))
                column.append(position)
                function.append(j if count > 1 else _SHARED)
        terms.append(EffectTerm(name, range(first, len(parameters)), effect, spelt))
        start += len(labels)
    expansion = _Expansion(functions, np.array(column, int), np.array(function, int), absent)
    separate = not any(map(shared, effects))
    return CodedDesign(
        X=expansion(coded),
        terms=terms,
        parameters=parameters,
        explanation=coding.explain(effects, regressors),
        regressors=regressors,
        copies=functions if separate else 1,
        separate=separate,
        expansion=expansion,
    )


def _can_lack_cells(effect: Effect, regressors: Regressors) -> bool:
    codings = {regressors[name].coding for name in effect.crossed}
    return len(effect.variables) > 1 and codings == {Coding.GLM}


def _check_size(
    effects: Sequence[Effect],
    regressors: Regressors,
    rows: int,
    copies: Sequence[int],
    functions: int,
    span: Span,
) -> None:
    widths = (coding.width_of(effect, regressors) for effect in effects)
    parameters = sum(width * count for width, count in zip(widths, copies, strict=True))
    used = {name for effect in effects for name in effect.variables}
    classes = [r.factor for name, r in regressors.items() if name in used and r.categorical]
    advice = too_many_levels([f for f in classes if len(f) >= max(copies, default=1)])
    if parameters > limits.PARAMETERS:
        raise CatpyError(
            f"This model has {parameters:,} parameters, and the limit is "
            f"{limits.PARAMETERS:,}. {advice}",
            span,
        )
    size = float(rows) * functions * max(functions, parameters)
    limits.check_size(size, "The design matrix", advice, span)


def too_many_levels(factors: Sequence[Factor]) -> str:
    """Advice for a table or a design that is too large, naming its largest factor."""
    if not factors:
        return "Use fewer response levels."
    factor = max(factors, key=len)
    fix = "Group"
    if not factor.character and len(factor) > MANY_LEVELS:
        fix = "If it is a continuous predictor, name it in DIRECT; if not, group"
    return (
        f"{factor.name} has {len(factor):,} levels. {fix} its levels with a format, or use fewer "
        "variables."
    )
