"""ML for generalized logits and log-linear models, by SAS's start, steps and stopping rule."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg, newton
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.linalg import Reduced
from catpy.estimators.newton import Cone, Maximum


class Logits:
    """Each population's probabilities are softmax(X b, 0). Nothing here is r x r."""

    def __init__(self, y: Array, design: Reduced) -> None:
        self._y, self._n, self._design = y, y.sum(axis=1, keepdims=True), design
        self._rows = design.Z.reshape(design.offset.size, -1)

    def log_probabilities(self, c: Array) -> Array:
        eta = np.zeros(self._y.shape)
        eta[:, :-1] = self._design.offset + (self._rows @ c).reshape(len(eta), -1)
        eta -= eta.max(axis=1, keepdims=True)
        return np.asarray(eta - np.log(np.exp(eta).sum(axis=1, keepdims=True)))

    def level(self) -> Array:
        """As near to equal probabilities as RESTRICT allows. Without it, that is 0."""
        offset = self._design.offset.ravel()
        if not offset.any():
            return np.zeros(self._rows.shape[1])
        return linalg.solve(self._rows.T @ self._rows, -offset @ self._rows)

    def loglik(self, c: Array) -> float:
        return float(np.vdot(self._y, self.log_probabilities(c)))

    def derivatives(self, c: Array) -> tuple[Array, Array]:
        pi = np.exp(self.log_probabilities(c))
        fitted = self._n * pi
        # Centred sums of squares lose nothing when one probability is nearly 1.
        mean = pi[:, None, :-1] @ self._design.Z
        rows = self._design.Z - mean
        rows *= np.sqrt(fitted[:, :-1, None])
        rows, last = rows.reshape(self._rows.shape), mean[:, 0] * np.sqrt(fitted[:, -1:])
        return (self._y - fitted)[:, :-1].ravel() @ self._rows, rows.T @ rows + last.T @ last

    def shift(self, step: Array) -> float:
        return float(abs(self._rows @ step).max())

    def cone(self) -> Cone:
        return newton.multinomial_cone(np.pad(self._design.Z, ((0, 0), (0, 1), (0, 0))), self._y)


@dataclass(frozen=True)
class LogitFit:
    estimate: Estimate
    probabilities: Array
    history: list[tuple[int, float, float, Array]]  # halvings, -2 log L, criterion and b
    vanishing: Array  # the cells that are fitted as zero


def fit_logits(
    y: Array, design: Reduced, start: Array | None = None, epsilon: float = 1e-8, maxiter: int = 20
) -> LogitFit:
    model = Logits(y, design)
    level = model.level()
    c = level if start is None else start
    history = [(0, -2 * model.loglik(c), 1.0, design.start + design.transform @ c)]
    last, converged = None, False
    for last in islice(newton.ascend(model, c), maxiter):
        old, new = history[-1][1], -2 * last.loglik
        change = abs(new - old) / old if old else 0.0
        history.append(
            (last.halvings, new, change, design.start + design.transform @ last.coefficients)
        )
        if converged := change < epsilon:
            break

    # SAS's covariance is from the iterate before the last, and its printed digits depend on that.
    c, information = (last.coefficients, last.information) if last else (c, model.derivatives(c)[1])
    maximum = Maximum(c, converged, np.eye(len(c)))
    # A short step proves that the maximum exists, unless it is short through underflow.
    if last is None or model.shift(last.step) > 0.1 or model.shift(c) > 25:
        if limit := newton.limit_of(model, level):
            maximum, information = limit, model.derivatives(limit.coefficients)[1]
        elif last and converged and epsilon <= 1e-8 and model.shift(last.step) > 0.1:
            # The rule stopped on a plateau, while a small cell was still far from its fit.
            maximum = newton.maximise(model, c)
            information = model.derivatives(maximum.coefficients)[1]
    log_pi = model.log_probabilities(maximum.coefficients)
    vanishing = (log_pi < -35) & newton.negligible(y) & (maximum.unbounded is not None)
    saturated = special.xlogy(y, y / y.sum(axis=1, keepdims=True))
    G2 = ChiSquare.of(design.offset.size - len(c), 2 * (saturated - y * log_pi).sum())
    root = maximum.cov_factor(information)
    estimate = Estimate(
        design, maximum.coefficients, root, G2, maximum.unbounded, maximum.converged
    )
    return LogitFit(estimate, np.where(vanishing, 0, np.exp(log_pi)), history, vanishing)


def probability_errors(estimate: Estimate, pi: Array) -> Array:
    """The standard errors of fitted probabilities, by the delta method."""
    rows = np.pad(estimate.design.Z @ estimate.cov_factor, ((0, 0), (0, 1), (0, 0)))
    return np.asarray(pi * np.linalg.norm(rows - pi[:, None] @ rows, axis=2))


def adjusted_df(design: Reduced, vanishing: Array) -> int:
    """(cells - zero cells) - (parameters - inestimable parameters), less the fixed totals."""
    U = np.pad(design.Z, ((0, 0), (0, 1), (0, 0)))
    gaps = U - U[np.arange(len(U)), vanishing.argmin(axis=1)][:, None]
    return int((~vanishing).sum() - len(U) - linalg.split_space(gaps[~vanishing])[0].shape[1])
