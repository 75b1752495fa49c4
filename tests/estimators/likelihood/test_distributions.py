"""The distributions, against scipy.stats."""

import numpy as np
import pytest
from scipy import stats
from support import close

from catpy.estimators.likelihood.distributions import (
    Binomial,
    Normal,
    Observations,
    Poisson,
    ScaleMethod,
)
from catpy.estimators.likelihood.links import IdentityLink, LogitLink, LogLink

IDENTITY = IdentityLink()
MU = np.array([[0.2], [0.45], [0.7], [0.9]])
COUNTS, TRIALS = np.array([0.0, 3, 5, 2]), np.array([4.0, 7, 5, 9])
FREQ, WEIGHT, ONES = np.array([1.0, 2, 3, 2]), np.array([0.5, 2, 1, 3]), np.ones(4)
PEERS = [
    (Binomial(IDENTITY), TRIALS, lambda mu: stats.binom(TRIALS, mu).logpmf(COUNTS)),
    (Poisson(IDENTITY), ONES, lambda mu: stats.poisson(mu).logpmf(COUNTS)),
    (Normal(IDENTITY), ONES, lambda mu: stats.norm(mu).logpdf(COUNTS)),
]


@pytest.mark.parametrize(("distribution", "trials", "log_density"), PEERS)
def test_the_deviance(distribution, trials, log_density):
    y = COUNTS / trials
    deviances = distribution.deviances(y[:, None], IDENTITY.mean(MU))[:, 0]
    close(trials * deviances, 2 * (log_density(y) - log_density(MU[:, 0])))
    close(distribution.residual(y[:, None], IDENTITY.mean(MU)), y[:, None] - MU)


@pytest.mark.parametrize(("distribution", "trials", "log_density"), PEERS[:2])
def test_a_weight_multiplies_a_discrete_log_likelihood(distribution, trials, log_density):
    data = Observations((COUNTS / trials)[:, None], trials, WEIGHT, FREQ)
    kernel = FREQ @ (data.prior_weight * distribution.kernel(data.y, IDENTITY.mean(MU)))[:, 0]
    close(kernel + distribution.constant(data, 1), (FREQ * WEIGHT) @ log_density(MU[:, 0]))


def test_a_weight_divides_the_normal_variance():
    normal, data = Normal(IDENTITY), Observations(COUNTS[:, None], ONES, WEIGHT, FREQ)
    kernel = (FREQ * WEIGHT) @ normal.kernel(data.y, IDENTITY.mean(MU))[:, 0]
    peer = stats.norm(MU[:, 0], np.sqrt(2.5 / WEIGHT))
    close(kernel / 2.5 + normal.constant(data, 2.5), FREQ @ peer.logpdf(COUNTS))


@pytest.mark.parametrize(
    ("kind", "peer"), [(Binomial, stats.bernoulli), (Poisson, stats.poisson), (Normal, stats.norm)]
)
def test_the_variance_and_its_derivative(kind, peer):
    distribution, mean = kind(IDENTITY), IDENTITY.mean(MU)
    close(distribution.variance(mean), peer(MU).var())
    slope = (peer(MU + 1e-5).var() - peer(MU - 1e-5).var()) / 2e-5
    close(distribution.variance_derivative(mean), slope)
    canonical = kind.canonical_link.mean(MU)
    close(canonical.slope, distribution.variance(canonical))
    assert kind.links[0] == kind.canonical_link


def test_the_normal_scale_by_ml():
    data = Observations(COUNTS[:, None], ONES, ONES, FREQ)
    sample = np.repeat(COUNTS, FREQ.astype(int))
    mean, sd = stats.norm.fit(sample)
    dispersion = Normal(IDENTITY).ml_dispersion(((sample - mean) ** 2).sum(), data)
    profile = [stats.norm(mean, sd * np.exp(h)).logpdf(sample).sum() for h in (-1e-4, 0, 1e-4)]
    close(
        [dispersion.scale, dispersion.log_scale_se**-2], [sd, -np.diff(profile, 2)[0] * 1e8], 1e-6
    )
    assert (dispersion.rule, dispersion.parameters) == (ScaleMethod.ML, 1)
    with pytest.raises(NotImplementedError, match="poisson"):
        Poisson(IDENTITY).ml_dispersion(1.0, data)


@pytest.mark.parametrize(
    ("distribution", "admitted", "starts"),
    [
        (Binomial(LogLink()), [0, 1, 1, 1, 0], [0.01, 0.01, 0.5, 0.99, 0.99]),
        (Poisson(IDENTITY), [0, 1, 1, 1, 1], [0.01, 0.01, 0.5, 1, 2]),
        (Normal(IDENTITY), [1, 1, 1, 1, 1], [-1, 0, 0.5, 1, 2]),
        (Normal(LogLink()), [1, 1, 1, 1, 1], [0.01, 0.01, 0.5, 1, 2]),
        (Normal(LogitLink()), [1, 1, 1, 1, 1], [0.01, 0.01, 0.5, 0.99, 0.99]),
    ],
)
def test_the_range_and_the_start(distribution, admitted, starts):
    y = np.array([-1, 0, 0.5, 1, 2])
    close(distribution.admits(y), admitted)
    close([distribution.start(value) for value in y], starts)


def test_a_binomial_residual_survives_in_the_tail():
    residual = Binomial(LogitLink()).residual(np.ones(1), LogitLink().mean(np.array([60.0])))
    close(residual * np.exp(60), [1])
