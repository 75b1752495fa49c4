"""Averages of a design's rows over the variables that a question leaves out.

These are the population marginal means of Searle, Speed and Milliken (1980): every level of a
categorical variable has the same weight, and a continuous variable is at its mean. A nested
variable is averaged over just the levels that it has in each nest.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catpy.compiler.design import CodedDesign, EffectTerm, Values
from catpy.compiler.effects import RESPONSE, effect_of, mentioned
from catpy.compiler.grid import LevelGrid, grid_of, grids_of
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, suggestion
from catpy.data.levels import Factor
from catpy.syntax import nodes

_FEWER_CELLS = "Name an effect with fewer cells."


@dataclass(frozen=True)
class Averages:
    """Some cells, each a weighted sum of settings of a design's variables."""

    design: CodedDesign
    settings: Values
    weights: Array  # cells x settings

    def rows(self) -> Array:
        """The design's row for each cell: cells x functions x parameters."""
        return self.design.combinations(self.settings, self.weights)

    def differences(self, first: Array, second: Array) -> Array:
        """The rows of some cells less those of others, which may be estimable when neither is."""
        size = float(len(first)) * self.weights.shape[1]
        limits.check_size(size, "These differences", _FEWER_CELLS)
        return self.design.combinations(self.settings, self.weights[first] - self.weights[second])


@dataclass(frozen=True)
class ReferenceGrid:
    """A design, with the number of subjects or rows behind each row of its regressors."""

    design: CodedDesign
    weights: Array

    @cached_property
    def variables(self) -> list[str]:
        """The variables of the model's effects."""
        return mentioned(term.effect for term in self.design.terms)

    @property
    def factors(self) -> list[str]:
        """The variables that are categorical."""
        return [name for name in self.variables if self.design.regressors[name].categorical]

    @property
    def covariates(self) -> list[str]:
        """The variables that are continuous."""
        return [name for name in self.variables if not self.design.regressors[name].categorical]

    def factor(self, name: str) -> Factor:
        """The levels of a categorical variable."""
        return self.design.regressors[name].factor

    def numbers(self, covariate: str) -> Array:
        """A continuous variable's value on each row."""
        return self.design.regressors[covariate].columns()[:, 0]

    def mean(self, covariate: str) -> float:
        """The mean of a continuous variable."""
        return float(np.average(self.numbers(covariate), weights=self.weights))

    def find(self, name: nodes.Name) -> str:
        """The variable of the model that a program names."""
        for variable in self.variables:
            if variable.lower() == name.key:
                return variable
        hint = suggestion(name.text, self.variables, "variables of its effects")
        raise CatpyError(f"{name.text} is not a predictor in this model. {hint}", name.span)

    def interact(self, variables: Collection[str]) -> bool:
        """Whether one effect of the model has all these variables."""
        return any(set(variables) <= set(term.effect.variables) for term in self.design.terms)

    # ---- Nesting

    @cached_property
    def nests(self) -> dict[str, list[str]]:
        """For each factor that is nested wherever the model has it, what it is nested in."""
        effects, nests = [term.effect for term in self.design.terms], {}
        for name in self.factors:
            around = [
                [nest for nest, value in effect.nested if value is None]
                for effect in effects
                if name in effect.crossed
            ]
            if around and (common := [n for n in around[0] if all(n in each for each in around)]):
                nests[name] = common
        return nests

    def _outermost_first(self, names: Iterable[str], inside: Collection[str] = ()) -> list[str]:
        """Some factors and their nests, each after all that it is nested in."""
        ordered: list[str] = []
        for name in names:
            if name not in inside:
                ordered += [*self._outermost_first(self.nests.get(name, ()), [*inside, name]), name]
        return list(dict.fromkeys(ordered))

    def _levels_in_nest(self, name: str, values: Values, size: int) -> Array:
        """Which levels of a factor the data has in the nest of each setting: size x levels."""
        nests = [nest for nest in self.nests.get(name, ()) if nest in values]
        regressors = [self.design.regressors[each] for each in (*nests, name)]
        occurs = np.zeros([len(regressor.factor) for regressor in regressors], bool)
        occurs[tuple(regressor.codes for regressor in regressors)] = True
        occurs[~occurs.any(axis=-1)] = True  # an empty nest has no estimate, and must not vanish
        in_nest = occurs[tuple(values[nest] for nest in nests)]
        return np.broadcast_to(in_nest, (size, occurs.shape[-1]))

    def exists(self, values: Values, size: int) -> Array:
        """Whether each setting has its nested factors at levels that belong to their nests."""
        exists = np.ones(size, bool)
        for name in self.nests.keys() & values.keys():
            exists &= self._levels_in_nest(name, values, size)[np.arange(size), values[name]]
        return exists

    # ---- Cells and their averages

    def averages(self, values: Values, size: int) -> Averages:
        """The averages at `size` settings of some variables, over all the others."""
        means = {name: np.full(size, self.mean(name)) for name in self.covariates}
        settings, cell, weight = means | dict(values), np.arange(size), np.ones(size)
        # The design itself gives equal weights to the factors that take no part in nesting.
        for name in self._outermost_first(self.nests):
            if name not in settings:
                occurs = self._levels_in_nest(name, settings, len(cell))
                setting, level = np.nonzero(occurs)
                cell, weight = cell[setting], (weight / occurs.sum(axis=1))[setting]
                settings = {each: at[setting] for each, at in settings.items()} | {name: level}
        limits.check_size(float(size) * len(cell), "These means", _FEWER_CELLS)
        return Averages(self.design, settings, np.equal.outer(np.arange(size), cell) * weight)

    def cells(self, node: nodes.Term) -> list[LevelGrid]:
        """The cells of an effect of categorical variables, which need not be in the model."""
        if any(name.key == RESPONSE.lower() for name in node.crossed):
            grids = grids_of(node, self.design)
        else:
            effect = effect_of(node, self.find)
            terms = (t for t in self.design.terms if t.effect.identity == effect.identity)
            term = next(terms, EffectTerm(effect.name, (), effect, effect))
            self._check(term, node)
            grids = [grid_of(term, self.design, node.span)]
        for grid in grids:
            self._check(grid.term, node)
        return [
            replace(grid, levels=grid.levels[self.exists(grid.values, len(grid.levels))])
            for grid in grids
        ]

    def _check(self, term: EffectTerm, node: nodes.Term) -> None:
        variables = term.effect.variables
        for name in variables:
            if name in self.covariates:
                raise CatpyError(
                    f"{name} is continuous, so it has no levels. Leave it out of the effect, and "
                    f"choose its value with AT({name}={self.mean(name):.3g}).",
                    node.span,
                )
            if variables.count(name) > 1:
                raise CatpyError(f"{name} is in this effect twice. Remove one.", node.span)
            if not set(nests := self.nests.get(name, [])) <= set(variables):
                raise CatpyError(
                    f"The model has {name} only within {listing(nests)}. Write "
                    f"{name}({' '.join(nests)}).",
                    node.span,
                )
