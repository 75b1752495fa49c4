import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from support import close

from catpy.estimators import linalg
from catpy.estimators.estimate import Adjustment, ChiSquare, Estimate, adjusted

RNG = np.random.default_rng(3)
B, FACTOR = RNG.normal(size=4), RNG.normal(size=(4, 4))
V = FACTOR @ FACTOR.T
C = np.array([[1.0, -1, 0, 0], [0, 2, 1, -3]])


def estimate(**more):
    return Estimate(linalg.reduce(np.eye(4)), B, FACTOR, **more)


def test_linear_functions_and_their_limits():
    values, se = estimate().linear(C), np.sqrt(np.diag(C @ V @ C.T))
    close(values.value, C @ B)
    close(values.se, se)
    close(values.p, 2 * stats.norm.sf(abs(C @ B) / se))
    close(values.limits(0.2), stats.norm.interval(0.8, C @ B, se))


def test_wald_counts_only_independent_rows():
    expected = C @ B @ np.linalg.solve(C @ V @ C.T, C @ B)
    test = estimate().wald(np.vstack([C * [[1e-9], [1e9]], C.sum(axis=0), np.zeros(4)]))
    assert test.df == 2
    close([test.value, test.p], [expected, stats.chi2.sf(expected, 2)])


def test_nothing_that_moves_along_an_unbounded_direction_has_an_estimate():
    fit = estimate(unbounded=np.array([[1.0, 1, 0, 0]]).T / np.sqrt(2))
    assert fit.infinite.tolist() == [True, True, False, False]
    assert np.isnan(fit.linear(C).value).tolist() == [False, True]
    assert fit.wald(C).df == 0
    close(fit.covariance[2:, 2:], V[2:, 2:])
    assert np.isnan(fit.covariance[0]).all()


def test_only_contrasts_of_indicators_are_estimable():
    X = np.column_stack([np.ones(3), np.eye(3)])
    fit = Estimate(linalg.reduce(X), np.ones(3), np.eye(3))
    rows = np.array([[0, 1, -1, 0], [1, 0.333333, 0.333333, 0.333333], [0, 1, 0, 0]])
    assert fit.is_estimable(rows).tolist() == [True, True, False]


def test_a_test_on_no_df_has_no_statistic():
    assert np.isnan(ChiSquare.of(0, 3.0).value)
    assert ChiSquare.of(2, -1e-15) == (2, 0)


@pytest.mark.parametrize("method", Adjustment)
def test_adjusted_p_values(method):
    p = np.array([0.04, 0.001, 0.3, 0.012, 0.013, 0.9])
    result = adjusted(np.append(np.nan, p), method)
    close(result[1:], multipletests(p, method=method.value)[1])
    assert np.isnan(result[0])
