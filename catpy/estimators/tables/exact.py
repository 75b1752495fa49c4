"""Exact and Monte Carlo p-values over the R x C tables of whole counts that have given margins.

Each statistic is a sum over the rows, so the tables are the paths of a network whose nodes are the
column totals that remain after some rows.

Source: Agresti (1992); Patefield (1981).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import gammaln, xlogy

from catpy.core.arrays import Array, compress
from catpy.core.progress import Progress
from catpy.estimators.tables import lattice, network
from catpy.estimators.tables.independence import expected_counts
from catpy.estimators.tables.network import TIES, Clock, Layer, TooLargeError, chunks, runs
from catpy.estimators.tables.normal import Tails

_MOST_NODES = 2_000_000  # after any one row
_MOST_ROWS = 2_000  # on the longer side of a table
_MOST_COLUMNS = 30  # on the shorter side of a table that is enumerated
_MOST_SAMPLED = 10**9  # subjects, which is the limit of NumPy's hypergeometric draws
_MOST_DRAWS = 2e9  # cells in all the tables of a Monte Carlo estimate
_BATCH = 1_000_000  # cells of one row that are drawn at once


class Statistic(ABC):
    """A function of a table that adds a term for each row."""

    is_symmetric: ClassVar[bool] = False  # whether the order of the columns is immaterial

    def __init__(self, counts: Array) -> None:
        if max(counts.shape) > _MOST_ROWS:
            raise TooLargeError
        self.counts = counts.astype(np.int64)

    @abstractmethod
    def terms(self, row: int, cells: Array, remaining: Array) -> Array:
        """Return the term of each way (C x ways) to fill a row, given what it leaves to fill."""

    def transposed(self) -> Self:
        """Return the statistic that orders the transposed tables alike."""
        return type(self)(self.counts.T)

    @property
    def observed(self) -> float:
        """The statistic of the table itself."""
        remaining = self.counts.sum(axis=0) - np.cumsum(self.counts, axis=0)
        pairs = enumerate(zip(self.counts[..., None], remaining[..., None], strict=True))
        return float(sum(self.terms(row, cells, rest)[0] for row, (cells, rest) in pairs))

    def slack(self, value: float) -> float:
        """Return how far under a value another may be, and still tie with it."""
        return TIES * max(abs(value), TIES)


def _log_factorial(counts: Array) -> Array:
    most = counts.max(initial=0)
    if most < counts.size:
        return np.asarray(gammaln(np.arange(most + 1) + 1.0)[counts])
    return np.asarray(gammaln(counts + 1.0))


class Improbability(Statistic):
    """Fisher's: the sum of log n_ij!, which rises as the table's probability falls."""

    is_symmetric = True

    def terms(self, row: int, cells: Array, remaining: Array) -> Array:
        """Return the sum of log n_ij! in each way to fill a row."""
        return np.asarray(_log_factorial(cells).sum(axis=0))

    def slack(self, value: float) -> float:
        """Return the difference of logarithms at which probabilities tie."""
        return TIES

    @property
    def probability(self) -> float:
        """The chance of the table itself, given its margins."""
        margins = sum(_log_factorial(self.counts.sum(axis=axis)).sum() for axis in (0, 1))
        return float(np.exp(margins - gammaln(self.counts.sum() + 1) - self.observed))


class Discrepancy(Statistic):
    """A sum over the cells of how far each is from its expected count."""

    def __init__(self, counts: Array) -> None:
        super().__init__(counts)
        self._expected = expected_counts(counts.astype(float))

    @staticmethod
    @abstractmethod
    def of_cells(cells: Array, expected: Array) -> Array:
        """Return each cell's part."""

    def terms(self, row: int, cells: Array, remaining: Array) -> Array:
        """Return the sum of the cells' parts in each way to fill a row."""
        return np.asarray(self.of_cells(cells, self._expected[row, :, None]).sum(axis=0))


