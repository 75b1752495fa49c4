"""Weighted least squares: b = (X' V_F^-1 X)^-1 X' V_F^-1 F, whose covariance is that inverse.

F is s x q, and the design is s x q x p. The test of fit is Q = (F - X b)' V_F^-1 (F - X b), on as
many degrees of freedom as there are functions beyond the parameters. Both sides are whitened and
then solved by QR, so the normal equations are never formed.

Source: Grizzle, Starmer and Koch (1969).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.linalg import Reduced


class Whitened(NamedTuple):
    """A regression whose errors have unit variance and no correlation."""

    Z: Array  # s x q x p
    y: Array  # s x q
    observations: int  # the rows that are not merely zeros for an absent function


def wls(functions: Functions, design: Reduced) -> Estimate:
    """Return the WLS estimates, with Q as the test of fit. V_F must be regular."""
    return least_squares(whitened(functions, design), design)


def whitened(functions: Functions, design: Reduced) -> Whitened:
    """Return the design and the functions less their offset, both whitened by V_F."""
    y = functions.F - design.offset
    both = functions.covariance.whiten(np.concatenate([design.Z, y[..., None]], axis=2))
    return Whitened(both[..., :-1], both[..., -1], int(functions.covariance.present.sum()))


def least_squares(regression: Whitened, design: Reduced) -> Estimate:
    """Return the ordinary least squares fit, with the residual sum of squares as its test."""
    Z, y, observations = regression
    p = Z.shape[2]
    both = np.column_stack([Z.reshape(y.size, p), y.ravel()])
    # Heavy rows first: Householder QR is then accurate however unequal the weights are.
    heaviness = abs(both[:, :p]).max(axis=1, initial=0)
    R = linalg.qr_r(both[np.argsort(-heaviness)])
    explained, residual = R[:p, p], R[p:, p]
    cov_factor = np.linalg.solve(R[:p, :p], np.eye(p))
    Q = ChiSquare.of(observations - p, np.sum(residual**2))
    return Estimate(design, cov_factor @ explained, cov_factor, Q)
