"""Logit and log-linear models, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from scipy import stats
from support import cells, close, failure, ratings, row, said, seeds

import catpy

TWO_WAY = "weight n; model a*b*c = _response_ / {}; loglin a|b|c @2;"


def table(seed, zeros=0):
    """A 3 x 3 x 3 table. Its zeros share no two-way margin."""
    frame = pd.DataFrame(cells(3, 3), columns=list("abc"))
    frame["n"] = np.random.default_rng(seed).poisson(8, 27) + 1.0
    frame.loc[[0, 13, 26][:zeros], "n"] = 0
    return frame


def poisson(frame, formula="(C(a, Sum) + C(b, Sum) + C(c, Sum))**2"):
    return smf.glm(f"n ~ {formula}", frame, family=sm.families.Poisson()).fit(tol=1e-12)


@given(seeds)
def test_generalized_logits_agree_with_mnlogit(seed):
    frame = ratings(seed)
    fit = catpy.catmod(frame, "direct age; model y1 = arm age;")
    X = np.column_stack([np.ones(300), 1 - 2 * frame.arm, frame.age])
    peer = sm.MNLogit(frame.y1.to_numpy() % 3, X).fit(disp=0)
    close(fit.params, peer.params.ravel(), 1e-6)
    close(fit.bse, peer.bse.ravel(), 1e-3)  # SAS's covariance is from the iterate before the last


@pytest.mark.parametrize(
    ("zeros", "options"),
    [(0, ""), (3, ""), (3, "zero=sampling"), (0, "ml=ipf(parm)"), (3, "ml=ipf(parm)")],
)
@given(seeds)
def test_log_linear_models_agree_with_poisson_regression(zeros, options, seed):
    frame = table(seed, zeros)
    fit = catpy.catmod(frame, TWO_WAY.format(f"{options} pred=freq epsilon=1e-14"))
    peer = poisson(frame if "sampling" in options else frame[frame.n > 0])
    close(row(fit.anova, "Likelihood Ratio")[["DF", "ChiSq"]], [peer.df_resid, peer.deviance], 1e-5)
    close(np.sort(fit.params), np.sort(peer.params[1:]), 1e-5)
    close(np.sort(fit.bse), np.sort(peer.bse[1:]), 1e-4)
    close(fit.summary().table("PredictedFreqs").PredFreq, peer.fittedvalues, 1e-5)


def test_the_ways_to_keep_an_empty_cell_agree():
    frame = table(1, 3)
    expected = poisson(frame).deviance
    for data, options in (
        (frame.assign(n=frame.n.replace(0, 1e-20)), ""),
        (frame[frame.n > 0], "missing=sampling"),
        (frame.assign(n=frame.n.replace(0, np.nan)), "missing=sampling"),
    ):
        close(
            catpy.catmod(data, TWO_WAY.format(options)).anova.iloc[-1][["DF", "ChiSq"]],
            [8, expected],
            1e-6,
        )
    filled = catpy.catmod(frame, TWO_WAY.format("zero=0.5"))
    close(
        filled.anova.ChiSq.iloc[-1], poisson(frame.assign(n=frame.n.replace(0, 0.5))).deviance, 1e-6
    )


def test_structural_zeros_are_counted_and_can_stand_beside_sampling_ones():
    frame = table(2, 3).drop(index=13)
    assert "3 response profiles" in said(catpy.catmod(frame, TWO_WAY.format("")).summary(), "note")
    fit = catpy.catmod(frame, TWO_WAY.format("missing=sampling"))
    peer = poisson(table(2, 3).drop(index=[0, 26]))
    close(fit.anova.iloc[-1][["DF", "ChiSq"]], [peer.df_resid, peer.deviance], 1e-6)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_an_empty_margin_is_named_and_costs_df():
    frame = table(3)
    frame.loc[(frame.a == 0) & (frame.b == 1), "n"] = 0
    fit = catpy.catmod(frame, TWO_WAY.format("zero=sampling"))
    peer = poisson(
        frame[frame.n > 0], "C(a, Sum) * C(c, Sum) + C(b, Sum) * C(c, Sum) + C(3 * a + b)"
    )
    assert "(a=0, b=1, c=2)" in said(fit.summary(), "warning")
    assert row(fit.anova, "Likelihood Ratio").DF == 8
    close(
        fit.summary().table("AdjustedFit").loc[0, ["DF", "Value"]], [24 - 18, peer.deviance], 1e-6
    )
    assert fit.params.filter(like="a*b").isna().all()
    close(fit.params["a*c[0 0]"], peer.params["C(a, Sum)[S.0]:C(c, Sum)[S.0]"], 1e-6)
    close(fit.bse["a*c[0 0]"], peer.bse["C(a, Sum)[S.0]:C(c, Sum)[S.0]"], 1e-5)


@pytest.mark.parametrize("method", ["", "ml=ipf(conv=cell)"])
def test_zeros_in_no_empty_margin_can_still_remove_the_estimates(method):
    """Haberman's (1974) example: opposite corners of a 2 x 2 x 2 table."""
    frame = pd.DataFrame(cells(2, 3), columns=list("abc")).assign(n=[0, 3, 4, 5, 6, 7, 8, 0])
    report = catpy.catmod(frame, TWO_WAY.format(f"zero=sampling {method}")).summary()
    assert "(a=0, b=0, c=0) and (a=1, b=1, c=1)" in said(report, "warning")
    assert report.table("AdjustedFit").DF[0] == 0


