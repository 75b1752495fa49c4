"""pandas frames."""

import numpy as np
import pandas as pd
from support import made


def test_pandas_types():
    frame = pd.DataFrame(
        {
            "flag": [True, False],
            "count": pd.array([1, None], "Int64"),
            "big": np.array([2**60, 2**60 + 1]),
            "day": pd.to_datetime(["1960-01-03", None]),
            "mixed": [1, "a"],
            "single": np.array([0.1, np.nan], np.float32),
            "week 1": pd.Categorical([3, None]),
        }
    )
    assert made("data out; set d; run;", d=frame) == {
        "flag": [1, 0],
        "count": [1, None],
        "big": [str(2**60), str(2**60 + 1)],
        "day": [2, None],
        "mixed": ["1", "a"],
        "single": [0.1, None],
        "week_1": [3, None],
    }


def test_a_named_index_holds_variables():
    columns = {"arm": ["a", "b"], "n": [1, 2]}
    assert made("data out; set d; run;", d=pd.DataFrame(columns).set_index("arm")) == columns
