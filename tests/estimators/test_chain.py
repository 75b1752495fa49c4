"""Chains of transformations, against plain formulas and complex-step derivatives."""

import numpy as np
import pytest
from support import close, jacobian

from catpy.estimators.chain import (
    Add,
    AgainstLast,
    ByOccasion,
    ByProfile,
    Chain,
    Exponential,
    Linear,
    Logarithm,
    UndefinedError,
)

A = np.array([[1.0, 2, 0], [0, 1, 3], [2, 0, 1]])
FIRST = ByOccasion.margins([3])


class Product:
    """A step with nothing but a value and a derivative."""

    def value(self, G):
        return G[:, :1] * G[:, 1:2]

    def derivative(self, G, D):
        return G[:, 1:2, None] * D[:, :1] + G[:, :1, None] * D[:, 1:2]


STEPS = [Linear(A), Logarithm(), Add(np.array([1.0, -2, 3])), AgainstLast(), Exponential()]


def test_values_and_jacobian():
    def plain(a):
        logs = np.log(A @ a) + np.array([1, -2, 3])
        return np.exp(logs[:1] + logs[1] - 2 * logs[2])

    chain, a = Chain(FIRST, [*STEPS, Product()]), np.array([[0.2, 0.3, 0.5], [0.6, 0.1, 0.3]])
    F, H, zeros, _ = chain(a, np.ones(2))
    close(np.log(F), np.log([plain(row) for row in a]))
    close(H / F[..., None], [jacobian(plain, row) / plain(row) for row in a])
    assert np.array_equal(chain.values(a), F) and not zeros.any()


def test_a_zero_under_a_logarithm_is_floored_counted_and_traced():
    B = np.array([[1.0, 0, 0], [2, 3, 0], [0, 0, 1]])
    a = np.array([[0, 0, 1], [0, 0.5, 0.5], [0.2, 0.3, 0.5]])
    F, _, zeros, gradient = Chain(FIRST, [Linear(B), Logarithm()])(a, np.array([0.1, 0.2, 0.3]))
    close(np.exp(F), [[0.1, 0.1, 1], [0.2, 1.5, 0.5], [0.2, 1.3, 0.5]])
    assert zeros.tolist() == [2, 1, 0]
    close(gradient, [[3, 3, 0], [1, 0, 0], [0, 0, 0]])


def test_functions_that_rest_on_a_zero_are_undefined():
    a = np.array([[0, 0.5, 0.5], [0.5, 0.5, 0], [0.2, 0.3, 0.5]])
    for step in (AgainstLast(), Linear(np.array([[1.0, 0, -1], [0, 1, -1]]))):
        defined = Chain(FIRST, [Logarithm(), step, Exponential()]).defined(a)
        assert defined.tolist() == [[False, True], [False, False], [True, True]]
    assert Chain(FIRST, [Logarithm(), Product()]).defined(a).tolist() == [[False], [False], [True]]


def test_the_population_with_an_undefined_function_is_named():
    with pytest.raises(UndefinedError) as caught:
        Chain(FIRST, [Logarithm()])(np.array([[1.0, 1, 1], [1, -1, 1]]), np.ones(2))
    assert caught.value.population == 1


def test_first_operators_give_the_columns_of_a1():
    levels, profile = np.array([[1, 2], [0, 0]]), np.array([2, 0])
    first = ByOccasion([np.eye(2), np.array([[10.0], [20], [30]])])
    close(first(levels, profile), [[0, 1, 30], [1, 0, 10]])
    assert first.answered(np.array([[0, -1]])).tolist() == [[True, True, False]]
    assert FIRST.gives_margins and not first.gives_margins
    close(ByProfile(np.zeros((3, 2)))(levels, profile), [[0, 0, 1], [1, 0, 0]])
    close(ByProfile(np.zeros((3, 2)), A[:2])(levels, profile), [[0, 3], [1, 0]])


def test_a_chain_writes_itself():
    formula = Chain(FIRST, [*STEPS, Product(), Linear(np.ones((2, 1)))]).formula(list("abc"))
    assert formula.text == "A5 product(exp(A4 (log(A2 A1 p) + A3)))"
    linear, constant, differences, last = formula.operands
    assert (linear.name, linear.rows, linear.columns) == ("A2", list("123"), list("abc"))
    close(constant.matrix, [[1], [-2], [3]])
    close(differences.matrix, [[1, 0, -1], [0, 1, -1]])
    assert last.columns == ["1"] and formula.size == 2
    assert Chain(FIRST, [Logarithm()]).formula(list("abc")).labels == list("abc")
