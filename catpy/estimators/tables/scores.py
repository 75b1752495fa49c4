"""Scores for the rows or the columns of a table."""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from catpy.core.arrays import Array


class Scoring(StrEnum):
    """The values of SCORES=."""

    TABLE = "table"
    RANK = "rank"
    RIDIT = "ridit"
    MODRIDIT = "modridit"

    def scores(self, values: Array, margins: Array) -> Array:
        """Return ... x I scores, from the levels' own `values` (I) and their counts (... x I)."""
        if self is Scoring.TABLE:
            return np.broadcast_to(values, margins.shape)
        midranks: Array = np.cumsum(margins, axis=-1) - (margins - 1) / 2
        if self is Scoring.RANK:
            return midranks
        n = margins.sum(axis=-1, keepdims=True)
        return np.asarray(midranks / (n if self is Scoring.RIDIT else n + 1))
