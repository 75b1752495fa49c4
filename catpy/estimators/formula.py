"""A chain of response functions in matrix notation, such as A3 log(A2 A1 p)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from catpy.core.arrays import Array


class Operand(NamedTuple):
    """A matrix or a column of constants that a formula names, with labels for its two axes."""

    name: str
    meaning: str
    matrix: Array
    rows: list[str]
    columns: list[str]


@dataclass(frozen=True)
class Formula:
    """The `text` for a vector, a label for each of its elements, and the operands after A1."""

    text: str
    labels: Sequence[str]
    operands: tuple[Operand, ...] = ()

    @property
    def size(self) -> int:
        """The length of the vector."""
        return len(self.labels)

    def times(self, matrix: Array) -> Formula:
        """Return the formula for a matrix times this vector."""
        name, rows = self._next_name, _numbers(len(matrix))
        operand = Operand(name, "a linear step", matrix, rows, list(self.labels))
        return Formula(f"{name} {self.text}", rows, (*self.operands, operand))

    def plus(self, constant: Array) -> Formula:
        """Return the formula for this vector plus a vector of constants."""
        name, rows = self._next_name, list(self.labels)
        operand = Operand(name, "a constant that is added", constant[:, None], rows, ["+"])
        return Formula(f"({self.text} + {name})", rows, (*self.operands, operand))

    def inside(self, function: str, size: int) -> Formula:
        """Return the formula for a function of this vector, which has `size` values."""
        labels = self.labels if size == self.size else _numbers(size)
        return replace(self, text=f"{function}({self.text})", labels=labels)

    @property
    def _next_name(self) -> str:
        return f"A{len(self.operands) + 2}"


def _numbers(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]
