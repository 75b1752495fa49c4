"""The named links, against scipy's distributions and numerical derivatives."""

import numpy as np
import pytest
from scipy import stats
from support import close

from catpy.estimators.likelihood import links

INVERSES = {
    links.LogitLink(): stats.logistic.cdf,
    links.ProbitLink(): stats.norm.cdf,
    links.CloglogLink(): stats.gumbel_l.cdf,
    links.LogLink(): np.exp,
    links.IdentityLink(): lambda eta: eta,
}
ETA, H = np.linspace(-3, 2, 12), 1e-4


@pytest.mark.parametrize("link", INVERSES)
def test_the_mean_and_its_derivatives(link):
    inverse, mean = INVERSES[link], link.mean(ETA)
    below, mu, above = inverse(ETA - H), inverse(ETA), inverse(ETA + H)
    close([mean.mu, link.inverse(ETA), 1 - mean.complement], [mu] * 3)
    close(mean.slope, (above - below) / (2 * H))
    close(link.second_derivative(ETA, mean), (above - 2 * mu + below) / H**2, 1e-5)
    close(link.predictor(mu), ETA)


@pytest.mark.parametrize("link", INVERSES)
def test_a_link_knows_where_it_is_infinite(link):
    with np.errstate(divide="ignore"):
        ends = np.isinf(link.predictor(np.array([0.0, 1.0])))
    assert ends.tolist() == [link.infinite_at_zero, link.infinite_at_one]


@pytest.mark.parametrize(
    ("link", "tail", "eta"),
    [
        (links.LogitLink(), stats.logistic.logsf, 60.0),
        (links.ProbitLink(), stats.norm.logsf, 20.0),
        (links.CloglogLink(), stats.gumbel_l.logsf, 5.0),
    ],
)
def test_the_upper_tail_is_not_lost(link, tail, eta):
    close(np.log(link.mean(np.array(eta)).complement), tail(eta))


@pytest.mark.parametrize("link", INVERSES)
def test_nothing_overflows(link):
    eta = np.array([-1e4, 1e4])
    with np.errstate(over="raise", invalid="raise"):
        mean = link.mean(eta)
        assert np.isfinite([*mean, link.second_derivative(eta, mean)]).all()


def test_the_polytomous_links():
    pi = np.array([0.2, 0.3, 0.5])
    cumulative, generalized = links.CumulativeLogitLink(), links.GeneralizedLogitLink()
    close(cumulative.for_levels(3).predictors(pi), np.log([0.25, 1]))
    close(generalized.for_levels(3).predictors(pi), np.log([0.4, 0.6]))
    close(cumulative.inverse(np.log([0.25, 1])), [0.2, 0.5])
