"""Submissions, in which a failure changes nothing."""

import math
from pathlib import Path

import pytest
from support import DRUGS, HOMOGENEOUS, row

import catpy
from catpy.api.run import report_of
from catpy.core.source import Source
from catpy.frontends.repl.transcript import program_of
from catpy.runtime.interactive import Interactive


def interpreter_after(*submissions):
    interpreter = Interactive()
    for text in submissions:
        interpreter.submit(Source.of_text(text, "<input>"))
    return interpreter


@pytest.mark.parametrize(
    "mistakes",
    [
        ["model a = = b;"],
        ["model q = ;", "run;"],
        ["where n > 99;", "run;"],
        ["response 1 1, 1 1 means; model a*b = ; run;"],
        ["data drugs; set drugs; n = 1; n = = 2; run;"],
        ["data drugs;", "set nothing;", "run;"],
        ["proc catmod data=nothing;", "model a = ;", "run;"],
        ["contrast 'x' drug 1 2 3;", "run;"],
    ],
)
def test_an_error_loses_nothing(mistakes):
    interpreter = interpreter_after(
        DRUGS, HOMOGENEOUS + "run;", *mistakes, "contrast 'all' drug 1, drug 0 1;", "run;"
    )
    report = report_of(interpreter.workspace)
    assert [entry.level for entry in report.log].count("error") == 1 and len(report.fits) == 1
    assert report.table("Contrasts").ChiSq.tolist() == pytest.approx([6.58], abs=0.005)
    assert report.datasets["drugs"].n.sum() == 46


def test_before_a_first_fit_only_the_culprit_is_withdrawn():
    interpreter = interpreter_after(
        DRUGS, "weight q;", HOMOGENEOUS.removeprefix("weight n;"), "run;", "weight n; run;"
    )
    assert row(report_of(interpreter.workspace).table("ANOVA"), "drug").ChiSq == pytest.approx(
        6.58, abs=0.005
    )


def test_only_the_faulty_statement_is_withdrawn():
    lines = ["response logits;", "model a*b*q = ;", "run;", "model a*b*c = _response_; run;"]
    report = report_of(interpreter_after(DRUGS, HOMOGENEOUS + "run;", *lines).workspace)
    assert report.table("ResponseFunctions", 2).Definition[0].startswith("log(")
    lines = ["weight n;", "model = a;", "run;", "model a = ; run;"]
    report = report_of(interpreter_after(DRUGS, *lines).workspace)
    assert report.table("PopProfiles").SampleSize[0] == 46


def test_a_by_group_that_fails_leaves_no_fit_or_output_behind():
    interpreter = Interactive()
    interpreter.supply("d", {"g": [1, 1, 1, 2], "y": [0, 0, 1, 0]})
    assert interpreter.submit(Source.of_text("ods output estimates=e;", "<typed>"))
    program = "proc catmod data=d; by g; model y = ; {} run;"
    assert not interpreter.submit(Source.of_text(program.format(""), "<typed>"))
    assert not report_of(interpreter.workspace).fits
    retry = program.format("where g = 1;")
    assert interpreter.submit(Source.of_text(retry, "<typed>"))
    assert report_of(interpreter.workspace).datasets["e"].Estimate.tolist() == pytest.approx(
        [math.log(2)]
    )


def errors_of(interpreter):
    return [entry.message for entry in interpreter.log.entries if entry.level == "error"]


@pytest.mark.parametrize(
    "text",
    [
        "model a = b run;",
        "model a = run;",
        "model a = b\nrun;",
        "model a = b / freq run;",
        "weight n run;",
        "repeated drug 3 run;",
        "response marginals run;",
        "compare drug run;",
        "contrast 'x' drug 1 run;",
        "model a = b run; run;",
        "model a = b quit; run;",
        "proc print data=drugs run;",
        "proc sort; by a run;",
        "data more; set drugs run; run;",
    ],
)
def test_a_semicolon_that_is_missing_before_run_is_named(text):
    (error,) = errors_of(interpreter_after(DRUGS, HOMOGENEOUS + "run;", text))
    assert "semicolon missing before" in error


@pytest.mark.parametrize(
    "submissions",
    [
        ["data d; set drugs; run = b; run;", "weight n; model a = c run;", "run;"],
        ["weight n; response means / scores=(0 1) out=run;", "model a = ;", "run;"],
        ["weight n; response marginals; repeated run 3; model a*b*c = run;", "run;"],
    ],
)
def test_run_may_be_a_name(submissions):
    interpreter = interpreter_after(DRUGS, *submissions)
    assert not errors_of(interpreter) and len(interpreter.workspace.fits) == 1


@pytest.mark.parametrize(
    "skipped",
    [
        ["proc corresp; tables a, b; run;"],
        ["proc corresp;", "tables a;", "proc corr;", "run;"],
        ["proc glm; model n = a; run;", "model n = b; run;", "quit;"],
    ],
)
def test_a_skipped_procedure_leaves_the_model_in_force(skipped):
    interpreter = interpreter_after(
        DRUGS, HOMOGENEOUS + "run;", *skipped, "contrast 'all' drug 1, drug 0 1; run;"
    )
    saved = program_of(interpreter, Path())
    for report in (report_of(interpreter.workspace), catpy.run(saved)):
        assert report.table("Contrasts").ChiSq.tolist() == pytest.approx([6.58], abs=0.005)


def test_no_model_stays_in_force_on_data_that_a_skipped_procedure_would_replace():
    interpreter = interpreter_after(
        DRUGS, HOMOGENEOUS + "run;", "proc rank out=drugs; run;", "model a = b; run;"
    )
    assert "PROC RANK" in errors_of(interpreter)[0]
