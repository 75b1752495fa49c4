"""The files that failed or skipped code names are not written over."""

from pathlib import Path

import pytest
from support import DRUGS, HOMOGENEOUS

import catpy
from catpy.api.run import report_of
from catpy.core.source import Source
from catpy.runtime.interactive import Interactive

KEPT = "y\n1\n"


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("keep.csv").write_text(KEPT)


def report_after(code):
    try:
        return catpy.run(f"{DRUGS} proc catmod; {HOMOGENEOUS} quit; {code}", paths={"C:/old": "."})
    except catpy.CatpyError as error:
        return error.report


@pytest.mark.parametrize(
    "code",
    [
        "data a; x = = 1; infile 'keep.csv'; input y; run;",
        "data a infle 'keep.csv'; run;",
        "data a; infile 'keep.csv; run;",
        "data a; set nothing 'keep.csv'; run;",
        "data a; infile 'keep.csv'; input y; run cancel;",
        '%let f = keep; data a; bad; infile "C:\\old\\&f..csv"; run;',
        "filename raw 'keep.csv'; data a; bad; infile raw; run;",
        "filename raw 'keep.csv' encoding=nonsense;",
        "libname here '.'; proc corresp data=here.keep; run;",
        "proc import datafile='keep.csv' out=a nonsense; run;",
        "proc export data='keep.csv' nonsense; run;",
        "infile 'keep.csv';",
        "%read(keep.csv)",
        '%macro m(f); %if x %then %do; data a; infile "&f"; %end; %mend; %m(keep.csv)',
        "endsas; data a; infile 'keep.csv';",
    ],
)
def test_a_report_is_not_saved_over_a_file_that_the_program_names(code):
    with pytest.raises(catpy.CatpyError, match="is an input"):
        report_after(code).save("keep.csv")
    assert Path("keep.csv").read_text() == KEPT


@pytest.mark.parametrize(
    "code",
    [
        "ods csv file='keep.csv'; proc corresp; run;",
        "proc corresp; title 'keep.csv'; run; endsas;",
        "proc printto print='keep.csv'; run;",
        "proc export data=nothing outfile='keep.csv'; run;",
    ],
)
def test_an_output_that_the_program_names_may_be_replaced(code):
    report_after(code).save("keep.csv")
    assert "6.58" in Path("keep.csv").read_text()


@pytest.mark.parametrize(
    "submissions",
    [
        ["data a; x = = 1; infile 'keep.csv'; run;"],
        ["data a; infile 'keep.csv';", "input q{1}; run;"],
    ],
)
def test_a_failed_submission_protects_its_files(submissions):
    interpreter = Interactive()
    outcomes = [interpreter.submit(Source.of_text(text, "<input>")) for text in submissions]
    assert not outcomes[-1]
    with pytest.raises(catpy.CatpyError, match="is an input"):
        report_of(interpreter.workspace).save("keep.csv")
