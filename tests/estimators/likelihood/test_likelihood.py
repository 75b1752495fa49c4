"""Likelihoods of scalar and multinomial units, against numerical derivatives and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import close

from catpy.estimators.likelihood.distributions import Binomial, Normal, Poisson
from catpy.estimators.likelihood.likelihood import Likelihood, Multinomial, UnitBlock
from catpy.estimators.likelihood.links import IdentityLink, LogitLink, LogLink
from catpy.estimators.likelihood.multinomial_links import CumulativeLogits, LogRatios, Proportions
from catpy.estimators.likelihood.scalar_units import ScalarUnits
from catpy.estimators.newton import BoundaryError

rng = np.random.default_rng(1)
Y, W = rng.uniform(0.1, 0.8, (6, 1)), rng.uniform(1, 5, (6, 1))
TABLE = rng.integers(1, 9, (6, 3)).astype(float)
SCALARS = [
    ScalarUnits(Y, W, kind(link)) for kind in (Binomial, Poisson, Normal) for link in kind.links
]
MULTINOMIALS = [
    Multinomial(TABLE, link)
    for link in (Proportions(np.eye(3)[:2]), LogRatios.baseline(3), CumulativeLogits(1))
]


def model(units):
    """A block, and coefficients that are inside its domain but not at its maximum."""
    offset = units.start()
    Z = np.random.default_rng(2).uniform(-1, 1, (*offset.shape, 3))
    return UnitBlock(units, Z, offset), np.array([0.05, -0.04, 0.03])


def derivative(function, c, h=1e-6):
    return np.array([(function(c + h * e) - function(c - h * e)) / (2 * h) for e in np.eye(len(c))])


def scalar(distribution, y, X, w=1.0, offset=0.0):
    y = np.array(y, float)[:, None]
    units = ScalarUnits(y, np.full(y.shape, w), distribution)
    offset = np.zeros(y.shape) + np.reshape(offset, (-1, 1))
    return Likelihood([UnitBlock(units, np.array(X, float)[:, None], offset)])


@pytest.mark.parametrize("units", SCALARS + MULTINOMIALS)
def test_the_score_and_the_observed_information(units):
    block, c = model(units)
    likelihood = Likelihood([block, model(SCALARS[0])[0]])
    score, information = likelihood.derivatives(c, observed=True)
    close(score, derivative(likelihood.loglik, c), 1e-6)
    close(information, -derivative(lambda x: likelihood.derivatives(x)[0], c), 1e-6)


@pytest.mark.parametrize("units", SCALARS + MULTINOMIALS)
def test_the_expected_information_is_that_observed_in_the_expected_data(units):
    block, c = model(units)
    if isinstance(units, Multinomial):
        expected = units.link.probabilities(block.eta(c)) * TABLE.sum(axis=1, keepdims=True)
    else:
        expected = units.distribution.link.inverse(block.eta(c))
    ideal = block._replace(units=replace(units, y=expected))
    close(block.derivatives(c)[1], ideal.derivatives(c, observed=True)[1])


@pytest.mark.parametrize("units", SCALARS)
def test_a_scalar_start_is_the_weighted_mean(units):
    close(units.distribution.link.inverse(units.start()), np.full((6, 1), np.average(Y, None, W)))


def test_a_multinomial_start_is_the_pooled_table_with_no_empty_level():
    units = Multinomial(np.array([[100.0, 0, 50], [100, 0, 50]]), LogRatios.baseline(3))
    close(units.start(), np.log([[201 / 101, 1 / 101]] * 2))


def test_the_multinomial_log_likelihood():
    units, n = MULTINOMIALS[0], TABLE.sum(axis=1)
    change = units.loglik(np.tile([0.2, 0.3], (6, 1))) - units.loglik(np.tile([0.5, 0.1], (6, 1)))
    peers = [stats.multinomial.logpmf(TABLE, n, p) for p in ([0.2, 0.3, 0.5], [0.5, 0.1, 0.4])]
    close(change, np.subtract(*peers).sum())
    assert units.loglik(np.tile([0.7, 0.4], (6, 1))) == -np.inf


def test_a_batch_is_its_data_sets_one_by_one():
    block, c = model(MULTINOMIALS[2])
    tables, cs = np.array([TABLE, TABLE[::-1]]), np.array([c, -c])
    batch, *singles = (
        Likelihood([block._replace(units=replace(block.units, y=y))]) for y in (tables, *tables)
    )
    for k, single in enumerate(singles):
        close(batch.logliks(cs)[k], single.loglik(cs[k]))
        close(batch.derivatives(cs)[1][k], single.derivatives(cs[k])[1])


@pytest.mark.parametrize("units", SCALARS)
@pytest.mark.parametrize("eta", [-2, -0.3, 0.4, 1.5])
def test_the_domain_is_where_the_likelihood_is_finite(units, eta):
    mu, (low, high) = (
        units.distribution.link.inverse(np.array(eta)),
        units.distribution.mean_range.value,
    )
    A, b = units.domain()
    etas = np.full((6, 1), float(eta))
    inside = [(A[:, 0] * eta + b > 0).all(), units.is_interior(etas), units.loglik(etas) > -np.inf]
    assert inside == [low < mu < high] * 3


def test_the_start_allows_for_the_offset():
    likelihood = scalar(Poisson(LogLink()), [2, 4], [[1, 0], [1, 2]], offset=[1, 5])
    close(likelihood.start(), [np.log(3) - 1, -2])
    close(likelihood.shift(np.array([1, -3])), 5)


def test_the_start_is_as_deep_as_can_be_where_least_squares_leaves_the_domain():
    offset = [0, 0, 0, 0.8]
    close(scalar(Binomial(IdentityLink()), [0.9] * 4, [[1]] * 4, offset=offset).start(), [0.1])
    with pytest.raises(BoundaryError):
        scalar(Binomial(IdentityLink()), [0.5] * 2, [[1]] * 2, offset=[0, 1.5]).start()


def test_a_submodel():
    likelihood = scalar(Poisson(LogLink()), [2, 4], np.eye(2)).within(np.ones((2, 1)))
    close(likelihood.maximise().coefficients, [np.log(3)])


@pytest.mark.parametrize(
    ("distribution", "y"),
    [
        (Binomial(IdentityLink()), [0.5, 0]),
        (Binomial(LogLink()), [0.5, 1]),
        (Poisson(IdentityLink()), [3, 0]),
    ],
)
def test_a_maximum_on_the_boundary_is_refused(distribution, y):
    with pytest.raises(BoundaryError):
        scalar(distribution, y, np.eye(2), w=10).maximise()


def test_a_multinomial_maximum_on_the_boundary_is_refused():
    units = Multinomial(np.array([[3.0, 0, 4]]), Proportions(np.eye(3)[:2]))
    with pytest.raises(BoundaryError):
        Likelihood([UnitBlock(units, np.eye(2)[None], np.zeros((1, 2)))]).maximise()


@pytest.mark.parametrize(
    ("distribution", "y", "unbounded"),
    [
        (Binomial(LogitLink()), [0, 0.5, 1], [1, 0, 1]),
        (Binomial(LogLink()), [0, 0.5, 0.7], [1, 0, 0]),
        (Poisson(LogLink()), [0, 0.5, 1], [1, 0, 0]),
        (Normal(LogLink()), [0, 0.5, 1], [1, 0, 0]),
    ],
)
def test_responses_at_an_end_are_fitted_in_the_limit(distribution, y, unbounded):
    maximum = scalar(distribution, y, np.eye(3), w=10).maximise()
    close(distribution.link.inverse(maximum.coefficients), y)
    close((maximum.unbounded**2).sum(axis=1), unbounded)


def test_the_cone_of_a_weightless_row_is_free_and_of_a_normal_zero_is_level():
    Z = np.eye(2)[:, None]
    y, w = np.array([[0.0], [1]]), np.array([[1], [1e-20]])
    cone = ScalarUnits(y, w, Binomial(LogitLink())).cone(Z)
    assert (cone.level.tolist(), cone.rising.tolist()) == ([], [[-1, 0]])
    assert not ScalarUnits(y, w, Normal(IdentityLink())).cone(Z).rising.size
