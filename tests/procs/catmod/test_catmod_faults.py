"""Ordinary inputs that invite a wrong conclusion: each is right, refused, or warned of."""

import numpy as np
import pandas as pd
import pytest
from support import close, failure, ratings, row, said

import catpy


def warnings(frame, statements):
    return said(catpy.run(statements, {"d": frame}), "warning")


def counted(**columns):
    return pd.DataFrame(columns)


SEVERITY = counted(
    arm=[*"aaaabbbb"], y=[1, 2, 3, 4] * 2, n=[250, 125, 75, 50, 50, 225, 150, 75]
).assign(word=lambda d: d.y.map({1: "none", 2: "mild", 3: "moderate", 4: "severe"}))


@pytest.mark.parametrize("coding", ["effect", "reference"])
def test_compare_on_an_interaction_subtracts_the_means_of_cells(coding):
    frame = ratings(1, occasions=2, arms=3)
    program = f"""response means; model y1*y2 = arm|_response_ / param={coding};
        repeated visit 2; compare arm*visit;"""
    table = catpy.run(program, {"d": frame}).table("LevelDifferences")
    means = frame.groupby("arm")[["y1", "y2"]].mean()
    mean = {f"{arm} {t}": means[f"y{t}"][arm] for arm in range(3) for t in (1, 2)}
    close(table.Estimate, table.Level.map(mean) - table.Versus.map(mean))


def test_compare_on_a_product_subtracts_the_slopes_of_cells():
    frame = ratings(2, n=3000).assign(site=lambda d: d.index // 2 % 2, x=lambda d: d.age % 2)
    program = "direct x; response means; model y1 = x|arm|site; compare x*arm*site;"
    table = catpy.run(program, {"d": frame}).table("LevelDifferences")
    slopes = frame.groupby(["arm", "site", "x"]).y1.mean().unstack().diff(axis=1)[1]
    slope = {f"{arm} {site}": value for (arm, site), value in slopes.items()}
    close(table.Estimate, table.Level.map(slope) - table.Versus.map(slope))


@pytest.mark.parametrize(("populations", "outcome"), [(100, "refused"), (30, "warned"), (4, "")])
def test_ml_of_the_margins_needs_large_populations(populations, outcome):
    frame = ratings(3, n=360).assign(x=lambda d: d.index % populations)
    program = """direct x; response clogits; model y1*y2*y3 = x _response_ / method=ml;
        repeated visit 3, cut 2 / _response_ = visit cut;"""
    if outcome == "refused":
        assert "not consistent" in (message := failure(program, d=frame).message)
        assert "PML" in message
    else:
        assert ("may be biased" in warnings(frame, program)) == bool(outcome)


def test_ml_of_one_response_takes_a_continuous_covariate():
    frame = ratings(3).assign(x=lambda d: d.index / 100)
    assert not warnings(frame, "direct x; response clogits; model y1 = x _response_ / method=ml;")


@pytest.mark.parametrize("numbered_through", [True, False])
def test_an_effect_that_is_not_estimable_is_marked(numbered_through):
    frame = counted(region=[*"nnnsss"] * 2, clinic=[1, 2, 3, 4, 5, 6] * 2, y=[1] * 6 + [2] * 6)
    frame["n"] = [50, 70, 30] * 2 + [50, 30, 70] * 2
    if not numbered_through:
        frame["clinic"] %= 3
    report = catpy.run("weight n; model y = region clinic(region);", {"d": frame})
    assert ("test of region is marked ?" in said(report, "warning")) == numbered_through
    assert ("1?" in report.render()) == numbered_through
    assert "clinic" not in said(report, "warning")
    assert row(report.table("ANOVA"), "clinic(region)").DF == 4


def test_a_contrast_that_restrict_rules_out_has_no_test():
    program = """weight n; response means; model y = arm; restrict b2=0.3;
        contrast 'against' arm 1; contrast 'in two rows' intercept 1, intercept 1 arm 1;
        contrast 'possible' intercept 1 arm 1;"""
    report = catpy.run(program, {"d": SEVERITY})
    assert report.table("Contrasts").ChiSq.isna().tolist() == [True, True, False]
    assert said(report, "warning").count("RESTRICT fixes") == 2


@pytest.mark.parametrize(
    ("statements", "owner"),
    [
        ("model y = arm / param=reference; contrast 'first' arm 1;", '"first"'),
        ("model y = arm; run; contrast 'later' arm 1;", '"later"'),
        ("model y = arm; restrict b2=0;", '"RESTRICT"'),
        ("population arm; model y = (1 0, 1 1);", "the design matrix"),
        ("model y = arm; contrast 'mean' intercept 1; compare arm;", None),
    ],
)
def test_numbers_that_meet_other_levels_in_a_by_group(statements, owner):
    frame = counted(site=[1] * 4 + [2] * 4, arm=[*"aaccbbcc"], y=[1, 2] * 4, n=range(40, 48))
    said_of = warnings(frame, f"by site; weight n; {statements}")
    assert f"numbers of {owner} mean something else" in said_of if owner else not said_of
    assert not warnings(frame.replace("b", "a"), f"by site; weight n; {statements}")


@pytest.mark.parametrize("response", ["means / scores=(0 1)", "1 0"])
def test_scores_that_meet_other_levels_in_a_by_group(response):
    frame = counted(site=[1, 1, 2, 2], y=[1, 2, 2, 3], n=[40, 50, 60, 70])
    assert "levels of y" in warnings(frame, f"by site; weight n; response {response}; model y = ;")


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("model y1 = _response_; repeated visit 3;", "not occasions"),
        ("model y1 = _response_; repeated age 3;", "not occasions"),
        ("model y1*y2 = _response_; repeated visit 3;", "cut across"),
        ("model y1*y2 = _response_; repeated cut 3, visit 2;", "cut across"),
        ("model y1 = _response_; repeated cut 3;", None),
        ("model y1*y2 = _response_; repeated visit 2, cut 3;", None),
    ],
)
def test_repeated_factors_that_are_not_the_occasions(statements, words):
    said_of = warnings(ratings(4, n=2000, levels=4), f"response clogits; {statements}")
    assert words in said_of if words else not said_of