class PearsonQ(Discrepancy):
    """Pearson's chi-square."""

    @staticmethod
    def of_cells(cells: Array, expected: Array) -> Array:
        """Return (n - e)^2 / e."""
        return np.asarray((cells - expected) ** 2 / expected)


class LikelihoodG2(Discrepancy):
    """The likelihood-ratio chi-square."""

    @staticmethod
    def of_cells(cells: Array, expected: Array) -> Array:
        """Return 2 n log(n / e), less a part that adds to 0 over the table."""
        return np.asarray(2 * (xlogy(cells, cells / expected) - cells + expected))


class Linear(Statistic):
    """The sum of R x C weights times the counts, less its mean: a trend, correlation or kappa."""

    def __init__(self, counts: Array, weights: Array) -> None:
        super().__init__(counts)
        rows, columns = counts.sum(axis=1) / counts.sum(), counts.sum(axis=0) / counts.sum()
        weights = weights - (weights @ columns)[:, None]
        self.weights = weights - rows @ weights
        self._scale = float(abs(self.weights).max())

    def terms(self, row: int, cells: Array, remaining: Array) -> Array:
        """Return the weighted sum of each way to fill a row."""
        return np.asarray(self.weights[row] @ cells)

    def transposed(self) -> Self:
        """Return the same statistic of the transposed table."""
        return type(self)(self.counts.T, self.weights.T)

    def slack(self, value: float) -> float:
        """Return the difference at which sums tie, which near 0 is set by the weights."""
        return TIES * max(abs(value), self._scale)


class ConcordantExcess(Statistic):
    """Concordant less discordant pairs, which is twice Jonckheere's J less its mean."""

    def terms(self, row: int, cells: Array, remaining: Array) -> Array:
        """Return the excess among the pairs of a subject in this row and one in a later row."""
        later_less_earlier = remaining.sum(axis=0) - 2 * np.cumsum(remaining, axis=0) + remaining
        return np.asarray((cells * later_less_earlier).sum(axis=0), float)


# The event that a statistic times a sign is at least a threshold.
_Event = tuple[int, float]


class Reference(ABC):
    """A way to find how often the tables with the observed margins are as extreme as it is."""

    @abstractmethod
    def _chances(self, statistic: Statistic, events: Sequence[_Event]) -> list[float]:
        """Return the chance of each event."""

    @abstractmethod
    def goodness_of_fit(self, kind: type[Discrepancy], counts: Array, expected: Array) -> float:
        """Return the chance that a multinomial sample is at least as far from what is expected."""

    def upper_tail(self, statistic: Statistic) -> float:
        """Return the chance of a statistic at least as large as that observed."""
        value = statistic.observed
        return self._chances(statistic, [(1, value - statistic.slack(value))])[0]

    def tails(self, statistic: Statistic) -> Tails:
        """Return the observed tail of a statistic whose mean is 0, and P(|T| >= |t|)."""
        value = statistic.observed
        threshold = abs(value) - statistic.slack(value)
        if threshold <= 0:
            return Tails(False, self._chances(statistic, [(-1, threshold)])[0], 1.0)
        left, right = self._chances(statistic, [(-1, threshold), (1, threshold)])
        return Tails(value > 0, right if value > 0 else left, min(1.0, left + right))


