"""Columns, against the same work done on Python lists."""

import numpy as np
import pytest

from catpy.data import missing
from catpy.data.column import Column, concatenate
from catpy.data.tally import Tally

IN_ORDER = ["_", ".", "A", "R", "Z", "-inf", "-1.5", "0.0", "2.0"]


def column_of(words):
    values = [missing.from_letter(w) if len(w) == 1 else float(w) for w in words]
    return Column.of(values, character=False)


def words_of(values):
    return [missing.letter(value) or str(value) for value in values.tolist()]


def sample(seed):
    rng = np.random.default_rng(seed)
    return rng.choice(rng.choice(IN_ORDER, rng.integers(1, 9)), 30).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_kinds_of_missing_values_are_encoded_and_ranked_apart(seed):
    words = sample(seed)
    present = sorted(set(words), key=IN_ORDER.index)
    codes, distinct = column_of(words).encoded()
    assert words_of(distinct[codes]) == words and len(distinct) == len(present)
    for column in (column_of(words), Column(distinct, codes)):
        ranks, values = column.ranked()
        assert words_of(values) == present and ranks.tolist() == list(map(present.index, words))


@pytest.mark.parametrize("seed", range(10))
def test_they_stay_apart_when_columns_are_joined_and_counted(seed):
    parts = [sample(seed), sample(seed + 100)]
    words = [*parts[0], *parts[1]]
    joined = concatenate([Column(*reversed(column_of(part).encoded())) for part in parts])
    assert words_of(joined.dense()) == words
    tally = Tally.of({"y": joined}, None, len(words))
    counts = dict(zip(words_of(tally.columns["y"].dense()), tally.rows.tolist(), strict=True))
    assert counts == {word: words.count(word) for word in words}


def test_nans_of_other_origins_are_one_value():
    assert len(Column(np.array([np.nan, -np.nan, 1.0])).ranked()[1]) == 2
