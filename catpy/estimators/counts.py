"""The observed cells of a table, which stand in for the table everywhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, Segments, group, group_rows

# A weight this near a whole number, relatively, is one that was summed in floating point.
_WHOLE = 1e-9


class Strata(NamedTuple):
    """The cells grouped by population and by which occasions they have responses on."""

    of_cell: Array  # the stratum of each cell
    population: Array  # the population of each stratum, in ascending order
    answered: Array  # strata x occasions


class Unanswered(NamedTuple):
    """An occasion on which nobody in a population has a response."""

    population: int
    occasion: int


@dataclass(frozen=True)
class Counts:
    """A table of s populations, with a row for each cell of positive weight.

    A cell is the subjects of one population who have one response profile. The rows are sorted by
    population.
    """

    population: Array
    levels: Array  # cells x occasions; -1 is a missing response
    profile: Array  # the number of each cell's response profile
    weight: Array
    sizes: tuple[int, ...]  # the number of levels on each occasion

    @cached_property
    def populations(self) -> Segments:
        """The cells, grouped by population."""
        return Segments(self.population)

    @cached_property
    def n(self) -> Array:
        """The sample size of each population."""
        return self.populations.sum(self.weight)

    @cached_property
    def complete(self) -> bool:
        """Whether no response is missing."""
        return bool(self.levels.min() >= 0)

    @property
    def whole(self) -> bool:
        """Whether the weights count subjects, so that one subject can be deleted."""
        fraction = abs(self.weight - np.round(self.weight))
        return bool((fraction < _WHOLE * self.weight).all())

    @property
    def responses(self) -> float:
        """The number of responses that are not missing, over all subjects and occasions."""
        return float(self.weight @ (self.levels >= 0).sum(axis=1))

    def margin(self, occasion: int, weights: Array | None = None) -> Array:
        """Return the counts of the responses on one occasion: populations x levels.

        `weights` (cells x occasions) says how many times each response counts, if not once.
        """
        weight = self.weight if weights is None else self.weight * weights[:, occasion]
        width = self.sizes[occasion] + 1  # the first column gathers the missing responses
        index = self.population * width + self.levels[:, occasion] + 1
        return np.bincount(index, weight, len(self.n) * width).reshape(-1, width)[:, 1:]

    def table(self, profiles: int) -> Array:
        """Return the counts with their zeros: populations x profiles."""
        index = self.population * profiles + self.profile
        return np.bincount(index, self.weight, len(self.n) * profiles).reshape(-1, profiles)

    def unanswered(self) -> Unanswered | None:
        """Return the first population and occasion without any response, if there is one."""
        if self.complete:
            return None
        answering_cells = self.populations.sum((self.levels >= 0).astype(int))
        gaps = np.argwhere(answering_cells == 0)
        return Unanswered(*gaps[0].tolist()) if len(gaps) else None

    def plus(self, other: Counts) -> Counts:
        """Return the cells of both tables. Those with the same profile are not merged."""
        return Counts.sorted(
            np.concatenate([self.population, other.population]),
            np.concatenate([self.levels, other.levels]),
            np.concatenate([self.profile, other.profile]),
            np.concatenate([self.weight, other.weight]),
            self.sizes,
        )

    @classmethod
    def sorted(
        cls, population: Array, levels: Array, profile: Array, weight: Array, sizes: tuple[int, ...]
    ) -> Counts:
        """Return the table of cells that are in any order of population."""
        order = np.argsort(population, kind="stable")
        return cls(population[order], levels[order], profile[order], weight[order], sizes)

    def strata(self) -> Strata:
        """Group the cells by population and by the occasions on which they have responses."""
        if self.complete:
            stratum, first_cell = self.population, self.populations.starts
        else:
            pattern, examples = group_rows(self.levels < 0)
            sizes = [len(self.n), len(examples)]
            stratum, first_cell = group([self.population, pattern], sizes, len(pattern))
        return Strata(stratum, self.population[first_cell], self.levels[first_cell] >= 0)
