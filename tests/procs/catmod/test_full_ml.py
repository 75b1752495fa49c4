"""ML for the margins, against a general optimiser working on every cell of the table.

CATPY_TABLES=600 checks that many tables in place of the quick sample.
"""

import os

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from support import OF_MARGINS, cells, close, dense_counts, margins, ratings, row, typed

import catpy

INVERSES = {
    "marginals": lambda eta: np.column_stack([eta, 1 - eta.sum(axis=1)]),
    "logits": lambda eta: special.softmax(np.pad(eta, ((0, 0), (0, 1))), axis=1),
    "alogits": lambda eta: special.softmax(np.pad(eta, ((0, 0), (1, 0))).cumsum(axis=1), axis=1),
    "clogits": lambda eta: np.diff(special.expit(-eta), prepend=0, append=1),
}


def over_every_cell(y, kind, X, levels, occasions):
    """G2 and b, by SLSQP on all the cell probabilities and the parameters together."""
    A = np.array([margins(cell, levels, occasions)[:, :-1].ravel() for cell in np.eye(len(y))]).T
    p, size = y / y.sum(), len(y)

    def gap(x):
        m = INVERSES[kind]((X @ x[size:]).reshape(occasions, -1))
        return np.append(A @ x[:size] - m[:, :-1].ravel(), x[:size].sum() - 1)

    uniform = OF_MARGINS[kind](np.full((occasions, levels), 1 / levels)).ravel()
    found = optimize.minimize(
        lambda x: -special.xlogy(p, x[:size]).sum(),
        np.append(np.full(size, 1 / size), np.linalg.lstsq(X, uniform)[0]),
        jac=lambda x: np.append(-p / x[:size], np.zeros(X.shape[1])),
        method="SLSQP",
        bounds=[(1e-13, 1)] * size + [(None, None)] * X.shape[1],
        constraints={"type": "eq", "fun": gap},
        options={"ftol": 1e-14, "maxiter": 1000},
    )
    assert abs(gap(found.x)).max() < 1e-7
    return 2 * special.rel_entr(y, y.sum() * found.x[:size]).sum(), found.x[size:]


@pytest.mark.parametrize("seed", range(int(os.environ.get("CATPY_TABLES", 24))))
def test_the_observed_cells_give_the_fit_of_the_whole_table(seed):
    rng = np.random.default_rng(seed)
    occasions, levels = [(2, 3), (3, 3), (2, 4), (4, 2)][rng.integers(4)]
    frame = ratings(
        seed, rng.choice([12, 20, 40, 200]), occasions, levels, 1, rng.choice([0.1, 0.5, 0.9])
    )
    frame.loc[: levels - 1, "y1"] = np.arange(1, levels + 1)  # every level occurs
    kind = list(INVERSES)[seed % 4]
    X = np.tile(np.eye(levels - 1), (occasions, 1))
    if kind != "marginals":
        X = np.column_stack([X, np.repeat(np.linspace(-1, 1, occasions), levels - 1)])
    responses = "*".join(frame.columns[:occasions])
    fit = catpy.catmod(frame, f"response {kind}; model {responses} = {typed(X)} / method=ml;")
    G2, b = over_every_cell(dense_counts(frame, levels, occasions), kind, X, levels, occasions)
    assert fit.converged
    close(row(fit.anova, "Likelihood Ratio").ChiSq if len(X) > X.shape[1] else 0, G2, 1e-5)
    close(fit.params, b, 1e-3)


def test_madansky_on_stuarts_vision_table():
    """Stuart (1955), Biometrika 42, 412-416; G2 as in Agresti's Categorical Data Analysis."""
    n = [1520, 266, 124, 66, 234, 1512, 432, 78, 117, 362, 1772, 205, 36, 82, 179, 492]
    frame = pd.DataFrame(cells(4, 2), columns=["right", "left"]).assign(n=n)
    X = np.tile(np.eye(3), (2, 1))
    fit = catpy.catmod(
        frame, f"weight n; response marginals; model right*left = {typed(X)} / method=ml;"
    )
    assert fit.anova.iloc[-1][["DF", "ChiSq"]].tolist() == pytest.approx([3, 11.99], abs=0.005)


def test_populations_that_share_nothing_are_fitted_apart():
    frame = ratings(1, 80)
    program = (
        "response clogits; model y1*y2*y3 = {} / method=ml; "
        "repeated visit 3, cut 2 / _response_ = visit cut;"
    )
    apart = [
        catpy.catmod(arm, program.format("_response_")).anova.ChiSq.iloc[-1]
        for _, arm in frame.groupby("arm")
    ]
    close(
        catpy.catmod(frame, program.format("arm _response_(arm)")).anova.ChiSq.iloc[-1],
        sum(apart),
        1e-6,
    )


def test_stopping_early_is_not_called_convergence():
    fit = catpy.catmod(
        ratings(2), "response logits; model y1*y2*y3 = _response_ / method=ml maxiter=3;"
    )
    assert not fit.converged
