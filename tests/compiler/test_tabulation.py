"""Tables, against pandas' and against small ones written out by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from support import close, ratings, seeds

from catpy.compiler.tabulation import SharedLevels, TableLayout, Zero, tabulate
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.data.column import Column
from catpy.data.dataset import Memory
from catpy.data.formats import Formats


def table_of(frame, **layout):
    dataset = Memory("d", {name: Column(frame[name].to_numpy(float)) for name in frame})
    layout, log = TableLayout(span=Source("<test>", "").whole, **layout), Log()
    return tabulate(dataset.tally(layout.keys, layout.weight), dataset, layout, Formats(log), log)


def dense(table):
    return table.counts.table(len(table.profiles))


@given(seeds)
def test_counts_are_those_of_a_crosstabulation(seed):
    frame = ratings(seed, n=40).astype(float)
    frame.loc[::7, "y1"] = np.nan
    table = table_of(frame, responses=["y1", "y2"], populations=["arm"], weight="age")
    expected = pd.crosstab(frame.arm, [frame.y1, frame.y2], frame.age, aggfunc="sum").fillna(0)
    close(dense(table), expected)
    assert (table.observations, table.frequency_missing) == (34, frame.age[::7].sum())


@pytest.mark.parametrize(
    ("zero", "missing", "counts"),
    [
        (Zero.STRUCTURAL, Zero.STRUCTURAL, [5, 7]),
        (Zero.SAMPLING, Zero.STRUCTURAL, [5, 0, 7]),
        (Zero.STRUCTURAL, Zero.SAMPLING, [5, 0, 7]),
        (0.5, 0.25, [5, 0.5, 0.25, 7]),
    ],
)
def test_empty_cells(zero, missing, counts):
    frame = pd.DataFrame({"a": [1, 1, 2], "b": [1, 2, 2], "n": [5, 0, 7]})
    table = table_of(frame, responses=["a", "b"], weight="n", zero=zero, missing=missing)
    close(dense(table), [counts])


@pytest.mark.parametrize(
    ("rule", "b", "sizes"),
    [
        (SharedLevels.NEVER, [2, 3], (2, 2)),
        (SharedLevels.IF_ALIKE, [2, 3], (3, 3)),
        (SharedLevels.IF_ALIKE, [3, 4], (2, 2)),
        (SharedLevels.ALWAYS, [3, 4], (4, 4)),
    ],
)
def test_responses_on_one_scale(rule, b, sizes):
    frame = pd.DataFrame({"a": [1, 2], "b": b})
    assert table_of(frame, responses=["a", "b"], shared_levels=rule).counts.sizes == sizes
