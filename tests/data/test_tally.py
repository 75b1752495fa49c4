"""Distinct rows and their counts, against a count made row by row."""

import numpy as np
import pytest

from catpy.data import missing
from catpy.data.column import Column
from catpy.data.tally import Tally


def entries(tally):
    keys = zip(*(column.dense().tolist() for column in tally.columns.values()), strict=True)
    rest = zip(tally.weight, tally.rows, tally.first, tally.last, strict=True)
    return sorted((*key, *each) for key, each in zip(keys, rest, strict=True))


@pytest.mark.parametrize("batch", [200, 7])
def test_batches_add_up_to_a_count_made_row_by_row(batch):
    rng = np.random.default_rng(0)
    x, g = rng.integers(3, size=200) / 2, rng.choice(["a", "b", ""], 200).astype(object)
    weight = rng.integers(-2, 4, 200).astype(float)
    rows_of = {}
    for row in range(200):
        rows_of.setdefault((x[row], g[row], np.sign(weight[row])), []).append(row)
    expected = [(*key[:2], weight[r].sum(), len(r), r[0], r[-1]) for key, r in rows_of.items()]

    parts = []
    for start in range(0, 200, batch):
        rows = slice(start, start + batch)
        columns = {"x": Column(x[rows]), "g": Column(g[rows])}
        parts.append(Tally.of(columns, weight[rows], len(x[rows]), start))
    assert entries(Tally.merge(parts)) == sorted(expected)


def test_a_missing_weight_spoils_no_other():
    tally = Tally.of({"x": Column(np.ones(3))}, np.array([2, np.nan, 3]), 3)
    assert np.nansum(tally.weight) == 5 and tally.rows[np.isnan(tally.weight)].tolist() == [1]


def test_special_missing_values_are_counted_apart():
    parts = [
        Tally.of({"y": Column(missing.from_letters(letters))}, None, 3, start)
        for start, letters in ((0, "R.R"), (3, "_DR"))
    ]
    tally = Tally.merge(parts)
    counts = dict(zip(missing.letters(tally.columns["y"].dense()), tally.rows, strict=True))
    assert counts == {"R": 3, ".": 1, "_": 1, "D": 1}