def test_log_linear_model_in_several_populations():
    frame = table(4)
    fit = catpy.catmod(frame, "weight n; model a*b = _response_ c*_response_; loglin a b;")
    peer = poisson(frame, "C(c) * (C(a) + C(b))")
    close(fit.anova.iloc[-1][["DF", "ChiSq"]], [peer.df_resid, peer.deviance], 1e-6)


def test_iterations_start_at_zero_and_a_limit_is_reported():
    frame = ratings(5)
    report = catpy.catmod(frame, "model y1 = arm / itprint maxiter=1;").summary()
    close(report.table("MaxLikelihood").Neg2LogLike[0], 2 * 300 * np.log(3))
    assert "did not converge" in said(report, "warning") and "did not converge" in report.render()


def test_wls_and_ml_together_and_the_sign_of_binary_cumulative_logits():
    frame = ratings(6, levels=2)
    logit = np.log(pd.crosstab(frame.arm, frame.y1).pipe(lambda t: t[2] / t[1]))
    fits = catpy.run("response clogits; model y1 = arm / wls ml;", {"d": frame}).fits
    assert [fit.method for fit in fits] == ["WLS", "ML"]
    for fit in fits:
        close(fit.params, [logit.mean(), (logit[0] - logit[1]) / 2])


def test_the_log_of_zero_shows_half_a_count():
    frame = pd.DataFrame({"x": [1, 2, 2, 3, 3], "y": [1, 1, 2, 1, 2], "n": [10, 4, 6, 3, 7]})
    close(
        catpy.catmod(frame, "weight n; direct x; model y = x;").predicted.ObsFunction[0], np.log(20)
    )


def test_addcell_is_for_least_squares_only():
    wls, ml = catpy.run(
        "weight n; model y = / wls ml addcell=1;", {"d": {"y": [1, 2], "n": [3, 1]}}
    ).fits
    close([wls.predicted.ObsFunction[0], ml.predicted.ObsFunction[0]], np.log([4 / 2, 3]))


def test_restrict_with_a_large_offset():
    frame = ratings(8, levels=2).assign(year=lambda f: f.age + 1960)
    fit = catpy.catmod(frame, "direct year; model y1 = year; restrict b2=0.1;")
    offset = 0.1 * (frame.year - 2000)
    peer = sm.GLM(frame.y1 == 1, np.ones(300), sm.families.Binomial(), offset=offset).fit()
    close(fit.params, [peer.params.iloc[0] - 200, 0.1])


def test_too_many_levels_are_refused_by_name():
    frame = ratings(9, 6000).assign(dose=np.arange(6000) / 7)
    message = failure("model y1 = dose;", d=frame).message
    assert "dose is taken as categorical, with 6,000 levels" in message and "DIRECT" in message
    wide = "*".join(f"y{t + 1}" for t in range(30))
    assert (
        "limit"
        in failure(
            f"model {wide} = _response_ / missing=sampling; loglin y1;", d=ratings(9, 99, 30)
        ).message
    )


@pytest.mark.parametrize("method", ["ml", "wls"])
def test_a_model_without_parameters_tests_equal_probabilities(method):
    n = np.array([20, 10, 15, 25])
    options = "noint predict covb corrb design cov clparm operators"
    fit = catpy.catmod({"y": range(4), "n": n}, f"weight n; model y = / {method} {options};")
    logs = np.log(n)
    expected = {
        "ml": stats.power_divergence(n, lambda_=0).statistic,
        "wls": n @ (logs - np.average(logs, weights=n)) ** 2,
    }
    close(fit.anova[["DF", "ChiSq"]], [[3, expected[method]]])
    close(fit.summary().table("PredictedProbs").PredProb, [0.25] * 4)


@pytest.mark.parametrize(
    ("method", "words"), [("ml", "inside the model's range"), ("pml", "no parameters")]
)
def test_margins_cannot_all_be_zero(method, words):
    program = f"response marginals; model y = / noint method={method};"
    assert words in failure(program, d={"y": [1, 2, 2]}).message
