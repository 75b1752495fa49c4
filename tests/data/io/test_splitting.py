"""Rows, cells and quotes, against Python's csv module and by hand."""

import csv
import io
import random

import pytest

from catpy import CatpyError
from catpy.data.io.remarks import Remarks
from catpy.data.io.splitting import PlainLines, split

GOOD = "1,fine,2\n" * 30


def rows_of(text, delimiter=",", lines_at_once=1000):
    lines = text.encode().splitlines(keepends=True)
    texts = [
        (start + 1, b"".join(lines[start : start + lines_at_once]))
        for start in range(0, len(lines), lines_at_once)
    ]
    rows = []
    for run in split(texts, delimiter, "t", Remarks()):
        block = run.split() if isinstance(run, PlainLines) else run
        rows += zip(block.lines.tolist(), block.rows(), strict=True)
    return rows


@pytest.mark.parametrize("seed", range(20))
def test_what_python_writes_comes_back_with_its_line_numbers(seed):
    rng = random.Random(seed)
    delimiter, text, expected = rng.choice(",;\t§"), io.StringIO(), []
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    for _ in range(30):
        cells = ["".join(rng.choices('ab é",;\n§', k=rng.randrange(6))) for _ in range(3)]
        expected.append((text.getvalue().count("\n") + 1, [cell.strip() for cell in cells]))
        writer.writerow(cells)
    for lines_at_once in (1, 4, 1000):
        assert rows_of(text.getvalue(), delimiter, lines_at_once) == expected


def test_the_short_cut_and_the_blocks_never_change_how_any_text_is_read():
    rng, compared = random.Random(0), 0

    def outcome(text, lines_at_once):
        try:
            return rows_of(text, ",", lines_at_once)
        except CatpyError as error:
            return error.message

    for _ in range(400):
        text = "".join(rng.choices(["a", ",", '"', '""', '"a"', " ", "\n"], k=7)) + "\n"
        rows = outcome(text, 1000)
        assert outcome(text, 1) == rows
        if isinstance(rows, list):
            run = next(split([(1, text.encode())], ",", "t", Remarks()))
            width = len(rows[0][1])
            if isinstance(run, PlainLines) and (columns := run.columns(width, range(width))):
                quick = zip(*(column.dense() for column in columns), strict=True)
                assert list(map(list, quick)) == [cells for _, cells in rows]
                compared += 1
    assert compared > 10


def test_a_run_of_blanks_is_one_delimiter():
    rows = rows_of('  a   "b c"  \n1 2\n \n"" 3\n', " ")
    assert rows == [(1, ["a", "b c"]), (2, ["1", "2"]), (3, [""]), (4, ["", "3"])]


@pytest.mark.parametrize("later", ["", '1,"quoted",2\n', '1,5" nail,2\n'])
def test_an_unclosed_quote_is_refused_even_in_an_unused_column(read, later):
    log = read(f'y,note,n\n{GOOD}1,"oops,2\n{GOOD}{later}', names=["y"])[1]
    assert log.startswith("error: A quotation in row 32 of t.csv is never closed")


def test_two_stray_quotes_that_swallow_rows_are_warned_of(read):
    values, log = read(f'y,note,n\n{GOOD}1,"oops,2\n{GOOD}1,5",2\n', names=["y"])
    assert len(values["y"]) == 31
    assert log.startswith("warning: t.csv has a quotation that opens in row 32 and takes in lines")


@pytest.mark.parametrize(
    ("cell", "value", "said"),
    [
        ('5" nail', '5" nail', "note: t.csv has a quote inside a value in row 32"),
        ('"big" dog', '"big" dog', "warning: t.csv has a quotation that ends before its value"),
        ('"two,\nlines"', "two,\nlines", "note: t.csv has a quoted value that runs over"),
        (' "a, b" ', "a, b", ""),
        ('"say ""a"""', 'say "a"', ""),
    ],
)
def test_every_other_quote_keeps_the_rows(read, cell, value, said):
    values, log = read(f"y,note,n\n{GOOD}1,{cell},2\n{GOOD}")
    assert values["note"] == ["fine"] * 30 + [value] + ["fine"] * 30
    assert said in log and bool(said) == bool(log)
