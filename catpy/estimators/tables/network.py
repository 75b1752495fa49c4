"""The tail of a statistic that is a sum along the paths of a layered network.

Each path is a table. The paths are grown from both ends, merging those that reach a node with the
same sum, and settling those whose fate the rest of the path cannot change. The two halves are
joined across the last layer, whose paths are never listed.

Source: Mehta and Patel (1983).
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.core.progress import Progress

TIES = 1e-7  # statistics or probabilities that are relatively this close are equal
MOST_ARCS = 40_000_000  # in a network, each of which takes 24 bytes
MOST_PATHS = 20_000_000  # that are grown across one layer
MOST_JOINS = 1_000_000_000  # of a path to the sorted paths of the other half
_GRID = 2**36  # the steps into which a statistic's range is cut, so that sums can be sorted as keys
_NODE = 4 * _GRID  # what a node adds to a key
_CHUNK = 100_000  # paths that are handled at once, so that they stay in the processor's cache


class TooLargeError(Exception):
    """An exact calculation would pass one of the limits on its size."""


class OutOfTimeError(Exception):
    """An exact calculation has passed the time that the user allowed."""


class Clock:
    """The time that is allowed for one calculation, from now."""

    def __init__(self, seconds: float = np.inf) -> None:
        self._end = time.monotonic() + seconds

    def check(self) -> None:
        """Raise OutOfTimeError if the time is up."""
        if time.monotonic() > self._end:
            raise OutOfTimeError


class Layer(NamedTuple):
    """Arcs between two sets of nodes, each with its term of the statistic and its chance."""

    source: Array
    target: Array
    term: Array
    chance: Array  # given the source

    def reversed(self) -> Layer:
        """Return the same arcs, from target to source."""
        return Layer(self.target, self.source, self.term, self.chance)


def runs(starts: Array, lengths: Array) -> Array:
    """Return start, start + 1, ... for each of some runs, end to end."""
    ends = np.cumsum(lengths)
    return np.asarray(np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum()))


def chunks(lengths: Array, size: int = _CHUNK) -> Iterator[slice]:
    """Split some runs into consecutive groups whose lengths add to about `size`."""
    ends = np.cumsum(lengths)
    cuts = np.unique([0, *np.searchsorted(ends, np.arange(size, lengths.sum(), size)), len(ends)])
    return map(slice, cuts[:-1], cuts[1:])


class _Range(NamedTuple):
    """The least and greatest sum of the paths between each node and one end of the network."""

    low: Array
    high: Array

    @classmethod
    def along(cls, layers: Sequence[Layer]) -> list[_Range]:
        """Return the ranges before the first layer, and after each."""
        ranges = [cls(np.zeros(1), np.zeros(1))]
        for layer in layers:
            size = layer.target.max() + 1
            low, high = np.full(size, np.inf), np.full(size, -np.inf)
            np.minimum.at(low, layer.target, ranges[-1].low[layer.source] + layer.term)
            np.maximum.at(high, layer.target, ranges[-1].high[layer.source] + layer.term)
            ranges.append(cls(low, high))
        return ranges


@dataclass(frozen=True)
class _Paths:
    """The paths from one end to a set of nodes, in order of node and then of sum."""

    reach: _Range
    grain: float  # the difference between sums that counts
    keys: Array
    sums: Array
    mass: Array
    certain: Array  # for each node, the mass of the paths that are in the tail however they go on

    def key(self, nodes: Array, sums: Array) -> Array:
        """Return the keys by which sums at nodes are sorted."""
        steps = np.clip((sums - self.reach.low[nodes]) / self.grain + 1.5, 0, _NODE - 1)
        return np.asarray(nodes.astype(np.int64) * _NODE + steps.astype(np.int64))

    @property
    def starts(self) -> Array:
        """Where each node's paths start, and where the last one's end."""
        return np.searchsorted(self.keys, np.arange(len(self.certain) + 1) * _NODE)

    def growth(self, layer: Layer) -> int:
        """Return how many paths there would be across a layer, before any are merged."""
        return int(np.diff(self.starts)[layer.source].sum())

    def grown(self, layer: Layer, reach: _Range, rest: _Range, threshold: float) -> _Paths:
        """Return the paths after a layer. `rest` is the range from there to the other end."""
        size, starts = len(reach.low), self.starts
        certain = np.bincount(layer.target, self.certain[layer.source] * layer.chance, size)
        lengths = np.diff(starts)[layer.source]
        paths = runs(starts[layer.source], lengths)
        nodes = np.repeat(layer.target, lengths)
        sums = self.sums[paths] + np.repeat(layer.term, lengths)
        mass = self.mass[paths] * np.repeat(layer.chance, lengths)
        is_certain = sums + rest.low[nodes] >= threshold
        certain += np.bincount(nodes[is_certain], mass[is_certain], size)
        is_open = ~is_certain & (sums + rest.high[nodes] >= threshold)
        nodes, sums, mass = nodes[is_open], sums[is_open], mass[is_open]

        keys = _Paths(reach, self.grain, nodes, sums, mass, certain).key(nodes, sums)
        order = np.argsort(keys)
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        kept, mass = order[firsts], np.add.reduceat(mass[order], firsts)
        return _Paths(reach, self.grain, keys[kept], sums[kept], mass, certain)

    def tails(self) -> Array:
        """Return the mass from each path to its node's last, with the certain mass.

        Each node has one more entry, for none of its paths, so that path i of node k is at i + k.
        """
        starts = self.starts
        tails = np.insert(self.mass, starts[1:], self.certain)
        ends, lengths = starts[1:] + np.arange(len(self.certain)), np.diff(starts)
        # Summed node by node, since differences of one running sum would lose the small tails.
        for end, length in zip(ends[lengths > 0], lengths[lengths > 0], strict=True):
            backwards = tails[end - length : end + 1][::-1]
            np.cumsum(backwards, out=backwards)
        return tails


def upper_tail(layers: Sequence[Layer], threshold: float, clock: Clock) -> float:
    """Return the chance that the sum along a path is at least `threshold`.

    The first layer has one source and the last has one target.
    """
    backwards = [layer.reversed() for layer in reversed(layers)]
    before, after = _Range.along(layers), _Range.along(backwards)[::-1]
    least, greatest = float(after[0].low[0]), float(after[0].high[0])
    grain = (greatest - least) / _GRID
    threshold -= 2 * len(layers) * grain  # what merging may take from a sum
    if not least < threshold <= greatest:
        return float(threshold <= least)

    root = _Paths(before[0], grain, np.ones(1, np.int64), np.zeros(1), np.ones(1), np.zeros(1))
    head = tail = root
    first, last = 0, len(layers) - 1
    while first < last:
        clock.check()
        forward, backward = head.growth(layers[first]), tail.growth(layers[last].reversed())
        if min(forward, backward) > MOST_PATHS:
            raise TooLargeError
        if forward <= backward:
            head = head.grown(layers[first], before[first + 1], after[first + 1], threshold)
            first += 1
        else:
            tail = tail.grown(layers[last].reversed(), after[last], before[last], threshold)
            last -= 1
    return _joined(head, layers[first], tail, threshold, clock)


def _joined(head: _Paths, layer: Layer, tail: _Paths, threshold: float, clock: Clock) -> float:
    """Return the chance of the tail, from the paths on the two sides of a layer.

    A path that was dropped can meet none that is certain, so the masses that remain are enough.
    """
    # Arcs are in order of source, so the side that is searched should be that of the sources.
    layer, head, tail = layer.reversed(), tail, head
    head_starts, head_tails = head.starts, head.tails()
    tail_starts, tail_tails = tail.starts, tail.tails()
    total, lengths = 0.0, np.empty(len(layer.term), np.int32)
    for start in range(0, len(lengths), _CHUNK):
        clock.check()
        source, target, term, chance = (part[start : start + _CHUNK] for part in layer)
        # From this path on, every way of going on is in the tail.
        sure = np.searchsorted(
            head.keys, head.key(source, threshold - term - tail.reach.low[target])
        )
        total += (chance * head_tails[sure + source]) @ tail_tails[tail_starts[target] + target]
        lengths[start : start + _CHUNK] = sure - head_starts[source]
    arcs = np.flatnonzero(lengths)
    lengths = lengths[arcs]
    if lengths.sum() > MOST_JOINS:
        raise TooLargeError
    with Progress("Exact test", len(arcs)) as progress:
        for chunk in chunks(lengths):
            clock.check()
            progress.update(chunk.start)
            source, target, term, chance = (part[arcs[chunk]] for part in layer)
            counts = lengths[chunk]
            paths, nodes = runs(head_starts[source], counts), np.repeat(target, counts)
            needed = np.repeat(threshold - term, counts) - head.sums[paths]
            low, high = tail_starts[target.min()], tail_starts[target.max() + 1]
            enough = low + np.searchsorted(tail.keys[low:high], tail.key(nodes, needed))
            total += (np.repeat(chance, counts) * head.mass[paths]) @ tail_tails[enough + nodes]
    return min(1.0, float(total))
