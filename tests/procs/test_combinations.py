"""Where features meet: surveys, small samples, drop-out, LEVELS and long data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close, failure, ratings, row, said

import catpy

ORDINAL = "response clogits; model y1*y2*y3 = arm t cut / {}; repeated t 3, cut 2;"


def notes(report, name):
    return " ".join(note for table in report.tables if table.name == name for note in table.notes)


def warnings(report):
    return [entry.message for entry in report.log if entry.level == "warning"]


def clinics(treated):
    """20 clinics of 15 patients, of which the first few are treated."""
    rng = np.random.default_rng(3)
    clinic = np.arange(300) // 15
    y = rng.normal(size=20)[clinic] + rng.logistic(size=300) > 0
    return pd.DataFrame({"clinic": clinic, "arm": 1 * (clinic < treated), "y": 1 * y, "n": 1})


def leavers():
    """Half of those with y1=1 leave, and nobody else. Weighted, 80 of 200 have y2=1."""
    cells = {"y1": [0, 0, 1, 1, 1], "y2": [0, 1, 0, 1, np.nan], "n": [80, 20, 20, 30, 50]}
    return pd.DataFrame(cells)


def leavers_by_visit(names=(1, 2)):
    wide = leavers().rename_axis("id").reset_index()
    first = wide.assign(visit=names[0], y=wide.y1, before=np.nan)
    second = wide.assign(visit=names[1], y=wide.y2, before=wide.y1)
    return pd.concat([first, second], ignore_index=True)


@pytest.mark.parametrize(
    "step",
    [
        "catmod; response means; model y = arm;",
        "catmod; model y = arm;",
        "logistic; class arm; model y = arm;",
        "genmod; class arm; model y/n = arm / dist=binomial;",
    ],
)
def test_a_group_in_a_few_clusters_is_named(step):
    program = f"proc {step} survey cluster=clinic;"
    assert "arm=1 lies in 3 clusters" in said(catpy.run(program, clinics(3)), "warning")
    assert not warnings(catpy.run(program, clinics(10)))
    assert not warnings(catpy.run(f"{program} where clinic < 8;", clinics(4)))


def test_superseded_chi_squares_lead_to_the_small_sample_table():
    contrast = "contrast 'arms' arm 1;"
    for statements in (ORDINAL.format("smallsample"), "survey weight=age;" + ORDINAL.format("")):
        report = catpy.run(f"proc catmod; {statements} run; {contrast} run;", ratings(1))
        assert notes(report, "ANOVA").count("SmallSample") == 1
        assert "SmallSample" in notes(report, "Contrasts")
    plain = catpy.run(f"proc catmod; {ORDINAL.format('')} {contrast}", ratings(1))
    assert "SmallSample" not in notes(plain, "ANOVA") + notes(plain, "Contrasts")
    gee = catpy.run(
        "proc genmod; class clinic; model y = arm / dist=binomial type3 wald;"
        "repeated subject=clinic / smallsample;",
        clinics(10),
    )
    assert "SmallSample" in notes(gee, "Type3")


def test_the_anova_of_a_fit_has_the_test_that_it_follows():
    frame = clinics(10)
    statements = "proc catmod noprint; response means; model y = arm / smallsample;"
    welch = stats.ttest_ind(frame.y[frame.arm == 0], frame.y[frame.arm == 1], equal_var=False)
    arm = row(catpy.catmod(frame, statements).anova, "arm")
    close([arm.Statistic, arm.DenDF, arm.Prob], [welch.statistic**2, welch.df, welch.pvalue])


def test_observed_margins_are_weighted_for_drop_out_as_the_fit_is():
    statements = (
        "weight n; response marginals; model y1*y2 = t / incomplete={} pred=prob; repeated t 2;"
    )
    fit = catpy.catmod(leavers(), statements.format("weighted"))
    margins = fit.summary().table("PredictedMargins")
    close(margins.Observed, [0.5, 0.5, 0.6, 0.4], 1e-5)
    close(fit._record.charts["probabilities"]().observed, [0.5, 0.6], 1e-5)
    close(fit._record.charts["margins"]().y, [0.5, 0.5, 0.6, 0.4], 1e-5)
    assert "who answered" not in notes(fit.summary(), "PredictedMargins")

    em = catpy.catmod(leavers(), statements.format("em"))
    assert "who answered" in notes(em.summary(), "PredictedMargins")
    gee = catpy.run(
        "proc gee; freq n; class id visit; missmodel before; model y = visit / dist=binomial;"
        "repeated subject=id / within=visit;",
        leavers_by_visit(),
    )
    for each in (em, *gee.fits):
        assert "who answered" in each._record.charts["probabilities"]().caption


def test_cuts_of_numbers_out_of_order_are_not_written_as_inequalities():
    frame = ratings(2)
    fit = catpy.catmod(frame, "levels y1 = 3 2 1; response cumulative; model y1 = ;")
    assert fit.predicted.Definition.tolist() == ["P(y1 in {2, 1})", "P(y1 in {1})"]
    close(fit.params, [frame.y1.isin([2, 1]).mean(), (frame.y1 == 1).mean()])


def test_responses_in_different_orders_are_sent_to_levels():
    program = "proc catmod; levels {} = 3 2 1; " + ORDINAL.format("")
    assert "one LEVELS statement" in said(catpy.run(program.format("y1"), ratings(2)), "warning")
    assert not warnings(catpy.run(program.format("y1-y3"), ratings(2)))


def test_nothing_is_said_twice():
    program = (
        "proc catmod; weight n; response marginals; model y = visit / incomplete=weighted {};"
        "repeated visit / subject=id;"
    )
    frame = leavers_by_visit(("week2", "week12"))
    frame = pd.concat([frame, frame[frame.visit == "week2"].assign(visit="week8")])
    report = catpy.run(program.format(""), frame)
    assert said(report, "warning").count("week12 < week2") == 1
    error = failure(program.format("method=(pml wls)"), visits=leavers_by_visit())
    assert str(error).count("METHOD=PML") == 1


def test_visits_in_a_survey_are_sent_to_its_cluster_option():
    frame = clinics(10).rename(columns={"clinic": "id"}).assign(visit=np.arange(300) % 15)
    program = "proc logistic; survey weight=n {}; model y = arm;"
    assert "add CLUSTER=id to SURVEY" in said(catpy.run(program.format(""), frame), "warning")
    report = catpy.run(program.format("cluster=id"), frame)
    assert not warnings(report)
    assert "without their sampling weights" in notes(report, "ResponseProfile")


def test_odds_ratios_say_what_they_are_the_odds_of():
    report = catpy.run("proc logistic; model y = arm;", clinics(10))
    assert "y=0" in notes(report, "OddsRatios")


def test_visits_pass_for_subjects_in_no_procedure():
    frame = clinics(10).rename(columns={"clinic": "id"}).assign(visit=np.arange(300) % 3)
    for step in (
        "freq; tables arm*y / chisq;",
        "logistic; weight n; model y = arm;",
        "catmod; weight n; model y = arm;",
    ):
        assert "only 20 values of id" in said(catpy.run(f"proc {step}", frame), "warning")
    for tables in ("arm*y", "visit*arm*y / chisq"):
        assert not warnings(catpy.run(f"proc freq; tables {tables};", frame))


def test_freq_tells_counts_from_sampling_weights():
    program = "proc freq; {} tables arm*y / chisq;"
    sample = clinics(10).assign(w=100 + np.arange(300) % 7)
    assert "survey weight=w" in said(catpy.run(program.format("weight w;"), sample), "warning")
    table = pd.DataFrame({"arm": [0, 0, 1, 1], "y": [0, 1, 0, 1], "count": [300, 100, 200, 250]})
    assert not warnings(catpy.run(program.format("weight count;"), table))
    assert "add: weight count;" in said(catpy.run(program.format(""), table), "warning")


@pytest.mark.parametrize(
    ("program", "remedy"),
    [
        ("proc genmod; model y = arm; missmodel arm;", "Use PROC GEE"),
        ("proc logistic; model y = arm; repeated subject=id;", "use PROC GENMOD"),
        (
            "proc catmod; survey weight=w; response means; model y = t; repeated t / subject=id;",
            "GENMOD with SURVEY CLUSTER=",
        ),
    ],
)
def test_a_refusal_sends_the_analysis_where_it_can_run(program, remedy):
    long = pd.wide_to_long(ratings(0, 40).assign(id=range(40)), "y", "id", "t").reset_index()
    assert remedy in failure(program, d=long.assign(w=long.t)).message


def test_a_parameter_that_rests_on_a_negligible_weight_has_no_small_sample_test():
    wide = pd.DataFrame({"y1": [2, 1, 2, 3, 1], "y2": [2, 3, 1, 2, 2], "y3": [2, 2, 2, 1, 3]})
    wide = wide.assign(arm=[0, 1, 0, 1, 0], n=[1, 1, 3, 2, 1e-20])
    program = """weight n; response marginals; repeated visit 3, cut 2;
        model y1*y2*y3 = cut arm|visit / method=pwls averaged smooth=0.1;"""
    assert catpy.run(program, wide).table("SmallSample").Prob.isna().all()


def test_a_surveys_populations_have_their_shares_of_the_weight():
    sample = clinics(10).assign(w=1 + np.arange(300) % 7)
    report = catpy.run("survey weight=w; response marginals; model y = arm;", sample)
    close(report.table("PopProfiles").WeightedShare, sample.groupby("arm").w.sum() / sample.w.sum())


def test_sparse_lists_every_combination_of_levels():
    frame = pd.DataFrame({"a": [1, 1, 2, 3], "b": [1, 2, 2, 1]})
    out = catpy.run("proc freq; tables a*b / sparse out=o;", frame).datasets["o"]
    close(out.COUNT, pd.crosstab(frame.a, frame.b).to_numpy().ravel())


def test_small_sample_errors_of_a_model_with_no_free_parameter():
    frame = ratings(0, 40)
    fixed = "response means; model y1 = / clparm smallsample; restrict b1=0.5;"
    close(catpy.run(fixed, frame).table("Estimates").Estimate, [0.5])
    empty = """proc genmod; class id; model y = / dist=bin noint;
        repeated subject=id / smallsample covb;"""
    visits = {"id": np.arange(20) // 2, "y": np.arange(20) % 3 > 0}
    assert not len(catpy.run(empty, pd.DataFrame(visits).astype(int)).fits[0].params)
