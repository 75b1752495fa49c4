"""Rows of totals, and levels that only look like them."""

import pytest

BODY = "a,yes,30\na,no,10\n" * 20


@pytest.mark.parametrize(
    "totals",
    [
        "Total,yes,600\nTotal,no,200\n",
        "All,yes,600\nAll,no,200\nAll,All,800\n",
        "a Total,,800\n",
        '"SUBTOTAL",yes,600\n"SUBTOTAL",no,200\n',
        "a,Sum,800\n",
    ],
)
@pytest.mark.parametrize("names", [["n"], ["arm", "y", "n"]])
def test_totals_are_noticed_anywhere_and_in_any_column(read, totals, names):
    half = len(BODY) // 2
    for before, after in (("", BODY), (BODY[:half], BODY[half:]), (BODY, "")):
        log = read(f"arm,y,n\n{before}{totals}{after}", names=names)[1]
        line = 2 + before.count("\n")
        assert "warning: t.csv has totals in row" in log and f" {line}" in log


def test_a_lone_total_is_noticed_without_its_sum(read):
    assert "Row 42 of t.csv looks like a total" in read(f"arm,y,n\n{BODY}Total,,\n{BODY}")[1]


@pytest.mark.parametrize(
    "rows",
    [
        "total,1,1\npartial,1,1\ntotal,0,2\npartial,0,2\n",
        "total,1,45\ntotal,0,12\npartial,1,30\npartial,0,22\n",
        "ALL,1,45\nAML,1,30\n",
        "totally agree,1,45\nnot at all,1,30\nsummer,1,15\n",
    ],
)
def test_levels_are_not_taken_for_totals(read, rows):
    assert "warning" not in read(f"kind,y,n\n{rows}")[1]
