"""Long data in CATMOD, against its wide form and against arithmetic on the rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import close, failure, ratings, said, seeds

import catpy

WEEKS = {"y1": 2, "y2": 4, "y3": 12}
MEANS = "response means; model y = arm|week {}; repeated week / subject={};"


def lengthened(wide, seed=0, absent=0.7):
    """Shuffled rows, in which most of the missing responses have no row."""
    rng = np.random.default_rng(seed)
    others = [name for name in wide if name not in WEEKS]
    long = wide.assign(id=range(len(wide))).melt(["id", *others], var_name="week", value_name="y")
    long = long[long.y.notna() | (rng.random(len(long)) > absent)]
    return long.assign(week=long.week.map(WEEKS)).sample(frac=1, random_state=seed)


def with_gaps(wide, seed=0):
    lost = np.random.default_rng(seed).random((len(wide), 2)) < 0.1
    return wide.assign(y2=wide.y2.mask(lost[:, 0]), y3=wide.y3.mask(lost[:, 1]))


def run(program, frame):
    return catpy.run(program, {"d": frame})


WIDE = ratings(1, n=120)
LONG = lengthened(WIDE)


@settings(max_examples=25, deadline=None)
@given(
    seeds,
    st.sampled_from(["clogits", "marginals", "logits"]),
    st.sampled_from(["arm|week cut", "_response_ arm", "cut week(arm) arm"]),
    st.sampled_from(
        [
            "",
            "method=ml",
            "method=pwls",
            "incomplete=available",
            "incomplete=em",
            "method=pml incomplete=available",
        ]
    ),
    st.sampled_from(["", "weight n;", "direct week;", "where age > 33;"]),
)
def test_wide_and_shuffled_long_data_give_the_same_fit(seed, function, effects, options, other):
    wide = with_gaps(ratings(seed, n=400), seed).assign(n=1 + np.arange(400) % 3)
    rows = ", ".join(f"{week} {cut}" for week in WEEKS.values() for cut in (1, 2))
    start, model = f"{other} response {function}; model", f"= {effects} / {options}"
    expected = run(f"{start} y1-y3 {model}; repeated week, cut / profile=({rows});", wide).fits[0]
    actual = run(f"{start} y {model}; repeated week, cut / subject=id;", lengthened(wide, seed))
    assert list(actual.fits[0].params.index) == list(expected.params.index)
    close(actual.fits[0].params, expected.params)
    close(actual.fits[0].cov_params(), expected.cov_params())


@pytest.mark.parametrize(
    ("wide", "long", "table", "column"),
    [
        ("response kappa; model y1-y3 = arm;", "response kappa; model y = arm;", "ANOVA", "ChiSq"),
        (
            "response kappa; model y1-y3 = _response_;",
            "response kappa; model y = _response_;",
            "Estimates",
            "Estimate",
        ),
        (
            "response means; model y1-y3 = arm; homogeneity;",
            "response means; model y = arm; homogeneity;",
            "Homogeneity",
            "ChiSq",
        ),
    ],
)
def test_models_without_effects_of_the_occasions(wide, long, table, column):
    report = run(f"{long} repeated week / subject=id;", LONG)
    expected = run(wide, WIDE)
    close(report.table(table)[column], expected.table(table)[column])
    assert said(report, "warning") == said(expected, "warning")


def test_tables_and_data_sets_name_the_occasions():
    report = run("response means / out=o; model y = arm|week; repeated week / subject=id;", LONG)
    functions = report.table("ResponseFunctions")
    assert list(functions.week) == [2, 4, 12] and functions.Definition[2] == "mean(y[week=12])"
    out = report.datasets["o"]
    close(out._OBS_, LONG.groupby(["arm", "week"]).y.mean())
    assert list(out.week) == [2, 4, 12] * 2


def test_several_factors_need_not_be_a_full_factorial():
    long = LONG.assign(eye=np.where(LONG.week == 4, "right", "left"), day=(LONG.week > 4) * 7)
    report = run("response means; model y = eye day; repeated eye, day / subject=id;", long)
    assert report.table("ResponseFunctions")[["eye", "day"]].values.tolist() == [
        ["left", 0],
        ["left", 7],
        ["right", 0],
    ]
    close(report.fits[0].params.iloc[1:] * 2, [(WIDE.y1 - WIDE[y]).mean() for y in ("y2", "y3")])


def test_a_format_groups_times_into_occasions():
    long = LONG.assign(week=LONG.week + LONG.id % 7 / 10)
    windows = "proc format; value w 0-3='early' 3<-9='middle' other='late'; proc catmod; "
    report = run(f"{windows} format week w.; {MEANS.format('', 'id')}", long)
    assert list(report.table("ResponseFunctions").week) == ["early", "middle", "late"]
    close(report.fits[0].params, run(MEANS.format("", "id"), LONG).fits[0].params)


def test_text_occasions_in_direct_are_numbered_in_their_order():
    long = LONG.assign(week=LONG.week.map({2: "pre", 4: "mid", 12: "end"}))
    program = "direct week; " + MEANS.format("", "id")
    assert "levels week = 'end' 'mid' 'pre';" in said(run(program, long), "warning")
    report = run("levels week = pre mid end; " + program, long)
    expected = run("direct week; response means; model y1-y3 = arm|week; repeated week 3;", WIDE)
    close(report.fits[0].params, expected.fits[0].params)
    assert not said(report, "warning") and "pre as 1, mid as 2" in said(report, "note")


def test_drop_out_follows_the_order_of_the_occasions():
    wide = with_gaps(ratings(2, n=400))
    wide["y3"] = wide.y3.mask(wide.y2.isna())
    long = lengthened(wide)
    long["week"] = long.week.map({2: "week 2", 4: "week 4", 12: "week 12"})
    model = "response clogits; model {} = cut arm week / incomplete=weighted; repeated {};"
    program, levels = model.format("y", "week, cut / subject=id"), "'week 2' 'week 4' 'week 12'"
    expected = run(model.format("y1-y3", "week 3, cut 2"), wide).fits[0]
    close(run(f"levels week = {levels}; {program}", long).fits[0].bse, expected.bse)
    assert f"levels week = {levels};" in said(run(program, long), "warning")


def test_the_response_has_one_scale_in_the_order_of_the_long_rows():
    long = LONG[(LONG.week > 2) | (LONG.y < 3)].sort_values("y", key=lambda y: y % 3)
    report = run(
        """proc catmod order=data; response marginals;
        model y = cut / method=pml incomplete=available; repeated week, cut / subject=id;""",
        long,
    )
    definitions = report.table("ResponseFunctions").Definition
    assert [text[-2] for text in definitions] == ["3", "1"] * 3


def test_dropped_subjects_are_counted_and_incomplete_is_offered():
    wide = with_gaps(WIDE)
    lost, long = wide.isna().any(axis=1).sum(), lengthened(wide)
    warning = said(run(MEANS.format("", "id"), long), "warning")
    assert warning.startswith(f"{lost} subjects") and "INCOMPLETE=" in warning
    assert not said(run(MEANS.format("/ incomplete=drop", "id"), long), "warning")


def test_a_forgotten_subject_is_offered():
    report = run("response means; model y = week; repeated week;", LONG)
    assert "repeated week / subject=" in said(report, "warning")


def test_numbers_that_restart_in_each_arm():
    long = LONG.assign(id=LONG.id // 2)
    assert "SUBJECT=id(arm)" in failure(MEANS.format("", "id"), d=long).message
    expected = run(MEANS.format("", "id"), LONG).fits[0]
    close(run(MEANS.format("", "id(arm)"), long).fits[0].bse, expected.bse)


def test_each_by_group_has_its_own_subjects():
    long = LONG.assign(id=LONG.id // 2).sort_values("arm")
    report = run("by arm; response means; model y = week; repeated week / subject=id;", long)
    close([fit.params.iloc[0] for fit in report.fits], LONG.groupby("arm").y.mean())


def test_a_predictor_may_be_stated_once_and_a_row_without_a_subject_is_warned_of():
    long = pd.concat([LONG.assign(arm=LONG.arm.where(LONG.week == 4)), LONG[:2].assign(id=np.nan)])
    report = run(MEANS.format("", "id"), long)
    close(report.fits[0].params, run(MEANS.format("", "id"), LONG).fits[0].params)
    assert "arm is missing in 240 rows" in said(report, "note")
    assert "2 rows with a value of y had no id" in said(report, "warning")


@pytest.mark.parametrize("engine", ["polars", "pyarrow"])
def test_other_frames(engine):
    module = pytest.importorskip(engine)
    frame = module.from_pandas(LONG) if engine == "polars" else module.table(LONG)
    program = MEANS.format("", "id")
    close(run(program, frame).fits[0].bse, run(program, LONG).fits[0].bse)


ONE_ROW = (LONG.id == 7) & (LONG.week == 4)


@pytest.mark.parametrize(
    ("frame", "start", "parts"),
    [
        (pd.concat([LONG, LONG[ONE_ROW]]), "", ["id=7 has two rows for week=4", "GENMOD"]),
        (LONG.assign(arm=LONG.arm.mask(ONE_ROW, 0)), "", ["arm changes", "id=7", "GENMOD"]),
        (LONG.assign(n=1 + ONE_ROW), "weight n;", ["n changes", "id=7", "GENMOD"]),
        (LONG.assign(week=LONG.week + LONG.id / 1000), "", ["360 occasions", "format"]),
        (LONG.assign(week=LONG.id, id=LONG.week), "", ["120 occasions", "put it in SUBJECT="]),
        (LONG.assign(id=range(360)), "", ["No subject has two values of week"]),
        (LONG[LONG.week != 2 + 2 * LONG.arm], "", ["No subject has a response on all 3"]),
        (LONG, "where arm = 5;", ["has no row"]),
    ],
)
def test_data_that_is_refused(frame, start, parts):
    message = failure(start + MEANS.format("", "id"), d=frame).message
    assert all(part in message for part in parts), message


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("response means; model y*age = ; repeated week / subject=id;", "one response"),
        ("response means; model y = ; repeated id / subject=id;", "id is in this statement twice"),
        ("response means; model y = ; repeated y / subject=id;", "y is the response"),
        ("response means; model y = ; repeated wek / subject=id;", "Did you mean week"),
        ("response means; model y = week; repeated week 4 / subject=id;", "3 levels here"),
        ("response means; model y = ; repeated week / subject=id profile=(1, 2);", "PROFILE="),
        ("response means; model y = ; repeated week / subject=id(arm=1);", "without values"),
        ("response kappa; model y = week; repeated week / subject=id;", "several occasions"),
        ("response 1 -1 0 means; model y = week; repeated week / subject=id;", "cannot be shared"),
        ("response means; model y = week; repeated subject=id / type=exch;", "option TYPE"),
        ("response means; model y = week; repeated subject=id;", "repeated visit / subject="),
        ("response clogits; model y = cut week; repeated week / subject=id;", "put it last"),
        ("response clogits; model y = cut week; repeated week, cut;", "repeated week / subject="),
        ("model y = week; repeated week / subject=id;", "Add a RESPONSE"),
    ],
)
def test_programs_that_are_refused(program, message):
    assert message in failure(program, d=LONG).message
