"""What all data sets share."""

import numpy as np
import pytest

from catpy import CatpyError
from catpy.core.log import Log
from catpy.data import dataset
from catpy.data.column import Column
from catpy.data.dataset import Dataset, Memory, Variable, variable_names


@pytest.mark.parametrize(
    ("headers", "names"),
    [
        (["week 1", "2nd", None, " x "], ["week_1", "_2nd", "VAR3", "x"]),
        (["a b", "a_b", "", "var3"], ["a_b_", "a_b", "VAR3_", "var3"]),
        (["y", "Y", "y_1"], ["y_1_", "Y_2", "y_1"]),
    ],
)
def test_headers_become_distinct_names_and_the_log_says_how(headers, names):
    log = Log()
    assert variable_names(headers, "t", log) == names
    assert f'"{headers[0]}" is {names[0]}' in log.entries[0].message


def test_a_tally_that_is_added_up_on_the_way(monkeypatch):
    class Stream(Dataset):
        def batches(self, names):
            for start in range(0, 60, 4):
                yield {"x": Column(np.arange(start, start + 4.0) % 7)}

    monkeypatch.setattr(dataset, "_MERGE_AFTER", 5)
    tally = Stream("s", [Variable("x")]).tally(["x"], None)
    order = np.argsort(tally.columns["x"].dense())
    assert tally.rows[order].tolist() == [9, 9, 9, 9, 8, 8, 8]
    assert tally.last[order].tolist() == [56, 57, 58, 59, 53, 54, 55]


def test_text_is_no_weight_and_blank_text_is_missing_in_python():
    data = Memory("d", {"g": Column(np.array(["a", ""], object), np.array([1, 0]))})
    assert data.frame().g.isna().tolist() == [True, False]
    with pytest.raises(CatpyError, match="must be numeric"):
        data.tally(["g"], "g")
