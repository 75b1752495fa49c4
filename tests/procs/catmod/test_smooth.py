"""SMOOTH, against the dense calculation with the pseudo-subjects added."""

import numpy as np
from hypothesis import given
from scipy import stats
from support import (
    OF_MARGINS,
    ROOT,
    close,
    delta_method,
    dense_counts,
    failure,
    gls,
    main_effects,
    margins,
    ratings,
    row,
    said,
    seeds,
    tied,
)

import catpy

SHIFT = (
    "response clogits; model y1*y2*y3 = _response_ / {}; "
    "repeated visit 3, cut 2 / _response_ = visit cut;"
)


def clogits(p):
    return OF_MARGINS["clogits"](margins(p, 3, 3))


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


def test_the_rater_example_needs_smooth():
    program = (ROOT / "examples/raters.cat").read_text().replace("/ smooth noprofile", "")
    assert "singular" in failure(program).message


def test_the_sensitivity_table_has_every_test_at_every_weight():
    frame = tied(1)
    report = catpy.catmod(frame, SHIFT.format("smooth")).summary()
    counts, added = dense_counts(frame, 3, 3), dense_counts(report.table("PseudoData"), 3, 3)
    assert report.table("PseudoData")[["Sample", "Weight"]].to_numpy().tolist() == [[1, 0.001]] * 2
    by_weight = report.table("Sensitivity").groupby("Weight")
    assert list(by_weight.groups) == [0.0001, 0.001, 0.01, 0.1, 0.5]
    for weight, tests in by_weight:
        V = delta_method(clogits, counts + weight * added)[1]
        b, covariance, Q = gls(clogits(counts / 200).ravel(), V, main_effects(3, 2))
        wald = [b[j] @ np.linalg.solve(covariance[np.ix_(j, j)], b[j]) for j in ([0], [1, 2], [3])]
        close(tests[["DF", "ChiSq"]].T, [[1, 2, 1, 2], [*wald, Q]], 1e-6)
        close(tests.ProbChiSq, stats.chi2.sf([*wald, Q], [1, 2, 1, 2]))
