"""Generalized linear models on arrays, against statsmodels and contingency-table formulas."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from support import close

from catpy.estimators import linalg
from catpy.estimators.likelihood import links
from catpy.estimators.likelihood.distributions import (
    Binomial,
    FixedScale,
    MultinomialDistribution,
    Normal,
    Observations,
    Poisson,
    ScaleMethod,
)
from catpy.estimators.likelihood.glm import ExactFitError, Glm

rng = np.random.default_rng(3)
N = 30
X = np.column_stack([np.ones(N), rng.random(N), 5000 * rng.random(N)])
FREQ, WEIGHT = rng.integers(1, 4, N), rng.uniform(0.5, 2, N)
TRIALS, OFFSET = rng.integers(5, 12, N), rng.random(N) / 4
EVENTS = rng.binomial(TRIALS, 0.3 + 0.3 * X[:, 1])
COPIES = np.repeat(np.arange(N), FREQ)
FIRST = np.unique(COPIES, return_index=True)[1]
families, peer_links = sm.families, sm.families.links
CASES = [
    (Binomial(links.ProbitLink()), families.Binomial(peer_links.Probit()), TRIALS),
    (Poisson(links.LogLink()), families.Poisson(), 1),
    (Normal(links.LogLink()), families.Gaussian(peer_links.Log()), 1),
]
each_case = pytest.mark.parametrize("case", CASES)


def glm(distribution, y, X, trials=1, weight=1, freq=1, offset=0):
    y, X = np.array(y, float), np.array(X, float)
    vectors = (np.ones(len(y)) * values for values in (trials, weight, freq))
    design = linalg.reduce(X if X.ndim == 3 else X[:, None])
    design = replace(design, offset=design.offset + np.reshape(offset, (-1, 1)))
    return Glm(distribution, Observations(y.reshape(len(y), -1), *vectors), design)


def ours(case):
    distribution, _, trials = case
    return glm(distribution, EVENTS / trials, X, trials, WEIGHT, FREQ, OFFSET)


def peer(case, columns=slice(None)):
    """The fit of the same rows, written out as often as their frequencies say."""
    _, family, trials = case
    y, w = (EVENTS / trials)[COPIES], (WEIGHT * trials)[COPIES]
    model = sm.GLM(y, X[COPIES, columns], family, OFFSET[COPIES], var_weights=w)
    return model.fit(tol=1e-14, scale=1.0)


@each_case
def test_estimates_and_both_covariances(case):
    theirs = peer(case)
    for observed in (False, True):
        fit = ours(case).fit(observed=observed)
        information = -theirs.model.hessian(theirs.params, 1.0, observed=observed)
        close(fit.estimate.b / theirs.params, np.ones(3), 1e-6)
        close(fit.scaled(3).covariance * 1e6, 3e6 * np.linalg.inv(information), 1e-6)


@each_case
def test_residuals_and_leverages(case):
    fit, theirs = ours(case).fit(observed=True), peer(case)
    leverages = theirs.get_hat_matrix_diag(observed=False)[FIRST]
    close(fit.residuals, theirs.resid_response[FIRST], 1e-6)
    close(fit.pearson_residuals, theirs.resid_pearson[FIRST], 1e-6)
    close(fit.deviance_residuals, theirs.resid_deviance[FIRST], 1e-6)
    close(fit.leverages, leverages, 1e-6)
    close(fit.standardised(np.full(N, 6), 4), 3 / np.sqrt(1 - leverages), 1e-6)


@each_case
def test_the_fit_and_the_dispersions(case):
    fit, theirs = ours(case).fit(), peer(case)
    close(fit.goodness_of_fit, [theirs.deviance, theirs.pearson_chi2, theirs.df_resid], 1e-6)
    rules = (ScaleMethod.DEVIANCE, ScaleMethod.PEARSON, ScaleMethod.NOMINAL, FixedScale(2.5))
    estimated = np.array([theirs.deviance, theirs.pearson_chi2]) / theirs.df_resid
    close([fit.dispersion(rule).phi for rule in rules], [*estimated, 1, 2.5], 1e-6)


@each_case
def test_the_likelihood_ratio_and_the_score_test(case):
    model, full, null = ours(case), peer(case), peer(case, slice(1))
    L, fit = np.array([[0, 1, 0], [0, 0, 1e-9], [0, 2, 0]]), model.fit()
    test = fit.likelihood_ratio(L, fit.dispersion(FixedScale(2)))
    close(test, [2, (null.deviance - full.deviance) / 2], 1e-6)
    b = np.append(null.params, [0, 0])
    score, hessian = full.model.score(b, 1.0), full.model.hessian(b, 1.0, observed=False)
    statistic = model.fit_under(model.hypothesis(L)).score_statistic(2)
    close(statistic, score @ np.linalg.solve(-hessian, score) / 2, 1e-6)


def test_the_normal_scale_is_estimated_again_under_a_hypothesis():
    fit = glm(Normal(links.IdentityLink()), EVENTS, X).fit()
    full, null = sm.OLS(EVENTS, X).fit(), sm.OLS(EVENTS, X[:, :1]).fit()
    dispersion = fit.dispersion(ScaleMethod.ML)
    close(fit.likelihood_ratio(np.eye(3)[1:], dispersion).value, 2 * (full.llf - null.llf))
    close([fit.loglik(dispersion.phi), *fit.criteria(dispersion)], [full.llf, full.llf, 4, N])


def test_a_dispersion_divides_only_the_kernel_of_a_poisson_likelihood():
    fit = glm(Poisson(links.LogLink()), [2, 5], [[1], [1]], freq=[2, 1]).fit()
    close(fit.loglik(2), (9 * np.log(3) - 9) / 2)
    full = stats.poisson(3).logpmf([2, 2, 5]).sum()
    close(fit.criteria(fit.dispersion(FixedScale(2))), [full, 1, 3])


def test_a_hypothesis_whose_fit_fails_has_no_statistic():
    fit = glm(Poisson(links.IdentityLink()), [2, 5], np.eye(2)).fit()
    test = fit.likelihood_ratio(np.eye(2)[:1], fit.dispersion(ScaleMethod.NOMINAL))
    assert test.df == 1 and np.isnan(test.value)


def test_rows_fitted_in_the_limit_have_no_df():
    groups = np.eye(2)[[0, 0, 0, 1, 1]]
    fit = glm(Poisson(links.LogLink()), [1, 2, 6, 0, 0], groups, freq=[1, 1, 1, 2, 1]).fit()
    assert fit.limiting.tolist() == [False] * 3 + [True] * 2
    assert (fit.goodness_of_fit.df, fit.adjusted_fit.df) == (4, 2)
    close(fit.dispersion(ScaleMethod.PEARSON).phi, stats.chisquare([1, 2, 6]).statistic / 2)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_an_exact_fit_has_no_scale_in_any_units(unit):
    line, normal = [[1, 0], [1, 1], [1, 2]], Normal(links.IdentityLink())
    with pytest.raises(ExactFitError):
        glm(normal, np.array([0.1, 0.2, 0.3]) * unit, line).fit().dispersion(ScaleMethod.ML)
    assert not glm(normal, np.array([0.1, 0.2, 0.30001]) * unit, line).fit().is_exact


def test_a_row_that_decides_its_own_fit_has_no_standardised_residual():
    fit = glm(Poisson(links.LogLink()), [1, 3, 4], np.eye(2)[[0, 0, 1]]).fit()
    close(fit.standardised(fit.pearson_residuals, 1), [-1, 1, np.nan])


@pytest.mark.parametrize(
    "distribution",
    [
        Binomial(links.LogitLink()),
        MultinomialDistribution(links.CumulativeLogitLink()),
        MultinomialDistribution(links.GeneralizedLogitLink()),
    ],
)
def test_intercepts_alone_give_the_tests_of_independence(distribution):
    levels = 2 if isinstance(distribution, Binomial) else 3
    table = np.array([[10, 4, 7], [3, 8, 12], [5, 5, 2]])[:, :levels]
    group, level = np.indices(table.shape).reshape(2, -1)
    y = np.eye(levels)[level, : 1 if levels == 2 else None]
    intercepts = np.tile(np.eye(levels - 1), (table.size, 1, 1))
    fit = glm(distribution, y, intercepts, freq=table.ravel(), weight=2).fit()
    G2, X2 = (stats.chi2_contingency(2 * table, lambda_=power) for power in (0, 1))
    close(fit.grouped_fit(group), [G2.statistic, X2.statistic, X2.dof])
    assert fit.grouped_fit().df == (table.sum() - 1) * (levels - 1)
    totals = 2 * table.sum(axis=0)
    close(fit.full_loglik(1), totals @ np.log(totals / totals.sum()))
