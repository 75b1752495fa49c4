"""Whitening, against explicit inverses."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support import close

from catpy.estimators.covariance import (
    BlockCovariance,
    DenseCovariance,
    DependentPopulationsError,
    SingularError,
)

RNG = np.random.default_rng(0)
MATRIX = np.cov(RNG.normal(size=(6, 12)) * np.arange(1, 7)[:, None])
BLOCKS = np.array([MATRIX[:3, :3], MATRIX[3:, 3:]])
ROWS = RNG.normal(size=(2, 3, 4))
PRESENT = np.array([[True, False, True], [True, True, True]])


@pytest.mark.parametrize(
    ("covariance", "V"),
    [
        (BlockCovariance(BLOCKS), block_diag(*BLOCKS)),
        (BlockCovariance(BLOCKS, PRESENT), block_diag(*BLOCKS) * np.outer(PRESENT, PRESENT)),
        (DenseCovariance(MATRIX, 2), MATRIX),
    ],
)
def test_each_kind_whitens_and_solves(covariance, V):
    rows, inverse = ROWS.reshape(6, 4), np.linalg.pinv(V)
    whitened = covariance.whiten(ROWS).reshape(6, 4)
    close(whitened.T @ whitened, rows.T @ inverse @ rows)
    close(covariance.solve(ROWS).reshape(6, 4), inverse @ rows)
    close(covariance.blocks, BLOCKS)
    close(covariance.variances.ravel(), np.diag(MATRIX))
    within = covariance.within(np.array([0, 0, 1]))
    close(within.blocks, BLOCKS * block_diag(np.ones((2, 2)), 1))
    assert within.present.sum() == np.linalg.matrix_rank(V)


def test_a_singular_block_is_diagnosed():
    # Function 1 is constant, 3 is 0 plus 2, 4 is sound and 5 is absent.
    loadings = np.array([[1, 0, 0], [0, 0, 0], [0, 9, 0], [1, 9, 0], [1, 1, 1], [0, 0, 0]])
    V = np.array([np.eye(6), loadings @ loadings.T, np.zeros((6, 6))])
    with pytest.raises(SingularError) as caught:
        BlockCovariance(V, np.tile(np.arange(6) < 5, (3, 1))).whiten(np.ones((3, 6, 1)))
    error = caught.value
    assert (error.population, error.others, error.rank, error.size) == (1, 1, 3, 5)
    assert error.dependent == [0, 1, 2, 3] and error.constant == [1]


def test_a_dense_matrix_tells_a_fault_within_a_population_from_one_across_them():
    loadings, rows = np.eye(6), np.ones((3, 2, 1))
    loadings[5] = loadings[0]
    with pytest.raises(DependentPopulationsError) as across:
        DenseCovariance(loadings @ loadings.T, 3).whiten(rows)
    assert (across.value.populations, across.value.rank, across.value.size) == ([0, 2], 5, 6)
    loadings[5] = loadings[4]
    with pytest.raises(SingularError) as within:
        DenseCovariance(loadings @ loadings.T, 3).solve(rows)
    assert (within.value.population, within.value.dependent) == (2, [0, 1])
