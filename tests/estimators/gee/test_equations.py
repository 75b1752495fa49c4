"""The estimating equations, against dense matrices formed a cluster at a time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support import close

from catpy.core.arrays import Segments
from catpy.estimators import linalg
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.correlation import Exchangeable, Independent, TooFewPairsError
from catpy.estimators.gee.equations import Gee, GeeCovariance
from catpy.estimators.likelihood import links
from catpy.estimators.likelihood.distributions import (
    MultinomialDistribution,
    Observations,
    Poisson,
)
from catpy.estimators.likelihood.glm import Glm

rng = np.random.default_rng(5)
CLUSTER, OCCASION = np.nonzero(np.arange(4) < rng.integers(1, 5, (25, 1)))
N, FREQ = len(CLUSTER), rng.integers(1, 3, 25).astype(float)
X = np.column_stack([np.ones(N), rng.random(N), CLUSTER % 2])
Y = rng.poisson(3 + 2 * X[:, 1] + 4 * rng.random(25)[CLUSTER]).astype(float)
WEIGHT = rng.uniform(0.5, 2, N)
MEMBERS = [np.flatnonzero(i == CLUSTER) for i in np.repeat(np.arange(25), FREQ.astype(int))]
ROWS = np.concatenate(MEMBERS)


def model(distribution, y, X, correlation):
    data = Observations(y, np.ones(N), WEIGHT, FREQ[CLUSTER])
    glm = Glm(distribution, data, linalg.reduce(X))
    return Gee(glm, Clusters(Segments(CLUSTER), OCCASION, FREQ), correlation)


COUNTS = model(Poisson(links.IdentityLink()), Y[:, None], X[:, None], Exchangeable())


def dense(free=(0, 1, 2)):
    """Solve for the identity link. Returns b, phi, alpha and each cluster's D, V^-1 and y - mu."""
    b, free, p = np.array([5.0, 0, 0]), list(free), 3
    for _ in range(30):
        sd = np.sqrt(X @ b / WEIGHT)
        e = (Y - X @ b) / sd
        phi = (e[ROWS] ** 2).sum() / (len(ROWS) - p)
        products = [e[j] * e[k] for rows in MEMBERS for j in rows for k in rows if j < k]
        alpha = sum(products) / (len(products) - p) / phi
        parts = []
        for rows in MEMBERS:
            V = np.where(np.eye(len(rows)), 1, alpha) * np.outer(sd[rows], sd[rows])
            parts.append((X[rows], np.linalg.inv(V), (Y - X @ b)[rows]))
        J, scores = sums(parts)
        b[free] += np.linalg.solve(J[np.ix_(free, free)], scores.sum(axis=0)[free])
    return b, phi, alpha, parts


def sums(parts):
    return sum(D.T @ W @ D for D, W, _ in parts), np.array([D.T @ W @ r for D, W, r in parts])


def solved(gee):
    return gee.solve(gee.glm.fit().estimate.coefficients)


def test_the_solution_and_its_covariances():
    b, phi, alpha, parts = dense()
    equations, (J, scores) = solved(COUNTS), sums(parts)
    close([*equations.coefficients, equations.phi, equations.alpha], [*b, phi, alpha], 1e-6)
    close(Exchangeable().matrix(equations.alpha, 4), np.where(np.eye(4), 1, alpha), 1e-6)
    bread, factor = np.linalg.inv(J), equations.model_cov_factor(3)
    close(factor @ factor.T, 3 * bread, 1e-6)
    corrected = np.array(
        [D.T @ W @ np.linalg.solve(np.eye(len(r)) - D @ bread @ D.T @ W, r) for D, W, r in parts]
    )
    meats = {
        GeeCovariance.SANDWICH: scores.T @ scores,
        GeeCovariance.MANCL_DEROUEN: corrected.T @ corrected,
        GeeCovariance.JACKKNIFE: (1 - 3 / len(ROWS)) * np.cov(corrected.T, ddof=0) * len(parts),
    }
    for covariance, meat in meats.items():
        estimate = equations.fit(covariance).estimate
        assert estimate.converged
        close(estimate.covariance, bread @ meat @ bread, 1e-6)


