"""SmallSample in CATMOD, against classical tests and the formulas with every matrix formed."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from support import close, failure, main_effects, ratings, row, said

import catpy

Y = ["y1", "y2", "y3"]
MEANS = "response means; model y1*y2*y3 = arm _response_ / {}; repeated visit 3;"
MARGINS = "response marginals; model y1*y2*y3 = arm _response_ / {}; repeated visit 3;"
SHIFTS = """response clogits; model y1*y2*y3 = arm _response_ / {};
    repeated visit 3, cut 2 / _response_ = visit cut;"""


def run(frame, program, options="smallsample", more=""):
    return catpy.run(program.format(options) + more, {"d": frame})


def names(report):
    return [table.name for table in report.tables]


def f_test(report, source, nth=1):
    return row(report.table("SmallSample", nth), source)[["Statistic", "DF", "DenDF", "Prob"]]


def unequal(seed=1):
    return ratings(seed, 90).query("arm == 0 or index < 40")


def nel_van_der_merwe(parts, df):
    shares = [np.linalg.solve(sum(parts), part) for part in parts]
    spread = sum((np.trace(B @ B) + np.trace(B) ** 2) / f for B, f in zip(shares, df, strict=True))
    return len(parts[0]) * (len(parts[0]) + 1) / spread


def rao(samples, X, tested):
    """Rao's test of some columns of X, or with none, of fit. Samples are subjects x functions."""
    F = np.concatenate([y.mean(axis=0) for y in samples])
    blocks = [np.atleast_2d(np.cov(y.T)) / len(y) for y in samples]

    def residual(design):
        L = linalg.null_space(design.T).T
        parts = np.split(L, np.cumsum([len(V) for V in blocks])[:-1], axis=1)
        B = [part @ V @ part.T for part, V in zip(parts, blocks, strict=True)]
        nu = nel_van_der_merwe(B, [len(y) - 1 for y in samples])
        return L @ F @ np.linalg.solve(sum(B), L @ F), len(L), nu

    Q0, m, nu = residual(np.delete(X, tested, axis=1))
    Q, d = (residual(X)[0], len(tested)) if tested else (0, m)
    statistic = (nu - m + 1) / d * (Q0 - Q) / (nu + Q)
    return statistic, d, nu - m + 1, stats.f.sf(statistic, d, nu - m + 1)


def arms(frame):
    return [arm[Y].to_numpy(float) for _, arm in frame.groupby("arm")]


# ---- WLS


def test_two_means_have_welchs_test_and_limits():
    frame = unequal()
    program = (
        "response means; model y1 = arm / {}; contrast 'c' arm 2 / estimate=parm; compare arm;"
    )
    report = run(frame, program)
    welch = stats.ttest_ind(*(y[:, 0] for y in arms(frame)), equal_var=False)
    for source in ("arm", "c"):
        close(f_test(report, source), [welch.statistic**2, 1, welch.df, welch.pvalue])
    expected = [welch.df, welch.statistic, welch.pvalue, *welch.confidence_interval()]
    for name in ("ContrastEstimates", "LevelDifferences"):
        table = report.table(name)
        close(table[["DenDF", "tValue", "Probt", "LowerCL", "UpperCL"]].iloc[0], expected)
        assert "ProbChiSq" not in table
    fit = report.fits[0]
    close(2 * fit.conf_int().iloc[1], expected[3:])
    contrast = fit.contrast("arm 2")[["Statistic", "Prob", "LowerCL", "UpperCL"]]
    close(contrast.iloc[0], [welch.statistic**2, *expected[2:]])


@pytest.mark.parametrize("options", ["", "covest=jackknife"])  # for means they are the same
@pytest.mark.parametrize(("source", "tested"), [("arm", [1]), ("visit", [2, 3]), ("Residual", [])])
def test_raos_f_with_unequal_arms_and_a_residual(source, tested, options):
    frame = unequal()
    report = run(frame, MEANS, f"smallsample {options}")
    close(f_test(report, source), rao(arms(frame), main_effects(2, 3), tested))


def test_each_standard_error_gives_its_f_and_anova_does_not_change():
    frame = ratings(2, 40)
    report, plain = run(frame, MEANS), run(frame, MEANS, "nosmallsample")
    estimates = report.table("Estimates")
    for k in range(4):
        F, _, df, p = rao(arms(frame), main_effects(2, 3), [k])
        close([estimates.tValue[k] ** 2, estimates.DenDF[k], estimates.Probt[k]], [F, df, p])
    assert report.table("ANOVA").equals(plain.table("ANOVA"))
    close(estimates.Estimate, plain.table("Estimates").Estimate)
    close(report.fits[0].contrast("visit 1 0, visit 0 1").Prob, f_test(report, "visit").Prob)


