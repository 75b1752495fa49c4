"""The SURVEY statement of CATMOD, GENMOD and LOGISTIC, against R's survey package."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import answers, close, failure, oracle_data, said, same_table

import catpy

DESIGN = "survey weight=w strata=region cluster=town;"
UNCLUSTERED = "survey weight=w strata=region;"
MEANS = "response means; model y1*{} = sex _response_ / clparm pred {}; repeated wave 2;"
WLS = MEANS.format("y2", "")
PML = """format y1 y3 first.; response logits; repeated wave 2;
    model y1*y3 = sex _response_ / method=pml incomplete=available clparm;"""
LOGISTIC = "class sex; model low(event='1') = sex x / clparm=wald;"
CASES = {
    "wls": ("catmod", DESIGN + WLS),
    "wls_available": ("catmod", DESIGN + MEANS.format("y3", "incomplete=available")),
    "wls_domain": ("catmod", DESIGN + "where old = 1;" + WLS),
    "wls_unclustered": ("catmod", UNCLUSTERED + WLS),
    "generalized": ("catmod", DESIGN + "model y1 = sex / clparm pred=prob smallsample;"),
    "loglinear": ("catmod", DESIGN + "model y1*y2 = _response_ / clparm; loglin y1 y2;"),
    "logit": ("catmod", DESIGN + "levels low = 1 0; direct x; model low = sex x / clparm;"),
    "pml": ("catmod", DESIGN + PML),
    "logistic": ("logistic", DESIGN + LOGISTIC),
    "domain": ("logistic", DESIGN + "where old = 1;" + LOGISTIC),
    "unclustered": ("logistic", UNCLUSTERED + "where old = 1;" + LOGISTIC),
    "probit": ("genmod", DESIGN + "model low(event='1') = x / dist=binomial link=probit;"),
    "poisson": ("genmod", DESIGN + "model k = x / dist=poisson type3;"),
    "normal": ("genmod", DESIGN + "model k = x / dist=normal;"),
    "ordinal": ("logistic", DESIGN + "model y1 = x / clparm=wald;"),
}
BOTH = pytest.mark.parametrize(("proc", "model"), [("catmod", WLS), ("logistic", LOGISTIC)])


@pytest.fixture
def people():
    return oracle_data("survey")


def run(proc, statements, frame):
    formats = "proc format; value first 1='a' 2-3='b'; run;"
    return catpy.run(f"{formats} proc {proc}; {statements} run;", {"d": frame})


def refusal(proc, statements, frame):
    return failure(f"proc {proc} data=d; {statements} run;", d=frame).message


def estimates(report):
    name = "ParameterEstimates" if "ParameterEstimates" in names(report) else "Estimates"
    return report.table(name)


def names(report):
    return {table.name for table in report.tables}


def same_results(one, other):
    for column in ("Estimate", "StdErr", "DenDF"):
        close(estimates(one)[column], estimates(other)[column])
    close(one.table("SmallSample").Statistic, other.table("SmallSample").Statistic)
    close(one.table("DesignEffects").DesignEffect, other.table("DesignEffects").DesignEffect)


def facts(report):
    return report.table("SurveyDesign").set_index("Description").Number


@pytest.mark.parametrize("case", CASES)
def test_estimates_and_tests_are_those_of_r(case, people):
    report, expected = run(*CASES[case], people), answers("survey", case)
    tables = {"Estimates": estimates(report), "SmallSample": report.table("SmallSample")}
    for name, table in (("Functions", "PredictedValues"), ("Cells", "PredictedProbs")):
        if name in expected:
            tables[name] = report.table(table)
    for name, table in tables.items():
        same_table(table[list(expected[name])], expected[name], 1e-5, name)
    assert not said(report, "warning")


@pytest.mark.parametrize(
    ("proc", "model"),
    [("genmod", "model k = / dist=normal;"), ("catmod", "response means; model k = ;")],
)
def test_the_design_and_the_design_effect_of_a_mean(proc, model, people):
    shown, expected = facts(run(proc, DESIGN + model, people)), answers("survey", "design")["Facts"]
    rows = ["Subjects", "Sum of Weights", "Degrees of Freedom", "Mean Design Effect"]
    close(shown[rows], expected.iloc[0])
    close(shown[["Strata", "Clusters"]], [6, 30])


@pytest.mark.parametrize("case", ["wls", "generalized", "pml", "logistic", "normal"])
def test_no_table_depends_on_the_scale_of_the_weights(case, people):
    one, other = (run(*CASES[case], people.assign(w=people.w * scale)) for scale in (1, 1e-9))
    for name in names(one) - {"SurveyDesign"}:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), rtol=1e-6, atol=1e-9)
    assert not names(one) & {"ModelFit", "FitStatistics", "GlobalTests", "AdjustedFit"}
    assert "Likelihood Ratio" not in one.render()


@pytest.mark.parametrize("design", [DESIGN, UNCLUSTERED, "survey cluster=(region town);"])
@pytest.mark.parametrize(
    ("proc", "model", "count"),
    [("catmod", WLS, "weight"), ("logistic", LOGISTIC, "freq"), ("logistic", LOGISTIC, "weight")],
)
def test_a_count_beside_survey_stands_for_as_many_rows(design, proc, model, count, people):
    counted = people.assign(n=np.arange(len(people)) % 3)
    written_out = counted.loc[counted.index.repeat(counted.n)]
    statements = f"{design} where old = 1; {model}"
    same_results(run(proc, f"{count} n; {statements}", counted), run(proc, statements, written_out))


@pytest.mark.parametrize("design", [DESIGN, UNCLUSTERED])
def test_trials_are_subjects(design, people):
    people = people.assign(w=people.region * people.sex)
    groups = people.groupby(["region", "town", "sex", "w"]).low.agg(r="sum", n="size").reset_index()
    same_results(
        run("logistic", f"{design} model r/n = sex;", groups),
        run("logistic", f"{design} model low(event='1') = sex;", people),
    )


@pytest.mark.parametrize("design", [DESIGN, UNCLUSTERED])
def test_long_data_gives_the_results_of_wide_data(design, people):
    wide = people.assign(id=people.index)
    long = wide.melt(
        ["id", "region", "town", "w", "sex", "old"], ["y1", "y3"], "wave", "y"
    ).dropna()
    start = f"{design} where old = 1; response means;"
    same_results(
        run(
            "catmod",
            f"{start} model y = sex wave / incomplete=available; repeated wave / subject=id;",
            long,
        ),
        run("catmod", start + MEANS.format("y3", "incomplete=available").partition(";")[2], wide),
    )


@pytest.mark.parametrize("design", [DESIGN, UNCLUSTERED])
def test_an_engine_does_the_counting(design, people, monkeypatch):
    expected = run("catmod", f"{design} where old = 1; {WLS}", people)
    monkeypatch.setattr("catpy.data.io.engines.EngineFrame.batches", None)
    lazy = pl.DataFrame(people.drop(columns="y3").to_dict("list")).lazy()
    same_results(run("catmod", f"{design} where old = 1; {WLS}", lazy), expected)


@BOTH
def test_every_way_of_losing_rows_leaves_their_clusters_in_the_design(proc, model, people):
    domain, old = run(proc, f"{DESIGN} where old = 1; {model}", people), people.old == 1
    assert "still count in the standard errors" in said(domain, "note")
    assert facts(domain)["Empty Clusters"] > 0
    unanswered = people.assign(y1=people.y1.where(old), low=people.low.where(old))
    same_results(run(proc, DESIGN + model, unanswered), domain)
    for lost, words in ((0, "sampling weight w of 0"), (np.nan, "no value of the sampling weight")):
        report = run(proc, DESIGN + model, people.assign(w=people.w.where(old, lost)))
        same_results(report, domain)
        assert words in said(report, "warning")
    by = run(proc, f"{DESIGN} by old; {model}", people.sort_values("old"))
    close(by.fits[1].cov_params(), domain.fits[0].cov_params())
    same_results(
        run(f"{proc} data=d(obs=9999)", f"{DESIGN} where old = 1; {model}", people), domain
    )
    alone = run(proc, DESIGN + model, people[old])
    assert not np.allclose(estimates(alone).StdErr, estimates(domain).StdErr)


@BOTH
def test_rows_without_a_cluster_are_left_out_with_a_warning(proc, model, people):
    report = run(proc, DESIGN + model, people.assign(town=people.town.where(people.index > 2)))
    assert "3 rows had no value of town" in said(report, "warning")
    same_results(report, run(proc, DESIGN + model, people[3:]))


@BOTH
def test_a_design_without_an_answer_is_refused(proc, model, people):
    lonely = people[(people.region != 2) | (people.town == 1)]
    assert "(region=2)" in refusal(proc, DESIGN + model, lonely)
    assert run(proc, f"{DESIGN} where region ne 2; {model}", lonely).fits
    assert "is negative in" in refusal(proc, DESIGN + model, people.assign(w=people.w - 50))
    assert re.search(
        "w is (text|a character)", refusal(proc, UNCLUSTERED + model, people.assign(w="a"))
    )
    assert "No row" in refusal(proc, DESIGN + model, people.assign(town=np.nan))
    assert "no degrees of freedom" in refusal(proc, f"{DESIGN} where town = 1; {model}", people)
    assert "as well" in refusal(proc, f"{DESIGN} weight w; {model}", people)
    assert "WEIGHT=w" in refusal(proc, f"survey cluster=town; weight w; {model}", people)
    assert "needs WEIGHT=" in refusal(proc, f"survey; {model}", people)


def test_too_few_clusters_for_wls_lead_to_pml(people):
    model = "survey cluster=region; response clogits; model y1*y2 = sex _response_; repeated t 2;"
    message = refusal("catmod", model, people)
    assert "8 functions" in message and "METHOD=PML" in message


def test_a_hypothesis_with_more_df_than_the_design_has_no_f(people):
    report = run("logistic", "survey cluster=sex; class town; model low = town;", people)
    assert report.table("SmallSample").Prob.isna().all()
    assert "1 degree of freedom for 6 parameters" in said(report, "warning")


def test_a_level_that_is_all_in_one_cluster_is_noticed(people):
    people = people.assign(g=(people.region == 1) & (people.town == 1))
    assert "all in one cluster" in said(run("catmod", DESIGN + "model low = g;", people), "warning")
    assert "too few clusters" in refusal("catmod", DESIGN + "response means; model y1 = g;", people)


def test_populations_that_vary_together_are_named(people):
    twins = pd.concat([people.assign(g=1), people.assign(g=2)])
    message = refusal("catmod", DESIGN + "response means; model y1 = g;", twins)
    assert "population 1 (g=1) and population 2 (g=2) does not vary" in message


@pytest.mark.parametrize(
    ("proc", "statements"),
    [
        *(
            ("catmod", f"response logits; model y1*y3 = sex / {option};")
            for option in (
                "addcell=0.5", "smooth", "covest=jackknife", "zero=0.5", "nosmallsample",
                "method=pwls", "method=ml", "incomplete=em", "incomplete=patterns",
                "incomplete=weighted",
            )
        ),
        ("catmod", "model y1 = sex / itprint;"),
        ("catmod", "model y1*y2 = _response_ / ml=ipf; loglin y1 y2;"),
        ("catmod", "response marginals; model y1*y2 = ; homogeneity;"),
        ("genmod", "class town; model low = x / dist=binomial; repeated subject=town;"),
        ("genmod", "model k = x / dist=poisson pscale;"),
        ("logistic", "model low = sex / aggregate;"),
        ("logistic", "model low = sex; output out=o reschi=r;"),
    ],
)  # fmt: skip
def test_what_would_take_the_weights_for_counts_is_refused(proc, statements, people):
    assert "SURVEY" in refusal(proc, DESIGN + statements, people)


def test_predicted_limits_follow_t(people):
    statements = DESIGN + "model k = / dist=normal; output out=o lower=lower;"
    report = run("genmod", statements, people)
    close(report.datasets["o"].lower[0], estimates(report).LowerCL[0])


def test_a_covariate_is_held_at_its_weighted_mean(people):
    report = run("logistic", DESIGN + LOGISTIC + "lsmeans sex;", people)
    b, x = estimates(report).Estimate, np.average(people.x, weights=people.w)
    close(report.table("LSMeans").Estimate[0], b[0] + b[1] + b[2] * x)


@pytest.mark.parametrize(
    ("proc", "statements"),
    [
        ("catmod", "weight w; model y1 = sex;"),
        ("logistic", "weight w; model low = sex;"),
        ("logistic", "freq w; model low = sex;"),
        ("genmod", "weight w; model k = x / dist=poisson;"),
    ],
)
def test_a_sampling_weight_taken_for_a_count_is_noticed(proc, statements, people):
    for w in (people.w, people.w.round(), people.w / people.w.mean()):
        assert "survey weight=w;" in said(run(proc, statements, people.assign(w=w)), "warning")
    table = people.groupby(["region", "sex", "y1", "low"]).size().rename("w").reset_index()
    table = table.assign(k=table.y1, x=table.region)
    wide = table.merge(pd.DataFrame({"copy": [1, 2, 3]}), how="cross")
    for w in (wide.w, wide.w * 1000, wide.w + 0.5, wide.w.where(wide.w > 9, 1e-20)):
        assert "sampling" not in said(run(proc, statements, wide.assign(w=w)), "warning")


def test_a_weight_of_precision_is_not_taken_for_a_sampling_weight(people):
    assert not said(run("genmod", "weight w; model k = x / dist=normal;", people), "warning")


@pytest.mark.parametrize("proc", ["surveylogistic", "surveyfreq"])
def test_a_skipped_survey_procedure_offers_the_statement(proc, people):
    assert "SURVEY statement" in said(run(proc, "weight w;", people), "warning")


def test_a_coefficient_has_the_error_of_its_model(people):
    report = run("catmod", DESIGN + "response kappa; model y1*y3 = / incomplete=available;", people)
    close(report.table("Coefficients").StdErr, estimates(report).StdErr)
    pairs = people.dropna().assign(agree=lambda d: d.y1 == d.y3)
    shares = [pairs.groupby(y).w.sum() / pairs.w.sum() for y in ("y1", "y3")]
    chance, agreement = shares[0].to_numpy() @ shares[1], np.average(pairs.agree, weights=pairs.w)
    close(estimates(report).Estimate, [(agreement - chance) / (1 - chance)])
