"""Repeated factors of wide data: their roles, and their names in MODEL and DIRECT."""

import numpy as np
import pytest
from support import close, failure, ratings, said

import catpy
from catpy.compiler.catmod.within import Within
from catpy.data.levels import Factor

WIDE = ratings(3)


def fit(program, frame=WIDE):
    return catpy.run(program, {"d": frame}).fits[0]


@pytest.mark.parametrize(
    ("sizes", "occasion", "of_occasions", "of_functions"),
    [
        ({"week": 3, "cut": 2}, [0, 0, 1, 1, 2, 2], ["week"], "cut"),
        ({"week": 3}, [0, 0, 1, 1, 2, 2], ["week"], None),
        ({"week": 3, "cut": 1}, [0, 1, 2], ["week"], "cut"),
        ({"eye": 2, "week": 2}, [0, 1, 2, 3], ["eye", "week"], None),
        ({"eye": 2}, [0, 1, 2, 3], None, None),
        ({"cut": 3}, [0, 0, 0], None, "cut"),
        ({"cut": 2, "week": 3}, [0, 0, 1, 1, 2, 2], None, None),
        ({"pair": 3}, None, None, None),
    ],
)
def test_the_roles_of_the_factors(sizes, occasion, of_occasions, of_functions):
    codes = np.indices(list(sizes.values())).reshape(len(sizes), -1).T
    within = Within([Factor.numbered(*item) for item in sizes.items()], codes, [])
    within = within.with_roles(occasion and np.array(occasion))
    assert (within.occasions and [f.name for f in within.occasions.factors]) == of_occasions
    assert (within.function_factor and within.function_factor.name) == of_functions


@pytest.mark.parametrize(
    ("named", "as_in_sas", "effects"),
    [
        ("arm|week", "arm|_response_", "week"),
        ("arm week cut", "arm _response_", "week cut"),
        ("arm week(arm)", "arm _response_(arm)", "week"),
        ("cut(week) week", "_response_", "cut(week) week"),
        ("arm*cut week _response_", "arm*cut week cut", "cut"),
    ],
)
def test_a_factor_by_name_gives_the_model_that_response_does(named, as_in_sas, effects):
    factors = "week 3" + ", cut 2" * ("cut" in effects)
    first, second = (
        fit(f"response clogits; model y1-y3 = {model}; repeated {factors} / _response_={effects};")
        for model in (named, as_in_sas)
    )
    close(first.anova.ChiSq.fillna(0).sort_values(), second.anova.ChiSq.fillna(0).sort_values())


@pytest.mark.parametrize(("option", "weeks"), [("", [1, 2, 3]), ("/ profile=(0, 2, 9)", [0, 2, 9])])
def test_a_factor_in_direct_enters_by_its_values(option, weeks):
    result = fit(f"direct week; response means; model y1--y3 = week; repeated week 3 {option};")
    y, X = WIDE[["y1", "y2", "y3"]], np.column_stack([np.ones(3), weeks])
    W = np.linalg.inv(y.cov(ddof=0))
    close(result.params, np.linalg.solve(X.T @ W @ X, X.T @ W @ y.mean()))


def test_contrast_and_compare_take_the_name():
    report = catpy.run(
        """response means; model y1-y3 = week; repeated week 3; compare week;
        contrast 'c' week 1 -1 / estimate=parm;""",
        {"d": WIDE},
    )
    difference = (WIDE.y1 - WIDE.y2).mean()
    close(report.table("LevelDifferences").Estimate[0], difference)
    close(report.table("ContrastEstimates").Estimate, [difference])


def test_a_variable_keeps_its_name():
    report = catpy.run("response means; model y1*y2 = arm; repeated arm 2;", {"d": WIDE})
    assert report.table("DataSummary").nValue2[1] == 2
    assert "adds no effects" in said(report, "warning")


def test_cuts_that_nothing_tells_apart_are_warned_of():
    program = "response alogits; model y1-y3 = week; repeated week 3, cut 2;"
    assert "Add cut to MODEL" in said(catpy.run(program, {"d": WIDE}), "warning")


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("model y1-y3 = week _response_; repeated week 3;", "week both by name and through"),
        ("model y1-y3 = week*_response_; repeated week 3;", "week both by name and through"),
        ("model y1-y3 = weak; repeated week 3;", "Did you mean week"),
        ("direct w; model y1-y3 = w; repeated w $ 3 / profile=(a, b, c);", "w is text"),
        ("model y1-y3*y2 = ;", "y2 is there twice"),
    ],
)
def test_refusals(program, message):
    assert message in failure(f"response means; {program}", d=WIDE).message
