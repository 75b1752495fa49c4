"""INCOMPLETE=WEIGHTED, against two logistic regressions that are written out in full."""

import runpy
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import ROOT, close, failure, ratings, said

import catpy

Y = ["y1", "y2", "y3"]
MODEL = "response logits; model y1*y2*y3 = {} _response_ / {}; repeated visit 3;"
WEIGHTED = MODEL.format("arm", "incomplete=weighted")


def trial(seed=1, n=400, leaving=(0.1, 0.35), levels=2):
    """Ratings in which the chance of leaving is set by the last level."""
    frame, rng = ratings(seed, n, 3, levels).astype(float), np.random.default_rng(seed + 100)
    for before, now in pairwise(Y):
        chance = np.append(1, leaving)[frame[before].fillna(0).astype(int)]
        frame[now] = frame[now].mask(rng.random(n) < chance)
    return frame


def run(program, frame):
    return catpy.run(program, {"d": frame})


def logistic(X, y, w):
    """For subjects x occasions: the estimates, and each subject's score and information."""
    b = np.zeros(X.shape[2])
    for _ in range(20):
        p = expit(X @ b)
        scores = np.einsum("jt,jtk->jk", w * (y - p), X)
        information = np.einsum("jt,jtk,jtl->jkl", w * p * (1 - p), X, X)
        b = b + np.linalg.solve(information.sum(axis=0), scores.sum(axis=0))
    return b, scores, information


def by_hand(frame, x):
    """The two fits, with x as the covariate of both."""
    y, n = frame[Y].to_numpy(), len(frame)
    seen, last = ~np.isnan(y), frame[Y].ffill(axis=1).to_numpy()[:, :2]
    stays = np.column_stack([seen[:, 1] | seen[:, 2], seen[:, 2]])
    at_risk = ~np.isnan(last) & np.column_stack([np.ones(n, bool), stays[:, 0]])
    Z = np.stack(np.broadcast_arrays(1.0, np.array([1, 0]), last == 1, x[:, None]), axis=2)
    gamma, S, dropout_information = logistic(Z, stays, at_risk)
    chance = np.where(at_risk, expit(Z @ gamma), 1)
    w = seen / np.column_stack([np.ones(n), chance]).cumprod(axis=1)
    visit = np.array([[1, 0, -1], [0, 1, -1]])
    X = np.stack(np.broadcast_arrays(1.0, x[:, None], *visit), axis=2)
    b, U, J = logistic(X, y == 1, w)
    gamma_se = np.sqrt(np.diag(np.linalg.inv(dropout_information.sum(axis=0))))
    return (gamma, gamma_se), w, b, U - S @ np.linalg.lstsq(S, U)[0], J, S


def test_gaps_late_entries_and_a_continuous_covariate():
    frame = trial()
    frame.loc[frame.y3.notna() & (frame.index % 17 == 0), "y2"] = np.nan
    frame.loc[frame.y2.notna() & (frame.index % 19 == 0), "y1"] = np.nan
    dropout, w, b, E, J, _ = by_hand(frame, frame.age.to_numpy())
    report = run("direct age;" + MODEL.format("age", "incomplete=weighted"), frame)
    influences = E @ np.linalg.inv(J.sum(axis=0))
    close(report.table("Estimates").Estimate, b)
    close(report.table("Estimates").StdErr, np.linalg.norm(influences, axis=0))
    close(report.table("DropoutModel")[["Estimate", "StdErr"]].T, dropout)
    weights, seen = report.table("DropoutWeights"), pd.DataFrame(w).where(w > 0)
    close(
        weights[["Responses", "Minimum", "Mean", "Maximum", "SumWeights"]].T,
        seen.agg(["count", "min", "mean", "max", "sum"]),
    )
    left = [0, (frame.y2.isna() & frame.y3.isna()).sum(), frame.y3.isna().sum()]
    close(weights.Dropouts, np.diff(left, prepend=0))
    assert "so PML is used" in said(report, "note") and "such gaps" in said(report, "note")
    assert not said(report, "warning")


