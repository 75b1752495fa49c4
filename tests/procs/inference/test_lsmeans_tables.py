"""The tables of LSMEANS and SLICE, against emmeans and against the counts themselves."""

import numpy as np
import pytest
from scipy import stats
from support import ROOT, answers, close, oracle_data, run_on, said, same_table, same_tables

import catpy

VISITS = {"visits": ROOT / "examples" / "visits.csv"}
PANEL = "weight n; response clogits; model y1*y2*y3 = cut|arm|visit; repeated visit 3, cut 2;"


def logistic(frame, statements, param="effect"):
    program = f"proc logistic; freq f; class arm sex visit site / param={param}; {statements}"
    return catpy.run(program, {"d": frame.assign(site=frame.arm + frame.visit.astype(str))})


def notes(report, name):
    return " ".join(next(table for table in report.tables if table.name == name).notes)


def test_means_of_counts_have_no_offset_and_the_mean_covariate():
    report = run_on(
        "visits",
        """proc genmod; class arm sex; freq f; model count = arm|sex dose / dist=poisson offset=o;
        lsmeans arm / ilink exp adjust=holm; slice arm*sex / sliceby=sex adjust=bon alpha=0.1;""",
    )
    same_tables(report, answers("lsmeans", "poisson"))
    assert "averaged over sex" in notes(report, "LSMeans") and "o=0" in notes(report, "LSMeans")
    assert "a ratio above 1 would mean that arm=a has a greater mean" in notes(report, "Diffs")


@pytest.mark.parametrize("param", ["effect", "ref", "glm"])
class TestAnyCoding:
    def test_at_holds_a_covariate_and_a_factor(self, param):
        statements = """model ill(event='1') = arm|sex dose arm*dose dose*dose;
            lsmeans arm / ilink oddsratio at(dose=30 sex='m');"""
        report = logistic(oracle_data("visits"), statements, param)
        same_tables(report, answers("lsmeans", "logistic"), 1e-5)
        assert "Held at dose=30 and sex=m." in notes(report, "Diffs")

    def test_what_needs_an_empty_cell_is_marked(self, param):
        frame = oracle_data("visits").query("arm != 'c' or sex != 'm'")
        statements = """model ill(event='1') = arm|sex visit; lsmeans arm visit / diff;
            slice arm*sex / sliceby=sex; lsmeans arm / prob;"""
        report, expected = logistic(frame, statements, param), answers("lsmeans", "empty_cell")
        same_table(report.table("LSMeans"), expected["LSMeans"], 1e-5)
        same_table(report.table("Diffs"), expected["Diffs"], 1e-5)
        assert report.table("LSMeans").Estimability.tolist() == ["", "", "Non-est"]
        # No visit has a mean, but their differences exist.
        assert report.table("LSMeans", nth=2).Estimate.isna().all()
        weeks = report.table("Diffs", nth=2).drop(columns=["visit", "_visit"])
        same_table(weeks, expected["Weeks"], 1e-5)
        assert report.table("SliceTests").ChiSq.isna().tolist() == [False, True]
        assert report.table("LevelProbabilities").Estimate.isna().tolist() == [0] * 4 + [1] * 2
        assert "marked Non-est" in said(report, "warning")

    @pytest.mark.parametrize("nested", ["site(arm)", "visit(arm)"])
    def test_unequal_nests_are_averaged_over_their_own_levels(self, param, nested):
        frame = oracle_data("visits").query("arm != 'a' or visit < 3")
        statements = f"model ill(event='1') = arm {nested} sex; lsmeans arm sex {nested} / diff;"
        report, expected = logistic(frame, statements, param), answers("lsmeans", "nested")
        same_table(report.table("LSMeans"), expected["LSMeans"], 1e-5)
        same_table(report.table("Diffs"), expected["Diffs"], 1e-5)
        same_table(report.table("LSMeans", nth=2), expected["Sexes"], 1e-5)
        cells = report.table("LSMeans", nth=3)
        assert len(cells) == frame.groupby(["arm", "visit"]).ngroups
        close(cells.groupby("arm").Estimate.mean(), expected["LSMeans"].Estimate, 1e-5)


