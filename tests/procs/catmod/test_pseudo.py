"""Pseudo-ML, pseudo-WLS and their covariances, against refits and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel
from support import (
    OF_MARGINS,
    close,
    delta_method,
    dense_counts,
    failure,
    gls,
    jacobian,
    main_effects,
    margins,
    ratings,
    said,
)

import catpy

SHIFT = (
    "response {}; model y1*y2*y3 = arm _response_ / {}; "
    "repeated visit 3, cut 2 / _response_ = visit cut;"
)
BINARY = (
    "direct age; response clogits; model y1*y2*y3 = arm age _response_ / method=pml {}; "
    "repeated visit 3;"
)


def stacked(frame):
    long = (
        frame.reset_index().melt(["index", "arm", "age"], var_name="visit", value_name="y").dropna()
    )
    visit = [(long.visit == name) * 1.0 - (long.visit == "y3") for name in ("y1", "y2")]
    return long, np.column_stack([np.ones(len(long)), 1 - 2 * long.arm, long.age, *visit])


def jackknife(d, responses):
    d = d - d.mean(axis=0)
    return (1 - d.shape[1] / responses) * d.T @ d


def with_gaps(frame, seed=0):
    gaps = np.random.default_rng(seed).random((len(frame), 2)) < 0.2
    return frame.assign(y2=frame.y2.mask(gaps[:, 0]), y3=frame.y3.mask(gaps[:, 1]))


@pytest.mark.parametrize("missing", [False, True])
def test_pml_covariances_of_a_binary_response(missing):
    frame = with_gaps(ratings(1, 80, levels=2)) if missing else ratings(1, 80, levels=2)
    long, X = stacked(frame)
    y, subject = long.y.to_numpy() - 1, long["index"].to_numpy()

    def logistic(rows):
        return sm.GLM(y[rows], X[rows], sm.families.Binomial()).fit(tol=1e-12)

    peer = logistic(subject >= 0)
    J, weights = np.linalg.inv(peer.cov_params()), peer.mu * (1 - peer.mu)
    own = [subject == j for j in range(80)]
    u = np.array([X[rows].T @ (y - peer.mu)[rows] for rows in own])
    steps = [
        -np.linalg.solve(J - X[r].T * weights[r] @ X[r], score)
        for r, score in zip(own, u, strict=True)
    ]
    expected = {
        "naive": peer.cov_params(),
        "sandwich": peer.cov_params() @ u.T @ u @ peer.cov_params(),
        "jackknife": jackknife(np.array(steps), len(y)),
        "fulljackknife": jackknife(np.array([logistic(~rows).params for rows in own]), len(y)),
    }
    for covest, covariance in expected.items():
        fit = catpy.catmod(frame, BINARY.format(f"covest={covest} incomplete=available"))
        close(fit.params, peer.params)
        close(fit.cov_params(), covariance, 1e-6)


def test_pml_of_cumulative_logits_is_the_proportional_odds_fit():
    frame = ratings(2)
    long, X = stacked(frame)
    peer = OrderedModel(long.y.to_numpy(), X[:, [1, 3, 4]], distr="logit").fit(
        method="newton", disp=0
    )
    fit = catpy.catmod(frame, SHIFT.format("clogits", "method=pml covest=naive"))
    close(fit.params[1:4], peer.params[:3], 1e-5)
    close(fit.bse[1:4], peer.bse[:3], 1e-4)


def test_pml_with_the_sandwich_is_independence_gee():
    frame = ratings(3)
    pml = catpy.catmod(frame, SHIFT.format("clogits", "method=pml covest=sandwich"))
    gee = catpy.run(
        """proc genmod; class arm visit / param=effect; model y = arm visit / dist=multinomial;
           repeated subject=index / type=ind;""",
        {"long": stacked(frame)[0]},
    ).fits[0]
    close(pml.params[1:4], -gee.params[2:])
    close(pml.cov_params().iloc[1:4, 1:4], gee.cov_params().iloc[2:, 2:])


@pytest.mark.parametrize("kind", ["marginals", "cumulative", "logits", "alogits", "clogits"])
def test_every_method_reproduces_a_saturated_model(kind):
    program = f"response {kind}; model y1*y2*y3 = arm / method=(wls pwls pml ml) covest=sandwich;"
    report = catpy.run(program, {"d": ratings(4)})
    wls, *others = report.fits
    for fit in others:
        close(fit.params, wls.params, 1e-6)
        close(fit.cov_params(), wls.cov_params(), 1e-6)
    close(report.table("MethodComparison").EstimatePML, wls.params)


def test_pwls_against_the_dense_formulas():
    frame = ratings(5, 60, arms=1)
    program = (
        "response clogits; model y1*y2*y3 = _response_ / method=pwls covest={}; "
        "repeated visit 3, cut 2 / _response_ = visit cut;"
    )
    fits = {
        c: catpy.catmod(frame, program.format(c))
        for c in ("naive", "sandwich", "jackknife", "fulljackknife")
    }
    X, blocks = main_effects(3, 2), np.kron(np.eye(3), np.ones((2, 2)))

    def function(p):
        return OF_MARGINS["clogits"](margins(p, 3, 3))

    def pwls(rows):
        F, V = delta_method(function, dense_counts(rows, 3, 3))
        return *gls(F, V * blocks, X)[:2], V

    b, naive, V = pwls(frame)
    lever = naive @ X.T @ np.linalg.inv(V * blocks)
    p = dense_counts(frame, 3, 3) / 60
    z = np.array([dense_counts(frame.iloc[[j]], 3, 3) for j in range(60)])
    close(fits["naive"].params, b)
    close(fits["naive"].cov_params(), naive)
    close(fits["sandwich"].cov_params(), lever @ V @ lever.T)
    close(
        fits["jackknife"].cov_params(),
        jackknife((z - p) @ (lever @ jacobian(function, p)).T / 59, 180),
    )
    refits = np.array([pwls(frame.drop(index=j))[0] for j in range(60)])
    close(fits["fulljackknife"].cov_params(), jackknife(refits, 180))


def test_the_jackknife_covariance_of_any_chain():
    frame = ratings(6, 50)
    fit = catpy.catmod(frame, "response log means; model y1*y2 = / covest=jackknife;")
    F = np.array([np.log(frame.drop(index=j)[["y1", "y2"]].mean()) for j in range(50)])
    close(fit.cov_params(), np.cov(F.T, ddof=0) * 49)


def test_fractional_weights_take_the_sandwich():
    frame = ratings(7).assign(n=0.5)
    fit = catpy.catmod(frame, "weight n;" + SHIFT.format("clogits", "method=pml"))
    assert "sandwich" in said(fit.summary(), "note")
    close(
        fit.bse,
        catpy.catmod(frame, SHIFT.format("clogits", "method=pml covest=sandwich")).bse * 2**0.5,
    )


def test_pml_serves_an_empty_margin_unless_it_has_its_own_parameter():
    frame = ratings(8).assign(y1=lambda f: f.y1.clip(upper=2))
    long, X = stacked(frame)
    peer = OrderedModel(long.y.to_numpy(), X[:, [1, 3, 4]], distr="logit").fit(
        method="newton", disp=0
    )
    close(
        catpy.catmod(frame, SHIFT.format("clogits", "method=pml")).params[1:4],
        peer.params[:3],
        1e-5,
    )
    saturated = "response logits; model y1*y2*y3 = _response_ / method=pml; repeated visit 3;"
    assert "probability of y1=3 to zero" in failure(saturated, d=frame).message


def test_a_subject_that_a_parameter_rests_on_has_no_jackknife():
    frame = pd.concat([ratings(9), pd.DataFrame({"y1": [1], "y2": 2, "y3": 3, "arm": 5})])
    message = failure(SHIFT.format("clogits", "method=pml"), d=frame).message
    assert "arm=5" in message and "SANDWICH" in message


@pytest.mark.parametrize(
    ("response", "options", "advice"),
    [
        ("kappa", "method=pml", "Use METHOD=WLS."),
        ("means", "method=ml", "METHOD=WLS; or use METHOD=PWLS."),
        ("logits", "method=ml incomplete=em", "Use METHOD=WLS; or use METHOD=PML INCOMPLETE="),
        ("logits", "method=pml smooth", "METHOD=WLS"),
        ("logits", "covest=naive", "PML"),
        ("logits", "incomplete=patterns smooth", "AVAILABLE"),
        ("logits", "incomplete=em missing=sampling", "Remove one"),
        ("joint", "incomplete=available", "MARGINALS"),
    ],
)
def test_meaningless_combinations_say_what_would_work(response, options, advice):
    assert (
        advice in failure(f"response {response}; model y1*y2 = / {options};", d=ratings(10)).message
    )


def test_the_bare_ml_option_stays_wls_on_margins():
    fit = catpy.catmod(ratings(11), SHIFT.format("clogits", "ml"))
    assert fit.method == "WLS" and "METHOD=ML" in said(fit.summary(), "warning")
