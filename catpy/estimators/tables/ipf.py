"""Iterative proportional fitting (Deming and Stephan 1940)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array


class Scaled(NamedTuple):
    fitted: Array
    converged: bool
    history: list[tuple[float, float]]  # -2 log L, and the criterion


def ipf(y: Array, margins: Sequence[Array], criterion: str, epsilon: float, maxiter: int) -> Scaled:
    """Each of `margins` numbers the marginal cell that every cell of y belongs to.

    The criterion is the change in "logl" (relative), in a "cell" or in a "margin".
    """
    targets = [np.bincount(margin, y) for margin in margins]
    fitted = np.full(len(y), y.sum() / len(y))
    history = [(-2 * float(special.xlogy(y, fitted / y.sum()).sum()), 1.0)]
    for _ in range(maxiter):
        before, furthest = fitted, 0.0
        for margin, target in zip(margins, targets, strict=True):
            current = np.bincount(margin, fitted)
            furthest = max(furthest, abs(current - target).max())
            fitted = fitted * (target / np.where(current > 0, current, 1))[margin]
        old, new = history[-1][0], -2 * float(special.xlogy(y, fitted / y.sum()).sum())
        changes = {"logl": abs(new - old) / (old or 1), "cell": abs(fitted - before).max()}
        history.append((new, float(changes.get(criterion, furthest))))
        if history[-1][1] < epsilon:
            return Scaled(fitted, True, history)
    return Scaled(fitted, False, history)


def deviance(y: Array, fitted: Array) -> float:
    """G2, for fitted counts with the observed total."""
    return 2 * float(special.rel_entr(y, fitted).sum())
