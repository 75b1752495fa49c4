"""Response functions F = ... A2 log(A1 p), and their Jacobian H by the chain rule.

p holds a population's proportions of the response profiles. The first operator A1 is never formed:
it gives the column z of each observed profile, and a = A1 p is the mean of z. Each transformation
that follows works on a stack of vectors, with a row for each of the s populations.

Source: Forthofer and Koch (1973); Koch et al. (1977), Appendix 2.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.formula import Formula

# ---- First operators


class Indicators(Protocol):
    """The first operator, A1."""

    @property
    def width(self) -> int:
        """The number of rows of A1."""

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Return each cell's column of A1, as a row: cells x width.

        `levels` (cells x occasions) and `profile` (cells) both say what the responses were.
        """


@runtime_checkable
class AllowsMissing(Protocol):
    """A first operator whose rows can be averaged over subjects who lack some responses."""

    def answered(self, levels: Array) -> Array:
        """Return whether each cell has the responses that each row of A1 needs: cells x width."""


@dataclass(frozen=True)
class ByOccasion:
    """A first operator that treats each occasion by itself.

    On occasion t, level j scores the row `tables[t][j]`: indicators for margins, values for means.
    """

    tables: Sequence[Array]

    @classmethod
    def margins(cls, sizes: Sequence[int]) -> ByOccasion:
        """Return the operator that gives every marginal proportion of every occasion."""
        return cls([np.eye(size) for size in sizes])

    @property
    def occasion(self) -> Array:
        """The occasion that each row of A1 belongs to."""
        return np.repeat(np.arange(len(self.tables)), [table.shape[1] for table in self.tables])

    @property
    def width(self) -> int:
        """The number of rows of A1."""
        return len(self.occasion)

    @property
    def gives_margins(self) -> bool:
        """Whether A1 p is simply the marginal proportions."""
        return all(np.array_equal(table, np.eye(len(table))) for table in self.tables)

    def answered(self, levels: Array) -> Array:
        """Return whether each cell has the response that each row of A1 needs: cells x width."""
        return (levels >= 0)[:, self.occasion]

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Return each cell's column of A1, as a row. Entries for a missing response are junk."""
        # Filled by column, which is several times faster than by row for narrow tables.
        A1 = np.empty((self.width, len(levels)))
        start = 0
        for table, level in zip(self.tables, levels.T, strict=True):
            stop = start + table.shape[1]
            np.take(table.T, level, axis=1, out=A1[start:stop], mode="wrap")
            start = stop
        return A1.T


@dataclass(frozen=True)
class ByProfile:
    """A first operator with a column of `matrix` for each of `profiles`, or else the identity."""

    profiles: Array
    matrix: Array | None = None

    @property
    def width(self) -> int:
        """The number of rows of A1."""
        return len(self.profiles if self.matrix is None else self.matrix)

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Return each cell's column of A1, as a row."""
        if self.matrix is None:
            return np.equal.outer(profile, np.arange(self.width)).astype(float)
        return self.matrix.T[profile]


# ---- Transformations


class Transformation(Protocol):
    """A step of a chain, from k values to k' values in each population."""

    def value(self, G: Array) -> Array:
        """Return the transformation of each row of G: s x k to s x k'."""

    def derivative(self, G: Array, D: Array) -> Array:
        """Return the Jacobian at each row of G times D: s x k x width to s x k' x width.

        D's first axis has length 1 while it is the same for all populations.
        """


@runtime_checkable
class HasNotation(Protocol):
    """A transformation that can write itself. Any other is written as a call of its class."""

    def write(self, argument: Formula) -> Formula:
        """Return the formula for this transformation of `argument`."""


class FirstStep(ABC):
    """A transformation of a = A1 p that gives its Jacobian outright, since a may be very wide."""

    @abstractmethod
    def value(self, G: Array) -> Array:
        """Return the transformation of each row of G: s x width to s x k."""

    @abstractmethod
    def jacobian(self, G: Array) -> Array:
        """Return the Jacobian at each row of G: s x k x width."""

    def derivative(self, G: Array, D: Array) -> Array:
        """Return the Jacobian at each row of G times D."""
        return np.asarray(self.jacobian(G) @ D)


@dataclass(frozen=True)
class Linear:
    """Multiplication by a k' x k matrix."""

    matrix: Array

    def value(self, G: Array) -> Array:
        """Return the matrix times each row of G."""
        return G @ self.matrix.T

    def derivative(self, G: Array, D: Array) -> Array:
        """Return the matrix times D."""
        return self.matrix @ D

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the product."""
        return argument.times(self.matrix)


@dataclass(frozen=True)
class Add:
    """Addition of a vector of k constants."""

    constant: Array

    def value(self, G: Array) -> Array:
        """Return each row of G plus the constants."""
        return G + self.constant

    def derivative(self, G: Array, D: Array) -> Array:
        """Return D, since the Jacobian is the identity."""
        return D

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the sum."""
        return argument.plus(self.constant)