def test_the_jackknife_and_the_observed_functions_are_weighted_too():
    frame = trial(2)
    _, w, _, E, J, S = by_hand(frame, 1 - 2 * frame.arm.to_numpy())
    report = run(MODEL.format("arm", "incomplete=weighted covest=jackknife predict"), frame)
    d = np.linalg.solve(J.sum(axis=0) - J, E[..., None])[..., 0]
    se = np.sqrt((1 - 4 / (w > 0).sum()) * len(d) * d.var(axis=0))
    close(report.table("Estimates").StdErr, se)
    corrected = run(MODEL.format("arm", "incomplete=weighted smallsample"), frame)
    close(corrected.table("Estimates").StdErr, np.linalg.norm(d, axis=0))

    w, y = w[:, 2] * (frame.arm == 0).to_numpy(), (frame.y3 == 1).to_numpy()
    p = w @ y / w.sum()
    influence = w * (y - p) / w.sum() / (p * (1 - p))
    se = np.linalg.norm(influence - S @ np.linalg.lstsq(S, influence)[0])
    observed = report.table("PredictedValues").loc[2, ["ObsFunction", "ObsStdErr"]]
    close(observed, [np.log(p / (1 - p)), se])


def test_frequencies_and_long_rows_give_what_subjects_do():
    frame = trial(3)
    expected = run(WEIGHTED, frame).table("Estimates")[["Estimate", "StdErr"]]
    cells = frame.groupby(["arm", *Y], dropna=False).size().reset_index(name="n")
    close(run("weight n;" + WEIGHTED, cells).table("Estimates")[["Estimate", "StdErr"]], expected)
    rows = frame.reset_index(names="id").melt(["id", "arm"], Y, "visit", "y").dropna()
    program = (
        "response logits; model y = arm visit / incomplete=weighted; repeated visit / subject=id;"
    )
    close(run(program, rows).table("Estimates")[["Estimate", "StdErr"]], expected)
    rows["visit"] = rows.visit.map({"y1": "week0", "y2": "week4", "y3": "week12"})
    assert "The weights for drop-out" in said(run(program, rows), "warning")


def test_with_no_drop_out_it_is_pml_with_the_sandwich():
    frame = ratings(4)
    report, plain = run(WEIGHTED, frame), MODEL.format("arm", "method=pml covest=sandwich")
    close(report.table("Estimates").StdErr, run(plain, frame).table("Estimates").StdErr)
    close(report.table("DropoutWeights").Maximum, 1)
    assert "Nobody drops out" in said(report, "note") and not said(report, "warning")


def test_a_level_at_which_nobody_leaves_has_weights_of_one():
    report = run(WEIGHTED, trial(5, leaving=(0, 0.3)))
    close(report.table("DropoutWeights").Minimum, 1)
    assert report.table("DropoutModel").Estimate.isna().any() and not said(report, "warning")


def test_subjects_for_whom_nobody_stands_in_are_refused_unless_they_are_few():
    assert "Nobody like them stayed" in failure(WEIGHTED, d=trial(6, leaving=(0.1, 1))).message
    frame = trial(6)
    frame.loc[:1, Y] = [3, np.nan, np.nan]
    program = "response clogits; model y1*y2*y3 = arm _response_ / incomplete=weighted;"
    program += "repeated visit 3, cut 2 / _response_ = visit cut;"
    assert "no chance of staying to 2 subjects who left at y2" in said(
        run(program, frame), "warning"
    )


def test_extreme_weights_and_responses_out_of_order_are_warned_of():
    assert "are extreme" in said(run(WEIGHTED, trial(7, 900, (0.1, 0.8))), "warning")
    backwards = WEIGHTED.replace("y1*y2*y3", "y3*y2*y1")
    assert "in order of time: y3, y2 and y1" in said(run(backwards, trial(7)), "warning")
    assert "HOMOGENEITY does not" in said(run(WEIGHTED + "homogeneity;", trial(7)), "warning")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("method=wls", "does not go with WLS. Use METHOD=PML;"),
        ("wls", "Use METHOD=PML without WLS"),
        ("method=(pml pwls)", "does not go with PWLS"),
        ("method=ml", "does not go with ML"),
        ("covest=naive", "Remove COVEST; or use COVEST=JACKKNIFE"),
        ("covest=fulljackknife", "only the sandwich and the one-step jackknife"),
    ],
)
def test_other_methods_are_refused(options, message):
    program = MODEL.format("arm", f"incomplete=weighted {options}")
    assert message in failure(program, d=trial()).message


def test_occasions_of_two_factors_are_refused():
    program = "response logits; model y1*y2*y3*y4 = _response_ / incomplete=weighted;"
    error = failure(program + "repeated eye 2, visit 2;", d=ratings(8, 100, 4, 2))
    assert "differ by eye and visit" in error.message


def test_the_study_of_bias_runs(capsys):
    runpy.run_path(ROOT / "examples/dropouts.py")["main"](2)
    assert capsys.readouterr().out.count("%\n") == 4
