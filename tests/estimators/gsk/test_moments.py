"""Means and their covariance, against sums over subjects."""

import numpy as np
import pytest
from estimator_support import from_dense, subjects, tabulated, without
from support import close

from catpy.estimators.chain import ByOccasion, ByProfile
from catpy.estimators.gsk.moments import Moments

FIRST = ByOccasion.margins([3, 3])


@pytest.mark.parametrize("missing", [0, 0.3])
def test_moments_are_those_of_the_subjects_who_answered(missing):
    population, y = subjects(0, missing=missing)
    counts = tabulated(population, y)
    moments = Moments(counts, FIRST)
    z = np.where(y[..., None] < 0, np.nan, np.eye(3)[y]).reshape(-1, 6)
    for i in range(2):
        rows = z[population == i]
        influence = np.nan_to_num(rows - np.nanmean(rows, axis=0)) / np.isfinite(rows).sum(axis=0)
        close(moments.a[i], np.nanmean(rows, axis=0))
        close(moments.V[i], influence.T @ influence, 1e-12)
        first_cell = moments.influence[counts.population == i][0]
        close(first_cell, influence[np.lexsort(y[population == i].T[::-1])[0]])


@pytest.mark.parametrize("missing", [0, 0.3])
def test_deletions_are_recomputations(missing):
    counts = tabulated(*subjects(1, missing=missing))
    moments, same_occasion = Moments(counts, FIRST), np.kron(np.eye(2), np.ones((3, 3)))
    a, n = moments.deleted()
    V = moments.deleted_covariances(slice(None), n)
    for cell, i in enumerate(counts.population):
        rest = Moments(without(counts, cell), FIRST)
        close(a[cell], rest.a[i])
        close(V[cell] * same_occasion, rest.V[i] * same_occasion, 1e-12)


def test_a_constant_has_no_variance_and_a_tiny_weight_has_some():
    counts = from_dense([[1e-20, 3], [0, 4]], [[0, 3], [0, 4]])
    V = Moments(counts, ByOccasion([np.array([[0.1], [0.7]])] * 2)).V
    close(V[0, 1, 1] / (0.36e-20 / 49), 1)
    assert V[1, 1, 1] == 0


def test_a_mean_of_nobody_is_one_without_variance():
    moments = Moments(tabulated([0, 0], np.array([[0, -1], [1, -1]])), FIRST)
    close(moments.a, [[0.5, 0.5, 0, 1, 1, 1]])
    close(moments.deleted().a[:, 3:], np.ones((2, 3)))
    assert not moments.V[0, 3:].any()


def test_an_operator_for_complete_profiles_refuses_others():
    with pytest.raises(TypeError, match="ByProfile"):
        Moments(tabulated(*subjects(0, missing=0.3)), ByProfile(np.eye(9))).deleted()


def test_a_constant_is_exact_under_any_weights():
    tables = np.random.default_rng(0).random((50, 2, 2)) * [0, 1]
    moments = Moments(from_dense(*tables), ByOccasion([np.array([[0.1], [0.7]])] * 2))
    assert not moments.V[:, 1].any()
