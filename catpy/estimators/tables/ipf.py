"""Iterative proportional fitting: the ML fit of a hierarchical log-linear model.

Starting from equal counts, each cycle scales the cells to match each observed margin in turn.

Source: Deming and Stephan (1940).
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array


class IpfCriterion(StrEnum):
    """What must be small for the cycles to stop."""

    LOGL = "logl"  # the relative change in the log likelihood
    CELL = "cell"  # the largest change in a fitted count
    MARGIN = "margin"  # the largest gap between a fitted margin and the observed one


class IpfCycle(NamedTuple):
    """One line of the iteration history. The first is for the starting values."""

    minus_2_loglik: float
    criterion: float


class IpfFit(NamedTuple):
    """The fitted count of each cell, and how it was reached."""

    fitted: Array
    converged: bool
    history: list[IpfCycle]


def ipf(
    y: Array, margins: Sequence[Array], criterion: IpfCriterion, epsilon: float, maxiter: int
) -> IpfFit:
    """Fit the vector of counts y, until the criterion is under `epsilon`.

    Each of `margins` numbers the marginal cell that every cell of y belongs to.
    """
    targets = [np.bincount(margin, y) for margin in margins]
    fitted = np.full(len(y), y.sum() / len(y))
    history = [IpfCycle(_minus_2_loglik(y, fitted), 1.0)]
    for _ in range(maxiter):
        previous, largest_gap = fitted, 0.0
        for margin, target in zip(margins, targets, strict=True):
            current = np.bincount(margin, fitted)
            largest_gap = max(largest_gap, abs(current - target).max())
            fitted = fitted * (target / np.where(current > 0, current, 1))[margin]

        old, new = history[-1].minus_2_loglik, _minus_2_loglik(y, fitted)
        change = {
            IpfCriterion.LOGL: abs(new - old) / (old or 1),
            IpfCriterion.CELL: abs(fitted - previous).max(),
            IpfCriterion.MARGIN: largest_gap,
        }[criterion]
        history.append(IpfCycle(new, float(change)))
        if change < epsilon:
            return IpfFit(fitted, True, history)
    return IpfFit(fitted, False, history)


def deviance(y: Array, fitted: Array) -> float:
    """Return G2 = 2 sum y log(y / fitted), for fitted counts with the observed total."""
    return 2 * float(special.rel_entr(y, fitted).sum())


def _minus_2_loglik(y: Array, fitted: Array) -> float:
    return -2 * float(special.xlogy(y, fitted / y.sum()).sum())
