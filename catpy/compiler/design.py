"""The design matrix X of a CATMOD model, with a name for every column."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catpy.compiler import coding
from catpy.compiler.coding import Regressor, Regressors
from catpy.compiler.effects import RESPONSE, Effect, expand_effects, factorial
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.formats import plain
from catpy.data.levels import Factor
from catpy.estimators import linalg
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Number, String
from catpy.syntax.options import OptionSet
from catpy.syntax.variables import find

FACTOR_OPTIONS = OptionSet(
    "REPEATED or FACTORS",
    {"_response_": options.anything, "profile": options.anything, "title": options.text},
)


@dataclass(frozen=True)
class Term:
    """One row of the ANOVA table. It tests its columns, unless it has a `hypothesis` of its own."""

    name: str
    columns: Sequence[int]
    effect: Effect | None = None
    written: Effect | None = None  # as MODEL has it, before _RESPONSE_ is replaced
    hypothesis: Array | None = None


@dataclass(frozen=True)
class Parameter:
    effect: str
    levels: tuple[str, ...] = ()
    function: int | None = None
    typed: bool = False  # a column of a typed design, whose one "level" is its label or number

    @property
    def label(self) -> str:
        if self.typed and not self.levels[0].isdigit():
            return self.levels[0]
        parts = [" ".join(self.levels)] if self.levels else []
        if self.function:
            parts.append(f"F{self.function}")
        return self.effect + (f"[{', '.join(parts)}]" if parts else "")


@dataclass(frozen=True)
class Design:
    """Each coded column has `copies` parameters, one for each of some consecutive functions."""

    X: Array  # populations x functions x parameters
    terms: list[Term]
    parameters: list[Parameter]
    regressors: Regressors = field(default_factory=dict)
    copies: int = 1
    separate: bool = False  # whether every function has its own parameters
    coding: str = ""

    @property
    def labels(self) -> list[str]:
        return [parameter.label for parameter in self.parameters]


@dataclass(frozen=True)
class Within:
    """What _RESPONSE_ stands for: effects of factors that vary between a population's functions."""

    factors: list[Factor]
    codes: Array  # combinations x factors
    effects: list[Effect]


def within_of(statement: nodes.Factors | None, q: int, taken: Sequence[str], span: Span) -> Within:
    if statement is None:
        return Within(
            [Factor.numbered(RESPONSE, q)], np.arange(q)[:, None], [Effect((RESPONSE,), (), span)]
        )
    given, keyword = FACTOR_OPTIONS.read(statement.options), statement.keyword.upper()
    names = [factor.name.text for factor in statement.factors]
    for place, factor in enumerate(statement.factors):
        if factor.name.key in (name.lower() for name in [*taken, *names[:place], RESPONSE]):
            raise CatpyError(
                f"{factor.name.text} is already the name of a variable. Call the factor something "
                "else.",
                factor.span,
            )
        if factor.levels and (factor.levels.value < 1 or factor.levels.value % 1):
            raise CatpyError(
                "The number of levels is a whole number, 1 or more.", factor.levels.span
            )
        if factor.levels is None and len(names) > 1 and "profile" not in given:
            raise CatpyError(
                f"With several factors, each needs its number of levels, as in {factor.name.text} "
                "3.",
                factor.span,
            )
    sizes = [int(factor.levels.value) if factor.levels else q for factor in statement.factors]
    L = len(given["profile"]) if "profile" in given else math.prod(sizes)
    if q % L:
        raise CatpyError(
            f"{keyword} describes {plural(L, 'combination')} of levels, which does not divide the "
            f"{plural(q, 'response function')} of a population. Check the numbers of levels, and "
            "that every response has the same levels.",
            statement.span,
        )
    if "profile" in given:
        factors, codes = _profile(statement, given["profile"])
    else:
        factors = list(map(Factor.numbered, names, sizes))
        codes = np.indices(sizes).reshape(len(sizes), -1).T
    if "_response_" not in given:
        return Within(factors, codes, factorial(names, statement.span))
    effects = expand_effects(given["_response_"], names, lambda name: find(name, names, keyword))
    return Within(factors, codes, effects)


def _profile(
    statement: nodes.Factors, rows: Sequence[Sequence[Name | Number | String]]
) -> tuple[list[Factor], Array]:
    for row in rows:
        if len(row) != len(statement.factors):
            raise CatpyError(
                f"This row of PROFILE= has {plural(len(row), 'value')} for "
                f"{plural(len(statement.factors), 'factor')}. Separate rows with commas.",
                row[0].span,
            )
    factors, codes = [], []
    for factor, column in zip(statement.factors, zip(*rows, strict=True), strict=True):
        texts = [item.text if isinstance(item, Name) else plain(item.value) for item in column]
        levels = list(dict.fromkeys(texts))
        if factor.levels and len(levels) != factor.levels.value:
            raise CatpyError(
                f"PROFILE= gives {factor.name.text} {plural(len(levels), 'level')}, not "
                f"{factor.levels.value:g}. Make them agree.",
                factor.span,
            )
        factors.append(Factor(factor.name.text, np.array(levels, object), np.array(levels, object)))
        codes.append(list(map(levels.index, texts)))
    return factors, np.array(codes).T