def test_a_score_test_without_a_variance_is_explained():
    frame = counted(y1=[1, 2], y2=[2, 3], n=[15, 5])
    program = "weight n; response means; model y1*y2 = / method=pwls; homogeneity;"
    assert "has no statistic" in warnings(frame, program)


@pytest.mark.parametrize("response", ["marginals", "cumulative", "means", "joint"])
def test_a_fit_outside_its_range(response):
    frame = counted(
        dose=[0, 0, 1, 1, 2, 2, 9, 9], y=[1, 2] * 4, n=[40, 360, 120, 280, 200, 200, 20, 10]
    )
    program = f"weight n; direct dose; response {response}; model y = dose;"
    assert "(dose=9), which is outside its range" in warnings(frame, program)
    assert "outside" not in warnings(frame[frame.dose < 9], program)


def test_a_kappa_outside_its_range():
    agreeing = {0: 1000, 1: 1500, 2: 1900, 9: 16}
    rows = [
        (x, a, b, n if a == b else (2000 if x < 9 else 20) - n)
        for x, n in agreeing.items()
        for a in (1, 2)
        for b in (1, 2)
    ]
    frame = pd.DataFrame(rows, columns=["x", "a", "b", "n"])
    program = "weight n; direct x; response kappa; model a*b = x;"
    assert "fitted kappa(a, b)" in warnings(frame, program)


def test_a_term_lost_to_rounding_is_named_with_its_remedy():
    frame = ratings(5, n=1100).assign(year=lambda d: 2010 + d.index % 11)
    program = "direct year; model y1 = year year*year year*year*year year*year*year*year;"
    assert "year = year - 2015;" in warnings(frame, program)
    assert not warnings(frame.assign(year=frame.year - 2015), program)


def test_a_term_that_repeats_another_is_named():
    frame = ratings(5).assign(copy=lambda d: d.arm + 1)
    assert "copy is left out of the fit, since in this data it is determined by arm" in warnings(
        frame, "model y1 = arm copy;"
    )


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("addcell=0.5", "adds 0.5 to each of the 8 cells, so WLS is fitted to 1,004 subjects"),
        ("zero=0.25", "count of 0.25"),
        ("missing=0.25", "count of 0.25"),
    ],
)
def test_changed_counts_are_in_the_log(option, words):
    assert words in said(
        catpy.run(f"weight n; model y = arm / wls {option};", {"d": SEVERITY}), "note"
    )


@pytest.mark.parametrize(
    ("order", "response", "variable", "doubtful"),
    [
        ("freq", "clogits", "y", True),
        ("freq", "alogits", "y", True),
        ("freq", "logits", "y", False),
        ("freq", "means", "y", False),
        ("internal", "clogits", "y", False),
        ("internal", "cumulative", "word", True),
        ("data", "cumulative", "word", False),
        ("internal", "means / scores=(1 2 3 4)", "word", True),
        ("internal", "means / scores=(2 3 1 4)", "word", False),
    ],
)
def test_an_order_that_nobody_chose(order, response, variable, doubtful):
    program = f"proc catmod order={order}; weight n; response {response}; model {variable} = arm;"
    assert (f"levels of {variable} in the order" in warnings(SEVERITY, program)) == doubtful


def test_location_tests_of_words_check_their_order():
    words = ratings(6, levels=3).replace({1: "none", 2: "mild", 3: "severe"})
    assert "The Location tests" in warnings(words, "response logits; model y1*y2 = ; homogeneity;")


def test_a_definition_is_true_in_any_order():
    program = "proc catmod order=freq; weight n; response cumulative; model y = ;"
    report = catpy.run(program, {"d": SEVERITY})
    share = SEVERITY.groupby("y").n.sum() / SEVERITY.n.sum()
    events = report.table("ResponseFunctions").Definition.str.findall(r"\d")
    close(report.fits[0].params, [share[list(map(int, levels))].sum() for levels in events])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("y1 = id", "DIRECT id;"),
        ("y1 = dose", "DIRECT dose;"),
        ("y1 = name", "If it is an id"),
        ("id = arm", "hardly categorical"),
        ("y1*dose = arm", "hardly categorical"),
    ],
)
def test_an_id_or_a_measurement_is_refused_before_fitting(model, words):
    frame = ratings(7, n=2000).assign(id=np.arange(2000))
    frame = frame.assign(dose=frame.id / 7, name="p" + frame.id.astype(str))
    assert words in failure(f"model {model};", d=frame).message


def test_a_few_dozen_measurements_are_only_warned_of():
    frame = ratings(7, n=2000).assign(dose=lambda d: d.age / 4)
    assert "DIRECT dose;" in warnings(frame, "model y1 = dose;")
    assert not warnings(frame, "model y1 = age;")
