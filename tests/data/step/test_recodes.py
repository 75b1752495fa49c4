import numpy as np
import pytest
from support import said

import catpy

DATA = {"d": {"y": [1, np.nan, 4, np.nan], "x": [1, 2, 3, 4]}}


@pytest.mark.parametrize(
    "statements",
    [
        "good = y >= 4;",
        "good = y in (4, 5);",
        "if y < 3 then good = 0; else good = 1;",
        "if y = 4 then good = 'yes'; else if y = 1 then good = 'no'; else good = 'so-so';",
        "select (y); when (4) good = 1; otherwise good = -1; end;",
        "array v{2} x y; do i = 1 to 2; if v{i} <= 2 then do; v{i} = 0; end; end;",
        "if y < 3;",
    ],
)
def test_a_missing_value_that_becomes_data_is_counted(statements):
    warning = said(catpy.run(f"data out; set d; {statements}", DATA), "warning")
    assert "is missing" in warning and "2 times" in warning


@pytest.mark.parametrize(
    "statements",
    [
        "good = x >= 4;",
        "if not missing(y) then good = y >= 4;",
        "good = y >= 4; if y = . then good = .;",
        "if . < y < 3 then good = 0;",
        "if y >= 4 then good = 1; else if y >= 1 then good = 0;",
        "if y >= 4 then good = 1; else good = .;",
        "if y > 2 or x > 1 then any = 1;",
        "retain most; if x > most then most = x;",
        "if y >= 3;",
        "if 0 <= y < 3;",
    ],
)
def test_sound_code_is_not_warned_of(statements):
    assert not said(catpy.run(f"data out; set d; {statements}", DATA), "warning")


@pytest.mark.parametrize(
    ("condition", "warned"),
    [("y < 3", True), ("3 >= y", True), ("y > 3", False), ("y < 3 and y is not missing", False)],
)
def test_a_where_that_keeps_missing_values(condition, warned):
    report = catpy.run(f"proc print data=d; where {condition};", DATA)
    assert ("y is missing are kept" in said(report, "warning")) == warned
