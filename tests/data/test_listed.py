"""The LEVELS statement, in each procedure, against the same data with numbers for its levels."""

import numpy as np
import pytest
from support import close, failure, ratings, said

import catpy
from catpy.data.levels import UNLISTED, declared_positions

NUMBERS = ratings(5, levels=4)
WORDS = NUMBERS.assign(y1=NUMBERS.y1.map({1: "none", 2: "mild", 3: "moderate", 4: "severe"}))
LEVELS = "levels y1 = 'none' 'mild' 'moderate' 'severe';"
CLOGITS = "response clogits; model y1 = arm;"
PROCEDURES = {
    "catmod": CLOGITS,
    "genmod": "model y1 = arm / dist=multinomial;",
    "logistic": "model y1 = arm;",
}


def run(program, frame=WORDS):
    return catpy.run(program, {"d": frame})


def test_positions_are_of_values_or_of_labels():
    values, swapped = np.array([1.0, 2.0]), ["2", "1"]
    assert declared_positions(values, swapped, (1.0, 2.0)).tolist() == [0, 1]
    assert declared_positions(values, swapped, ("1", "2")).tolist() == [1, 0]
    assert declared_positions(values, ["a", "b"], ("b", "c")).tolist() == [UNLISTED, 0]


@pytest.mark.parametrize("order", ["", "order=freq", "order=data"])
@pytest.mark.parametrize("name", PROCEDURES)
def test_words_in_their_order_are_as_numbers_whatever_order_says(name, order):
    report = run(f"proc {name} {order}; {LEVELS} {PROCEDURES[name]}")
    expected = run(f"proc {name}; {PROCEDURES[name]}", NUMBERS)
    close(report.fits[0].params, expected.fits[0].params)
    assert not said(report, "warning")


@pytest.mark.parametrize("name", PROCEDURES)
def test_the_warning_about_order_spells_out_the_statement(name):
    assert LEVELS in said(run(f"proc {name}; {PROCEDURES[name]}"), "warning")


def test_the_statement_that_is_offered_names_all_the_responses():
    frame = WORDS.assign(y2=np.roll(WORDS.y1, 1))
    assert "levels y1 y2 = 'none'" in said(
        run("response clogits; model y1*y2 = ;", frame), "warning"
    )


@pytest.mark.parametrize(
    "statement",
    [
        "levels y1 = 4, 3, 2, 1;",
        "format y1 f.; levels y1 = 'd' 'c' 'b' 'a';",
        "format y1 f.; levels y1 y2 = 4 3 2 1;",
    ],
)
def test_numbers_and_labels(statement):
    formats = "proc format; value f 1='a' 2='b' 3='c' 4='d';"
    report = run(f"{formats} proc catmod; {statement} {CLOGITS}", NUMBERS)
    close(report.fits[0].params, run(CLOGITS, NUMBERS.assign(y1=5 - NUMBERS.y1)).fits[0].params)


def test_descending_reverses_the_list_and_ref_picks_from_it():
    program = "proc logistic descending; {} class y2(ref='2') / param=ref; model y1 = y2;"
    fit = run(program.format(LEVELS + "levels y2 = 4 3 2 1;")).fits[0]
    expected = run(program.format(""), NUMBERS).fits[0].params
    close(fit.params, expected.iloc[[0, 1, 2, 5, 4, 3]])


def test_a_misnamed_variable_can_be_corrected_in_a_later_group():
    report = failure(f"levels y = 1 2; {CLOGITS} run; {LEVELS} run;", d=WORDS).report
    assert [entry.level for entry in report.log].count("error") == 1
    close(report.fits[0].params, run(CLOGITS, NUMBERS).fits[0].params)


@pytest.mark.parametrize(
    ("program", "warning"),
    [
        ("proc logistic; levels arm = 1 0; model y1 = arm;", "add: class arm;"),
        ("proc genmod; levels y1 = 4 3 2 1; model y1 = arm;", "y1 enters the model as a number"),
        ("proc logistic; levels y1 = 4 3 2 1; model y1(order=freq) = arm;", "ORDER= is ignored"),
        ("proc genmod; levels arm = 1 0; class arm(order=data); model y1 = arm;", "is ignored"),
    ],
)
def test_what_a_regression_cannot_honour_is_warned_of(program, warning):
    assert warning in said(run(program, NUMBERS), "warning")


def test_later_run_groups_add_to_the_lists_and_replace_them():
    report = run(f"{CLOGITS} run; {LEVELS} run; levels arm = 1 0; run; levels arm = 0 1; run;")
    expected = run(CLOGITS, NUMBERS).fits[0].params
    for fit, sign in zip(report.fits[1:], (1, -1, 1), strict=True):
        close(fit.params, expected * np.repeat([1, sign], 3))


def test_a_level_that_does_not_occur_is_left_out_with_a_note():
    report = run(f"{LEVELS} {CLOGITS} where y1 ne 'mild';")
    assert "y1 is never 'mild' in d, so it has 3 levels" in said(report, "note")
    assert len(report.table("ResponseFunctions")) == 2


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_value_that_is_not_listed_is_named_with_its_row(name):
    frame = WORDS.copy()
    frame.loc[[40, 41, 45], "y1"] = ["bad", "worse", "worse"]
    message = failure(f"proc {name}; where arm = 1; {LEVELS} {PROCEDURES[name]}", d=frame).message
    assert "y1 is 'worse' in row 42 of d" in message and "bad" not in message


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (LEVELS.replace("mild", "Mild"), "It has 'Mild', but case"),
        (LEVELS.replace("mild", "none"), "lists 'none' twice"),
        (LEVELS.replace("mild", " "), "missing value"),
        ("levels y1 = 1 2 3 4;", "which LEVELS does not list"),
        ("levels pain = 1 2;", "no variable pain"),
    ],
)
def test_refusals(statement, message):
    assert message in failure(statement + CLOGITS, d=WORDS).message