@dataclass(frozen=True)
class Enumeration(Reference):
    """Every table, within some seconds for each p-value. It may raise TooLargeError."""

    seconds: float = np.inf

    def _chances(self, statistic: Statistic, events: Sequence[_Event]) -> list[float]:
        clock, (rows, columns) = Clock(self.seconds), statistic.counts.shape
        statistic = statistic if rows >= columns else statistic.transposed()
        if isinstance(statistic, Linear) and (
            law := lattice.law(statistic.counts, statistic.weights, clock)
        ):
            values, chances = law
            return [min(1.0, chances[sign * values >= least].sum()) for sign, least in events]
        layers = _layers(statistic, clock)
        return [
            network.upper_tail(
                layers if sign > 0 else [each._replace(term=-each.term) for each in layers],
                threshold,
                clock,
            )
            for sign, threshold in events
        ]

    def goodness_of_fit(self, kind: type[Discrepancy], counts: Array, expected: Array) -> float:
        """Return the exact multinomial p-value. A node is the number of subjects that remain."""
        n, layers = int(counts.sum()), []
        if max(len(counts) - 2, 0) * n**2 / 2 + 2 * n > network.MOST_ARCS / 2:
            raise TooLargeError
        for level, mean in enumerate(expected):
            before = np.arange(n + 1) if level else np.array([n])
            ways = before + 1 if level < len(counts) - 1 else np.ones_like(before)
            source = np.repeat(np.arange(len(before)), ways)
            left = runs(np.zeros_like(before), ways)
            cells, share = before[source] - left, mean / expected[level:].sum()
            orderings = _log_factorial(cells + left) - _log_factorial(cells) - _log_factorial(left)
            chance = np.exp(orderings + xlogy(cells, share) + xlogy(left, 1 - share))
            layers.append(Layer(source, left, kind.of_cells(cells, np.array(mean)), chance))
        observed = kind.of_cells(counts, expected).sum()
        return network.upper_tail(layers, observed * (1 - TIES), Clock(self.seconds))


def _layers(statistic: Statistic, clock: Clock) -> list[Layer]:
    """Return a layer for each row. Nodes are C x nodes remaining totals."""
    totals = statistic.counts.sum(axis=0)
    radices = np.full(len(totals), totals.max() + 1) if statistic.is_symmetric else totals + 1
    if len(totals) > _MOST_COLUMNS or np.log2(radices).sum() > 62:
        raise TooLargeError
    shape = tuple(radices.tolist())
    nodes, layers, arcs = totals[:, None], [], 0.0
    with Progress("Exact test: listing the tables", len(statistic.counts)) as progress:
        for row, size in enumerate(statistic.counts.sum(axis=1).tolist()):
            progress.update(row)
            ways = _ways(nodes, size)
            arcs += ways.sum()
            foreseen = ways.sum() * _wider_layers(statistic.counts.sum(axis=1), row)
            if arcs + foreseen > network.MOST_ARCS or ways.max() > _MOST_NODES:
                raise TooLargeError
            parts = []
            for chunk in chunks(ways.astype(np.int64)):
                clock.check()
                source, remaining, term, chance = _arcs(statistic, row, nodes[:, chunk], size)
                if statistic.is_symmetric:
                    remaining = np.sort(remaining, axis=0)
                keys = np.ravel_multi_index(tuple(remaining), shape)
                parts.append(((source + chunk.start).astype(np.int32), keys, term, chance))
            source, keys, term, chance = map(np.concatenate, zip(*parts, strict=True))
            del parts
            target, present = compress(keys, int(np.prod(radices)))
            if len(present) > _MOST_NODES:
                raise TooLargeError
            nodes = np.array(np.unravel_index(present, shape))
            layers.append(Layer(source, target.astype(np.int32), term, chance))
    return layers


def _wider_layers(sizes: Array, row: int) -> int:
    """Return how many later rows are as large as one and nearer the middle, where nodes abound."""
    after = sizes.sum() - np.cumsum(sizes)
    is_wider = (sizes >= sizes[row]) & (after >= sizes[:row].sum())
    return int(is_wider[row + 1 :].sum())


def _ways(nodes: Array, size: int) -> Array:
    """Return the number of ways to fill a row of this total, at each node."""
    total = int(nodes[:, 0].sum())
    size = min(size, total - size)  # what is left can be counted instead
    if len(nodes) == 2 or size == 0:
        return np.asarray(np.minimum(nodes.min(axis=0), size) + 1.0)
    if nodes.size * size > 2 * network.MOST_ARCS:
        raise TooLargeError
    sums = np.arange(size + 1)
    ways = np.tile((sums == 0).astype(float), (nodes.shape[1], 1))
    for limit in nodes:
        running = np.pad(np.cumsum(ways, axis=1), ((0, 0), (1, 0)))
        ways = running[:, 1:] - np.take_along_axis(running, np.maximum(sums - limit[:, None], 0), 1)
    return ways[:, -1]