@pytest.mark.parametrize(
    ("opening", "sign", "towards"),
    [
        (
            "proc genmod; class arm sex; freq f; model grade = arm|sex dose / dist=mult;",
            1,
            "towards 1 rather than 4",
        ),
        (
            "weight f; direct dose; response clogits; "
            "model grade = _response_ arm|sex dose / method=ml;",
            -1,
            "towards 4 rather than 1",
        ),
    ],
)
def test_cumulative_logits_say_which_way_they_point(opening, sign, towards):
    frame = oracle_data("visits").dropna(subset="ill")
    report = catpy.run(f"{opening} lsmeans arm / diff; lsmeans arm*sex / prob;", {"d": frame})
    expected = answers("lsmeans", "cumulative")
    for name in ("LSMeans", "Diffs"):
        close(sign * report.table(name).Estimate, expected[name].Estimate, 1e-4)
        assert towards in notes(report, name)
    probabilities = report.table("LevelProbabilities")
    assert probabilities.Level.tolist() == [1, 2, 3, 4] * 6
    close(probabilities.Estimate, expected["LevelProbabilities"].Estimate, 1e-4)
    if sign == 1:  # polr has GENMOD's observed information
        same_tables(report, {name: expected[name] for name in ("LSMeans", "Diffs")}, 2e-3)
        same_table(probabilities.drop(columns="Level"), expected["LevelProbabilities"], 1e-4)


@pytest.mark.parametrize(
    "opening",
    [
        "proc logistic; class arm; freq f; model grade = arm dose / link=glogit;",
        "weight f; direct dose; model grade = arm dose;",
    ],
)
def test_functions_with_their_own_parameters_have_a_row_each(opening):
    frame = oracle_data("visits").dropna(subset="ill")
    report = catpy.run(f"{opening} lsmeans arm / prob;", {"d": frame})
    expected = answers("lsmeans", "generalized")
    same_table(report.table("LSMeans"), expected["LSMeans"], 1e-4)
    assert "grade=2" in report.table("LSMeans").Function[1]
    probabilities = report.table("LevelProbabilities").drop(columns="Level")
    same_table(probabilities, expected["LevelProbabilities"], 1e-4)


def test_slices_of_a_gee_fit_use_the_sandwich():
    report = run_on(
        "visits",
        """proc genmod; class id arm visit; model ill(event='1') = arm|visit dose / dist=bin;
        repeated subject=id; slice arm*visit / sliceby=visit exp;""",
    )
    expected = answers("lsmeans", "gee")
    same_table(report.table("SliceTests"), expected["SliceTests"])
    differences = report.table("SliceDiffs")
    same_table(differences.drop(columns=["visit", "_visit"]), expected["SliceDiffs"])
    assert differences.Slice[:4].tolist() == ["visit=1"] * 3 + ["visit=2"]


def margin(arm, response):
    frame = oracle_data("panel").dropna()
    return frame[frame.arm == arm].groupby(response).n.sum().to_numpy()


@pytest.mark.parametrize("method", ["wls", "ml", "pml covest=sandwich"])
def test_a_saturated_model_gives_back_the_two_by_two_tables(method):
    model = PANEL.replace("visit;", f"visit / method={method};")
    report = run_on("panel", f"{model} run; slice arm*visit / sliceby=visit exp at(cut=1); run;")
    first_pair = report.table("SliceDiffs").query("arm == 'a' and _arm == 'b'")
    for row, y in zip(first_pair.itertuples(), ("y1", "y2", "y3"), strict=True):
        (a, b), (c, d) = ((m[1:].sum(), m[0]) for m in (margin("a", y), margin("b", y)))
        close(
            [row.ExpEstimate, row.StdErr**2], [a * d / (b * c), 1 / a + 1 / b + 1 / c + 1 / d], 1e-5
        )


@pytest.mark.parametrize("response", ["clogits", "alogits", "logits", "marginals", "cumulative"])
@pytest.mark.parametrize(
    "model",
    [
        "cut|arm|visit / pred=prob; repeated visit 3, cut 2; lsmeans arm*visit / prob",
        "arm|visit / pred=prob; repeated visit 3; lsmeans arm*visit / prob",
        "arm / pred=prob; lsmeans arm / prob",
    ],
)
def test_probabilities_of_a_saturated_model_are_the_proportions(response, model):
    report = run_on("panel", f"weight n; response {response}; model y1*y2*y3 = {model};")
    arms = sorted(oracle_data("panel").arm.unique())
    counts = np.array([margin(arm, y) for arm in arms for y in ("y1", "y2", "y3")])
    n = counts.sum(axis=1, keepdims=True)
    p = (counts / n).ravel()
    se = np.sqrt(counts / n * (1 - counts / n) / n).ravel()
    odds = p / (1 - p) * np.exp(np.outer([-1, 1], stats.norm.ppf(0.975) * se / (p * (1 - p))))
    expected = np.column_stack([p, se, *(odds / (1 + odds))])
    limits = ["StdErr", "LowerCL", "UpperCL"]
    close(report.table("LevelProbabilities")[["Estimate", *limits]], expected)
    close(report.table("PredictedMargins")[["Predicted", *limits]], expected)
    close(report.table("PredictedMargins").Observed, p)


