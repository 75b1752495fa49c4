"""A distribution that catpy lacks, once registered, serves GENMOD, GEE and OUTPUT."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import close, failure

import catpy
from catpy.estimators.likelihood import distributions
from catpy.estimators.likelihood.links import LogLink
from catpy.procs.regression import genmod_settings

rng = np.random.default_rng(1)
FRAME = pd.DataFrame({"id": np.arange(120) // 3, "x": rng.random(120)})
FRAME["y"] = rng.exponential(np.exp(FRAME.x + rng.normal(0, 0.5, 40)[FRAME.id]))
X, GAMMA = sm.add_constant(FRAME.x), sm.families.Gamma(sm.families.links.Log())
PROGRAM = "proc genmod; model y = x / dist=exponential;"


class Exponential(distributions.ScalarDistribution):
    name, links = "exponential", (LogLink(),)
    mean_range, response_kind = distributions.MeanRange.POSITIVE, "duration"

    def variance(self, mean):
        return mean.mu**2

    def variance_derivative(self, mean):
        return 2 * mean.mu

    def kernel(self, y, mean):
        return -y / mean.mu - np.log(mean.mu)

    def constant(self, data, phi):
        return 0.0

    def admits(self, y):
        return y > 0


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(
        genmod_settings, "DISTRIBUTIONS", [*distributions.DISTRIBUTIONS, Exponential]
    )


def test_ml_and_output():
    report = catpy.run(f"{PROGRAM} output out=o p=p reschi=chi resdev=dev;", {"d": FRAME})
    peer = sm.GLM(FRAME.y, X, GAMMA).fit(scale=1.0, tol=1e-14)
    close(report.fits[0].params, peer.params, 1e-6)
    information = -peer.model.hessian(peer.params, 1.0, observed=True)
    close(report.fits[0].cov_params(), np.linalg.inv(information), 1e-6)
    expected = [peer.mu, peer.resid_pearson, peer.resid_deviance]
    close(report.datasets["o"][["p", "chi", "dev"]].T, expected, 1e-6)
    close(report.table("ModelFit").Value[[0, 6]], [peer.deviance, peer.aic], 1e-6)


def test_gee():
    fit = catpy.run(f"{PROGRAM} repeated subject=id / type=exch;", {"d": FRAME}).fits[0]
    model = sm.GEE(FRAME.y, X, FRAME.id, family=GAMMA, cov_struct=sm.cov_struct.Exchangeable())
    peer = model.fit(ctol=1e-10)
    close([fit.params, fit.bse], [peer.params, peer.bse], 1e-6)


def test_its_own_range_is_enforced():
    assert "a duration for DIST=EXPONENTIAL" in failure(PROGRAM, d=FRAME.assign(y=0)).message


def test_a_distribution_without_a_variance_fails_loudly(monkeypatch):
    class Incomplete(distributions.ScalarDistribution):
        name, links = "exponential", (LogLink(),)

    monkeypatch.setattr(genmod_settings, "DISTRIBUTIONS", [Incomplete])
    with pytest.raises(TypeError, match="variance"):
        catpy.run(PROGRAM, {"d": FRAME})
