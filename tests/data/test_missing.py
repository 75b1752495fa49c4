"""The representation of the special missing values."""

import math
import pickle
import string

import numpy as np
import pytest

from catpy.data import missing

IN_ORDER = ["_", ".", *string.ascii_uppercase]


def test_each_letter_makes_a_nan_that_gives_the_letter_and_its_rank_back():
    for rank, letter in enumerate(IN_ORDER):
        value = missing.from_letter(letter.lower())
        assert math.isnan(value)
        assert (missing.letter(value), missing.rank(value)) == (letter, rank)


def test_arrays_agree_with_scalars():
    values = np.append(missing.from_letters(IN_ORDER), [0.0, -np.inf, 65.0])
    assert missing.letters(values).tolist() == [*IN_ORDER, "", "", ""]
    assert missing.ranks(values).tolist() == [missing.rank(value) for value in values.tolist()]
    assert missing.is_special(values).tolist() == [True, False] + [True] * 26 + [False] * 3
    assert missing.letters(missing.from_ranks(np.arange(28))).tolist() == IN_ORDER


@pytest.mark.parametrize(
    "pattern", [0x7FF8 << 48, 0xFFF8 << 48, (0x7FF8 << 48) + 1954, (0x7FFC << 48) + ord("A")]
)
def test_any_other_nan_is_the_plain_missing_value(pattern):
    values = np.array([pattern], dtype=np.uint64).view(float)
    assert missing.letters(values).tolist() == ["."]
    assert missing.letter(values[0]) == "."


@pytest.mark.parametrize("text", ["", "AB", "1", "\N{LATIN SMALL LETTER DOTLESS I}"])
def test_text_that_is_no_letter_gives_the_plain_missing_value(text):
    assert missing.letter(missing.from_letter(text)) == "."


def test_letters_survive_copying_and_pickling():
    values = np.array(missing.from_letters("RZ_").tolist())[::-1]
    assert missing.letters(pickle.loads(pickle.dumps(values))).tolist() == ["_", "Z", "R"]


def test_a_computed_value_loses_its_letter():
    assert missing.letter(missing.without_letter(missing.from_letter("R") + 1)) == "."
    assert missing.without_letter(2.5) == 2.5
