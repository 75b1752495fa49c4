"""Predictions at new data, against plain arithmetic on the counts or on the estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from support import close, ratings, visits

import catpy

Z = stats.norm.ppf(0.975)
WIDE = ratings(3)
LONG = (
    WIDE.reset_index(names="id")
    .melt(["id", "arm", "age"], value_name="y")
    .assign(week=lambda d: d.variable.map({"y1": 2, "y2": 4, "y3": 8}))
)
ARMS = pd.DataFrame({"arm": [1, 0]}, index=["treated", "control"])


def check_shares(predicted, frame, responses):
    """A saturated model gives the observed shares, with binomial errors and logit limits."""
    arms = [frame[frame.arm == arm] for arm in ARMS.arm]
    cells = [(rows[y] == level) for rows in arms for y in responses for level in (1, 2, 3)]
    p, n = np.array([(cell.mean(), len(cell)) for cell in cells]).T
    close(predicted.Estimate, p, 1e-5)
    close(predicted.StdErr, np.sqrt(p * (1 - p) / n), 1e-5)
    close(predicted.LowerCL, expit(logit(p) - Z / np.sqrt(n * p * (1 - p))), 1e-5)
    close(predicted.UpperCL, expit(logit(p) + Z / np.sqrt(n * p * (1 - p))), 1e-5)


@pytest.mark.parametrize("function", ["clogits", "alogits", "logits", "marginals", "cumulative"])
@pytest.mark.parametrize(
    "model",
    [
        "model y1-y3 = arm;",
        "model y1-y3 = arm|_response_; repeated visit 3;",
        "model y1-y3 = arm|visit|cut; repeated visit 3, cut 2;",
    ],
)
def test_a_saturated_wide_model_predicts_the_observed_shares(function, model):
    predicted = catpy.catmod(WIDE, f"response {function}; {model}").predict(ARMS)
    check_shares(predicted, WIDE, ["y1", "y2", "y3"])
    assert predicted.index.tolist() == ["treated"] * 9 + ["control"] * 9
    assert predicted.Level.tolist() == [1, 2, 3] * 6
    occasion = predicted["visit" if "visit" in model else "Response"].tolist()
    assert occasion[:9:3] in ([1, 2, 3], ["y1", "y2", "y3"])


def test_long_data_is_predicted_at_the_occasions_given_or_at_all():
    model = "response clogits; model y = cut|arm|week; repeated week, cut / subject=id;"
    fit = catpy.catmod(LONG, model)
    check_shares(fit.predict(ARMS), WIDE, ["y1", "y2", "y3"])
    check_shares(fit.predict(ARMS.assign(WEEK=4, cut=9)), WIDE, ["y2"])
    assert fit.predict(ARMS).week.unique().tolist() == [2, 4, 8]
    assert fit.predicted.week.tolist() == [2, 2, 4, 4, 8, 8] * 2


def test_functions_that_only_the_response_effect_tells_apart():
    predicted = catpy.catmod(WIDE, "response means; model y1-y3 = arm|_response_;").predict(ARMS)
    means = WIDE.groupby("arm")[["y1", "y2", "y3"]].mean().loc[[1, 0]]
    close(predicted.Estimate, means.to_numpy().ravel())
    assert predicted["_RESPONSE_"].tolist() == [1, 2, 3] * 2


def test_a_direct_occasion_takes_any_value():
    model = "direct week; response means; model y = week; repeated week / subject=id;"
    fit = catpy.catmod(LONG, model)
    b0, b1 = fit.params
    close(fit.predict({"week": [5.5]}).Estimate, [b0 + 5.5 * b1])
    close(fit.predict({"other": [0]}).Estimate, b0 + b1 * np.array([2, 4, 8]))


def test_generalized_logits_of_either_procedure():
    for fit in (
        catpy.catmod(WIDE, "model y1 = arm;"),
        catpy.logistic(WIDE, "class arm; model y1 = arm / link=glogit;"),
    ):
        check_shares(fit.predict(ARMS), WIDE, ["y1"])


@pytest.mark.parametrize(
    ("fit", "statements", "level"),
    [
        (catpy.catmod, "model y = arm;", 0),
        (catpy.catmod, "response clogits; model y = arm;", 1),
        (catpy.catmod, "response cumulative; model y = arm;", 1),
        (catpy.logistic, "model y = arm;", 0),
        (catpy.genmod, "model y(event='1') = arm / dist=binomial link=probit;", 1),
    ],
)
def test_of_two_levels_the_modelled_one_is_predicted_and_printed(fit, statements, level):
    frame = WIDE.assign(y=(WIDE.y1 > 1) * 1)
    fitted = fit(frame, statements)
    predicted = fitted.predict(ARMS)
    assert predicted.Level.tolist() == [level] * 2 and predicted.index.equals(ARMS.index)
    close(predicted.Estimate, (frame.y == level).groupby(frame.arm).mean()[[1, 0]], 1e-6)
    notes = [note for t in fitted.summary().tables if "Estimates" in t.name for note in t.notes]
    assert any(f"y={level}" in note or "y>0" in note.replace(" ", "") for note in notes)


def test_a_rate_needs_its_offset():
    frame = pd.DataFrame({"arm": [0, 1], "y": [12, 30], "t": np.log([100, 150])})
    fit = catpy.genmod(frame, "model y = arm / dist=poisson offset=t;")
    new = pd.DataFrame({"arm": [1, 0, 0], "t": np.log([10, 10, np.nan])})
    mean, se = np.array([2, 1.2, np.nan]), 1 / np.sqrt([30, 12, np.nan])
    predicted = fit.predict(new, 0.1)
    close(predicted[["Estimate", "StdErr"]].T, [mean, mean * se], 1e-6)
    close(predicted.UpperCL, mean * np.exp(stats.norm.ppf(0.95) * se), 1e-6)
    close(fit.predict(new, linear=True)[["Estimate", "StdErr"]].T, [np.log(mean), se], 1e-6)
    with pytest.raises(catpy.CatpyError, match="needs t, which the frame lacks"):
        fit.predict(ARMS)


def test_cumulative_logits_with_an_offset():
    frame = visits(1)
    fit = catpy.logistic(frame, "model grade = x / offset=h;")
    a1, a2, slope = fit.params
    below = expit(np.array([a1, a2]) + 0.3 * slope + 1)
    close(fit.predict({"x": [0.3], "h": [1]}).Estimate, np.diff([0, *below, 1]))
    used = fit.predicted
    close(used[["x", "h"]], frame[["x", "h"]])
    close(fit.predict(used).Estimate, used[["P(0)", "P(1)", "P(2)"]].to_numpy().ravel())


@pytest.mark.parametrize("step", ["catmod;", "logistic; class age;"])
def test_a_format_classifies_new_values_as_it_did_the_fitted_ones(step):
    frame = WIDE.assign(y=(WIDE.y1 > 1) * 1)
    program = f"""proc format; value band low-44='young' 45-high='old';
        proc {step} format age band.; model y = age; proc format; value band other='all';"""
    (fit,) = catpy.run(program, frame).fits
    shares = (frame.y == 0).groupby(frame.age > 44).mean().tolist()
    close(fit.predict({"age": [5, 99.5, None]}).Estimate, [*shares, np.nan], 1e-6)
    close(fit.predict({"age": ["young", "old"]}).Estimate, shares, 1e-6)


def test_what_is_not_estimable_has_no_number():
    frame = visits(2).query("not (g == 2 and h == 1)")
    fit = catpy.genmod(frame, "class g h; model normal = g|h;")
    mean = frame.query("g == 2").normal.mean()
    close(fit.predict({"g": [2, 2], "h": [0, 1]}).Estimate, [mean, np.nan])


def test_limits_follow_the_small_sample_rule():
    frame = ratings(1, 12)
    fit = catpy.catmod(frame, "response means; model y1 = arm / smallsample;")
    y = frame.y1[frame.arm == 1]
    limits = stats.t.interval(0.95, len(y) - 1, y.mean(), y.sem())
    close(fit.predict({"arm": [1]})[["LowerCL", "UpperCL"]].iloc[0], limits, 1e-6)


@pytest.mark.parametrize(
    ("statements", "frame", "message"),
    [
        ("model y1 = arm;", {"arm": [0, 7]}, "arm=7, in row 2 of the frame, is not a level"),
        ("model y1 = arm;", {"x": [0]}, "needs arm"),
        ("direct age; model y1 = age;", {"age": ["old"]}, "text in the frame"),
        ("model y1*y2 = _response_; loglin y1 y2;", {"arm": [0]}, "log-linear"),
        ("response means; model y1 = (1);", {"arm": [0]}, "typed design"),
        ("where arm = 0; by arm; model y1 = ;", {"arm": [0, 1]}, "This fit is for arm=0"),
    ],
)
def test_refusals(statements, frame, message):
    with pytest.raises(catpy.CatpyError, match=message):
        catpy.catmod(WIDE, statements).predict(frame)


def test_an_empty_frame_has_no_predictions():
    assert catpy.catmod(WIDE, "model y1 = arm;").predict(WIDE.head(0)).empty
