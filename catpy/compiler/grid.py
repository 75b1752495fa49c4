"""The combinations of an effect's levels, and the design's rows there."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from catpy.compiler import coding
from catpy.compiler.design import CodedDesign, Design, EffectTerm, Term, Values
from catpy.compiler.hypotheses import terms_named
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax import nodes


@dataclass(frozen=True)
class LevelGrid:
    """Every combination of the levels of a term: its cells. The nests vary slowest."""

    design: CodedDesign
    term: EffectTerm
    nests: list[str]
    crossed: list[str]  # those that are categorical
    levels: Array  # cells x (nests and crossed)

    @property
    def values(self) -> Values:
        """The cells as settings of the design's variables.

        A continuous variable of the term is 1 there, so that what is compared is its slopes.
        """
        values = dict.fromkeys(self.term.effect.crossed, np.ones(len(self.levels)))
        for name, levels in zip([*self.nests, *self.crossed], self.levels.T, strict=True):
            regressor = self.design.regressors[name]
            values[name] = levels if regressor.categorical else regressor.factor.values[levels]
        return values

    @property
    def labels(self) -> list[str]:
        """Each cell's levels, in the order of the term's name."""
        factors = [self.design.regressors[name].factor for name in (*self.crossed, *self.nests)]
        rows = np.roll(self.levels, -len(self.nests), axis=1)
        return [" ".join(f.label(k) for f, k in zip(factors, row, strict=True)) for row in rows]

    def pairs(self) -> Array:
        """Each cell with each later one in the same nest: pairs x 2."""
        nest = self.levels[:, : len(self.nests) if self.crossed else 0].tolist()
        pairs = [(a, b) for a, b in combinations(range(len(nest)), 2) if nest[a] == nest[b]]
        return np.array(pairs, int).reshape(-1, 2)

    @property
    def marginal_terms(self) -> list[EffectTerm]:
        """The term and those within it, which together tell the means of its cells apart."""
        variables = Counter(self.term.effect.variables)

        def is_within(term: EffectTerm) -> bool:
            lacking = variables - Counter(term.effect.variables)
            extra = Counter(term.effect.variables) - variables
            return not extra and all(self.design.regressors[name].categorical for name in lacking)

        return list(filter(is_within, self.design.terms))

    def rows(self, terms: list[EffectTerm]) -> Array:
        """What some terms add up to in each cell: cells x functions x parameters."""
        included = np.zeros(len(self.design.parameters), bool)
        for term in terms:
            included[term.columns] = True
        return np.where(included, self.design.rows(self.values, len(self.levels)), 0)


def grids_of(node: nodes.Term, design: Design) -> list[LevelGrid]:
    """The grid of each term that an effect names."""
    return [grid_of(term, design, node.span) for term in terms_named(node, design)]


def grid_of(term: Term, design: Design, span: Span) -> LevelGrid:
    """The grid of a term, which is refused unless it has a categorical variable."""
    if isinstance(design, CodedDesign) and isinstance(term, EffectTerm):
        effect, regressors = term.effect, design.regressors
        nests = [name for name, _ in effect.nested]
        crossed = [name for name in effect.named or effect.crossed if regressors[name].categorical]
        if nests or crossed:
            ranges = coding.nest_levels(effect, regressors)
            ranges += [range(len(regressors[name].factor)) for name in crossed]
            cells = float(np.prod([len(levels) for levels in ranges], dtype=float))
            size = cells**2 * design.copies * len(design.parameters)
            limits.check_size(size, "These comparisons", "Use CONTRAST.", span)
            return LevelGrid(design, term, nests, crossed, np.array(list(product(*ranges))))
    raise CatpyError(f"{term.name} has no levels to compare. Name a categorical effect.", span)
