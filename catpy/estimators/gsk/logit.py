"""ML for generalized logits and log-linear models, by SAS's start, steps and stopping rule.

The counts y are s x r, over populations and response profiles. The design is s x (r - 1) x p, and
models the logarithm of each probability over the last. The fit is by Newton-Raphson with step
halving, and its test is the likelihood ratio G2 against the saturated model.

Source: the computational method of PROC CATMOD, in the SAS/STAT User's Guide.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg, newton
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.linalg import Reduced
from catpy.estimators.newton import Cone, Iterate, Maximum

# SAS's defaults: the relative change in the log likelihood at which to stop, and the most steps.
EPSILON = 1e-8
MAXITER = 20

# Near a finite maximum no step moves a logit this far; on the way to infinity each moves it by 1.
_LONG_STEP = 0.1

# Beyond a logit of this size the score can round to zero, so a short step proves nothing.
_UNDERFLOWING_LOGIT = 25

# A fit at infinity is taken out to logits of 50, so a log probability under this is on its way.
_VANISHED_LOG = -35


class Logits:
    """The likelihood of probabilities softmax(X b, 0) in each population. Nothing here is r x r."""

    def __init__(self, y: Array, design: Reduced) -> None:
        self._y, self._n, self._design = y, y.sum(axis=1, keepdims=True), design
        self._rows = design.Z.reshape(design.offset.size, -1)

    def log_probabilities(self, c: Array) -> Array:
        """Return the logarithms of the probabilities at the coefficients c: s x r."""
        eta = np.zeros(self._y.shape)
        eta[:, :-1] = self._design.offset + (self._rows @ c).reshape(len(eta), -1)
        eta -= eta.max(axis=1, keepdims=True)
        return np.asarray(eta - np.log(np.exp(eta).sum(axis=1, keepdims=True)))

    def start(self) -> Array:
        """Return the coefficients whose logits are nearest 0, which restrictions may rule out."""
        offset = self._design.offset.ravel()
        if not offset.any():
            return np.zeros(self._rows.shape[1])
        return linalg.solve(self._rows.T @ self._rows, -offset @ self._rows)

    def loglik(self, c: Array) -> float:
        """Return the log likelihood, without the multinomial coefficients."""
        return float(np.vdot(self._y, self.log_probabilities(c)))

    def derivatives(self, c: Array) -> tuple[Array, Array]:
        """Return the score (p) and the information (p x p)."""
        pi = np.exp(self.log_probabilities(c))
        fitted = self._n * pi
        score = (self._y - fitted)[:, :-1].ravel() @ self._rows

        # The information is the fitted sum of squares of the design's rows about their mean, the
        # last profile's row being 0. Centred, it loses nothing when a probability is nearly 1.
        mean = pi[:, None, :-1] @ self._design.Z
        rows = self._design.Z - mean
        rows *= np.sqrt(fitted[:, :-1, None])
        rows = rows.reshape(self._rows.shape)
        last_rows = mean[:, 0] * np.sqrt(fitted[:, -1:])
        return score, rows.T @ rows + last_rows.T @ last_rows

    def shift(self, step: Array) -> float:
        """Return the most that a step changes any logit."""
        return float(abs(self._rows @ step).max())

    def cone(self) -> Cone:
        """Return the directions along which the likelihood never falls."""
        return newton.multinomial_cone(_with_last_profile(self._design.Z), self._y)


class LogitIteration(NamedTuple):
    """One line of the iteration history. The first is for the starting values."""

    halvings: int
    minus_2_loglik: float
    criterion: float  # the relative change in the log likelihood
    b: Array


@dataclass(frozen=True)
class LogitFit:
    """The estimates of a logit model, and how they were reached."""

    estimate: Estimate
    probabilities: Array  # s x r
    history: list[LogitIteration]
    vanishing: Array  # s x r: the cells that are fitted as zero


class _Stop(NamedTuple):
    """Where the iterations ended, and the information that the covariance is to invert."""

    maximum: Maximum
    information: Array


def fit_logits(
    y: Array,
    design: Reduced,
    start: Array | None = None,
    epsilon: float = EPSILON,
    maxiter: int = MAXITER,
) -> LogitFit:
    """Return the ML fit to the counts y, or its limit if some estimates are infinite.

    The iterations stop when the log likelihood changes by less than `epsilon`, relatively.
    """
    model = Logits(y, design)
    start = model.start() if start is None else start
    history, last = _iterate(model, design, start, epsilon, maxiter)
    if last is None:
        stop = _limit(model) or _stop_at(model, Maximum(start, False, np.eye(len(start))))
    else:
        stop = _stop_after(model, last, history[-1].criterion < epsilon, epsilon)
    maximum = stop.maximum

    log_pi = model.log_probabilities(maximum.coefficients)
    vanishing = (log_pi < _VANISHED_LOG) & newton.negligible(y) & (maximum.unbounded is not None)
    saturated = special.xlogy(y, y / y.sum(axis=1, keepdims=True))
    G2 = ChiSquare.of(design.offset.size - len(start), 2 * (saturated - y * log_pi).sum())
    cov_factor = maximum.cov_factor(stop.information)
    estimate = Estimate(
        design, maximum.coefficients, cov_factor, G2, maximum.unbounded, maximum.converged
    )
    return LogitFit(estimate, np.where(vanishing, 0, np.exp(log_pi)), history, vanishing)


def _iterate(
    model: Logits, design: Reduced, start: Array, epsilon: float, maxiter: int
) -> tuple[list[LogitIteration], Iterate | None]:
    """Return the history under SAS's stopping rule, and the last iterate if a step was taken."""

    def b(coefficients: Array) -> Array:
        return np.asarray(design.start + design.transform @ coefficients)

    history = [LogitIteration(0, -2 * model.loglik(start), 1.0, b(start))]
    iterate = None
    for iterate in islice(newton.ascend(model, start), maxiter):
        old, new = history[-1].minus_2_loglik, -2 * iterate.loglik
        change = abs(new - old) / old if old else 0.0
        history.append(LogitIteration(iterate.halvings, new, change, b(iterate.coefficients)))
        if change < epsilon:
            break
    return history, iterate


