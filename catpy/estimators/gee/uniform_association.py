"""Two-way tables whose local odds ratios are all exp(phi): uniform association (Goodman 1979).

Such a table is a_r b_c exp(phi r c), for levels r and c numbered in order. Iterative proportional
fitting (Deming and Stephan 1940) finds the a and b that give it any margins. A stack of M tables
on I levels is M x I x I, and its margins are M x I.
"""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.gee.structure import CorrelationError

_MARGINS_MET = 1e-10  # the relative error of a margin, well under what the steps of GEE can feel
_SWEEPS_PER_CHECK = 4  # since a check costs as much as a sweep
_MOST_SWEEPS = 6_000  # which serve until about 99 responses in 100 are on the diagonal
_FIRST_BOUND, _WIDENING = 0.1, 1.4  # of the search for phi, gentle since IPF slows as phi grows
_PHI_FOUND = 1e-9


class StrongAssociationError(CorrelationError):
    """The association is so nearly perfect that IPF does not converge."""


def tables_with_margins(phi: float, rows: Array, columns: Array) -> Array:
    """The stack of tables with a log local odds ratio phi and these margins, which may hold 0."""
    kernel = _kernel(phi, rows.shape[1])
    # With the tables on the last axis, a sweep over all of them is two matrix products.
    a, b = _scalings(kernel, np.ascontiguousarray(rows.T), np.ascontiguousarray(columns.T))
    return np.asarray(a[:, None] * kernel[:, :, None] * b).transpose(2, 0, 1)


def _kernel(phi: float, levels: int) -> Array:
    """The table exp(phi r c), scaled to 1 along its heaviest diagonal so as not to overflow."""
    scores = np.arange(levels)
    distance = np.subtract.outer(scores, scores if phi > 0 else scores[::-1])
    return np.asarray(np.exp(-abs(phi) * distance**2 / 2))


def _scalings(kernel: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The multipliers a and b of a symmetric kernel, by IPF. They and the margins are I x M."""
    b, slack = np.sqrt(columns), _MARGINS_MET * rows
    with np.errstate(all="ignore"):  # an overflow ends as NaN, which never meets the margins
        for _ in range(_MOST_SWEEPS // _SWEEPS_PER_CHECK):
            for _ in range(_SWEEPS_PER_CHECK):
                a = rows / (kernel @ b)
                b = columns / (kernel @ a)
            if (abs(a * (kernel @ b) - rows) <= slack).all():
                return a, b
    raise StrongAssociationError


def estimate_phi(counts: Array) -> float:
    """The ML estimate of a phi that a stack of tables share, each with margins of its own.

    It is infinite if no two subjects of any table are discordant, or none concordant. If there is
    neither kind of pair, as when each table has only one row in use, it is NaN.
    """
    from scipy import optimize

    concordant, discordant = _has_concordance(counts), _has_concordance(counts[:, ::-1])
    if not (concordant and discordant):
        return np.inf if concordant else -np.inf if discordant else np.nan
    counts = counts[counts.any(axis=(1, 2))]
    scores, rows, columns = np.arange(counts.shape[1]), counts.sum(axis=2), counts.sum(axis=1)

    def score(phi: float) -> float:
        """The derivative of the profile log likelihood, which falls as phi rises."""
        residuals = counts - tables_with_margins(phi, rows, columns)
        return float(scores @ residuals.sum(axis=0) @ scores)

    near, far = 0.0, float(np.copysign(_FIRST_BOUND, score(0)))
    while score(far) * far > 0:
        near, far = far, far * _WIDENING
    return float(optimize.brentq(score, near, far, xtol=_PHI_FOUND))


def _has_concordance(counts: Array) -> bool:
    """Whether some table has a count that lies below and to the right of another."""
    above_left = counts.cumsum(axis=1).cumsum(axis=2)[:, :-1, :-1]
    return bool((above_left * counts[:, 1:, 1:]).any())
