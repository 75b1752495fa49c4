"""Hypotheses for a design with an indicator for every level, whose parameters are not unique."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from catpy.compiler.design import Design, Term
from catpy.core.arrays import Array
from catpy.estimators import linalg


def contains(larger: Term, smaller: Term, design: Design) -> bool:
    """SAS's rule: the same continuous variables, and more of the categorical ones."""
    assert larger.effect is not None and smaller.effect is not None
    a, b = larger.effect.variables, smaller.effect.variables
    slopes = (
        sorted(name for name in names if design.regressors[name].coding is None) for names in (a, b)
    )
    return next(slopes) == next(slopes) and set(b) < set(a)


def type3(term: Term, design: Design, aliases: Array) -> Array:
    """The Type 3 functions of an effect: estimable, zero on effects that do not contain it, and
    orthogonal to those of effects that do."""
    above = [
        place for other in design.terms if contains(other, term, design) for place in other.columns
    ]
    unit = aliases / np.linalg.norm(aliases, axis=0)

    def estimable_on(places: list[int]) -> Array:
        rows = np.where(abs(unit[places]) > 1e-8, unit[places], 0)
        basis = linalg.split_space(rows.T)[1]
        functions = np.zeros((basis.shape[1], len(design.parameters)))
        functions[:, places] = basis.T
        return functions

    own, higher = estimable_on([*term.columns, *above]), estimable_on(above)
    rest = own - own @ higher.T @ higher
    L = linalg.split_space(np.where(abs(rest) > 1e-9, rest, 0))[0].T
    return np.where(abs(L) > 1e-12, L, 0)


def filled_in(C: Array, named: Collection[str], design: Design, aliases: Array) -> Array:
    """Spread the coefficients given evenly over the effects that contain them, as SAS does."""
    given = [term for term in design.terms if term.name in named]
    open_terms = [
        t
        for t in design.terms
        if t.name not in named and any(contains(t, g, design) for g in given)
    ]
    places = [place for term in open_terms for place in term.columns]
    if not places or not aliases.size:
        return C
    unit = aliases / np.linalg.norm(aliases, axis=0)
    C = C.copy()
    spread = -np.linalg.lstsq(unit[places].T, (C @ unit).T, rcond=1e-8)[0].T
    C[:, places] = np.where(abs(spread) > 1e-10 * abs(C).max(), spread, 0)
    return C
