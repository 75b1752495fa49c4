"""The methods for incomplete responses, against direct calculations."""

import numpy as np
import pytest
from scipy import optimize, special
from scipy.linalg import block_diag
from statsmodels.tools.numdiff import approx_hess
from support import (
    cells,
    close,
    failure,
    gls,
    jacobian,
    ratings,
    row,
)

import catpy


def dropping_out(seed):
    frame, rng = ratings(seed, 400, 2, arms=1), np.random.default_rng(seed)
    lost = rng.random(400) < 0.15 * frame.y1
    return frame.assign(y2=frame.y2.mask(lost), y1=frame.y1.mask(~lost & (rng.random(400) < 0.1)))


def test_available_cases_are_ratios_of_indicator_means():
    frame = dropping_out(1)
    y = frame[["y1", "y2"]]
    Z = np.column_stack([y.fillna(0), y.notna()])
    H = jacobian(lambda a: a[:2] / a[2:], Z.mean(axis=0))
    fit = catpy.catmod(frame, "response means; model y1*y2 = / incomplete=available; homogeneity;")
    close(fit.params, y.mean())
    close(fit.cov_params(), H @ np.cov(Z.T, ddof=0) @ H.T / 400)
    tests = fit.summary().table("Homogeneity").set_index(["Test", "Alternative"]).ChiSq
    close(tests["Score", "Location"], fit.contrast([1, -1]).ChiSq[0])
    assert (
        fit.summary().table("MissingPatterns").Frequency.tolist()
        == y.isna().groupby(["y1", "y2"]).size().tolist()
    )


def test_patterns_are_strata():
    frame = dropping_out(2)
    y = frame[["y1", "y2"]]
    strata = [y.dropna(), y[y.y2.isna()][["y1"]], y[y.y1.isna()][["y2"]]]
    F = np.concatenate([part.mean() for part in strata])
    V = block_diag(*(part.cov(ddof=0) / len(part) for part in strata))
    b, covariance, Q = gls(F, V, np.tile(np.eye(2), (2, 1)))
    fit = catpy.catmod(frame, "response means; model y1*y2 = / incomplete=patterns;")
    close(fit.params, b)
    close(fit.cov_params(), covariance)
    close(row(fit.anova, "Residual")[["DF", "ChiSq"]], [2, Q])


def test_em_maximises_the_observed_likelihood():
    frame = dropping_out(3)
    y = frame[["y1", "y2"]].to_numpy()[:, None] - 1
    fits = ((y == cells(3, 2)) | np.isnan(y)).all(axis=2)

    def table(theta):
        return np.exp(np.append(theta, 0)) / (1 + np.exp(theta).sum())

    def cost(theta):
        return -np.log(fits @ table(theta)).sum()

    def means(theta):
        return table(theta) @ (cells(3, 2) + 1)

    theta = optimize.minimize(cost, np.zeros(8), method="BFGS", jac="cs").x
    H = jacobian(means, theta)
    fit = catpy.catmod(frame, "response means; model y1*y2 = / incomplete=em;")
    close(fit.params, means(theta), 1e-6)
    close(fit.cov_params(), H @ np.linalg.inv(approx_hess(theta, cost)) @ H.T, 1e-6)
    assert special.softmax(np.append(theta, 0)).min() > 0.01  # the maximum is interior


@pytest.mark.parametrize("cause", ["5,000 cells", "cannot identify"])
def test_em_refuses_what_it_cannot_do(cause):
    frame = ratings(4, 300, 9 if "cells" in cause else 2).astype(float)
    frame.loc[frame.y1 == 3, frame.columns[1:-2]] = np.nan
    assert (
        cause
        in failure(
            f"response means; model {'*'.join(frame.columns[:-2])} = / incomplete=em;", d=frame
        ).message
    )


@pytest.mark.parametrize("option", ["incomplete=em", "covest=jackknife", "addcell=2", "smooth"])
def test_cov_and_design_show_the_functions_that_were_fitted(option):
    frame = ratings(4, 60, occasions=2)
    frame = frame.assign(y1=frame.y1.clip(2) if option == "smooth" else frame.y1)
    frame.loc[frame.y1.eq(3) & frame.arm.eq(0), "y2"] = np.nan
    fit = catpy.catmod(
        frame, f"response marginals; model y1*y2 = _response_ / {option} cov design; repeated t 2;"
    )
    cov, design = (fit.summary().table(name) for name in ("ResponseCov", "ResponseDesign"))
    X = design.iloc[:, 3:].to_numpy(float)
    b, covariance, _ = gls(design.Function.to_numpy(), cov.iloc[:, 3:].to_numpy(), X)
    close(fit.params, b)
    close(fit.cov_params(), covariance)