def test_the_strata_of_patterns_are_the_populations():
    frame = ratings(3, 120).astype({"y3": float})
    frame.loc[frame.index >= 80, "y3"] = np.nan
    report = run(frame, MEANS, "smallsample incomplete=patterns")
    samples = [*arms(frame[:80]), *(y[:, :2] for y in arms(frame[80:]))]
    X = main_effects(2, 3)[[0, 1, 2, 3, 4, 5, 0, 1, 3, 4]]
    close(f_test(report, "visit"), rao(samples, X, [2, 3]))
    close(f_test(report, "Residual"), rao(samples, X, []))


@pytest.mark.parametrize("incomplete", ["available", "em"])
def test_incomplete_responses_have_the_df_of_the_fewest_answers(incomplete):
    frame = ratings(4, 100).astype({"y2": float})
    frame.loc[frame.index >= 80, "y2"] = np.nan
    program = "response means; model y1*y2 = _response_ / {}; repeated visit 2;"
    report = run(frame, program, f"smallsample incomplete={incomplete}")
    wald = row(report.table("ANOVA"), "visit").ChiSq
    close(f_test(report, "visit")[:3], [wald * 79 / 80, 1, 79])


def test_addcell_counts_as_subjects():
    counts = pd.DataFrame({"y": [1, 2, 3], "n": [4, 9, 6]})
    report = run(counts, "weight n; response means; model y = / addcell=1 {};")
    t = stats.ttest_1samp(np.repeat(counts.y, counts.n + 1), 0)
    close(f_test(report, "Intercept")[:3], [t.statistic**2, 1, t.df])


# ---- PML, PWLS and ML


def test_pml_has_the_f_of_the_corrected_sandwich():
    frame = unequal().assign(**{y: lambda f, y=y: f[y] > 1 for y in Y}).astype(int)
    program = "response clogits; model y1*y2*y3 = arm _response_ / method=pml {}; repeated visit 3;"
    report = run(frame, program)
    b, X = report.fits[0].params.to_numpy(), main_effects(2, 3).reshape(2, 3, 4)[frame.arm]
    p = 1 / (1 + np.exp(-X @ b))
    parts = X.mT @ (X * (p * (1 - p))[..., None])
    J, scores = parts.sum(axis=0), X.mT @ (frame[Y].to_numpy() - p)[..., None]
    d = np.linalg.solve(J - parts, scores)[:, 2:, 0]
    K = np.linalg.inv(J)[2:]
    nu = nel_van_der_merwe(list(K @ parts @ K.T), np.ones(len(frame)))
    F = b[2:] @ np.linalg.solve(d.T @ d, b[2:]) * (nu - 1) / (2 * nu)
    close(f_test(report, "visit"), [F, 2, nu - 1, stats.f.sf(F, 2, nu - 1)], 1e-6)
    close(report.fits[0].bse[2:], np.linalg.norm(d, axis=0), 1e-6)
    nu_of_one = nel_van_der_merwe(list(K[:1] @ parts @ K[:1].T), np.ones(len(frame)))
    close(report.table("Estimates").DenDF[2], nu_of_one, 1e-6)


def test_pwls_of_one_mean_in_each_arm():
    frame = ratings(5, 30)
    report = run(frame, "response means; model y1 = arm / method=pwls {};")
    first, second = (y[:, 0] for y in arms(frame))
    variance = (first.var() + second.var()) * 15 / 14**2  # each deletion is a residual over n - 1
    close(f_test(report, "arm").Statistic, (first.mean() - second.mean()) ** 2 / variance)


def test_ml_has_the_rise_in_g2():
    frame = ratings(6, 80)
    report = run(frame, SHIFTS, "method=ml smallsample")
    null = run(frame, SHIFTS.replace("= visit cut", "= cut"), "method=ml nosmallsample")
    G2, G2_null = (row(r.table("ANOVA"), "Likelihood Ratio").ChiSq for r in (report, null))
    rise = G2_null - G2
    close(f_test(report, "visit"), [rise, 2, np.nan, stats.chi2.sf(rise, 2)], 1e-6)
    close(f_test(report, "Likelihood Ratio").Statistic, G2)


def test_saturated_ml_has_the_limits_of_wls():
    program = MARGINS.replace("arm _", "arm|_")
    ml, wls = (run(unequal(), program, f"smallsample method={m}").fits[0] for m in ("ml", "wls"))
    close(ml.conf_int(), wls.conf_int(), 1e-5)


# ---- When it is printed, and what is said


def test_a_small_sample_brings_the_table_and_the_true_level():
    frame = ratings(8, 20)
    program = "response marginals; model y1*y2*y3 = _response_ / {}; repeated visit 3;"
    report = run(frame, program, "")
    # The statistic is 20/19 of Hotelling's, which is 19 * 4 / 16 times an F on 4 and 16 df.
    level = stats.f.sf(stats.chi2.isf(0.05, 4) * 19 / 20 * 16 / (19 * 4), 4, 16)
    assert f"visit has a true level of about {level:.0%}" in said(report, "warning")
    assert "SmallSample" in names(report)
    assert "ProbChiSq" in report.table("Estimates")
    assert not said(run(frame, program), "warning")
    silenced = run(frame, program, "nosmallsample")
    assert "SmallSample" not in names(silenced)
    assert not said(silenced, "warning")


