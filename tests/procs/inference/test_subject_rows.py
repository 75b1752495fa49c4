"""The hints that rows are counts, or visits, and not one subject each."""

import numpy as np
import pandas as pd
import pytest
from support import DRUGS, ratings, said, visits

import catpy


def hints(program, frame):
    log = catpy.run(program, {"d": frame}).log
    return [entry.level for entry in log if "looks like a count" in entry.message]


@pytest.mark.parametrize("model", ["model a = b c;", "model a = ;", "by a; model b = c;"])
def test_a_full_table_without_its_weight_gets_one_warning(model):
    warnings = said(catpy.run(DRUGS + model), "warning")
    assert warnings.count("If they stand for 46 subjects, add: weight n;") == 1


def test_a_sparse_table_gets_a_note():
    table = ratings(1, 40, occasions=4).drop(columns="age").value_counts().reset_index()
    assert hints("response means; model y1*y2*y3*y4 = arm;", table) == ["note"]


@pytest.mark.parametrize("name", ["n", "weight", "count"])
@pytest.mark.parametrize("others", [[], ["age"], ["id"]])
def test_subjects_with_such_a_variable_get_nothing(name, others):
    for size in (12, 30, 300):
        frame = ratings(size, size).assign(id=range(size))[["y1", "arm", *others]]
        for values in (np.arange(size) + 1, np.random.default_rng(1).integers(50, 90, size)):
            assert not hints("model y1 = arm;", frame.assign(**{name: values}))


def test_a_variable_that_the_step_uses_gets_nothing():
    table = pd.DataFrame({"arm": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [3, 9, 9, 3]})
    assert hints("model y = arm;", table) == ["warning"]
    assert not hints("weight n; model y = arm;", table)
    assert not hints("direct n; model y = n;", table)


@pytest.mark.parametrize("step", ["logistic; model a = b c", "genmod; model a = b c / dist=bin"])
def test_a_regression_is_told_of_freq(step):
    program = f"{DRUGS} proc {step}; class b c;"
    assert "add: freq n;" in said(catpy.run(program), "warning")
    assert not said(catpy.run(program + "freq n;"), "warning")


@pytest.mark.parametrize(
    ("program", "is_noted"),
    [
        ("model binomial = g;", True),
        ("proc logistic; model binomial = x;", True),
        ("where t = 0; model binomial = g;", False),
        ("proc sort; by t; proc catmod; by t; model binomial = g;", False),
        ("response logits; model binomial = g t; repeated t / subject=id;", False),
        ("proc genmod; class id; model binomial = x / dist=bin; repeated subject=id;", False),
    ],
)
def test_visits_that_are_taken_for_subjects_are_noted(program, is_noted):
    notes = said(catpy.run(program, visits(1, keep=1)), "note")
    assert ("but have only 150 values of id" in notes) == is_noted


@pytest.mark.parametrize("program", ["model binomial = g;", "proc genmod; model x = g;"])
def test_they_are_warned_of_if_a_variable_tells_the_visits(program):
    frames = {"d": visits(1).rename(columns={"t": "visit"})}
    assert "taken for independent subjects" in said(catpy.run(program, frames), "warning")


def test_an_id_is_no_count():
    assert "looks like an id" in said(
        catpy.run("weight id; model binomial = g;", visits(1)), "warning"
    )
