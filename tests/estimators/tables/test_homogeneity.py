"""Tests of marginal homogeneity, against sums over subjects and over permutations."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from estimator_support import from_dense, subjects, tabulated
from scipy import stats
from support import close

from catpy.estimators.tables import homogeneity
from catpy.estimators.tables.homogeneity import HomogeneityTest


def score_statistic(z, centre):
    influence = np.nan_to_num(z - centre) / np.isfinite(z).sum(axis=0)
    differences = np.diff(influence, axis=1).reshape(len(z), -1)
    d = np.diff(np.nanmean(z, axis=0), axis=0).ravel()
    return d @ np.linalg.solve(differences.T @ differences, d)


def permutation_statistic(z):
    d = V = 0
    for subject in z:
        answered = np.isfinite(subject[:, 0])
        arrangements = []
        for responses in permutations(subject[answered]):
            arrangement = np.zeros(subject.shape)
            arrangement[answered] = responses
            arrangements.append(arrangement.ravel())
        d = d + arrangements[0] - np.mean(arrangements, axis=0)
        V = V + np.cov(np.transpose(arrangements), ddof=0)
    return d @ np.linalg.pinv(V, 1e-10) @ d


@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize("general", [False, True])
def test_each_statistic(missing, general):
    population, y = subjects(7, occasions=3, missing=missing)
    counts, scores = tabulated(population, y), np.array([[1001.0], [1002], [1007]])
    z = np.where(y[..., None] < 0, np.nan, (np.eye(3, 2) if general else scores)[y])
    coded = homogeneity.indicators(counts) if general else scores[counts.levels]
    results = homogeneity.tests(counts, coded)
    for i in range(2):
        rows = z[population == i]
        expected = [score_statistic(rows, np.nanmean(rows, axis=axis)) for axis in (0, (0, 1))]
        values = [results[test].value[i] for test in HomogeneityTest]
        close(values, [*expected, permutation_statistic(rows)])
    for result in results.values():
        assert result.df.tolist() == [result.nominal] * 2 == [2 * z.shape[2]] * 2


def test_a_singular_covariance_has_its_rank_as_df():
    counts = from_dense([[5, 7, 0], [2, 6, 0], [0, 0, 4]], np.diag([3, 4, 5]))
    result = homogeneity.tests(counts, homogeneity.indicators(counts))[HomogeneityTest.NULL_SCORE]
    assert result.df.tolist() == [1, 0] and result.nominal == 2
    close(result.value, [(7 - 2) ** 2 / (7 + 2), np.nan])  # McNemar's statistic


def test_ranks_and_ridits():
    population, y = subjects(8, sizes=[30], occasions=4)
    counts = tabulated(population, y)
    ranks = homogeneity.within_ranks(counts)
    close(ranks, stats.rankdata(counts.levels, axis=1))
    cmh = homogeneity.tests(counts, ranks[..., None])[HomogeneityTest.CMH]
    close(cmh.value, [stats.friedmanchisquare(*y.T).statistic])
    ridits = np.unique(stats.rankdata(y) - 0.5) / y.size
    close(homogeneity.ridits(counts), ridits[counts.levels])


def test_a_mean_outside_the_span_of_its_covariance_has_no_statistic():
    # In the first population everyone rises by one level, so the mean rise has no variance.
    counts = from_dense([[0, 15, 0], [0, 0, 5], [0, 0, 0]], [[5, 7, 0], [2, 6, 0], [0, 0, 4]])
    for z in (homogeneity.indicators(counts), 1e-9 * counts.levels[..., None]):
        score, null_score, cmh = homogeneity.tests(counts, z).values()
        assert score.outside_span.tolist() == [True, False]
        close(score.value, [np.nan, 25 / (9 - 25 / 24)])
        close(null_score.value, [20, 25 / 9])
        assert not null_score.outside_span.any() and not cmh.outside_span.any()


@pytest.mark.parametrize("seed", range(30))
def test_the_mean_is_outside_the_span_just_when_centring_loses_a_rank(seed):
    population, y = subjects(seed, sizes=range(2, 12), occasions=3)
    counts = tabulated(population, y)
    counts = replace(counts, weight=counts.weight * 10.0 ** (seed % 7))
    score, null_score, cmh = homogeneity.tests(counts, homogeneity.indicators(counts)).values()
    differences = np.diff(np.eye(3)[y], axis=1).reshape(len(y), -1)
    for i, outside in enumerate(score.outside_span):
        rows = differences[population == i]
        assert outside == (np.linalg.matrix_rank(rows - rows[0]) < np.linalg.matrix_rank(rows))
    assert not null_score.outside_span.any() and not cmh.outside_span.any()
