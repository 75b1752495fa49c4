"""Coefficients of agreement and association as response functions, through programs."""

import runpy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.inter_rater import cohens_kappa
from support import ROOT, answers, close, failure, oracle_data, ratings, said, same_table

import catpy

RATERS = oracle_data("raters")
COMPLETE = RATERS.dropna()
WORDS = dict(enumerate(["none", "mild", "moderate", "severe"], 1))
ALL = ["kappa / weights=linear", "fleiss", "ac1", "gamma", "taub", "correlations"]


def run(program, frame=RATERS):
    return catpy.run(program, {"d": frame})


def estimates(program, frame=RATERS):
    return run(program, frame).table("Coefficients")[["Estimate", "StdErr"]]


def footnotes(report):
    return " ".join(report.tables[0].notes)


@pytest.mark.parametrize(
    ("case", "response"),
    [
        ("kappa", "kappa"),
        ("linear", "kappa / weights=linear"),
        ("quadratic", "kappa / weights=quadratic"),
        ("scored", "kappa / weights=linear scores=(0 1 3 7)"),
        ("fleiss", "fleiss"),
        ("weighted_fleiss", "fleiss / weights=quadratic"),
        ("ac1", "ac1"),
        ("weighted_ac1", "ac1 / weights=linear"),
        ("ac1_of_six", "ac1 / weights=linear; levels y1-y3 = 1 2 3 4 5 6"),
        ("ac1_of_six", "ac1 / weights=linear scores=(1 2 3 4 5 6)"),
        ("gamma", "gamma"),
        ("taub", "taub"),
        ("correlations", "correlations"),
        ("scored_correlations", "correlations / scores=(0 1 3 7)"),
        ("available_kappa", "kappa / weights=linear"),
        ("available_gamma", "gamma"),
    ],
)
def test_the_table_and_the_comparison_of_sites_agree_with_r(case, response):
    incomplete = "available" if case.startswith("available") else "drop"
    report = run(f"response {response}; model y1-y3 = site / alpha=0.1 incomplete={incomplete};")
    expected = answers("coefficients", case)
    assert report.tables[0].name == "Coefficients"
    same_table(report.table("Coefficients"), expected["Coefficients"])
    same_table(report.table("ANOVA").query("Source == 'site'"), expected["Contrasts"])


def test_rows_are_named_by_their_raters():
    table = run("response kappa / weights=linear; model y1-y3 = ;").table("Coefficients")
    assert table.Coefficient.tolist() == [
        f"weighted kappa(y{t}, y{u})" for t, u in ("12", "13", "23")
    ]
    many = run("response fleiss; model y1-y8 = ;", ratings(1, occasions=8))
    assert many.table("Coefficients").Coefficient.item() == "Fleiss(y1, y2, ..., y8)"


@pytest.mark.parametrize("response", ALL)
def test_long_data_and_by_groups_give_the_same(response):
    wide = estimates(f"response {response}; model y1-y3 = site / incomplete=available;")
    long = RATERS.reset_index().melt(["index", "site"], var_name="rater", value_name="y").dropna()
    program = f"response {response}; model y = site / incomplete=available;"
    close(estimates(f"{program} repeated rater / subject=index;", long), wide)
    report = run(f"by site; response {response}; model y1-y3 = / incomplete=available;")
    by_site = [report.table("Coefficients", nth=k) for k in (1, 2)]
    close(pd.concat(by_site)[["Estimate", "StdErr"]], wide)


def test_a_chain_a_factor_and_a_contrast():
    gamma, se = estimates("response gamma; model y1-y3 = ;").to_numpy().T
    report = run("response log gamma; model y1-y3 = ;")
    close(report.table("Coefficients").Estimate, gamma)
    close([report.fits[0].params, report.fits[0].bse], [np.log(gamma), se / gamma])
    difference = run("response 1 -1 0 gamma; model y1-y3 = ;").table("ANOVA").ChiSq[0]
    program = "response gamma; model y1-y3 = pair / smallsample; factors pair 3;"
    report = run(f"{program} contrast 'c' pair 1 -1;")
    close(report.table("Contrasts").ChiSq.dropna(), difference)
    assert "pair" in report.table("SmallSample").Source.tolist()


