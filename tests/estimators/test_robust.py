"""The sandwich and the jackknife, on a linear regression, where one step is exact."""

import numpy as np
import pytest
from estimator_support import squared
from support import close

from catpy.estimators import robust
from catpy.estimators.robust import CovarianceEstimator, PivotalError

RNG = np.random.default_rng(3)
DESIGNS = RNG.normal(size=(4, 2, 3))  # the subjects of a group have the same two rows
GROUP = np.array([2, 0, 1, 3, 0, 2, 1])
X, Y = DESIGNS[GROUP], RNG.normal(size=(7, 2))
J, W = (X.mT @ X).sum(axis=0), np.arange(1, 8)


def regression(kept):
    return np.linalg.lstsq(X[kept].reshape(-1, 3), Y[kept].ravel())[0]


B = regression(GROUP >= 0)
U = np.einsum("jtp,jt->jp", X, Y - X @ B)


def test_deletions_are_refits():
    refits = [regression(np.arange(7) != j) - B for j in range(7)]
    close(robust.deletions(J, DESIGNS.mT @ DESIGNS, U, GROUP), refits)


def test_the_sandwich_and_the_jackknife_count_each_subject():
    inverse, each = np.linalg.inv(J), np.repeat(U, W, axis=0)
    sandwich = robust.sandwich(np.linalg.cholesky(inverse), U, W)
    close(squared(sandwich), inverse @ each.T @ each @ inverse)
    close(squared(robust.jackknife(U, W, 56)), np.cov(each.T, ddof=0) * 28 * 53 / 56)


def test_a_factor_has_as_many_columns_as_the_rank_in_any_units():
    rows = np.column_stack([U[:, 0] * 1e-9, U[:, 1] * 1e9, U[:, 0] + U[:, 1]])
    factor = robust.factor_of_squares(rows, W)
    assert factor.shape == (3, 2)
    close(squared(factor) / (rows.T * W @ rows), np.ones((3, 3)))


def test_a_subject_with_all_the_information_on_a_parameter_is_named():
    own = np.array([np.diag([1.0, 0, 0]), np.diag([3.0, 0, 2]), np.diag([0, 5.0, 0])])
    with pytest.raises(PivotalError) as caught:
        robust.deletions(np.diag([5.0, 5, 3]), own, U[:4], np.array([0, 1, 0, 2]))
    assert caught.value.row == 3
    with pytest.raises(PivotalError):
        robust.jackknife(U, W, 3)


def test_batches_cover_every_deletion_once():
    assert robust.batches(5, 2_000_000) == [slice(0, 2), slice(2, 4), slice(4, 5)]
    assert robust.batches(2, 10**9) == [slice(0, 1), slice(1, 2)]


def test_only_the_jackknives_delete_subjects():
    deleting = [covest for covest in CovarianceEstimator if covest.deletes_subjects]
    assert deleting == ["jackknife", "fulljackknife"]
