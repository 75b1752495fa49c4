"""A table of s populations by r response profiles, of which only the observed cells are held."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.estimators.counts import Counts


@dataclass(frozen=True)
class Contingency:
    """The counts of a table, with the variables and levels that its rows and columns stand for."""

    responses: list[Factor]
    predictors: list[Factor]
    profiles: Array  # r x responses: the levels of each profile
    populations: Array  # s x predictors: the levels of each population
    counts: Counts
    observations: int = 0  # the rows of data that are in it
    frequency_missing: float = 0.0  # the weight of those left out for missing values

    def profile_columns(self, profiles: Array | None = None) -> dict[str, Array]:
        """Each response's level in some profiles, by default all, as it is printed."""
        levels = self.profiles if profiles is None else self.profiles[profiles]
        return level_columns(self.responses, levels)

    def population_columns(self, populations: Array | None = None) -> dict[str, Array]:
        """Each predictor's level in some populations, by default all, as it is printed."""
        levels = self.populations if populations is None else self.populations[populations]
        return level_columns(self.predictors, levels)

    def population_name(self, population: int) -> str:
        """Such as "population 2 (arm=new)"."""
        levels = describe(self.predictors, self.populations[population])
        return f"population {population + 1}" + (f" ({levels})" if levels else "")

    def cell_name(self, population: int, profile: int) -> str:
        """Such as "arm=new, y1=2, y2=1"."""
        levels = np.concatenate([self.populations[population], self.profiles[profile]])
        return describe([*self.predictors, *self.responses], levels)

    def with_added(self, amount: float) -> Counts:
        """The counts with an amount added to each of the s x r cells."""
        s, r = len(self.populations), len(self.profiles)
        limits.check_size(s * r * (len(self.responses) + 3), "ADDCELL's table", "Remove ADDCELL=.")
        population, profile = np.indices((s, r)).reshape(2, -1)
        weight = self.counts.table(r).ravel() + amount
        return Counts(population, self.profiles[profile], profile, weight, self.counts.sizes)


def level_columns(factors: Sequence[Factor], levels: Array) -> dict[str, Array]:
    """A column for each factor, of its `levels` (rows x factors) as they are printed."""
    columns = {}
    for factor, codes in zip(factors, levels.T, strict=True):
        blank = np.array(["" if factor.shown.dtype == object else np.nan], factor.shown.dtype)
        columns[factor.name] = np.append(factor.shown, blank)[codes]
    return columns


def describe(factors: Sequence[Factor], levels: Array) -> str:
    """One level of each factor in words, such as "arm=new, visit=2"."""
    return ", ".join(f"{f.name}={f.label(j)}" for f, j in zip(factors, levels, strict=True))