@pytest.mark.parametrize("response", ["kappa / weights=quadratic", "taub"])
def test_em_is_the_closed_form_when_only_the_second_rating_is_missing(response):
    frame = RATERS.dropna(subset="y1").assign(
        y2=lambda d: d.y2.mask((d.y1 > 2) & (d.index % 2 > 0))
    )
    table = pd.crosstab(frame.y1, frame.y2, normalize="index").mul(frame.y1.value_counts(), axis=0)
    filled = table.stack().rename("n").reset_index()
    report = run(f"response {response}; model y1*y2 = / incomplete=em;", frame)
    expected = estimates(f"weight n; response {response}; model y1*y2 = ;", filled)
    table = report.table("Coefficients")
    close(table.Estimate, expected.Estimate)
    close(table.StdErr, report.fits[0].bse)
    assert table.StdErr[0] > expected.StdErr[0] and table.ProbNull.isna().all()


def test_the_jackknife_deletes_each_subject():
    y = COMPLETE[["y1", "y2"]].to_numpy()[:40]
    deleted = [stats.kendalltau(*np.delete(y, i, axis=0).T).statistic for i in range(40)]
    fit = catpy.catmod(COMPLETE[:40], "response taub; model y1*y2 = / covest=jackknife;")
    close(fit.bse, np.sqrt(39 * np.var(deleted)))


def test_under_survey_copies_within_a_cluster_add_nothing():
    tripled = pd.concat([COMPLETE.reset_index()] * 3)
    clustered = run("survey cluster=index; response fleiss; model y1-y3 = ;", tripled)
    simple, n = estimates("response fleiss; model y1-y3 = ;"), len(COMPLETE)
    table = clustered.table("Coefficients")
    close(table.StdErr, simple.StdErr * np.sqrt(n / (n - 1)))
    assert table.ProbNull.isna().all()


def test_responses_with_different_levels_have_an_association():
    frame = COMPLETE.assign(y2=np.where(COMPLETE.y2 > 2, "yes", "no"), y3=COMPLETE.y3**2)
    coded = frame.assign(y2=frame.y2 == "yes")[["y1", "y2", "y3"]].astype(float)
    for response, method in (("taub", "kendall"), ("correlations", "pearson")):
        expected = coded.corr(method).to_numpy()[np.triu_indices(3, 1)]
        close(estimates(f"response {response}; model y1-y3 = ;", frame).Estimate, expected)


@pytest.mark.parametrize("response", ["kappa", "fleiss / weights=linear", *ALL[2:]])
def test_perfect_agreement_has_its_table_without_limits(response):
    error = failure(f"response {response}; model y1*y2 = ;", d=COMPLETE.assign(y2=COMPLETE.y1))
    row = error.report.table("Coefficients").iloc[0]
    close([row.Estimate, row.StdErr], [1, 0], 1e-15)
    assert pd.isna(row.LowerCL) and (response == "ac1" or row.ProbNull < 1e-10)
    assert "Coefficients table stands" in error.message and "no limits" in footnotes(error.report)


def test_an_undefined_coefficient_spares_the_others():
    error = failure("response gamma; model y1-y3 = ;", d=COMPLETE.assign(y2=1))
    expected = estimates("response gamma; model y1*y3 = ;", COMPLETE).Estimate[0]
    close(error.report.table("Coefficients").Estimate, [np.nan, expected, np.nan])
    assert "gamma(y1, y2) and gamma(y2, y3) are undefined" in error.message


def test_more_pairs_than_subjects():
    error = failure("response kappa; model y1-y9 = ;", d=ratings(1, 30, 9))
    assert len(error.report.table("Coefficients")) == 36 and "FLEISS" in error.message


def test_a_level_that_nobody_used_keeps_its_place():
    frame = COMPLETE[["y1", "y2"]].replace(3, 4)
    counts = pd.crosstab(frame.y1, frame.y2).to_numpy()
    program = "response kappa / weights=linear; model y1*y2 = ;"
    words, spaced = frame.map(WORDS.get), cohens_kappa(counts, np.array([1, 2, 4]), wt="linear")
    report = run(f"levels y1 y2 = none mild moderate severe; {program}", words)
    close(report.table("Coefficients").Estimate, spaced.kappa)
    assert "No rater used moderate" in footnotes(report) and not report.log
    close(estimates(program, frame).Estimate, spaced.kappa)
    close(
        estimates(program, words.astype(pd.CategoricalDtype(WORDS.values(), True))).Estimate,
        spaced.kappa,
    )
    closed_up = estimates(f"levels y1 y2 = none mild severe; {program}", words)
    close(closed_up.Estimate, cohens_kappa(counts, wt="linear").kappa)


