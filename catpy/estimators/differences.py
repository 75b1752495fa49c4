"""A step of a chain whose derivative is found by differences, for functions that users write.

The delta method needs a function's slope only towards the cells that somebody is in. So each such
proportion is moved by a small share of itself, and the others make room: the function is never
shown a negative proportion, and an empty cell stays empty. A slope counts only if the two one-sided
differences agree with the central one, and the slopes together predict a move in all the cells at
once. That holds for abs, maximum, where and sorting, except at their very corners.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.chain import FirstStep
from catpy.estimators.formula import Formula
from catpy.estimators.tolerances import CANCELLATION

# Shares of a proportion to move it by. The first balances truncation against rounding, and the
# second serves if a corner is within reach of the first.
_STEPS = (1e-4, 1e-6)

# The error that the slopes may have, as a share of the standard error that they give.
_ACCURACY = 1e-5

# A proportion under this is taken for an empty cell, since a share of it is lost in rounding.
_EMPTY = 1e-12

# Weights on the function at -2, -1, 1 and 2 steps, less its value at 0, that give its slope.
_MULTIPLES = np.array([-2, -1, 1, 2])
_CENTRAL = np.array([1, -8, 8, -1]) / 12
_ONE_SIDED = np.array([[1, -4, 0, 0], [0, 0, 4, -1]]) / 2

Function = Callable[[Array], Array]  # from k proportions to m numbers, NaN where there are none


def gradient(function: Function, p: Array) -> Array | None:
    """Return the gradient at proportions p (m x k), or None if the function is not smooth there.

    At an empty cell it is only a rough one-sided slope, which the delta method multiplies by 0.
    """
    value, occupied = function(p), p > _EMPTY
    towards = np.eye(len(p)) - p
    slopes = _checked_slopes(function, p, value, p[occupied, None] * towards[occupied], occupied)
    if slopes is None:
        return None
    gradients = np.zeros((len(p), len(value)))
    gradients[occupied] = slopes / p[occupied, None]
    for cell in np.flatnonzero(~occupied):
        change = function(p + _STEPS[-1] * towards[cell]) - value
        gradients[cell] = np.nan_to_num(change / _STEPS[-1], posinf=0, neginf=0)
    return gradients.T


def _checked_slopes(
    function: Function, p: Array, value: Array, directions: Array, occupied: Array
) -> Array | None:
    """Return the slope in each direction (directions x m), if the differences agree on them."""
    mixture = np.cos(np.arange(1, len(directions) + 1))  # no two cells move alike
    directions = np.vstack([directions, mixture @ directions])
    scale = np.sqrt(np.append(p[occupied], 1))[:, None]  # from slopes to terms of a variance
    constant = None
    for step in _STEPS:
        points = p + step * _MULTIPLES[:, None, None] * directions
        changes = np.array([[function(point) for point in row] for row in points]) - value
        slopes = np.tensordot(_CENTRAL, changes, 1) / step
        errors = abs(np.tensordot(_ONE_SIDED, changes, 1) / step - slopes).max(axis=0)
        errors[-1] += abs(slopes[-1] - mixture @ slopes[:-1])
        error, size = (np.linalg.norm(terms / scale, axis=0) for terms in (errors, slopes))
        accurate = error < _ACCURACY * size
        if constant is None:
            constant = abs(changes).max(axis=(0, 1)) <= CANCELLATION * np.maximum(abs(value), 1)
        if (accurate | constant).all():
            return np.where(accurate, slopes[:-1], 0.0)
    return None


class Part(Protocol):
    """A function of some elements of a = A1 p, which are one set of proportions."""

    @property
    def elements(self) -> Array:
        """Their positions in a."""

    @property
    def size(self) -> int:
        """The number of values of the function."""

    def value(self, p: Array) -> Array:
        """Return the function of the proportions."""

    def gradient(self, p: Array) -> Array:
        """Return its gradient: size x elements."""


@dataclass(frozen=True)
class InParts(FirstStep):
    """The values of each of some `parts` in turn, under the `name` of their function.

    Elements that nobody contributes to do not sum to 1, and their part has the value `of_nobody`.
    """

    parts: Sequence[Part]
    name: str
    of_nobody: float

    def value(self, G: Array) -> Array:
        """Return the values of all the parts: s x q."""
        return np.hstack(
            [
                _of_rows(part.value, G[:, part.elements], self.of_nobody, (part.size,))
                for part in self.parts
            ]
        )

    def jacobian(self, G: Array) -> Array:
        """Return their gradients, each in its own columns: s x q x width."""
        jacobian, top = np.zeros((len(G), self._size, G.shape[1])), 0
        for part in self.parts:
            shape = (part.size, len(part.elements))
            block = _of_rows(part.gradient, G[:, part.elements], 0.0, shape)
            jacobian[:, top : top + part.size, part.elements] = block
            top += part.size
        return jacobian

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the function."""
        return argument.inside(self.name, self._size)

    @property
    def _size(self) -> int:
        return sum(part.size for part in self.parts)


def _of_rows(function: Function, rows: Array, otherwise: float, shape: tuple[int, ...]) -> Array:
    """Return a function of each row that sums to 1, calling it once for rows that are alike."""
    results = np.full((len(rows), *shape), otherwise)
    if (are_proportions := np.isclose(rows.sum(axis=1), 1)).any():
        distinct, which = np.unique(rows[are_proportions], axis=0, return_inverse=True)
        results[are_proportions] = np.array(list(map(function, distinct)))[which.ravel()]
    return results