class AgainstLast:
    """Each element but the last, less the last. As a matrix it could be too large to hold."""

    def value(self, G: Array) -> Array:
        """Return the differences in each row of G."""
        return G[:, :-1] - G[:, -1:]

    def derivative(self, G: Array, D: Array) -> Array:
        """Return the same differences of the rows of D."""
        return D[..., :-1, :] - D[..., -1:, :]

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the product with the matrix of these differences."""
        identity = np.eye(argument.size)
        return argument.times(identity[:-1] - identity[-1])


class Logarithm:
    """The natural logarithm of each element."""

    def value(self, G: Array) -> Array:
        """Return log G."""
        return np.log(G)

    def derivative(self, G: Array, D: Array) -> Array:
        """Return diag(1 / G) D."""
        return D / G[..., None]

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the logarithm."""
        return argument.inside("log", argument.size)


class Exponential:
    """The exponential of each element."""

    def value(self, G: Array) -> Array:
        """Return exp G."""
        return np.exp(G)

    def derivative(self, G: Array, D: Array) -> Array:
        """Return diag(exp G) D."""
        return D * np.exp(G)[..., None]

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the exponential."""
        return argument.inside("exp", argument.size)


# ---- The chain


class UndefinedError(NoEstimateError):
    """A function has no finite value in `population`."""

    def __init__(self, population: int) -> None:
        self.population = population


class Linearization(NamedTuple):
    """The q functions of a chain and their Jacobian, at each population's a = A1 p."""

    F: Array  # s x q
    H: Array  # s x q x width: dF/da
    zeros: Array  # s: how many logarithms of zero were needed
    zeros_gradient: Array  # s x width: the gradient in a of the sum of what was zero


@dataclass(frozen=True)
class Chain:
    """Response functions: the operator `first`, and then each of `steps` in turn."""

    first: Indicators
    steps: Sequence[Transformation] = ()

    def __call__(self, a: Array, floor: Array) -> Linearization:
        """Return F and H at each row of a = A1 p (s x width), or raise `UndefinedError`.

        A zero under a logarithm is replaced by that row's `floor`.
        """
        zeros, zeros_gradient = np.zeros(len(a), int), np.zeros(a.shape)
        with np.errstate(all="ignore"):
            G, D, steps = self._start(a)
            for step in steps:
                if isinstance(step, Logarithm) and (empty := G == 0).any():
                    zeros += empty.sum(axis=1)
                    zeros_gradient += (empty[:, None] @ D)[:, 0]
                    G = np.where(empty, floor[:, None], G)
                G, D = step.value(G), step.derivative(G, D)
        if not np.isfinite(G).all():
            raise UndefinedError(int(np.isfinite(G).all(axis=1).argmin()))
        H = np.broadcast_to(D, (len(a), *D.shape[1:]))
        return Linearization(G, H, zeros, zeros_gradient)

    def _start(self, a: Array) -> tuple[Array, Array, Sequence[Transformation]]:
        """Return the values and Jacobian that the chain rule starts from, and the steps to come."""
        if self.steps and isinstance(step := self.steps[0], FirstStep):
            return step.value(a), step.jacobian(a), self.steps[1:]
        return a, np.eye(a.shape[1])[None], self.steps

    def values(self, a: Array) -> Array:
        """Return F alone. A row is not finite if any of its functions is undefined."""
        G = a
        with np.errstate(all="ignore"):
            for step in self.steps:
                G = step.value(G)
        return G

    def defined(self, a: Array) -> Array:
        """Return which functions rest on no logarithm of zero: s x q."""
        G, undefined = a, np.zeros(a.shape, bool)
        for step in self.steps:
            if isinstance(step, Logarithm):
                undefined |= G == 0
                G = np.where(G == 0, 0.5, G)  # any positive number will do
            G = step.value(G)
            undefined = _affected(step, undefined, G.shape[1])
        return ~undefined

    def formula(self, labels: Sequence[str]) -> Formula:
        """Return the chain in matrix notation. `labels` name the elements of A1 p."""
        formula = Formula("A1 p", labels)
        for step in self.steps:
            if isinstance(step, HasNotation):
                formula = step.write(formula)
            else:
                with np.errstate(all="ignore"):
                    size = step.value(np.full((1, formula.size), 0.5)).shape[1]
                formula = formula.inside(type(step).__name__.lower(), size)
        return formula


def _affected(step: Transformation, marked: Array, size: int) -> Array:
    """Return which of a step's `size` results depend on its `marked` arguments."""
    if isinstance(step, Linear):
        return np.asarray(marked @ abs(step.matrix.T) > 0)
    if isinstance(step, AgainstLast):
        return np.asarray(marked[:, :-1] | marked[:, -1:])
    if size == marked.shape[1]:  # taken to work element by element
        return marked
    return np.repeat(marked.any(axis=1, keepdims=True), size, axis=1)
