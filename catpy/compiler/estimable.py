"""Hypotheses for a design with an indicator for every level, whose parameters are not unique.

`aliases` is that of `linalg.Reduced`: parameters x directions that leave the fit as it is. A row
of C is estimable if it is orthogonal to all of them. The rules are those of SAS's PROC GLM.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from catpy.compiler.design import Design, EffectTerm
from catpy.core.arrays import Array
from catpy.estimators import linalg

# All are on a unit scale, and keep rounding error from counting as a coefficient or a rank.
_ZERO_IN_ALIAS = 1e-8
_ZERO_AFTER_PROJECTION = 1e-9
_ZERO_IN_HYPOTHESIS = 1e-12
_ZERO_WHEN_SPREAD = 1e-10


def contains(larger: EffectTerm, smaller: EffectTerm, design: Design) -> bool:
    """Whether one effect has the continuous variables of another, and more categorical ones."""

    def continuous(term: EffectTerm) -> list[str]:
        return sorted(n for n in term.effect.variables if not design.regressors[n].categorical)

    has_more = set(smaller.effect.variables) < set(larger.effect.variables)
    return has_more and continuous(larger) == continuous(smaller)


def type3(term: EffectTerm, design: Design, aliases: Array) -> Array:
    """The Type 3 hypothesis of an effect, as orthonormal rows.

    They are estimable, zero on the effects that do not contain it, and orthogonal to the
    hypotheses of those that do.
    """
    containing = [t for t in design.effect_terms if contains(t, term, design)]
    above = [column for other in containing for column in other.columns]
    unit = aliases / np.linalg.norm(aliases, axis=0)

    def estimable_on(columns: list[int]) -> Array:
        basis = linalg.split_space(_cleaned(unit[columns], _ZERO_IN_ALIAS).T)[1]
        functions = np.zeros((basis.shape[1], len(design.parameters)))
        functions[:, columns] = basis.T
        return functions

    both, higher = estimable_on([*term.columns, *above]), estimable_on(above)
    rest = _cleaned(both - both @ higher.T @ higher, _ZERO_AFTER_PROJECTION)
    return _cleaned(linalg.split_space(rest)[0].T, _ZERO_IN_HYPOTHESIS)


def filled_in(C: Array, named: Collection[str], design: Design, aliases: Array) -> Array:
    """C, with the numbers of the `named` effects spread evenly over those that contain them."""
    typed = [term for term in design.effect_terms if term.name in named]
    columns = [
        column
        for term in design.effect_terms
        if term.name not in named and any(contains(term, other, design) for other in typed)
        for column in term.columns
    ]
    if not columns or not aliases.size:
        return C
    # The even spread is the shortest that makes the rows estimable.
    unit = aliases / np.linalg.norm(aliases, axis=0)
    spread = -np.linalg.lstsq(unit[columns].T, (C @ unit).T, rcond=_ZERO_IN_ALIAS)[0].T
    filled = C.copy()
    filled[:, columns] = _cleaned(spread, _ZERO_WHEN_SPREAD * abs(C).max())
    return filled


def _cleaned(matrix: Array, zero: float) -> Array:
    return np.where(abs(matrix) > zero, matrix, 0)
