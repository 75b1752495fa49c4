"""Whole programs: macros, skipped steps, errors and limits."""

import math
from pathlib import Path

import pytest
from support import DRUGS, HOMOGENEOUS, failure, made, row, said

import catpy
from catpy.core import limits


def drug_test(report, nth=1):
    return row(report.table("ANOVA", nth), "drug").ChiSq


def is_koch(value):
    return value == pytest.approx(6.58, abs=0.005)


@pytest.mark.parametrize(
    ("statement", "token", "words"),
    [
        ("model a*b*c = = _response_;", "=", "Syntax error"),
        ("weight nn;", "nn", "Did you mean n?"),
        ("modle a = b;", "modle", "Did you mean MODEL?"),
        ("model a = b / predcit;", "predcit", "Did you mean PREDICT?"),
        ("model a = b / alpha=5;", "alpha=5", "below 1"),
        ("response marginls;", "marginls", "Did you mean MARGINALS?"),
        ("response 1 0 0;", "1 0 0", "1 x 3, but it needs 8 columns"),
        ("response 1 0, 1;", "1", "first row has 2"),
        ("model a*b*c = (1, 1);", "model a*b*c = (1, 1)", "2 x 1, but it needs 3 rows"),
        ("repeated drug 2;", "repeated drug 2", "does not divide the 3"),
        ("contrast 'c' drug 1 1 -2;", "drug 1 1 -2", "2 parameters"),
        ("contrast 'c' dug 1;", "dug", "Did you mean drug?"),
        ("model a = b(c='Z');", "b(c='Z')", "no level Z"),
        ("model a = a;", "a", "both a response and a predictor"),
        ("model a*b*c = drugs;", "drugs", "Did you mean drug?"),
        ("restrict b9=0;", "b9=0", "B1 to B3"),
        ("direct n;", "direct n", "before a MODEL"),
        ("where a = 1;", "a", "Put quotes"),
        ("format a nosuch.;", "nosuch.", "PROC FORMAT"),
    ],
)
def test_an_error_has_its_place_cause_and_fix(statement, token, words):
    error = failure(
        f"{DRUGS}proc catmod; {HOMOGENEOUS} run;\n{statement} run;\nproc catmod; {HOMOGENEOUS}"
    )
    assert (error.span.line, error.span.text) == (5, token) and words in error.message
    assert "^" in str(error) and "<program>:5:" in str(error)
    assert is_koch(drug_test(error.report, 2)), "the next step still runs"


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([1, -2], "negative in 1 row of d, first in row 2"),
        ([0, 0], "no row with a positive weight"),
        ([], "no row"),
    ],
)
def test_bad_weights(weights, words):
    assert (
        words
        in failure("weight n; model y = ;", d={"y": [1, 2][: len(weights)], "n": weights}).message
    )


def test_later_groups_do_not_run_without_a_statement_that_failed():
    report = failure(
        f"{DRUGS} proc catmod; weight n n; model a = ; run; model b = ; run; weight n; run;"
    ).report
    assert [fit.summary().table("PopProfiles").SampleSize[0] for fit in report.fits] == [46]


def test_old_habits_and_keywords_as_names():
    program = DRUGS.replace("a $ b $ c $ n", "model $ length $ if $ weight").replace(
        "datalines", "CARDS"
    )
    report = catpy.run(f"""OPTIONS LS=78; * it's a comment; TITLE2 "A; B"; {program}
        PROC CATMOD; WEIGHTS weight; /* ; */ RESPONSE MARGINAL;
        MODEL model*length*if=_Response_/NOITER;
        REPEATED drug 3""")
    assert is_koch(drug_test(report)) and "A; B" in report.render()


def test_macros():
    Path("part.sas").write_text(
        "%macro fit(y, how=marginals); proc catmod; weight n; response &how; model &y = "
        "_response_;\nrepeated drug &k; run; %mend;"
    )
    report = catpy.run(
        f"{DRUGS} %let k = 3; %let v3 = a*b*c; %include 'part.sas'; %fit(&&v&k) %fit(a*b*c, "
        "how=logits);"
    )
    assert is_koch(drug_test(report)) and len(report.fits) == 2
    error = failure(f"{DRUGS} %let k = 2; %include 'part.sas'; %fit(a*b*c)")
    assert (error.span.source.name, error.span.line) == ("part.sas", 2)
    assert made("data _null_; call symputx('m', 2 + 3); run; data out; x = &m; run;") == {"x": [5]}


def test_other_steps_are_skipped_with_one_warning_each():
    report = catpy.run(f"""{DRUGS} proc corresp; tables a, b; run; symbol1 v=dot;
        %mosaic(data=drugs);
        proc iml; x = {{1 2}}; run f; print x`; quit; proc catmod; {HOMOGENEOUS}""")
    assert (
        is_koch(drug_test(report)) and [entry.level for entry in report.log].count("warning") == 4
    )


