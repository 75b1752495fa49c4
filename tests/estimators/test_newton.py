"""Newton's method, on likelihoods whose maxima are known in closed form."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest
from scipy import special
from support import close

from catpy.estimators import newton
from catpy.estimators.newton import BoundaryError, Cone, Maximum


@dataclass
class Counts:
    """Poisson counts y with log means X c."""

    X: np.ndarray
    y: np.ndarray

    def loglik(self, c):
        eta = np.minimum(self.X @ c, 600)
        return float(self.y @ eta - np.exp(eta).sum())

    def derivatives(self, c):
        mu = np.exp(self.X @ c)
        return (self.y - mu) @ self.X, self.X.T @ (mu[:, None] * self.X)

    def shift(self, step):
        return abs(self.X @ step).max()

    def cone(self):
        return Cone(self.X[self.y > 0], -self.X[self.y == 0])


def counts(X, y):
    return Counts(np.array(X, float), np.array(y, float))


TWO_GROUPS = [[1, 0], [1, 0], [1, 1], [1, 1]]


def test_the_maximum_and_its_covariance():
    model = counts(TWO_GROUPS, [2, 4, 10, 14])
    maximum = newton.maximise(model, np.zeros(2))
    assert maximum.converged and maximum.unbounded is None
    close(maximum.coefficients, np.log([3, 4]), 1e-13)
    factor = maximum.cov_factor(model.derivatives(maximum.coefficients)[1])
    close(factor @ factor.T, [[1 / 6, -1 / 6], [-1 / 6, 1 / 6 + 1 / 24]])


def test_a_step_is_halved_until_the_likelihood_rises():
    # From c = 1 the step is 50 / e - 1 = 17.4, and 50 c - exp(c) falls until that is quartered.
    first = next(newton.ascend(counts([[1]], [50]), np.ones(1)))
    step = 50 / np.e - 1
    c = 1 + step / 4
    assert first.halvings == 2
    close([*first.step, *first.coefficients, *first.information[0]], [step, c, np.e])
    close([first.loglik, first.gain], [50 * c - np.exp(c), (50 - np.e) * step])


def test_the_likelihood_never_falls():
    iterates = islice(newton.ascend(counts(TWO_GROUPS, [1, 0, 900, 700]), np.zeros(2)), 30)
    assert (np.diff([iterate.loglik for iterate in iterates]) > -1e-8).all()


def test_iterates_keep_to_their_basis():
    model, basis = counts(TWO_GROUPS, [2, 4, 10, 14]), np.array([[2.0], [0]])
    *_, last = islice(newton.ascend(model, np.array([0, np.log(2)]), basis), 20)
    close(last.coefficients, np.log([30 / 6, 2]))


def test_there_is_no_step_from_a_singular_information():
    assert not list(newton.ascend(counts([[1, 1]], [3]), np.zeros(2)))
    with pytest.raises(BoundaryError):
        Maximum(np.zeros(2), True, np.eye(2)).cov_factor(np.ones((2, 2)))


def test_too_few_iterations_are_reported():
    assert not newton.maximise(counts(TWO_GROUPS, [2, 4, 10, 14]), np.zeros(2), 2).converged


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_convergence_is_exact_in_any_units(unit):
    model = counts(np.array(TWO_GROUPS) * unit, [2, 4, 10, 14])
    maximum = newton.maximise(model, np.zeros(2))
    assert maximum.converged
    close(maximum.coefficients * unit, np.log([3, 4]), 1e-12)


@pytest.mark.parametrize("start", [[0, 0], [5, 9], [-3, -20]])
def test_a_group_of_zeros_is_fitted_in_the_limit(start):
    model = counts(TWO_GROUPS, [2, 4, 0, 0])
    maximum = newton.maximise(model, np.array(start, float))
    assert maximum.converged and maximum.coefficients[1] <= -50
    close(maximum.coefficients[0], np.log(3))
    close(abs(maximum.unbounded), [[0], [1]])
    factor = maximum.cov_factor(model.derivatives(maximum.coefficients)[1])
    close(factor @ factor.T, [[1 / 6, 0], [0, 0]])


@pytest.mark.parametrize(("start", "underflow"), [(0, -24), (-30, -28)])
def test_a_score_that_underflows_is_not_taken_for_a_maximum(start, underflow):
    class Rounded(Counts):
        def derivatives(self, c):
            score, information = super().derivatives(c)
            return score * [1, c[1] > underflow], information

    model = Rounded(np.eye(2), np.array([3.0, 0]))
    assert newton.maximise(model, np.array([np.log(3), start])).unbounded is not None


def test_steps_that_circle_the_maximum_have_converged():
    class Circling(Counts):
        def derivatives(self, c):
            # With half the information, each step lands as far beyond the maximum.
            score, information = super().derivatives(c)
            return score, information / 2

    model = Circling(np.eye(1), np.array([1000.0]))
    assert newton.maximise(model, np.log([1000]) + 2e-7).converged


def test_every_direction_of_recession_is_found():
    model = counts(np.diag([1, 0.01, 100]), [0, 0, 0])
    maximum = newton.maximise(model, np.zeros(3))
    assert maximum.unbounded.shape == (3, 3) and not maximum.basis.size
    close((model.X @ maximum.coefficients).max(), -50)


def test_zeros_that_balance_have_a_finite_maximum():
    assert newton.limit_of(counts([[1, 0], [1, 1], [1, -1]], [6, 0, 0]), np.zeros(2)) is None


def test_zeros_can_vanish_where_no_margin_is_empty():
    # Haberman's (1974) 2 x 2 x 2 table, with no three-way interaction and two empty corners.
    a, b, c = np.indices((2, 2, 2)).reshape(3, -1)
    X, y = np.column_stack([a**0, a, b, c, a * b, a * c, b * c]), [0, 6, 5, 9, 8, 5, 16, 0]
    maximum = newton.maximise(counts(X, y), np.zeros(7))
    assert maximum.unbounded.shape == (7, 1)
    close(np.exp(X @ maximum.coefficients), y)


def test_stand_ins_for_zero_are_negligible_and_small_weights_are_not():
    assert newton.negligible(np.array([0, 1e-20, 1e-3, 1e9])).tolist() == [True, True, False, False]
    assert not newton.negligible(np.array([1e-9, 2e-9])).any()


def test_the_multinomial_cone_lets_only_empty_cells_fall():
    U = np.tile(np.eye(3)[:, :2], (2, 1, 1))
    cone = newton.multinomial_cone(U, np.array([[2.0, 0, 5], [0, 0, 0]]))
    close(cone.level, [[-1, 0], [0, 0]])
    close(cone.rising, [[0, -1]])
    close(special.softmax(U[0] @ (50 * cone.rising[0])), [0.5, 0, 0.5])
