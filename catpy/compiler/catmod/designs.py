"""CATMOD's three kinds of design, for s populations with q response functions each."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.catmod.within import Within
from catpy.compiler.coding import Coding, Regressor, Regressors
from catpy.compiler.design import CodedDesign, Design, HypothesisTerm, Parameter, Term, design_of
from catpy.compiler.effects import RESPONSE, Effect
from catpy.compiler.matrices import matrix_of
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.estimators import linalg
from catpy.syntax import nodes


def of_effects(
    effects: Sequence[Effect],
    between: Regressors,
    within: Within | None,
    shape: tuple[int, int],
    coding: Coding,
    span: Span,
    direct: Collection[str] = (),
) -> CodedDesign:
    """The design of MODEL's effects. `between` has the variables on the populations.

    The effects are coded on every combination of `within` in every population, and its factors
    that are in `direct` enter by their values. The functions of one combination each have their
    own parameters, and so without `within` they all do.
    """
    s, q = shape
    combinations = len(within.codes) if within else 1
    regressors = {name: r.at(np.repeat(r.codes, combinations)) for name, r in between.items()}
    if within:
        for factor, codes in zip(within.factors, within.codes.T, strict=True):
            its_coding = Coding.DIRECT if factor.name in direct else coding
            regressors[factor.name] = Regressor(factor, np.tile(codes, s), its_coding)
    pairs = [(each, effect) for effect in effects for each in _without_response(effect, within)]
    resolved, written = [each for each, _ in pairs], [effect for _, effect in pairs]
    _check_distinct(resolved, regressors)
    rows, functions = s * combinations, q // combinations
    design = design_of(resolved, regressors, rows, functions, span, written=written)
    return replace(design, X=design.X.reshape(s, q, -1), separate=within is None)


def _without_response(effect: Effect, within: Within | None) -> list[Effect]:
    """An effect with _RESPONSE_ replaced by each of the effects that it stands for."""
    if RESPONSE not in effect.crossed or within is None:
        return [effect]
    others = tuple(name for name in effect.crossed if name != RESPONSE)
    # The repeated factor varies slowest, although the name has it last.
    return [
        Effect(e.crossed + others, e.nested + effect.nested, effect.span, others + e.crossed)
        for e in within.effects
    ]


def _check_distinct(effects: Sequence[Effect], regressors: Regressors) -> None:
    """Refuse what MODEL has both by a factor's name and through _RESPONSE_."""
    seen = set()
    for effect in effects:
        classes = [name for name in effect.variables if regressors[name].categorical]
        twice = [name for name in classes if classes.count(name) > 1]
        if twice or effect.identity in seen:
            raise CatpyError(
                f"MODEL has {twice[0] if twice else effect.name} both by name and through "
                "_RESPONSE_. Write the repeated factors by name, and remove _RESPONSE_.",
                effect.span,
            )
        seen.add(effect.identity)


def loglinear(
    effects: Sequence[Effect],
    between: Regressors,
    profiles: Within,
    s: int,
    coding: Coding,
    span: Span,
) -> CodedDesign:
    """A design for the logarithms of all the cells, whose X is for their generalized logits."""
    design = of_effects(effects, between, profiles, (s, len(profiles.codes)), coding, span)
    return replace(design, X=design.X[:, :-1] - design.X[:, -1:])


@dataclass(frozen=True)
class _TypedColumn(Parameter):
    """A column of a typed design. Its one level is the label that it has alone, or its number."""

    @property
    def label(self) -> str:
        return super().label if self.levels[0].isdigit() else self.levels[0]


def typed(node: nodes.TypedDesign, shape: tuple[int, int], span: Span) -> Design:
    """The design that is typed into MODEL, with a term for each labelled set of columns."""
    X, (s, q) = matrix_of(node.matrix), shape
    d = X.shape[1]
    if len(X) != s * q:
        hint = " For more populations, add POPULATION." if s == 1 and len(X) % q == 0 else ""
        raise CatpyError(
            f"The design matrix is {len(X)} x {d}, but it needs {s * q} rows: "
            f"{plural(s, 'population')} with {plural(q, 'response function')} each.{hint}",
            span,
        )
    terms = [_subset(subset, d) for subset in node.subsets]
    alone = {term.columns[0]: term.name for term in terms if len(term.columns) == 1}
    if not terms:
        # SAS then tests that all the functions are equal: that X b has no differences between rows.
        scale = np.where(X.any(axis=0), abs(X).max(axis=0), 1)
        differences = linalg.split_space((X - X[0]) / scale)[0].T * scale
        terms = [HypothesisTerm("Model|Mean", range(d), differences)]
    return Design(
        X=X.reshape(s, q, d),
        terms=terms,
        parameters=[_TypedColumn("Model", (alone.get(k, str(k + 1)),)) for k in range(d)],
        explanation="The parameters are the columns of the design matrix in MODEL.",
    )


def _subset(subset: nodes.Subset, d: int) -> Term:
    for column in subset.columns:
        if column.value not in range(1, d + 1):
            raise CatpyError(
                f"The design matrix has columns 1 to {d}. List those of a subset, as in 1 2='a'.",
                column.span,
            )
    return Term(subset.label.value, [int(column.value) - 1 for column in subset.columns])
