"""Hotelling's F, and estimates that follow a rule, against the t test and T-squared."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.small_sample.hotelling import FixedDf, chi_square_level, hotelling
from catpy.procs.inference import columns

Y = np.random.default_rng(1).normal(0.4, 1, (12, 3))


def means(*, follows_rule):
    factor = np.linalg.cholesky(np.cov(Y.T) / len(Y))
    estimate = Estimate(linalg.reduce(np.eye(3)), Y.mean(axis=0), factor)
    return replace(estimate, rule=FixedDf(estimate, len(Y) - 1), follows_rule=follows_rule)


def test_values_that_follow_a_rule_are_t_tests():
    values, t = means(follows_rule=True).parameters, stats.ttest_1samp(Y, 0)
    assert values.p == pytest.approx(t.pvalue)
    assert np.array(values.limits(0.1)) == pytest.approx(np.array(t.confidence_interval(0.9)))
    assert values[1:].reshape((2, 1)).df.tolist() == [[11], [11]]


def test_columns_are_named_for_their_distribution():
    layout = columns.ESTIMATE | columns.WALD
    by_t = columns.estimate_columns(means(follows_rule=True).parameters, layout)
    assert list(by_t) == ["Estimate", "StdErr", "DenDF", "tValue", "Probt"]
    assert by_t["tValue"] == pytest.approx(stats.ttest_1samp(Y, 0).statistic)
    by_normal = columns.estimate_columns(means(follows_rule=False).parameters, layout)
    assert by_normal["ProbChiSq"] == pytest.approx(2 * stats.norm.sf(abs(by_t["tValue"])))


def test_the_test_of_several_rows_is_t_squared():
    # Regressing ones on the responses gives the same F by least squares.
    unexplained = np.linalg.lstsq(Y, np.ones(12))[1].item()
    F = (12 - unexplained) / 3 / (unexplained / 9)
    test = means(follows_rule=True).rule.test(np.eye(3))
    assert (*test, test.p) == pytest.approx((3, F, 9, stats.f.sf(F, 3, 9)))


def test_there_is_no_test_without_a_denominator_df():
    assert hotelling(ChiSquare(5, 9.0), 5).den_df == 1
    assert np.isnan(hotelling(ChiSquare(5, 9.0), 4.9).p)
    assert chi_square_level(5, 4.9) == 1


def test_the_level_of_a_z_test_of_t():
    assert chi_square_level(1, 9, 10 / 9) == pytest.approx(2 * stats.t.sf(1.959964 * 0.9**0.5, 9))
