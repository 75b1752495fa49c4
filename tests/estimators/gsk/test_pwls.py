"""Each stage of pseudo-WLS, against explicit inverses and refits."""

import numpy as np
import pytest
from estimator_support import (
    from_dense,
    logit_chain,
    marginal_model,
    shift_design,
    squared,
    subjects,
    tabulated,
    without,
)
from scipy.linalg import block_diag
from support import close, gls

from catpy.estimators import robust
from catpy.estimators.gsk.functions import observe
from catpy.estimators.gsk.pwls import PseudoWLS
from catpy.estimators.linalg import reduce
from catpy.estimators.robust import CovarianceEstimator, PivotalError

X, OCCASION = shift_design(), np.array([0, 0, 1, 1])


def plain_fit(counts):
    """The estimates, their naive covariance and W, from the textbook covariance of logits."""
    margins = [counts.margin(t)[i] for i in range(2) for t in range(2)]
    F = np.concatenate([np.log(m[:2] / m[2]) for m in margins])
    V = block_diag(*(np.diag(1 / m[:2]) + 1 / m[2] for m in margins))
    return *gls(F, V, X.reshape(8, 4))[:2], np.linalg.inv(V)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_each_stage(missing, monkeypatch):
    monkeypatch.setattr(robust, "_BATCH_VALUES", 1000)
    counts = tabulated(*subjects(5, missing=missing))
    functions = observe(counts, logit_chain())
    fit, (b, naive, W) = PseudoWLS(functions, OCCASION, reduce(X)), plain_fit(counts)
    close(fit.coefficients, b)
    close(np.linalg.inv(fit.information), naive)
    close(squared(fit.estimate(CovarianceEstimator.NAIVE).cov_factor), naive)
    XW = X.reshape(8, 4).T @ W
    sandwich = naive @ XW @ block_diag(*functions.covariance.blocks) @ XW.T @ naive
    close(squared(fit.estimate(CovarianceEstimator.SANDWICH).cov_factor), sandwich)

    one_step, full = fit.one_step_deletions(), fit.full_deletions()
    for cell, (i, levels) in enumerate(zip(counts.population, counts.levels, strict=True)):
        u, own = np.zeros(4), np.zeros((4, 4))
        for t in np.flatnonzero(levels >= 0):
            at, m = slice(4 * i + 2 * t, 4 * i + 2 * t + 2), counts.margin(t)[i]
            change = np.eye(3)[levels[t]] / m
            u += XW[:, at] @ (change[:2] - change[2])
            own += XW[:, at] @ X.reshape(8, 4)[at] / m.sum()
        close(fit.scores()[cell], u)
        close(one_step[cell], np.linalg.solve(own - np.linalg.inv(naive), u))
        close(b + full[cell], plain_fit(without(counts, cell))[0])


@pytest.mark.parametrize("kind", ["logits", "marginals"])
@pytest.mark.parametrize("batch", [80, 10_000])
def test_a_subject_without_whom_f_or_w_does_not_exist_is_named(kind, batch, monkeypatch):
    monkeypatch.setattr(robust, "_BATCH_VALUES", batch)
    functions = observe(from_dense([3, 4, 5], [1, 3, 7]), marginal_model(kind, 1)[0])
    fit = PseudoWLS(functions, np.zeros(2, int), reduce(np.array([np.eye(2)] * 2)))
    with pytest.raises(PivotalError) as caught:
        fit.full_deletions()
    assert caught.value.row == 3
