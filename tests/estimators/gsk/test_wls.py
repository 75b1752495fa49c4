"""WLS with each kind of covariance, against the normal equations."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support import close, gls

from catpy.estimators.covariance import BlockCovariance, DenseCovariance
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.gsk.wls import wls
from catpy.estimators.linalg import reduce

RNG = np.random.default_rng(0)
V, F, X = np.cov(RNG.normal(size=(6, 20))), RNG.normal(size=(2, 3)), RNG.normal(size=(2, 3, 3))
BLOCKS, PRESENT = np.array([V[:3, :3], V[3:, 3:]]), np.arange(6).reshape(2, 3) != 1


@pytest.mark.parametrize(
    ("covariance", "matrix"),
    [
        (DenseCovariance(V, 2), V),
        (BlockCovariance(BLOCKS), block_diag(*BLOCKS)),
        (BlockCovariance(BLOCKS, PRESENT), block_diag(*BLOCKS)),
    ],
)
def test_a_restricted_model(covariance, matrix):
    estimate, kept = wls(Functions(F, covariance), reduce(X, {2: 0.7})), covariance.present
    y = (F - 0.7 * X[..., 2])[kept]
    b, cov, Q = gls(y, matrix[kept.ravel()][:, kept.ravel()], X[kept][:, :2])
    close(estimate.b, [*b, 0.7])
    close(estimate.covariance[:2, :2], cov)
    close(estimate.fit, (kept.sum() - 2, Q))


def test_a_function_of_almost_no_variance_acts_as_a_constraint():
    covariance = BlockCovariance(np.array([1, 1, 1e-40])[:, None, None])
    design = reduce(np.array([[[1.0, 0]], [[0, 1]], [[1, 1]]]))
    close(wls(Functions(np.array([[1.0], [2], [5]]), covariance), design).b, [2, 3])
