"""PROC GEE, against weighted equations that are solved one subject at a time."""

import numpy as np
import pytest
from scipy.special import expit
from support import close, failure, said, visits

import catpy

PROGRAM = """proc gee; class id t; {}
model binomial(event='1') = x t2 / dist=binomial {}; repeated subject=id / within=t {};"""
MISSMODEL = "missmodel before g;"


def trial(seed=1, leaving=(0.05, 0.3)):
    """Four visits in shuffled rows. The chance of leaving is set by the response before."""
    frame = visits(seed, 120, keep=1).sort_index()
    y = frame.binomial.to_numpy(float).reshape(-1, 4)
    leaves = np.random.default_rng(seed).random(y.shape) < np.take(leaving, y.astype(int))
    y[:, 1:][leaves.cumsum(axis=1)[:, :-1] > 0] = np.nan
    before = np.column_stack([np.full(len(y), np.nan), y[:, :-1]])
    frame = frame.assign(binomial=y.ravel(), before=before.ravel(), t2=frame.t)
    return frame.sample(frac=1, random_state=seed)


def run(frame, missmodel=MISSMODEL, model="", repeated=""):
    return catpy.run(PROGRAM.format(missmodel, model, repeated), {"d": frame})


def dropout_by_hand(frame):
    """The estimates and their errors, the weights, and each subject's score."""
    at_risk, seen = frame.before.notna().to_numpy(), frame.binomial.notna().to_numpy()
    Z, gamma = np.column_stack([at_risk, frame.before.fillna(0), frame.g * at_risk]), np.zeros(3)
    for _ in range(20):
        p = expit(Z @ gamma)
        covariance = np.linalg.inv(Z.T * p * (1 - p) @ Z)
        gamma += covariance @ Z.T @ (seen - p)
    weights = seen.reshape(-1, 4) / np.where(at_risk, p, 1).reshape(-1, 4).cumprod(axis=1)
    scores = (Z * (seen - p)[:, None]).reshape(-1, 4, 3).sum(axis=1)
    return (gamma, np.sqrt(np.diag(covariance))), weights, scores


def gee_by_hand(frame, weights, R):
    """The estimates, and each subject's score and part of J."""
    X = np.column_stack([np.ones(len(frame)), frame.x, frame.t2]).reshape(-1, 4, 3)
    y, b = frame.binomial.fillna(0).to_numpy().reshape(-1, 4), np.zeros(3)
    for _ in range(30):
        U, J = [], []
        for Xi, yi, wi in zip(X, y, weights, strict=True):
            mu = expit(Xi @ b)
            D, sd = Xi * (mu * (1 - mu))[:, None], np.sqrt(mu * (1 - mu))
            left = D.T @ np.linalg.inv(R * np.outer(sd, sd)) * wi
            U.append(left @ (yi - mu))
            J.append(left @ D)
        b = b + np.linalg.solve(sum(J), sum(U))
    return b, np.array(U), np.array(J)


@pytest.mark.parametrize(
    ("structure", "cap", "covest"),
    [
        ("ind", 99, "sandwich"),
        ("exch", 2, "sandwich"),
        ("ar(1)", 99, "md"),
        ("un", 99, "jackknife"),
    ],
)
def test_the_weighted_equations_and_their_covariances(structure, cap, covest):
    frame, options = trial(), f"type={structure} corrw covest={covest}"
    report = run(frame, f"missmodel before g / maxweight={cap} type=obslevel;", "", options)
    dropout, weights, S = dropout_by_hand(frame.sort_index())
    weights, R = np.minimum(weights, cap), report.table("GEEWCorr").filter(like="Col").to_numpy()
    b, U, J = gee_by_hand(frame.sort_index(), weights, R)
    E = U - S @ np.linalg.lstsq(S, U)[0]
    d = np.linalg.solve(J.sum(axis=0) - J * (covest != "sandwich"), E[..., None])[..., 0]
    if covest == "jackknife":
        d = (d - d.mean(axis=0)) * np.sqrt(1 - 3 / frame.binomial.count())
    close(
        report.table("GEEEmpPEst")[["Estimate", "Stderr"]].T, [b, np.linalg.norm(d, axis=0)], 1e-6
    )
    close(report.table("MissModelPEst")[["Estimate", "Stderr"]].T, dropout)
    close(report.table("DropoutWeights").Maximum, weights.max(axis=0))
    assert ("MAXWEIGHT= lowers" in said(report, "note")) == (cap == 2)
    assert not said(report, "warning")


def test_without_missmodel_or_without_drop_out_it_is_genmod():
    columns, program = ["Estimate", "Stderr"], PROGRAM.format("", "type3", "type=exch")
    for frame, missmodel in ((trial(), ""), (trial(leaving=(0, 0)), MISSMODEL)):
        genmod = catpy.run(program.replace("proc gee", "proc genmod"), {"d": frame})
        report = run(frame, missmodel, "type3", "type=exch")
        close(report.table("GEEEmpPEst")[columns], genmod.table("GEEEmpPEst")[columns])
        close(report.table("Type3").ChiSq, genmod.table("Type3").ChiSq)


def test_an_ordinal_response_with_frequencies_gives_what_catmod_does():
    frame = trial(2).sort_index()
    frame["y"] = frame.grade.where(frame.binomial.notna())
    frame = frame.assign(before=frame.y.shift().where(frame.t > 0), n=1 + frame.id % 2)
    gee = """proc gee descending; class t before; freq n; missmodel t before;
        model y = t2 / dist=multinomial; repeated subject=id / within=t;"""
    catmod = """proc catmod; weight n; direct t; response clogits;
        model y = t cut / incomplete=weighted; repeated t, cut / subject=id;"""
    report = catpy.run(gee + catmod, {"d": frame})
    expected = report.table("Estimates").loc[1, ["Estimate", "StdErr"]]
    close(report.table("GEEEmpPEst").loc[2, ["Estimate", "Stderr"]], expected, 1e-6)


def test_what_cannot_be_weighted_is_refused():
    def refusal(frame, missmodel=MISSMODEL, repeated="type=exch"):
        return failure(PROGRAM.format(missmodel, "", repeated), d=frame).message

    frame = trial()
    missed = frame.binomial.isna()
    stayer = frame[(frame.t == 3) & ~missed].id.min()
    gap = frame.assign(binomial=frame.binomial.mask((frame.id == stayer) & (frame.t == 1)))
    assert f"no usable response for id={stayer} at t=1" in refusal(gap)
    assert "needs a row for every occasion" in refusal(frame[~missed])
    assert "needs before wherever" in refusal(frame.assign(before=frame.before.mask(missed)))
    assert "both the response" in refusal(frame, "missmodel binomial;")
    assert "at least 1" in refusal(frame, "missmodel g / maxweight=0.5;")
    assert "OBSLEVEL" in refusal(frame, "missmodel g / type=sublevel;")
    assert "Remove MODELSE" in refusal(frame, repeated="modelse")
    assert "needs a REPEATED" in failure("proc gee; model normal = x;", d=frame).message
    unknown = frame.assign(x=frame.x.mask(missed))
    assert "or use TYPE=IND" in refusal(unknown)
    close(run(unknown).table("GEEEmpPEst").Stderr, run(frame).table("GEEEmpPEst").Stderr)


def test_extreme_weights_and_certain_drop_out_are_warned_of():
    assert "Nobody like them stayed" in said(run(trial(3, (0.1, 1))), "warning")
    assert "are extreme" in said(run(trial(3, (0.3, 0.8))), "warning")
