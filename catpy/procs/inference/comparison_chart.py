"""A forest plot of the comparisons that a program has asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from catpy.core.arrays import Array


@dataclass(frozen=True)
class Comparisons:
    """What one statement compares: a group of rows in a forest plot."""

    title: str
    labels: Sequence[str]
    rows: Array  # labels x functions x parameters
    alpha: float
    functions: Sequence[str] = ()  # their names, if there are several
    note: str = ""  # what becomes of the other variables
