"""Every line is a row or is accounted for, wherever it stands."""

from pathlib import Path

import pytest
from support import failure, made, said

import catpy
from catpy.data.io import text

ROWS = "1,2,3\n" * 600


def test_blank_rows_are_dropped_whichever_columns_are_read(read):
    values, log = read(f'a,b,c\n{ROWS}\n,,\n"", ,\n,,3\n{ROWS}', names=["a"])
    assert values["a"] == [1] * 600 + [None] + [1] * 600
    assert "nothing in rows 602, 603 and 604" in log


def test_short_rows_are_filled_and_long_ones_refused(read):
    values, log = read(f"a,b,c\n{ROWS}4,5\n6,7,8,,\n")
    assert values["c"][-2:] == [None, 8] and "fewer values than names in row 602." in log
    assert "Row 602 of t.csv has 4 values" in read(f"a,b,c\n{ROWS}1,2,3,4\n", names=["a"])[1]


def test_an_unnamed_column_is_kept_if_any_row_fills_it(read):
    values = read("a,,\n" + "1,,\n" * 600 + "1,,7\n")[0]
    assert list(values) == ["a", "VAR3"] and values["VAR3"][-1] == 7
    assert list(read(f"{ROWS}1,2,3,4\n", header=False)[0]) == ["VAR1", "VAR2", "VAR3", "VAR4"]


def test_rows_before_datarow_are_accounted_for(read):
    values, log = read("a,b\nkg,cm\n1,2\n", first_row=3)
    assert values == {"a": [1], "b": [2]} and "passes over row 2" in log


def test_names_given_again_are_warned_of(read):
    assert "names again in row 32" in read("y,g\n" + "a,b\n" * 30 + "y,g\n" + "y,b\n" * 30)[1]


def test_a_message_names_the_line_after_blank_and_broken_ones(read):
    log = read('a,b\n1,"x\ny"\n\n' + "2,z\n3,z\n" * 20 + "oops,z\n", names=["a"])[1]
    assert 'row 45 of t.csv has "oops"' in log


def test_repeated_names_matter_only_if_they_are_used():
    Path("t.csv").write_text("note,y,Note\na,1,b\n")
    assert made("data out; set 't.csv'; run;") == {"note_1": ["a"], "y": [1], "Note_2": ["b"]}
    assert "Write note_1 or Note_2" in failure("proc catmod data='t.csv'; model note = ;").message


@pytest.mark.parametrize("block", [8, 2**20])
@pytest.mark.parametrize(
    ("last", "total", "warned"),
    [("2,5", 20 + 1234 + 2.5, False), ("2.5", 20 + 1.234 + 2.5, False), ("2", 23.234, True)],
)
def test_the_whole_column_of_weights_decides_its_mark(monkeypatch, block, last, total, warned):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    Path("t.tsv").write_text("y\tn\na\t1.234\n" + "b\t1\n" * 20 + f"a\t{last}\n")
    report = catpy.run("proc catmod data='t.tsv'; weight n; model y = ;")
    assert report.table("PopProfiles").SampleSize[0] == pytest.approx(total)
    assert ("If it marks thousands" in said(report, "warning")) == warned


def test_lists_by_type():
    Path("t.csv").write_text("a,b,c\n1,x,038\n2,3,38\n")
    assert list(made("data out; set 't.csv'(keep=_numeric_); run;")) == ["a"]


def test_a_file_of_names_alone_has_no_rows(read):
    assert read("a,b\n")[0] == {"a": [], "b": []}