def build(
    effects: Sequence[Effect],
    between: Regressors,
    within: Within | None,
    shape: tuple[int, int],
    param: str,
    span: Span,
) -> Design:
    """X = (the coded effects, on populations x combinations of `within`) ⊗ I.

    Without `within`, every function has its own parameters.
    """
    s, q = shape
    L = len(within.codes) if within else 1
    regressors = {name: replace(r, codes=np.repeat(r.codes, L)) for name, r in between.items()}
    if within:
        for factor, codes in zip(within.factors, within.codes.T, strict=True):
            regressors[factor.name] = Regressor(factor, np.tile(codes, s), param)
    named = [term for effect in effects for term in _resolved(effect, within)]
    resolved = [term.effect for term in named if term.effect]
    copies = q // L
    coding.check_size(resolved, regressors, s * L, copies, span)
    X = coding.columns_of(resolved, regressors, s * L)
    X = (X if copies == 1 else np.kron(X, np.eye(copies))).reshape(s, q, -1)
    terms, parameters = name_columns(named, regressors, copies)
    return Design(
        X,
        terms,
        parameters,
        regressors,
        copies,
        within is None,
        coding.explain(resolved, regressors),
    )


def name_columns(
    named: Sequence[Term], regressors: Regressors, copies: int = 1
) -> tuple[list[Term], list[Parameter]]:
    terms, parameters = [], list[Parameter]()
    for term in named:
        assert term.effect is not None
        start = len(parameters)
        for levels in coding.labels_of(term.effect, regressors):
            parameters += [
                Parameter(term.name, levels, j + 1 if copies > 1 else None) for j in range(copies)
            ]
        terms.append(replace(term, columns=range(start, len(parameters))))
    return terms, parameters


def _resolved(effect: Effect, within: Within | None) -> list[Term]:
    if RESPONSE not in effect.crossed or within is None:
        return [Term(effect.name or "Intercept", (), effect, effect)]
    others = tuple(name for name in effect.crossed if name != RESPONSE)
    # The repeated factor varies slowest, although the name has it last.
    inner = (
        Effect(e.crossed + others, e.nested + effect.nested, effect.span, others + e.crossed)
        for e in within.effects
    )
    return [Term(each.name, (), each, effect) for each in inner]


def against_last(design: Design) -> Design:
    """A design for the logarithms of all the cells, as one for their generalized logits."""
    return replace(design, X=design.X[:, :-1] - design.X[:, -1:])


def matrix_of(node: nodes.Matrix) -> Array:
    for row in node.rows:
        if len(row) != len(node.rows[0]):
            raise CatpyError(
                f"This row has {plural(len(row), 'number')}, and the first row has "
                f"{len(node.rows[0])}. Check the commas between rows.",
                row[0].span,
            )
    if large := [number for row in node.rows for number in row if abs(number.value) > 1e100]:
        raise CatpyError(
            "This number is too large to work with. Rescale the matrix.", large[0].span
        )
    return np.array([[number.value for number in row] for row in node.rows])


def typed(node: nodes.TypedDesign, shape: tuple[int, int], span: Span) -> Design:
    X, (s, q) = matrix_of(node.matrix), shape
    d = X.shape[1]
    if len(X) != s * q:
        hint = " For more populations, add POPULATION." if s == 1 and len(X) % q == 0 else ""
        raise CatpyError(
            f"The design matrix is {len(X)} x {d}, but it needs {s * q} rows: "
            f"{plural(s, 'population')} with {plural(q, 'response function')} each.{hint}",
            span,
        )
    terms = []
    for subset in node.subsets:
        if wrong := [column for column in subset.columns if column.value not in range(1, d + 1)]:
            raise CatpyError(
                f"The design matrix has columns 1 to {d}. List those of a subset, as in 1 2='a'.",
                wrong[0].span,
            )
        terms.append(Term(subset.label.value, [int(column.value) - 1 for column in subset.columns]))
    alone = {term.columns[0]: term.name for term in terms if len(term.columns) == 1}
    parameters = [
        Parameter("Model", (alone.get(place, str(place + 1)),), typed=True) for place in range(d)
    ]
    if not terms:
        scale = np.where(X.any(axis=0), abs(X).max(axis=0), 1)
        differences = linalg.split_space((X - X[0]) / scale)[0].T * scale
        terms = [Term("Model|Mean", range(d), hypothesis=differences)]
    return Design(
        X.reshape(s, q, d),
        terms,
        parameters,
        coding="The parameters are the columns of the design matrix in MODEL.",
    )
