"""The multinomial links, against their definitions and numerical derivatives."""

import numpy as np
import pytest
from support import close

from catpy.estimators.likelihood.multinomial_links import CumulativeLogits, LogRatios, Proportions

PI = np.array([0.1, 0.2, 0.3, 0.4])
LINKS = [
    (Proportions(np.eye(4)[:3]), [0.1, 0.2, 0.3]),
    (Proportions(np.triu(np.ones((4, 4)))[1:]), [0.9, 0.7, 0.4]),
    (LogRatios.baseline(4), np.log([1 / 4, 2 / 4, 3 / 4])),
    (LogRatios(np.diff(np.eye(4), axis=0)), np.log([2, 3 / 2, 4 / 3])),
    (CumulativeLogits(1), np.log([1 / 9, 3 / 7, 6 / 4])),
    (CumulativeLogits(-1), np.log([9, 7 / 3, 4 / 6])),
]
each_link = pytest.mark.parametrize(("link", "eta"), [(a, np.array(b)) for a, b in LINKS])


def derivative(function, x, h=1e-5):
    return np.stack([(function(x + h * e) - function(x - h * e)) / (2 * h) for e in np.eye(3)], -1)


@each_link
def test_a_link_and_its_inverse(link, eta):
    close(link.predictors(PI), eta)
    close(link.probabilities(np.tile(eta, (2, 5, 1))), np.tile(PI, (2, 5, 1)))


@each_link
def test_derivatives(link, eta):
    weights = np.array([2, -1, 0.5, 3])
    close(link.jacobian(eta, PI), derivative(link.probabilities, eta))
    hessian = derivative(lambda x: weights @ link.jacobian(x, link.probabilities(x)), eta)
    close(link.curvature(eta, PI, weights), hessian)


@each_link
def test_the_domain_is_where_probabilities_are_positive(link, eta):
    points = eta + np.random.default_rng(1).normal(size=(200, 3)) * np.ptp(eta) / 2
    A, b = link.domain(3)
    inside = (points @ A.T + b > 0).all(axis=1)
    assert inside.any() and (inside == (link.probabilities(points) > 0).all(axis=1)).all()


@each_link
@pytest.mark.parametrize("y", [[0, 2, 3, 1], [2, 0, 0, 1], [0, 4, 0, 0], [1, 2, 0, 0]])
def test_the_cone_holds_just_the_directions_that_never_lose(link, eta, y):
    y = np.array(y, float)
    cone = link.cone(np.eye(3)[None], y[None])
    for direction in np.indices((3, 3, 3)).reshape(3, -1).T - 1:
        inside = np.allclose(cone.level @ direction, 0) and (cone.rising @ direction >= 0).all()
        far = link.probabilities(eta + 30 * direction)
        assert inside == (far.min() >= 0 and far[y > 0].min() > 1e-6)


def test_cumulative_probabilities_are_exact_in_the_upper_tail():
    pi = CumulativeLogits(1).probabilities(np.array([50.0, 51]))
    close(pi[1:] * np.exp(50), [1 - 1 / np.e, 1 / np.e])
