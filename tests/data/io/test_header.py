"""Finding the row of names."""

import pytest


def test_titles_are_passed_over_and_counted(read):
    values, log = read("Trial 7\n" + "\n" * 900 + "# in May\ny,n\na,1\nb,2\n")
    assert values == {"y": ["a", "b"], "n": [1, 2]}
    assert "names are in row 903, below 2 title rows" in log


def test_a_name_may_hold_a_line_break(read):
    assert read('"week\n1",n\n1,2\n')[0] == {"week_1": [1], "n": [2]}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.txt", '"y" "n"\n"1" "a b" 5\n"2" "c" NA\n'),
        ("t.csv", '"y" "n"\n"1" "a b" 5\n"2" "c" NA\n'),
        ("t.csv", '"y","n"\n"Ann","a b",5\n"Bo","c",NA\n'),
        ("t.tsv", "y\tn\n1\ta b\t5\n2\tc\tNA\n"),
        ("t.tsv", "y\tn\nAnn\ta b\t5\nBo\tc\tNA\n"),
    ],
)
def test_row_names_as_r_writes_them(read, name, text):
    values, log = read(text, name)
    assert (values["y"], values["n"]) == (["a b", "c"], [5, None])
    assert "taken for row names" in log


def test_decimal_commas_among_commas_are_no_row_names(read):
    assert "has 3 values for 2 names" in read("id,x\n1,2,5\n2,3,5\n")[1]


def test_names_that_are_numbers_are_warned_of(read):
    assert "holds only numbers" in read("1,2\n3,4\n")[1]
