"""Fits of GENMOD and LOGISTIC, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel
from support import close, design_of, regression, row, visits

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")


links = sm.families.links


FAMILIES = {
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
    "normal": sm.families.Gaussian,
}


LINKS = {
    "logit": links.Logit,
    "probit": links.Probit,
    "cloglog": links.CLogLog,
    "log": links.Log,
    "identity": links.Identity,
}


@pytest.mark.parametrize(
    ("dist", "link"),
    [
        *(("binomial", link) for link in LINKS),
        *((d, link) for d in ("poisson", "normal") for link in ("log", "identity")),
    ],
)
def test_glm(dist, link):
    frame = visits(1)
    report = regression(frame, f"{dist} = g x / dist={dist} link={link}")
    model = sm.GLM(frame[dist], design_of(frame), FAMILIES[dist](LINKS[link]()))
    peer = model.fit(tol=1e-13, atol=1e-13, maxiter=500)
    scale = peer.deviance / len(frame) if dist == "normal" else 1.0
    fit, criteria = report.fits[0], report.table("ModelFit").set_index("Criterion").Value
    close(fit.params.dropna(), peer.params, 1e-6)
    close(
        fit.bse.dropna(),
        np.sqrt(np.diag(np.linalg.inv(-model.hessian(peer.params, scale, observed=True)))),
        1e-6,
    )
    close(criteria[["Deviance", "Pearson Chi-Square"]], [peer.deviance, peer.pearson_chi2], 1e-6)
    close(criteria["Full Log Likelihood"], model.loglike(peer.params, scale))


def test_offset_frequency_weight_and_scale():
    frame = visits(2).assign(f=lambda d: d.h + 1, w=lambda d: d.t + 1.5, o=lambda d: d.t / 5)
    report = regression(
        frame, "poisson = g x / dist=poisson offset=o scale=pearson", "freq f; weight w;"
    )
    peer = sm.GLM(
        frame.poisson,
        design_of(frame),
        sm.families.Poisson(),
        frame.o,
        freq_weights=frame.f,
        var_weights=frame.w,
    ).fit(scale="X2", tol=1e-13)
    close(report.fits[0].params.dropna(), peer.params)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)


def test_events_and_trials_equal_single_trials():
    frame = visits(3)
    totals = frame.groupby(["g", "h"]).binomial.agg(r="sum", n="size").reset_index()
    peer = smf.glm("r + I(n - r) ~ C(g) + C(h)", totals, family=sm.families.Binomial()).fit()
    report = regression(totals, "r/n = g h")
    close(
        report.fits[0].bse.dropna(),
        regression(frame, "binomial = g h / dist=bin").fits[0].bse.dropna(),
    )
    close(row(report.table("ModelFit"), "AIC (smaller is better)").Value, peer.aic)
    close(
        regression(totals, "r/n = g h / scale=none", proc="logistic").table("GoodnessOfFit").ChiSq,
        [peer.deviance, peer.pearson_chi2],
    )


def test_logistic():
    frame = visits(12)
    report = regression(frame, "binomial = g x", proc="logistic")
    peer = sm.Logit(frame.binomial, design_of(frame)).fit(disp=0)
    close(
        report.table("OddsRatios").iloc[:, 1:],
        np.exp(np.column_stack([peer.params, peer.conf_int()])[1:]),
        1e-6,
    )
    close(report.table("FitStatistics").InterceptAndCovariates, [peer.aic, peer.bic, -2 * peer.llf])
    rest = frame.binomial - frame.binomial.mean()
    score = len(frame) * sm.OLS(rest, design_of(frame)).fit().rsquared
    close(
        report.table("GlobalTests").ChiSq,
        [peer.llr, score, peer.wald_test(np.eye(4)[1:], scalar=True).statistic],
        1e-5,
    )
    assert "modelled is that binomial=1" in report.render()


def test_cumulative_and_generalized_logits():
    frame = visits(13)
    ordered = OrderedModel(frame.grade.to_numpy(), design_of(frame)[:, 1:], distr="logit").fit(
        method="newton", disp=0
    )
    report = regression(frame, "grade = g x / dist=multinomial", "output out=o p=p;")
    close(report.fits[0].params.dropna()[2:], -ordered.params[:3], 1e-5)
    close(report.fits[0].bse.dropna()[2:], ordered.bse[:3], 1e-4)
    close(report.datasets["o"].p, ordered.predict().cumsum(axis=1)[:, :2].ravel(), 1e-5)
    nominal = sm.MNLogit(frame.grade.to_numpy(), design_of(frame)).fit(disp=0)
    fit = regression(
        frame, "grade(ref='0') = g x / link=glogit", proc="logistic", classes="g / param=ref"
    ).fits[0]
    close(fit.params, nominal.params.ravel(), 1e-6)
    close(fit.bse, nominal.bse.ravel(), 1e-6)


def test_class_options_reach_the_response_and_other_class_statements():
    frame = visits(17)
    nominal = sm.MNLogit(frame.grade.to_numpy(), design_of(frame)).fit(disp=0)
    classes = "g; class grade(ref='0') / param=ref"
    fit = regression(frame, "grade = g x / link=glogit", proc="logistic", classes=classes).fits[0]
    close(fit.params, nominal.params.ravel(), 1e-6)


def test_a_model_with_no_parameters_has_a_deviance():
    report = regression(pd.DataFrame({"r": [3, 8], "n": 10, "g": 1, "h": 1}), "r/n = / noint")
    counts = np.array([3, 7, 8, 2])
    close(
        row(report.table("ModelFit"), "Deviance")[["DF", "Value"]],
        [2, 2 * counts @ np.log(counts / 5)],
    )


def test_a_start_is_found_where_an_offset_crowds_the_range():
    frame = pd.DataFrame({"r": [1, 2, 30, 45], "n": 100, "x": [0, 1, 0, 1], "g": 1, "h": 1})
    frame["o"] = np.log([0.02, 0.02, 1, 1])
    family = sm.families.Binomial(links.Log())
    peer = smf.glm("r + I(n - r) ~ x", frame, family=family, offset=frame.o).fit(tol=1e-13)
    close(regression(frame, "r/n = x / link=log offset=o").fits[0].params, peer.params, 1e-6)