@pytest.mark.parametrize(
    "program",
    [
        "%macro m; %m %mend; %m",
        "%let a = xxxxxxxxxx; " + "%let a = &a&a; " * 40,
        "data a; x = " + "(" * 500 + "1" + ")" * 500 + ";",
        "data a; " + "do; " * 500 + "end; " * 500,
        "data a; array v{1000000000};",
        "data a; do i = 1 to 1e9; end;",
        "data a; do i = 1 to 1e9; output; end;",
        "data a; input @@; cards;\n1\n;",
        "data a; array v{20} (1:20); run; model v1 = "
        + "|".join(f"v{k}" for k in range(2, 21))
        + ";",
    ],
    ids=range(9),
)
def test_limits(program, monkeypatch):
    monkeypatch.setattr(limits, "LOOP_PASSES", 400_000)
    monkeypatch.setattr(limits, "GENERATED_ROWS", 10_000)
    assert any(words in failure(program).message for words in ("limit", "100,000", "never ends"))


def test_a_very_long_expression_is_refused_cleanly():
    assert "too long a chain" in failure("data a; x = " + "1 + " * 5000 + "1;").message


def test_print():
    report = catpy.run(
        f"{DRUGS} proc print label; where n > 5; id a; var n; label n='Count'; format n 4.1;"
    )
    assert report.table("Print").to_dict("list") == {"a": list("FFUU"), "n": [6, 16, 6, 6]}
    assert "Count" in report.render() and "16.0" in report.render()


def test_missing_rows_are_counted():
    report = catpy.run(
        "weight n; model y = g;",
        {"d": {"y": [1, 2, None, 1], "g": list("aaa "), "n": [3, 4, 5, 6]}},
    )
    assert "2 rows, of total weight 11" in said(report, "note")
    assert report.table("DataSummary").nValue1[3] == 11


@pytest.mark.parametrize(
    ("step", "table"),
    [
        ("proc catmod; by g; weight n; response / out=o; model y = ; run;", "Estimates"),
        ("proc logistic; by g; freq n; model y = ; output out=o p=p; run;", "ParameterEstimates"),
    ],
)
def test_a_by_group_that_fails_does_not_stop_the_others(step, table):
    data = "data d; input g y n @@; cards;\n1 0 30 1 1 10  2 0 9  3 0 5 3 1 20  4 0 7\n;"
    report = failure(f"{data} {step} proc print data=o; run;").report
    found = [report.table(table, nth).Estimate[0] for nth in (1, 2)]
    assert found == pytest.approx([math.log(30 / 10), math.log(5 / 20)], abs=1e-4)
    errors = [entry.message for entry in report.log if entry.level == "error"]
    assert [fit.by for fit in report.fits] == [{"g": 1}, {"g": 3}]
    assert errors[0].startswith("BY (g=2) and (g=4): ") and "would have made it" in errors[1]


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("data a; x = 1 min 2;", "MIN and MAX operators"),
        ("data a; input @'age=' x;", "@'text' is not supported"),
        ("data a; top: x = 1;", "labels and GOTO"),
        ("data a; input; _infile_ = 'x';", "Changing _INFILE_"),
        ("proc logistic plots(only)=roc; model a = n;", "PLOTS(...)= is not supported"),
        ("proc catmod; by b; model a = ;", "row 3 belongs after row 6"),
        ("data o; x = 1; run; ods output anova(persist)=o; proc print data=o;", "o cannot be used"),
    ],
)
def test_a_refusal_names_its_cause(program, words):
    assert words in said(failure(DRUGS + program).report, "error")


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("model a = b / pred=freq pred=prob;", "pred=freq is ignored"),
        ("response joint; model a*b = / pred=freq;", "PRED=FREQ gives just"),
        ("direct a; model a*b = _response_; loglin a b;", "DIRECT has no effect on a"),
    ],
)
def test_what_has_no_effect_is_warned_of(statements, words):
    assert words in said(catpy.run(f"{DRUGS} weight n; {statements}"), "warning")


def test_a_cancelled_group_is_not_run_by_quit():
    assert not catpy.run(f"{DRUGS} proc catmod; model a = ; run cancel; quit;").tables


def test_logistic_refuses_estimate():
    error = failure(f"{DRUGS} proc logistic; model a = n; estimate 'n' n 1;")
    assert "does not support this statement" in error.message


def test_macro_variables_are_expanded_in_put():
    program = """%let v = x=; %let f = 5.2; %let pair = x= y;
        data out; x = 1; y = 2; put &v; put &pair; z = put(x, &f); run;"""
    report = catpy.run(program)
    assert [entry.message for entry in report.log[:2]] == ["x=1", "x=1 2"]
    assert report.datasets["out"].z[0].strip() == "1.00"
