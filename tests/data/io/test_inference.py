"""Which columns are numbers, and which numbers."""

import pytest

BIG = 2**53


def column(read, cells, delimiter=";"):
    values, log = read(f"x{delimiter}k\n" + "".join(f'"{cell}"{delimiter}k\n' for cell in cells))
    return values["x"], log


@pytest.mark.parametrize(
    "cells",
    [
        ["1.1", "1.10"],
        ["038", "38"],
        ["1E3", "1000"],
        ["0.1", "0.10000000000000001"],
        [str(BIG), str(BIG + 1)],
        ["1", str(-BIG - 1)],
    ],
)
def test_codes_that_numbers_would_merge_stay_text(read, cells):
    values, log = column(read, [*cells, "NA"], ",")
    assert values == [*cells, None] and "read as text" in log


@pytest.mark.parametrize(
    ("cells", "number"),
    [
        (["1", "1.0", "1.00", "+1"], 1),
        (["0.5", ".5"], 0.5),
        (["0", "-0.0"], 0),
        (["100000", "1e+05", "100 000", "100,000"], 1e5),
        ([str(BIG)], BIG),
    ],
)
def test_spellings_of_one_number_merge(read, cells, number):
    values, log = column(read, cells, ",")
    assert values == [number] * len(cells) and "warning" not in log


@pytest.mark.parametrize(
    ("delimiter", "cells", "numbers", "said"),
    [
        (";", ["1.234", "2,5"], [1234, 2.5], '"." marks thousands'),
        (";", ["1.234", "2.5"], [1.234, 2.5], ""),
        (";", ["1.234", "1.234.567"], [1234, 1234567], '"." marks thousands'),
        (";", ["1,234", "7"], [1.234, 7], '"," marks decimals'),
        (",", ["1,234", "7"], [1234, 7], '"," marks thousands'),
        (",", ["1.234", "7"], [1.234, 7], '"." marks decimals'),
        ("\t", ["1,234", "0,5"], [1.234, 0.5], "decimal comma"),
        ("\t", ["1,234", "7"], ["1,234", "7"], "for decimals or for thousands"),
        (";", ["1.5", "2,5"], ["1.5", "2,5"], 'row 3 of t.csv has "2,5"'),
    ],
)
def test_what_a_mark_means(read, delimiter, cells, numbers, said):
    values, log = column(read, cells, delimiter)
    assert values == numbers and said in log


def test_one_column_has_no_say_in_another(read):
    assert read("a;b\n1,5;1.125\n2,5;0.5\n")[0] == {"a": [1.5, 2.5], "b": [1.125, 0.5]}


def test_doubtful_levels_are_pointed_out(read):
    log = read("y,g,day\nYes,1,01/15/2020\nno,2,12/01/2019\nyes,3,\nNA,x,\n")[1]
    assert '"Yes" in row 2 and "yes" in row 4' in log and 'row 5 of t.csv has "x"' in log
    assert '"NA" is one of its levels' in log and "day looks like dates" in log


def test_a_long_cell_is_cut_short_in_the_log(read):
    assert len(column(read, ["1", "2", "x" * 10_000], ",")[1]) < 400


def test_plain_ids_are_numbers(read):
    values, log = column(read, ["0", "10", "", "999999999999999"], ",")
    assert values == [0, 10, None, 999_999_999_999_999] and not log