def _stop_after(model: Logits, last: Iterate, converged: bool, epsilon: float) -> _Stop:
    """Return the last iterate, unless the maximum is at infinity or the rule stopped too soon."""
    still_moving = model.shift(last.step) > _LONG_STEP
    may_underflow = model.shift(last.coefficients) > _UNDERFLOWING_LOGIT
    if (still_moving or may_underflow) and (limit := _limit(model)):
        return limit
    if still_moving and converged and epsilon <= EPSILON:
        # The rule stopped on a plateau, while a small cell was still far from its fit.
        return _stop_at(model, newton.maximise(model, last.coefficients))
    # SAS's covariance is from the iterate before the last, and its printed digits depend on that.
    maximum = Maximum(last.coefficients, converged, np.eye(len(last.coefficients)))
    return _Stop(maximum, last.information)


def _limit(model: Logits) -> _Stop | None:
    """Return the maximum at infinity, if that is where it is."""
    limit = newton.limit_of(model, model.start())
    return None if limit is None else _stop_at(model, limit)


def _stop_at(model: Logits, maximum: Maximum) -> _Stop:
    return _Stop(maximum, model.derivatives(maximum.coefficients)[1])


def probability_errors(estimate: Estimate, pi: Array) -> Array:
    """Return the standard errors of the fitted probabilities pi (s x r), by the delta method."""
    rows = _with_last_profile(estimate.design.Z @ estimate.cov_factor)
    centred = rows - pi[:, None] @ rows
    return np.asarray(pi * np.linalg.norm(centred, axis=2))


def adjusted_df(design: Reduced, vanishing: Array) -> int:
    """Return the degrees of freedom of G2 when the `vanishing` cells (s x r) are fitted as zero.

    They are the other cells, less the populations' totals and the parameters that those cells can
    estimate (Bishop, Fienberg and Holland 1975, section 3.8).
    """
    rows = _with_last_profile(design.Z)
    s = len(rows)
    baseline = rows[np.arange(s), vanishing.argmin(axis=1)]  # of a cell that does not vanish
    contrasts = (rows - baseline[:, None])[~vanishing]
    estimable = linalg.split_space(contrasts)[0].shape[1]
    return int((~vanishing).sum() - s - estimable)


def _with_last_profile(rows: Array) -> Array:
    """Append to each population's r - 1 rows the zeros of the last profile."""
    return np.pad(rows, ((0, 0), (0, 1), (0, 0)))
