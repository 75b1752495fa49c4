"""The observed cells of a table, which stand in for the table everywhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array, Segments, group, group_rows


@dataclass(frozen=True)
class Counts:
    """One row for each cell of positive weight, sorted by population."""

    population: Array
    levels: Array  # cells x occasions; -1 is a missing response
    profile: Array  # the number of each cell's response profile
    weight: Array
    sizes: tuple[int, ...]  # the number of levels on each occasion

    @cached_property
    def populations(self) -> Segments:
        return Segments(self.population)

    @cached_property
    def n(self) -> Array:
        return self.populations.sum(self.weight)

    @cached_property
    def complete(self) -> bool:
        return bool(self.levels.min() >= 0)

    @property
    def whole(self) -> bool:
        """Whether the weights count subjects, so that one subject can be deleted."""
        return bool((abs(self.weight - np.round(self.weight)) < 1e-9 * self.weight).all())

    def margin(self, occasion: int) -> Array:
        """Populations x levels."""
        width = self.sizes[occasion] + 1
        cell = self.population * width + self.levels[:, occasion] + 1
        return np.bincount(cell, self.weight, len(self.n) * width).reshape(-1, width)[:, 1:]

    def unanswered(self) -> tuple[int, int] | None:
        """The first population and occasion on which nobody has a response."""
        if self.complete:
            return None
        found = np.argwhere(self.populations.sum((self.levels >= 0).astype(int)) == 0)
        return (int(found[0, 0]), int(found[0, 1])) if len(found) else None

    def table(self, profiles: int) -> Array:
        """Populations x profiles."""
        cell = self.population * profiles + self.profile
        return np.bincount(cell, self.weight, len(self.n) * profiles).reshape(-1, profiles)

    def plus(self, other: Counts) -> Counts:
        fields = ("population", "levels", "profile", "weight")
        population, levels, profile, weight = (
            np.concatenate([getattr(self, name), getattr(other, name)]) for name in fields
        )
        order = np.argsort(population, kind="stable")
        return Counts(population[order], levels[order], profile[order], weight[order], self.sizes)

    def strata(self) -> tuple[Array, Array]:
        """Group the cells by population and occasions observed: each cell's group, and one cell
        of each group."""
        if self.complete:
            return self.population, self.populations.starts
        pattern, first = group_rows(self.levels < 0)
        return group([self.population, pattern], [len(self.n), len(first)], len(pattern))
