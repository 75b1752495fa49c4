"""Informats."""

import pytest

from catpy.data import informats, missing
from catpy.syntax.nodes import FormatName


def reader(name, decimals=None, letters=frozenset()):
    return informats.informat(FormatName(None, name, None, decimals), letters)


@pytest.mark.parametrize(
    ("name", "decimals", "text", "expected"),
    [
        ("", 2, "123", 1.23),
        ("", 2, "12.3", 12.3),
        ("comma", None, "($1,200)", -1200),
        ("percent", None, "25%", 0.25),
        ("yymmdd", None, "1961-01-01", 366),
        ("", None, "1x", None),
    ],
)
def test_numbers(name, decimals, text, expected):
    assert reader(name, decimals)(text) == expected


@pytest.mark.parametrize("name", ["", "comma", "percent", "date"])
def test_every_numeric_informat_reads_the_special_missing_values(name):
    read = reader(name, 1, {"R", "_"})
    assert [missing.letter(read(text)) for text in (" .d", ".", "", "r ", "_")] == list("D..R_")
    assert read("D") is None


def test_missing_letters_are_text_to_a_character_informat():
    assert reader("$", letters={"R"})("R") == "R"
