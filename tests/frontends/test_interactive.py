"""The REPL, piped and on a terminal, and the notebook magic."""

import io
import math
import os
import sys
from pathlib import Path

import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from support import DRUGS, HOMOGENEOUS, close, ratings, row

import catpy
from catpy.api.run import report_of
from catpy.core.source import Source
from catpy.frontends.cli import main
from catpy.frontends.repl.help import TOPICS, explain
from catpy.frontends.repl.vocabulary import candidates
from catpy.runtime.interactive import Interactive
from catpy.syntax.parser import keywords


@pytest.fixture
def piped(monkeypatch, capsys):
    def run(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return main(arguments), *capsys.readouterr()

    return run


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


def test_save_reproduces_the_results_from_another_folder(piped):
    ratings(1).to_csv("trial.csv", index=False)
    Path("kept").mkdir()
    status, out, _ = piped(
        "load trial.csv\nresponse means;\nmodel y1*y2\n = arm;\nrun;\nmodel oops;\ncompare arm; "
        f"run;\n{DRUGS}{HOMOGENEOUS} run;\nproc catmod data='trial.csv'; model y1 = ; run;\nsave "
        "kept/work.cat\n"
    )
    again = catpy.run(Path("kept/work.cat"))
    assert status == 1 and len(again.fits) == 3
    assert all(repr(table) in out for table in again.tables if table.name != "DataSummary")


def test_only_the_faulty_statement_is_withdrawn():
    lines = ["response logits;", "model a*b*q = ;", "run;", "model a*b*c = _response_; run;"]
    report = report_of(interpreter_after(DRUGS, HOMOGENEOUS + "run;", *lines).workspace)
    assert report.table("ResponseFunctions", 2).Definition[0].startswith("log(")
    lines = ["weight n;", "model = a;", "run;", "model a = ; run;"]
    report = report_of(interpreter_after(DRUGS, *lines).workspace)
    assert report.table("PopProfiles").SampleSize[0] == 46


def test_a_piped_data_step_does_not_run_without_its_bad_line(piped):
    _, out, _ = piped(f"{DRUGS}data drugs; set drugs; n = 0;\nif n >> 1;\nrun;\n{HOMOGENEOUS}")
    assert "6.58" in out


def test_save_keeps_files_that_it_did_not_write(piped):
    Path("old.cat").write_text("mine")
    assert piped(f"save new.cat\n{DRUGS}save old.cat\n")[0] == 1
    assert Path("old.cat").read_text() == "mine" and not Path("new.cat").exists()
    assert piped(f"{DRUGS}save old.cat replace\nsave old.cat\n")[0] == 0


def test_commands(piped):
    Path("start.cat").write_text(DRUGS + HOMOGENEOUS)
    status, out, _ = piped(
        "datasets\nshow drugs 2\nstatements\noperators\nplot margins m.svg\nhelp model\nsave "
        "r.html\n",
        "-i",
        "start.cat",
    )
    for words in ("a b c n", "2 of 8 rows", "repeated drug 3;", "F = A2 A1 p", "SMOOTH"):
        assert words in out
    assert status == 0 and Path("m.svg").exists() and "6.58" in Path("r.html").read_text()


@pytest.mark.parametrize("topic", TOPICS)
def test_every_example_in_the_help_runs(topic):
    ratings(2).to_csv("trial.csv")
    report = catpy.run(TOPICS[topic][1], {"trial": ratings(2).assign(n=2)})
    assert not [entry for entry in report.log if entry.level != "note"]


def test_every_statement_has_help():
    assert all(
        ";" in explain(word) for language in ("catmod", "data") for word in keywords(language)
    )


@pytest.mark.parametrize(
    ("text", "fits", "does_not"),
    [
        ("", "repeated", "a"),
        ("proc ", "genmod", "model"),
        ("proc catmod data=", "drugs", "order"),
        ("proc catmod ", "order", "drugs"),
        ("response ", "clogits", "a"),
        ("model a*", "b", "smooth"),
        ("model a = b / ", "smooth", "b"),
        ("model a = b / covest=", "sandwich", "smooth"),
        ("proc genmod; model a = b / dist=", "poisson", "smooth"),
        ("data x; ", "retain", "model"),
    ],
)
def test_completion_fits_the_place(text, fits, does_not):
    words = candidates(text, interpreter_after(DRUGS))
    assert fits in words and does_not not in words


def test_on_a_terminal():
    pexpect = pytest.importorskip("pexpect")

    def start():
        environment = os.environ | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        child = pexpect.spawn(
            sys.executable, ["-m", "catpy"], env=environment, encoding="utf-8", timeout=60
        )
        child.expect_exact("catpy>")
        return child

    def enter(keys, expected):
        child.send(keys)
        child.expect_exact(expected)

    child = start()
    enter(f"\x1b[200~{DRUGS}show drugs 2\x1b[201~\r", "2 of 8 rows")  # pasted
    enter("weight n; response margi\t", "nals")
    enter("; model a*b*c =\r", "...>")
    enter("_response_; repeated drug 3; run;\r", "6.58")
    enter("data drugs; put 'look' 'ing'; do while (1); x = ranuni(1); end; run;\r", "NOTE: looking")
    enter("\x03", "Interrupted")
    enter("contrast 'again' drug 1, drug 0 1; run;\r", "6.58")
    child.expect_exact("catpy>")
    enter("\x04", pexpect.EOF)
    child = start()
    enter("\x1b[A", "again")  # the history outlives the process
    child.close()


def test_notebook(capsys):
    shell = InteractiveShell.instance()
    shell.user_ns["trial"] = frame = ratings(3)
    shell.run_line_magic("load_ext", "catpy")
    first = shell.run_cell_magic(
        "catpy", "", "proc catmod data=trial; response means; model y1 = arm;"
    )
    close(first.fits[0].params.iloc[0], frame.y1.mean())
    with pytest.raises(UsageError, match="no variable q"):
        shell.run_cell_magic("catpy", "", "model q = arm;")
    second = shell.run_cell_magic("catpy", "", "contrast 'arm' arm 1;")
    assert [table.name for table in second.tables] == ["Contrasts"]
    close(second.table("Contrasts").ChiSq[0], row(first.table("ANOVA"), "arm").ChiSq)
    shell.user_ns["trial"] = frame.head(100)
    third = shell.run_cell_magic("catpy", "", "response means; model y1 = ;")
    close(third.fits[0].params, [frame.y1[:100].mean()])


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