def test_qic():
    equations = solved(COUNTS)
    fit = equations.fit(GeeCovariance.SANDWICH)
    mu, w = X @ fit.estimate.b, WEIGHT * FREQ[CLUSTER]
    quasi = w @ (stats.poisson(mu).logpmf(Y) + special.gammaln(Y + 1)) / 1.7
    trace = np.trace(X.T @ np.diag(w / mu / 1.7) @ X @ fit.estimate.covariance)
    close(equations.criteria(fit, 1.7), [2 * trace - 2 * quasi, 6 - 2 * quasi])


@pytest.mark.parametrize("tested", [[1], [1, 2]])
def test_the_score_test(tested):
    free = sorted({0, 1, 2} - set(tested))
    J, scores = sums(dense(free)[3])
    # Each cluster's score for the tested parameters, less its regression on the others'.
    adjustment = np.linalg.solve(J[np.ix_(free, free)], J[np.ix_(free, tested)])
    efficient = scores[:, tested] - scores[:, free] @ adjustment
    total = efficient.sum(axis=0)
    statistic = total @ np.linalg.solve(efficient.T @ efficient, total)
    close(COUNTS.score_test(np.eye(3)[tested]), [len(tested), statistic], 1e-6)


def test_too_few_iterations_are_reported():
    hasty, start = replace(COUNTS, iterations=1), np.array([5.0, 0, 0])
    assert not hasty.solve(start).fit(GeeCovariance.SANDWICH).estimate.converged
    close(hasty.solve(start).coefficients, start)
    assert hasty.score_test(np.eye(3)[1:]) is None


def test_a_step_out_of_range_is_halved():
    y = np.where(X[:, 1] > 0.7, 20.0, 0)[:, None]
    gee = replace(model(COUNTS.glm.distribution, y, X[:, None], Independent()), iterations=2)
    start = np.array([5.0, 0, 0])
    whole = replace(gee, iterations=1).solve(start).step
    assert (X @ (start + whole / 2)).min() < 0 < (X @ (start + whole / 4)).min()
    close(gee.solve(start).coefficients, start + whole / 4)


def test_a_dispersion_needs_more_rows_than_parameters():
    data = Observations(np.array([[1.0], [2]]), *np.ones((3, 2)))
    glm = Glm(COUNTS.glm.distribution, data, linalg.reduce(np.eye(2)[:, None]))
    gee = Gee(glm, Clusters(Segments(np.arange(2)), np.zeros(2, int), np.ones(2)), Independent())
    with pytest.raises(TooFewPairsError):
        gee.solve(np.ones(2))


def test_a_multinomial_response():
    y = np.eye(3)[Y.astype(int) % 3]
    design = np.kron(X, np.eye(2)).reshape(N, 2, 6)
    gee = model(MultinomialDistribution(links.GeneralizedLogitLink()), y, design, Independent())
    equations = solved(gee)
    estimate = equations.fit(GeeCovariance.SANDWICH).estimate
    pi = special.softmax(np.pad(design @ estimate.b, ((0, 0), (0, 1))), axis=1)
    row_scores = np.einsum("nkp,nk,n->np", design, (y - pi)[:, :2], WEIGHT)
    scores = np.array([row_scores[rows].sum(axis=0) for rows in MEMBERS])
    J = sum(
        WEIGHT[i] * design[i].T @ (np.diag(pi[i]) - np.outer(pi[i], pi[i]))[:2, :2] @ design[i]
        for i in ROWS
    )
    close(scores.sum(axis=0), np.zeros(6))
    close(estimate.covariance, np.linalg.inv(J) @ scores.T @ scores @ np.linalg.inv(J))
    pearson = (WEIGHT * ((y - pi) ** 2 / pi).sum(axis=1))[ROWS].sum()
    close(equations.phi, pearson / (2 * len(ROWS) - 6))