def _arcs(statistic: Statistic, row: int, nodes: Array, size: int) -> tuple[Array, ...]:
    """Return the node, the remaining totals, the term and the chance of each way to fill a row."""
    source, unplaced = np.arange(nodes.shape[1]), np.full(nodes.shape[1], size)
    room_after = np.cumsum(nodes[::-1], axis=0)[::-1] - nodes
    filled: list[Array] = []
    for limit, room in zip(nodes[:-1], room_after, strict=False):
        least = np.maximum(unplaced - room[source], 0)
        choices = np.minimum(unplaced, limit[source]) - least + 1
        filled = [*(np.repeat(cell, choices) for cell in filled), runs(least, choices)]
        source, unplaced = np.repeat(source, choices), np.repeat(unplaced, choices) - filled[-1]
    cells = np.array([*filled, unplaced])
    remaining = np.take(nodes, source, axis=1) - cells
    total = nodes[:, 0].sum()
    subsets = gammaln(total + 1) - gammaln(size + 1) - gammaln(total - size + 1)
    orderings = (_log_factorial(cells) + _log_factorial(remaining)).sum(axis=0)
    chance = np.exp((_log_factorial(nodes).sum(axis=0) - subsets)[source] - orderings)
    return source, remaining, statistic.terms(row, cells, remaining), chance


@dataclass(frozen=True)
class MonteCarlo(Reference):
    """A sample of tables. Each p-value starts from the seed, whatever else is asked for."""

    samples: int
    seed: int
    seconds: float = np.inf

    def _chances(self, statistic: Statistic, events: Sequence[_Event]) -> list[float]:
        rng, clock, hits = np.random.default_rng(self.seed), Clock(self.seconds), np.zeros(2)
        with Progress("Monte Carlo", self.samples) as progress:
            for done, size in self._batches(statistic.counts):
                progress.update(done)
                values = _sampled(statistic, size, rng, clock)
                hits[: len(events)] += [(sign * values >= least).sum() for sign, least in events]
        return list(hits[: len(events)] / self.samples)

    def goodness_of_fit(self, kind: type[Discrepancy], counts: Array, expected: Array) -> float:
        """Return the share of multinomial samples that are at least as far from `expected`."""
        rng, clock, hits = np.random.default_rng(self.seed), Clock(self.seconds), 0
        threshold = kind.of_cells(counts, expected).sum() * (1 - TIES)
        for _, size in self._batches(counts):
            clock.check()
            draws = rng.multinomial(int(counts.sum()), expected / expected.sum(), size)
            hits += (kind.of_cells(draws, expected).sum(axis=1) >= threshold).sum()
        return hits / self.samples

    def _batches(self, counts: Array) -> list[tuple[int, int]]:
        """Return the number of samples before each batch, and in it."""
        if counts.sum() >= _MOST_SAMPLED or counts.size * self.samples > _MOST_DRAWS:
            raise TooLargeError
        size = max(1, _BATCH // counts.shape[-1])
        return [(done, min(size, self.samples - done)) for done in range(0, self.samples, size)]


def _sampled(statistic: Statistic, size: int, rng: np.random.Generator, clock: Clock) -> Array:
    """Return the statistics of some random tables, drawn a cell at a time."""
    remaining = np.tile(statistic.counts.sum(axis=0)[:, None], size)
    values = np.zeros(size)
    for row, total in enumerate(statistic.counts.sum(axis=1)):
        clock.check()
        cells, unplaced = np.empty_like(remaining), np.full(size, total)
        others = remaining.sum(axis=0)
        for column, available in enumerate(remaining):
            others -= available
            cells[column] = rng.hypergeometric(available, others, unplaced)
            unplaced -= cells[column]
        remaining -= cells
        values += statistic.terms(row, cells, remaining)
    return values
