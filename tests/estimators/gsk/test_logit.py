"""ML for logits, against Newton's method written out with dense matrices."""

import numpy as np
import pytest
from support import close, jacobian

from catpy.estimators.gsk.logit import Logits, adjusted_df, fit_logits, probability_errors
from catpy.estimators.linalg import reduce

Y = np.array([[20.0, 5, 3], [9, 8, 4], [2, 7, 12]])
X = np.array([[[1.0, 0, x], [0, 1, x / 2]] for x in (-1, 0, 1)])


def probabilities(b):
    odds = np.exp(np.column_stack([X @ b, np.zeros(3)]))
    return odds / odds.sum(axis=1, keepdims=True)


def loglik(b):
    return (Y * np.log(probabilities(b))).sum()


def information(b):
    pi = probabilities(b)[:, :2]
    terms = zip(Y.sum(axis=1), X, pi, strict=True)
    return sum(n * x.T @ (np.diag(p) - np.outer(p, p)) @ x for n, x, p in terms)


def newton_step(b):
    return np.linalg.solve(information(b), jacobian(loglik, b)[0])


@pytest.mark.parametrize("epsilon", [0.05, 1e-3, 1e-8])
def test_the_iterations_stop_by_the_rule_and_the_covariance_lags_by_one(epsilon):
    path, changes = [np.zeros(3)], [1]
    while changes[-1] >= epsilon:
        path.append(path[-1] + newton_step(path[-1]))
        changes.append(1 - loglik(path[-1]) / loglik(path[-2]))
    fit = fit_logits(Y, reduce(X), epsilon=epsilon)
    close([line.b for line in fit.history], path)
    close([line.criterion for line in fit.history], changes)
    close([line.minus_2_loglik for line in fit.history], [-2 * loglik(b) for b in path])
    close(fit.estimate.b, path[-1])
    close(fit.estimate.covariance, np.linalg.inv(information(path[-2])), 1e-10)
    fitted = Y.sum(axis=1, keepdims=True) * probabilities(path[-1])
    close(fit.estimate.fit, (3, 2 * (Y * np.log(Y / fitted)).sum()))
    assert fit.estimate.converged and not fit.vanishing.any()
    assert not any(line.halvings for line in fit.history)


def test_a_poor_start_needs_halvings():
    start = np.array([2.0, -2, 0])
    fit, step = fit_logits(Y, reduce(X), start, maxiter=1), newton_step(start)
    halvings = next(k for k in range(30) if loglik(start + step / 2**k) > loglik(start))
    assert fit.history[1].halvings == halvings > 0 and not fit.estimate.converged
    close(fit.estimate.b, start + step / 2**halvings)


def test_a_restricted_model_starts_nearest_to_equal_probabilities():
    design, rows = reduce(X, {0: 2.0}), (X + 0.3).reshape(6, 3)
    fit = fit_logits(Y, reduce(X + 0.3, {0: 2.0}), maxiter=0)
    close(fit.history[0].b, [2, *np.linalg.lstsq(rows[:, 1:], -2 * rows[:, 0])[0]])
    assert not fit.estimate.converged
    b = fit_logits(Y, design).estimate.b
    close(jacobian(loglik, b)[0, 1:], [0, 0], 1e-5)
    close(Logits(Y, reduce(X)).shift(np.array([1.0, 0, -3])), 4)


def test_errors_of_the_fitted_probabilities():
    fit = fit_logits(Y, reduce(X))
    H = jacobian(probabilities, fit.estimate.b)
    close(fit.probabilities, probabilities(fit.estimate.b))
    errors = probability_errors(fit.estimate, fit.probabilities)
    close(errors.ravel() ** 2, np.diag(H @ fit.estimate.covariance @ H.T))


@pytest.mark.parametrize(("start", "maxiter"), [(None, 20), (None, 0), ([0, -40.0, 0], 20)])
def test_an_empty_level_is_fitted_as_zero(start, maxiter):
    y, design = Y * [1, 0, 1], reduce(X)
    fit = fit_logits(y, design, start and np.array(start), maxiter=maxiter)
    assert fit.vanishing.tolist() == [[False, True, False]] * 3
    assert fit.estimate.infinite.tolist() == [False, True, False]
    binary = fit_logits(y[:, ::2], reduce(X[:, :1, ::2]), epsilon=1e-14)
    close(fit.probabilities[:, ::2], binary.probabilities)
    close(fit.estimate.parameters.se[::2], binary.estimate.parameters.se, 1e-5)
    assert adjusted_df(design, fit.vanishing) == 1 and not fit.probabilities[:, 1].any()


def test_degrees_of_freedom_when_the_last_level_vanishes():
    assert adjusted_df(reduce(X), np.tile([False, False, True], (3, 1))) == 1


def test_a_small_cell_is_fitted_though_the_likelihood_hardly_feels_it():
    y = np.array([[1e9, 1e9, 0.01]])
    close(fit_logits(y, reduce(np.eye(2)[None]), maxiter=50).estimate.b, np.log([1e11, 1e11]), 1e-4)