def test_an_impossible_probability_has_no_limits():
    program = "direct dose; response marginals; model ill = arm dose;"
    report = run_on("visits", f"{program} lsmeans arm / prob at(dose=9000);")
    assert report.table("LevelProbabilities").LowerCL.isna().all()
    assert "below 0 or above 1" in said(report, "warning")


def test_a_level_without_events_has_no_number():
    frame = oracle_data("visits").assign(ill=lambda d: d.ill.where(d.arm != "c", 0))
    report = logistic(frame, "model ill = arm; lsmeans arm / oddsratio;")
    assert report.table("Diffs").OddsRatio.isna().tolist() == [False, True, True]


def test_a_covariate_is_at_its_mean_over_subjects_and_a_direct_time_over_occasions():
    program = """levels pain = 'none' 'mild' 'moderate' 'severe'; direct base week;
        response clogits; model pain = cut arm|week base / method=pml incomplete=available;
        repeated week, cut / subject=patient; lsmeans arm;"""
    report = catpy.run(program, VISITS)
    base = report.datasets["visits"].groupby("patient").base.first().mean()
    b = report.fits[0].params
    centre = b["Intercept"] + 6.5 * b["week"] + base * b["base"]
    arm = b["arm[active]"] + 6.5 * b["arm*week[active]"]
    close(report.table("LSMeans").Estimate, [centre + arm, centre - arm])


def test_each_by_group_has_its_own_means():
    frame = oracle_data("visits").sort_values("sex")
    program = "by sex; response means; model grade = arm; run; lsmeans arm; run;"
    report = catpy.run(program, {"d": frame})
    for nth, (_, group) in enumerate(frame.groupby("sex"), 1):
        close(report.table("LSMeans", nth=nth).Estimate, group.groupby("arm").grade.mean())


def test_slices_that_the_model_makes_alike_say_so():
    report = logistic(oracle_data("visits"), "model ill = arm sex; slice arm*sex / sliceby=sex;")
    assert "the same by assumption" in notes(report, "SliceTests")


def test_without_sliceby_each_variable_slices_in_turn():
    statements = (
        "model ill = arm|sex|visit; slice arm*sex; slice arm*sex*visit / sliceby=sex*visit;"
    )
    report = logistic(oracle_data("visits"), statements)
    slices = [report.table("SliceTests", nth=nth).Slice[1] for nth in (1, 2, 3)]
    assert slices == ["arm=b", "sex=m", "sex=f, visit=2"]


def test_a_bare_predict_adds_no_margins():
    report = run_on("visits", "model grade = arm / predict;")
    assert "PredictedMargins" not in [table.name for table in report.tables]


@pytest.mark.parametrize(
    "opening",
    [
        "proc genmod; class id sex visit; model ill(event='1') = sex|visit / dist=bin; "
        "repeated subject=id / smallsample;",
        "response clogits; model ill = sex|visit / method=wls smallsample;",
    ],
)
def test_every_answer_follows_the_small_sample_rule(opening):
    asked = "slice sex*visit / sliceby=visit diff; lsmeans sex / ilink prob;"
    report = run_on("visits", f"{opening} {asked}")
    tests, differences = report.table("SliceTests"), report.table("SliceDiffs")
    t = differences.Estimate / differences.StdErr
    close(tests.Prob, 2 * stats.t.sf(abs(t), differences.DenDF))
    means, ill = report.table("LSMeans"), report.table("LevelProbabilities").query("Level == 1")
    upper = means.Estimate + stats.t.ppf(0.975, means.DenDF) * means.StdErr
    close([means.UpperMu, ill.UpperCL], [1 / (1 + np.exp(-upper))] * 2)