def test_levels_in_another_order_than_their_values_score_their_places():
    recoded = COMPLETE.replace({"y1": {1: 9}, "y2": {1: 9}})
    program = "response correlations; model y1*y2 = ;"
    close(estimates(f"levels y1 y2 = 9 2 3 4; {program}", recoded), estimates(program, COMPLETE))


@pytest.mark.parametrize("response", [*ALL, "log gamma"])
def test_only_ordered_coefficients_warn_of_an_alphabetical_order(response):
    words = COMPLETE[["y1", "y2"]].map(WORDS.get)
    warning = said(run(f"response {response}; model y1*y2 = ;", words), "warning")
    offer = "levels y1 y2 = 'none' 'mild' 'moderate' 'severe';"
    assert (offer in warning) == (response not in ("fleiss", "ac1"))


def test_a_thin_pair_is_warned_of_in_a_coefficient_of_all():
    frame = COMPLETE.assign(y3=COMPLETE.y3.where(np.arange(len(COMPLETE)) < 4))
    report = run("response fleiss; model y1-y3 = / incomplete=available;", frame)
    assert "y1, y3 has only 4 subjects" in said(report, "warning")


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("response gamma / weights=linear; model y1*y2 = ;", "WEIGHTS= goes with KAPPA"),
        ("response kappa / scores=(1 2 3 4); model y1*y2 = ;", "Add WEIGHTS=LINEAR"),
        ("response taub / scores=(1 2 3 4); model y1*y2 = ;", "SCORES= goes with"),
        ("response ac1 / scores=(1 2 3); model y1*y2 = ;", "y1 has 4 levels"),
        ("response ac1 / scores=(10 20 30 40 50); model y1*y2 = ;", "in LEVELS"),
        ("response correlations / scores=(1 1 1 1); model y1*y2 = ;", "same score"),
        ("response fleiss; model y1 = ;", "two or more responses"),
        ("where y1 = 1 and y2 = 1; response ac1; model y1*y2 = ;", "Every rating is 1"),
        ("response gamma; model y1*y2 = / incomplete=patterns;", "AVAILABLE"),
    ],
)
def test_refusals(program, words):
    assert words in failure(program, d=RATERS).message


def test_the_operators_are_the_cells_of_the_pairs():
    fit = catpy.catmod(COMPLETE, "response gamma; model y1*y2 = ;")
    assert fit.operators["A1"].index[1] == "P(y1=1, y2=2)"


def test_many_raters_need_no_covariance_of_their_cells():
    frame = ratings(1, 600, 20, 5)
    run("response fleiss; model y1*y2 = ;", frame)  # so that imports are not counted
    tracemalloc.start()
    table = estimates("response kappa / weights=linear; model y1-y20 = / nosmallsample;", frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4750**2 / 4
    peer = cohens_kappa(pd.crosstab(frame.y19, frame.y20).to_numpy(), wt="linear")
    close(table.iloc[-1], [peer.kappa, peer.std_kappa])


def test_the_plots_show_the_counts_and_the_coefficients():
    def numbers(program, kind):
        axes = catpy.catmod(COMPLETE, program).plot(kind).axes[0]
        return [float(text.get_text() or "nan") for text in axes.texts]

    counts = np.pad(pd.crosstab(COMPLETE.y1, COMPLETE.y2), (1, 0))
    program = "levels y1 y2 = 0 1 2 3 4; response kappa; model y1*y2 = ;"
    close(numbers(program, "agreement"), counts.ravel())
    r = COMPLETE.corr().round(2)
    shown = numbers("response correlations; model y1-y3 = ;", "coefficients")
    close(shown, [r.y1.y2, np.nan, r.y1.y3, r.y2.y3])


def test_the_limits_cover_in_a_short_run_of_the_study(capsys):
    study = runpy.run_path(str(ROOT / "examples/agreement_limits.py"))
    for scenario in ("weak", "strong", "skewed"):
        del study["SCENARIOS"][scenario]
    study["main"](300)
    covered = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(covered) == 12 and min(covered) > 91 and max(covered) < 98.5
