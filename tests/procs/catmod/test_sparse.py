"""Smoothing, tests of homogeneity, and incomplete responses."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from scipy import optimize, special, stats
from scipy.linalg import block_diag
from statsmodels.stats.contingency_tables import SquareTable, cochrans_q
from statsmodels.tools.numdiff import approx_hess
from support import (
    OF_MARGINS,
    ROOT,
    cells,
    close,
    delta_method,
    dense_counts,
    failure,
    gls,
    jacobian,
    main_effects,
    margins,
    ratings,
    row,
    said,
    seeds,
)

import catpy

SHIFT = (
    "response clogits; model y1*y2*y3 = _response_ / {}; "
    "repeated visit 3, cut 2 / _response_ = visit cut;"
)


def clogits(p):
    return OF_MARGINS["clogits"](margins(p, 3, 3))


def tied(seed):
    """y2 is 3 just when y1 is, and y3 is 1 just when y1 is: V_F is two ranks short."""
    frame = ratings(seed, 200)
    return frame.assign(
        y2=np.where(frame.y1 == 3, 3, frame.y2.clip(upper=2)),
        y3=np.where(frame.y1 == 1, 1, frame.y3.clip(lower=2)),
    )


@given(seeds)
def test_smooth_adds_one_subject_for_each_missing_rank(seed):
    frame = tied(seed)
    fit = catpy.catmod(frame, SHIFT.format("smooth=0.01"))
    pseudo, counts = fit.summary().table("PseudoData"), dense_counts(frame, 3, 3)
    F, V = delta_method(clogits, counts)
    assert len(pseudo) == 6 - np.linalg.matrix_rank(V, 1e-10) == 2
    V = delta_method(clogits, counts + 0.01 * dense_counts(pseudo, 3, 3))[1]
    b, _, Q = gls(F, V, main_effects(3, 2))
    close(fit.params, b, 1e-6)
    sensitivity = fit.summary().table("Sensitivity").query("Weight == 0.01")
    close(row(sensitivity, "Residual").ChiSq, Q, 1e-6)


def test_an_empty_margin_under_a_log_takes_half_a_subject():
    frame = ratings(1).assign(y1=lambda f: f.y1.clip(upper=2))
    fit = catpy.catmod(frame, SHIFT.format("smooth"))
    pseudo = fit.summary().table("PseudoData")
    assert pseudo[["y1", "Weight", "Enters"]].to_numpy().tolist() == [[3, 0.5, "F and V_F"]]
    close(
        fit.operators.F["F"],
        delta_method(clogits, dense_counts(frame, 3, 3) + dense_counts(pseudo, 3, 3) / 2)[0],
    )


def test_smooth_cannot_repair_a_repeated_function():
    assert (
        "whatever the data"
        in failure("response 1 0, 2 0 means; model y1*y2 = / smooth;", d=ratings(2)).message
    )


def test_smoothing_a_constant_function_is_warned_of():
    table = {"g": [1, 1, 2, 2, 3], "y": [1, 2, 1, 2, 1], "n": [30, 20, 25, 25, 2]}
    fit = catpy.catmod(table, "weight n; response marginals; direct g; model y = g / smooth;")
    assert "does not vary in population 3" in said(fit.summary(), "warning")


def test_quasi_symmetry_on_its_boundary_is_withheld():
    pairs = np.repeat(cells(3, 2), [20, 5, 3, 0, 20, 4, 0, 6, 20], axis=0)
    report = homogeneity(pd.DataFrame(pairs, columns=["y1", "y2"]), "symmetry")[1]
    assert report.table("Symmetry").Test.tolist() == ["Symmetry"]


def test_the_rater_example_needs_smooth():
    program = (ROOT / "examples/raters.cat").read_text().replace("/ smooth noprofile", "")
    assert "singular" in failure(program).message


def homogeneity(frame, options="", model=""):
    responses = "*".join(frame.filter(regex=r"y\d"))
    report = catpy.run(
        f"response means; model {responses} = / {model}; homogeneity / {options};", {"d": frame}
    )
    return report.table("Homogeneity").set_index(["Test", "Alternative"]).ChiSq, report


@given(seeds)
def test_two_occasions_give_bhapkar_and_stuart_maxwell(seed):
    frame = ratings(seed, occasions=2, levels=4)
    found, peer = (
        homogeneity(frame)[0],
        SquareTable(pd.crosstab(frame.y1, frame.y2), shift_zeros=False),
    )
    close(found["Score", "General"], peer.homogeneity("bhapkar").statistic)
    close(found[:, "General"][["Null score", "CMH"]], [peer.homogeneity().statistic] * 2)
    close(
        found["Score", "Location"], stats.ttest_rel(frame.y1, frame.y2).statistic ** 2 * 300 / 299
    )


@given(seeds)
def test_cmh_is_friedmans_test_and_cochrans_q(seed):
    frame = ratings(seed, occasions=4).iloc[:, :4]
    close(
        homogeneity(frame, "scores=rank")[0]["CMH", "Location"],
        stats.friedmanchisquare(*frame.T.to_numpy()).statistic,
    )
    close(
        homogeneity(frame.clip(upper=2))[0]["CMH", "General"],
        cochrans_q(frame.clip(upper=2)).statistic,
    )


@pytest.mark.parametrize("scores", ["ridit", "rank"])
def test_ranks_follow_the_values_in_any_order_of_levels(scores):
    program = f"response means; model y1*y2 = ; homogeneity / scores={scores};"
    usual, other = (
        catpy.run(f"proc catmod order={o}; {program}", {"d": ratings(3)})
        for o in ("internal", "freq")
    )
    close(other.table("Homogeneity").ChiSq, usual.table("Homogeneity").ChiSq)


def test_ridits_and_given_scores_are_recodings():
    frame = ratings(3).iloc[:, :3]
    ranked = pd.DataFrame(stats.rankdata(frame).reshape(-1, 3), columns=frame.columns)
    close(homogeneity(frame, "scores=ridit")[0], homogeneity(ranked)[0])
    close(homogeneity(frame, "scores=(1 4 9)")[0], homogeneity(frame**2)[0])


def test_symmetry_agrees_with_log_linear_fits():
    frame = ratings(4, 2000, rho=0.3)
    table = pd.DataFrame(cells(3, 3), columns=list("abc")).assign(n=dense_counts(frame, 3, 3))
    table["orbit"] = [str(sorted(cell)) for cell in cells(3, 3)]
    full, quasi = (
        smf.glm(f"n ~ orbit {more}", table, family=sm.families.Poisson()).fit()
        for more in ("", "+ C(a) + C(b)")
    )
    found = homogeneity(frame, "symmetry")[1].table("Symmetry")
    close(found.ChiSq, [full.deviance, quasi.deviance, full.deviance - quasi.deviance], 1e-6)
    assert found.DF.tolist() == [full.df_resid, quasi.df_resid, 4]
    assert "too sparse" in said(homogeneity(ratings(4, 60, 5), "symmetry")[1], "warning")


def test_a_singular_homogeneity_test_loses_df():
    report = homogeneity(tied(5))[1]
    assert report.table("Homogeneity").DF[3:5].tolist() == [2, 2]
    assert "rank 2 and not 4" in said(report, "warning")


def dropping_out(seed):
    frame, rng = ratings(seed, 400, 2, arms=1), np.random.default_rng(seed)
    lost = rng.random(400) < 0.15 * frame.y1
    return frame.assign(y2=frame.y2.mask(lost), y1=frame.y1.mask(~lost & (rng.random(400) < 0.1)))


def test_available_cases_are_ratios_of_indicator_means():
    frame = dropping_out(1)
    y = frame[["y1", "y2"]]
    Z = np.column_stack([y.fillna(0), y.notna()])
    H = jacobian(lambda a: a[:2] / a[2:], Z.mean(axis=0))
    fit = catpy.catmod(frame, "response means; model y1*y2 = / incomplete=available;")
    close(fit.params, y.mean())
    close(fit.cov_params(), H @ np.cov(Z.T, ddof=0) @ H.T / 400)
    close(
        homogeneity(frame, model="incomplete=available")[0]["Score", "Location"],
        fit.contrast([1, -1]).ChiSq[0],
    )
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
