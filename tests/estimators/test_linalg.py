import numpy as np
import pytest
from hypothesis import given
from support import close, seeds

from catpy.estimators import linalg


def covariance(seed, size=5, rank=5):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(size, rank)) * 10.0 ** rng.integers(-6, 6, (size, 1))
    return factor @ factor.T


@given(seeds)
def test_ranks_and_generalised_inverses_do_not_depend_on_units(seed):
    V = covariance(seed, rank=3)
    W, rank = linalg.whitener(V)
    assert rank == linalg.ranks(V) == 3
    R, sd = linalg.correlation(V)
    close(np.diag(R), np.ones(5))
    close(V @ W.T @ W @ V / np.outer(sd, sd), R, 1e-6)


@given(seeds)
def test_solutions_and_inverses(seed):
    V, x = covariance(seed, rank=20), np.arange(1.0, 6)
    sd = np.sqrt(np.diag(V))
    close(linalg.solve(V, V @ (x / sd)) * sd, x)
    root = linalg.inverse_root(V) * sd[:, None]
    close(root @ root.T, np.linalg.inv(V / np.outer(sd, sd)))


def test_a_span_and_its_complement():
    rows = np.tile([[1.0, 1, 0], [2, 2, 0]], (3, 1))
    span, complement = linalg.split_space(rows)
    close(span @ span.T, [[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 0]])
    close(span @ span.T + complement @ complement.T, np.eye(3))


@pytest.mark.parametrize("scale", [1, 1e7])
@pytest.mark.parametrize("dependent", [False, True])
def test_a_reduced_design_has_the_same_fit(scale, dependent):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(12, 5)) * [1, scale, 1, 1, 1]
    if dependent:
        X[:, 3] = 2 * X[:, 0] - X[:, 1] / scale
    design = linalg.reduce(X.reshape(6, 2, 5), {2: 0.7})
    assert design.redundant.tolist() == [False, False, False, dependent, False]
    assert design.restricted.tolist() == [False, False, True, False, False]
    coefficients = rng.normal(size=design.Z.shape[2])
    b = design.parameters_at(coefficients)
    assert b[2] == 0.7
    close(X @ b, (design.offset + design.Z @ coefficients).ravel())
    if dependent:
        close(design.aliases[:, 0] * [1, scale, 1, 1, 1], [-2, 1, 0, 1, 0])