@pytest.mark.parametrize("method", ["wls", "pml", "pwls", "ml"])
def test_only_a_small_sample_is_warned_of(method):
    large = run(ratings(8, 400), MARGINS, f"method={method}")
    assert "SmallSample" not in names(large)
    assert not said(large, "warning")
    assert "true level" in said(run(ratings(8, 50), MARGINS, f"method={method}"), "warning")


@pytest.mark.parametrize("method", ["wls", "pml", "pwls", "ml"])
def test_a_large_sample_computes_no_correction(method, monkeypatch):
    from catpy.estimators.small_sample import shares

    monkeypatch.delattr(shares.Shares, "__init__")
    assert "SmallSample" not in names(run(ratings(8, 2000), MARGINS, f"method={method}"))


def test_lack_of_fit_is_not_taken_for_a_lack_of_subjects():
    frame = ratings(9, 600)
    frame["y1"] = np.where(frame.arm == 0, frame.y1.clip(upper=2), frame.y1.clip(lower=2))
    report = run(frame.assign(y1=frame.y1 * 3 - 4), MEANS, "")
    assert row(report.table("ANOVA"), "Residual").ChiSq > 100
    assert "SmallSample" not in names(report)


def test_a_later_contrast_has_a_table_of_its_own():
    report = run(unequal(), MEANS, more="run; contrast 'both' visit 1 0, visit 0 1; run;")
    assert report.table("SmallSample", 2).Source.tolist() == ["both"]
    close(f_test(report, "both", 2), f_test(report, "visit"))


def test_predictions_and_plots_follow():
    frame = unequal()
    fit = run(frame, "response means; model y1 = arm / {};").fits[0]
    close(fit.predicted.PredStdErr, [stats.sem(y[:, 0]) for y in arms(frame)])


def test_where_there_is_no_test_the_log_says_so():
    report = run(ratings(10, 8), MEANS.replace("means", "marginals"), "smooth smallsample")
    assert np.isnan(f_test(report, "visit").Prob)
    assert "no small-sample test of" in said(report, "warning")


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("model y1 = arm / smallsample;", "METHOD=PML"),
        ("response clogits; model y1 = arm / method=ml smallsample;", "METHOD=PML"),
        ("model y1*y2 = _response_ / smallsample; loglin y1 y2;", "WLS"),
        (MEANS.format("smallsample nosmallsample"), "Remove one"),
        (
            """response means / outest=e; model y1*y2 = ; run;
            proc catmod data=e; response read b1 b2; model _f_ = / smallsample;""",
            "no counts",
        ),
    ],
)
def test_smallsample_is_refused_where_it_has_no_meaning(program, words):
    assert words in str(failure(program, d=ratings(11)))


def test_homogeneity_points_to_the_null_score():
    program = "response means; model y1*y2*y3 = _response_ / {}; repeated visit 3; homogeneity;"
    level = stats.f.sf(stats.chi2.isf(0.05, 4) * 29 / 30 * 26 / (29 * 4), 4, 26)
    warning = said(run(ratings(12, 30), program, ""), "warning")
    assert f"General Score test has a true level of about {level:.0%}" in warning
    assert "Null score" in warning
    assert not said(run(ratings(12, 300), program, ""), "warning")
    for options in ("smallsample", "nosmallsample"):
        assert not said(run(ratings(12, 30), program, options), "warning")


def in_arms(populations, each):
    frame = ratings(14, populations * each)
    return frame.assign(arm=np.arange(len(frame)) % populations)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (in_arms(6, 28), "method=wls", "WLS estimates weights for each of the 6 populations"),
        (in_arms(6, 28), "method=pwls nosmallsample", "may be biased"),
        (in_arms(6, 28), "method=ml", "ML estimates a joint table"),
        (in_arms(2, 14), "method=pwls smooth smallsample", "population 1 (arm=0) has only 14"),
        (in_arms(2, 30), "addcell=0.5", "ADDCELL= biases"),
        (in_arms(2, 7), "smooth", "Under SMOOTH no test"),
    ],
)
def test_where_no_test_holds_the_log_points_to_pml(frame, options, words):
    warning = said(run(frame, SHIFTS, options), "warning")
    assert words in warning
    assert "METHOD=PML" in warning


def test_pml_serves_many_small_populations():
    assert not said(run(in_arms(6, 28), SHIFTS, "method=pml smallsample"), "warning")


def test_a_small_stratum_of_patterns_is_named():
    frame = ratings(3, 92).astype({"y3": float})
    frame.loc[frame.index >= 80, "y3"] = np.nan
    report = run(frame, MEANS, "smallsample incomplete=patterns")
    assert "a stratum of population 1 (arm=0) has only 6 subjects" in said(report, "warning")
    assert "INCOMPLETE=AVAILABLE" in said(report, "warning")
    assert "may not hold" in report.tables[-1].notes[-1]
