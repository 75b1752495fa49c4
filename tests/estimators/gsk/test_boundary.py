"""ML of the margins on the boundary, against a general optimiser over every cell."""

import numpy as np
import pytest
from estimator_support import from_dense, marginal_model, shift_design
from scipy.optimize import minimize
from support import close, jacobian, margins

from catpy.estimators.gsk.full_ml import full_ml
from catpy.estimators.linalg import reduce

NO_MIDDLE = np.array([[[9.0, 0, 2], [0, 0, 0], [6, 0, 7]]])
NO_TOP = np.array([[[9.0, 2, 0], [6, 7, 0], [0, 0, 0]]])
# Only the second population lacks the top level.
ONE_LACKS_TOP = np.array([[[9.0, 4, 1], [2, 7, 5], [3, 1, 6]], [[4, 6, 0], [1, 5, 0], [0, 0, 0]]])
HOMOGENEOUS = shift_design(1)[..., :2]
EACH_HOMOGENEOUS = np.kron(np.eye(2), HOMOGENEOUS[0]).reshape(2, 4, 4)


def over_every_cell(kind, tables, X, start):
    """The parameters, which are kept within 20, and G2."""
    model, y, p = marginal_model(kind)[2], tables.ravel(), X.shape[2]

    def constraints(x):
        fitted = np.array([margins(each, 3, 2) for each in x[p:].reshape(-1, 9)])
        gaps = fitted - model(X @ x[:p])
        return np.append(gaps[:, 0], gaps[:, 1, :2])

    best = minimize(
        lambda x: -y @ np.log(x[p:]) / y.sum(),
        np.append(start, np.full(y.size, 1 / 9)),
        method="SLSQP",
        jac=lambda x: np.append(np.zeros(p), -y / x[p:] / y.sum()),
        bounds=[(-20, 20)] * p + [(1e-12, 1)] * y.size,
        constraints={"type": "eq", "fun": constraints, "jac": lambda x: jacobian(constraints, x)},
        options={"maxiter": 500},
        tol=1e-13,
    ).x
    fitted = (best[p:].reshape(tables.shape) * tables.sum(axis=(1, 2), keepdims=True)).ravel()
    return best[:p], 2 * y[y > 0] @ np.log(y[y > 0] / fitted[y > 0])


def fit_of(kind, tables, X):
    return full_ml(from_dense(*tables), marginal_model(kind)[1], reduce(X))


@pytest.mark.parametrize("kind", ["marginals", "logits", "clogits"])
@pytest.mark.parametrize(
    ("tables", "X", "zeros"),
    [
        (NO_MIDDLE, HOMOGENEOUS, [(0, 0, 1), (0, 1, 1)]),
        (NO_TOP, HOMOGENEOUS, [(0, 0, 2), (0, 1, 2)]),
        (ONE_LACKS_TOP, EACH_HOMOGENEOUS, [(1, 0, 2), (1, 1, 2)]),
    ],
)
def test_the_fit_is_that_over_every_cell(kind, tables, X, zeros):
    fit = fit_of(kind, tables, X)
    b, G2 = over_every_cell(kind, tables, X, np.tile([0.4, 0.2], X.shape[2] // 2))
    finite = ~fit.estimate.infinite
    assert fit.estimate.converged and fit.zeros == zeros
    close(fit.estimate.b[finite], b[finite], 1e-4)
    close(fit.estimate.fit.value, G2, 1e-4)
    assert (abs(b[~finite]) > 8).all()
    assert fit.adjusted == (fit.estimate.fit.df - 1, fit.estimate.fit.value)


def test_a_trend_in_proportions_stops_at_zero():
    tables, X = np.array([[[2.0, 0, 0], [0, 0, 0], [0, 0, 0]]]), shift_design(1)
    tables[0, :, 1:] = [[5, 4], [3, 6], [1, 2]]
    tables[0, 0, 0] = 0
    fit = fit_of("marginals", tables, X)
    b, G2 = over_every_cell("marginals", tables, X, [0.3, 0.3, 0])
    assert fit.zeros == [(0, 1, 0)]
    close([*fit.estimate.b, fit.estimate.fit.value], [*b, G2], 1e-5)
    close(fit.estimate.linear(X[0, 2:3]).se, 0)


@pytest.mark.parametrize(("kind", "slope"), [("marginals", 1), ("logits", 1), ("clogits", -1)])
def test_an_unused_level_leaves_the_fit_of_the_other_two(kind, slope):
    # Homogeneity of a 2 x 2 table is symmetry: McNemar's G2, and the mean of the two margins.
    fit, n, m = fit_of(kind, NO_MIDDLE, HOMOGENEOUS), 24, 13 / 24
    se = np.sqrt((m * (1 - m) - 4 / n / 2) / n)
    if kind != "marginals":
        m, se = slope * np.log(m / (1 - m)), se / (m * (1 - m))
    close(fit.adjusted, (1, 2 * (2 * np.log(2 / 4) + 6 * np.log(6 / 4))))
    close([fit.estimate.parameters.value[0], fit.estimate.parameters.se[0]], [m, se], 1e-6)
    assert not fit.singular
