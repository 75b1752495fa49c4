"""INFILE and INPUT. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made

import catpy


def read(statements, lines):
    return made(f"data out; {statements} datalines;\n{lines}\n;")


@pytest.mark.parametrize(
    ("statements", "lines", "expected"),
    [
        ("input g $ x;", "abcdefghijk 1 extra\n. .", {"g": ["abcdefgh", None], "x": [1, None]}),
        ("input x y @@;", "1 2 3\n4", {"x": [1, 3], "y": [2, 4]}),
        ("input x y;", "1\n2 9\n\n3 4", {"x": [1, 3], "y": [2, 4]}),
        ("infile cards missover; input x y;", "1\n2 3", {"x": [1, 2], "y": [None, 3]}),
        ("infile cards dsd; input g $ x y;", '"a,b",,3\nc,1,',
         {"g": ["a,b", "c"], "x": [None, 1], "y": [3, None]}),
        ("infile cards dlm='|' firstobs=2; input g $ x;", "g|x\na b||2", {"g": ["a b"], "x": [2]}),
        ("input g $ 1-3 x 4-6 .1;", "a b123", {"g": ["a b"], "x": [12.3]}),
        ("input @3 x 2. +1 g $2. @1 y 1.;", "1 23 ab", {"x": [23], "g": ["ab"], "y": [1]}),
        ("input x / y;", "1 9\n2\n3\n4", {"x": [1, 3], "y": [2, 4]}),
        ("input #2 x #1 y;", "1\n2\n3\n4", {"x": [2, 4], "y": [1, 3]}),
        ("input g & $12. x;", "New York  3", {"g": ["New York"], "x": [3]}),
        ("input g : $12. d : date9.;", "abcdefghijk 02JAN1960", {"g": ["abcdefghijk"], "d": [1]}),
        ("input (x1-x3) (1.);", "123", {"x1": [1], "x2": [2], "x3": [3]}),
        ("input (a b) ($) x;", "p q 1", {"a": ["p"], "b": ["q"], "x": [1]}),
        ("input k @; if k = 1 then input x; else delete;", "1 5\n2 6\n1 7",
         {"k": [1, 1], "x": [5, 7]}),
        ("array v{2}; do i = 1 to 2; input v{i} @; end; drop i;", "1 2", {"v1": [1], "v2": [2]}),
        ("array v{2}; input v{*};", "1 2", {"v1": [1], "v2": [2]}),
        ("input x; y = 1 / x; e = _error_; keep e;", "oops\n2\n0", {"e": [1, 0, 1]}),
        ("input x ??; e = _error_; keep e;", "oops", {"e": [0]}),
        ("input @; if _infile_ =: '#' then delete; input x;", "# 1\n2", {"x": [2]}),
        ("input x @@; total + x; retain top 0; top = max(top, x);", "2 . 1",
         {"x": [2, None, 1], "total": [2, 2, 3], "top": [2, 2, 2]}),
        ("input x @@; if x = 1 then y = 5; z = lag(x); row = _n_;", "1 2",
         {"x": [1, 2], "y": [5, None], "z": [None, 1], "row": [1, 2]}),
    ],
)  # fmt: skip
def test_input(statements, lines, expected):
    assert read(statements, lines) == expected


@pytest.mark.parametrize(
    ("lines", "words", "line"),
    [
        ("1 2\n3 oops", '"oops"', 3),
        ("1\n2 3\n4 5", "went on to the next", 2),
        ("1 2\n3", "middle of a row", 3),
    ],
)
def test_doubtful_data_is_reported_at_its_line(lines, words, line):
    warning = next(
        e for e in catpy.run(f"data out; input x y; cards;\n{lines}\n;").log if e.level == "warning"
    )
    assert words in warning.message and warning.line == line


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("infile cards dlm=','; input p k r; cards;\n1, ,3\n", [None]),
        ("input d mmddyy. k 1.; cards;\n0115207\n", [7]),
        ("options obs=1; input k; cards;\n1\n2\n", [1]),
    ],
)  # fmt: skip
def test_corners_of_input(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected


def run(statements, lines):
    report = catpy.run(f"data out; {statements} datalines;\n{lines}\n;")
    rows = report.datasets["out"].astype(object).fillna(".").to_numpy().tolist()
    return rows, [entry for entry in report.log if entry.level == "warning"]


@pytest.mark.parametrize(
    ("statement", "lines", "expected", "warns"),
    [
        ("input a b c #2;", "1 2\n3\n4 5\n6", [[1, 2, 3], [4, 5, 6]], False),
        ("input a b #2;", "1 2\nskipped\n3\n4", [[1, 2], [3, 4]], False),
        ("input a b #3;", "1\n2\nskipped\n3\n4\nskipped", [[1, 2], [3, 4]], False),
        ("input a b #3 c;", "1\n2\n3\n4 5\nskipped\n6", [[1, 2, 3], [4, 5, 6]], True),
        ("input a b c #2;", "1\n2\n3\n4 5\n6", [[1, 2, 3], [4, 5, 6]], True),
        ("input a b @; input #2 c;", "1\n2\n3 4\n5", [[1, 2, 2], [3, 4, 5]], True),
    ],
)
def test_a_line_pointer_counts_from_the_first_line_of_the_row(statement, lines, expected, warns):
    rows, warnings = run(statement, lines)
    assert rows == expected and bool(warnings) == warns


@pytest.mark.parametrize("rule", ["truncover", "missover"])
@pytest.mark.parametrize(
    ("option", "statements", "lines", "expected"),
    [
        ("", "input x y @@;", "1 2 3\n4 5", [[1, 2], [3, "."], [4, 5]]),
        ("", "input x @@;", "1 2 \n\n3", [[1], [2], [3]]),
        ("", "input x 1. @@;", "12\n3", [[1], [2], [3]]),
        ("dsd", "input x y @@;", "1,2,3\n,5", [[1, 2], [3, "."], [".", 5]]),
        ("", "input g @@; do i = 1, 2; input y @@; output; end; input; drop i;", "1 7\n2 8 9",
         [[1, 7], [1, "."], [2, 8], [2, 9]]),
    ],
)  # fmt: skip
def test_a_row_stays_on_its_held_line(rule, option, statements, lines, expected):
    assert run(f"infile cards {rule} {option}; {statements}", lines) == (expected, [])


@pytest.mark.parametrize(
    ("statement", "lines", "line"),
    [
        ("input x y;", "1 2\n3_4\n5_6\n7_8", 3),
        ("input g $ y;", "a_1\nb_2", 2),
        ("input g $ y @@;", "a_1 b 2", 2),
        ("input x y;", "1 _ 2", 2),
        ("infile cards dsd; input x y;", "1_000,2", 2),
    ],
)
def test_non_breaking_spaces_are_named_as_the_cause(statement, lines, line):
    _, (warning,) = run(statement, lines.replace("_", "\N{NO-BREAK SPACE}"))
    assert "non-breaking" in warning.message and "<U+00A0>" in warning.message
    assert warning.line == line


@pytest.mark.parametrize(
    ("statement", "line"),
    [("input g $ x;", "_a_ 1_"), ("input g $ 1-3 x;", "a_b 1"), ("input g & $ x;", "a_b  1")],
)
def test_non_breaking_spaces_that_do_no_harm_are_not_mentioned(statement, line):
    rows, warnings = run(statement, line.replace("_", "\N{NO-BREAK SPACE}"))
    assert rows[0][1] == 1 and not warnings


@pytest.mark.parametrize(
    ("name", "codec", "word"),
    [
        ("wcyrillic", "cp1251", "нет"),
        ("'Windows-1251'", "cp1251", "нет"),
        ("'shift-jis'", "shift_jis", "はい"),
        ("gbk", "gbk", "是"),
        ("'euc-kr'", "euc_kr", "예"),
    ],
)
def test_a_file_is_read_in_the_encoding_that_is_named(tmp_path, name, codec, word):
    path = tmp_path / "answers.dat"
    path.write_bytes(f"{word} 1\n".encode(codec))
    step = f"data out; infile '{path}' encoding={name}; input g $ x; run;"
    assert made(step) == {"g": [word], "x": [1]}
