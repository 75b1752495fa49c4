"""Each stage of pseudo-ML, against a likelihood written out for each subject."""

from dataclasses import replace

import numpy as np
import pytest
from estimator_support import (
    from_dense,
    marginal_model,
    shift_design,
    squared,
    subjects,
    tabulated,
    without,
)
from scipy.optimize import approx_fprime
from support import close, jacobian

from catpy.estimators import robust
from catpy.estimators.gsk.margins import VanishingError
from catpy.estimators.gsk.pml import PseudoML
from catpy.estimators.linalg import reduce
from catpy.estimators.robust import CovarianceEstimator, PivotalError

X = shift_design()
COUNTS = tabulated(*subjects(4, missing=0.2))
ANSWERED, W = COUNTS.levels >= 0, COUNTS.weight


@pytest.mark.parametrize("kind", ["marginals", "logits", "clogits"])
def test_each_stage(kind):
    _, links, margins = marginal_model(kind)
    fit = PseudoML(COUNTS, links, reduce(X))
    b = fit.coefficients

    def logliks(b):
        m = margins(X @ b)[COUNTS.population[:, None], [0, 1], COUNTS.levels]
        return (np.log(m) * ANSWERED).sum(axis=1)

    u = jacobian(logliks, b)
    close(W @ u, np.zeros(4), 1e-5)
    close(fit.scores(), u)

    slopes = jacobian(lambda b: margins(X @ b), b).reshape(2, 2, 3, 4)
    each = np.einsum("itja,itjb,itj->itab", slopes, slopes, 1 / margins(X @ b))
    own = np.einsum("ctab,ct->cab", each[COUNTS.population], ANSWERED)
    J = np.einsum("c,cab->ab", W, own)
    matrices, stratum = fit.subject_information()
    close(matrices[stratum], own)
    close(fit.information, J)

    influences, d = u @ np.linalg.inv(J), -np.linalg.solve(J - own, u[..., None])[..., 0]
    close(fit.influences(), influences)
    close(fit.one_step_deletions(), d)

    hessian = approx_fprime(b, lambda b: W @ jacobian(logliks, b))
    covariance = {c.value: squared(fit.estimate(c).cov_factor) for c in CovarianceEstimator}
    close(covariance["naive"], -np.linalg.inv(hessian), 1e-6)
    close(covariance["sandwich"], influences.T * W @ influences)
    for name, changes in (("jackknife", d), ("fulljackknife", fit.full_deletions())):
        scale = W.sum() * (1 - 4 / (W @ ANSWERED).sum())
        close(covariance[name], np.cov(changes.T, fweights=W, ddof=0) * scale)


@pytest.mark.parametrize("kind", ["marginals", "clogits"])
def test_full_deletions_are_refits(kind, monkeypatch):
    monkeypatch.setattr(robust, "_BATCH_VALUES", 500)
    links = marginal_model(kind)[1]
    fit = PseudoML(COUNTS, links, reduce(X))
    refits = [PseudoML(without(COUNTS, j), links, reduce(X)).coefficients for j in range(len(W))]
    close(fit.coefficients + fit.full_deletions(), refits, 1e-6)


def test_a_step_that_leaves_the_domain_is_halved():
    counts, design = from_dense([2, 1, 9], [1, 6, 5]), reduce(np.array([np.eye(2)] * 2))
    links = marginal_model("marginals", 1)[1]
    fit = PseudoML(counts, links, design)
    overshooting = 100 * fit.one_step_deletions()
    fit.one_step_deletions = lambda: overshooting
    pooled = np.array([3, 7]) - np.eye(3, 2)[counts.levels[:, 0]]
    close(fit.coefficients + fit.full_deletions(), pooled / 23)


@pytest.mark.parametrize("batch", [4, 10_000])
def test_a_subject_that_a_parameter_rests_on_is_named(batch, monkeypatch):
    monkeypatch.setattr(robust, "_BATCH_VALUES", batch)
    counts, design = (
        from_dense([4, 1, 5]),
        replace(reduce(np.eye(2)[None]), offset=np.array([[-30.0, 0]])),
    )
    fit = PseudoML(counts, marginal_model("logits", 1)[1], design)
    with pytest.raises(PivotalError) as caught:
        fit.full_deletions()
    assert caught.value.row == 1


def test_a_vanishing_margin_is_named():
    counts = from_dense([[1, 0, 2], [3, 0, 1], [2, 0, 2]])
    with pytest.raises(VanishingError) as caught:
        PseudoML(counts, marginal_model("logits")[1], reduce(np.eye(4)[None]))
    assert caught.value.cells == [(0, 1, 1)]


@pytest.mark.parametrize("seed", range(5))
def test_saturated_refits_are_exact(seed):
    y = np.random.default_rng(seed).integers(3, 60, 3)
    fit = PseudoML(from_dense(y), marginal_model("logits", 1)[1], reduce(np.eye(2)[None]))
    rest = y - np.eye(3)
    close(fit.coefficients + fit.full_deletions(), np.log(rest[:, :2] / rest[:, 2:]), 1e-13)
