"""SET and MERGE. Expected values are worked by hand from SAS's rules."""

import numpy as np
import pandas as pd
import pytest
from support import made, said

import catpy

LEFT, RIGHT = {"id": [1, 1, 3], "x": [10, 11, 30]}, {"id": [1, 2], "y": [7, 8]}


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("set l r; keep x y;", {"x": [10, 11, 30, None, None], "y": [None, None, None, 7, 8]}),
        ("set l r; by id; keep id;", {"id": [1, 1, 1, 2, 3]}),
        ("merge l r; by id;", {"id": [1, 1, 2, 3], "x": [10, 11, None, 30], "y": [7, 7, 8, None]}),
        ("merge l(in=a) r(in=b); by id; if a and b; keep x;", {"x": [10, 11]}),
        ("merge l r;", {"id": [1, 2, 3], "x": [10, 11, 30], "y": [7, 8, None]}),
        ("set l; by id; f = first.id; e = last.id; keep f e;", {"f": [1, 0, 1], "e": [0, 1, 1]}),
        ("set l end=done nobs=n; if done; k = n; keep k x;", {"x": [30], "k": [3]}),
        ("if _n_ = 1 then set r(keep=y); set l(drop=id);", {"y": [7, 7, 7], "x": [10, 11, 30]}),
        ("set l(rename=(x=z) where=(z > 10) obs=1); rename id=who;", {"who": [1], "z": [11]}),
        ("set l; where x between 11 and 30; where also id ne 3; keep x;", {"x": [11]}),
    ],
)  # fmt: skip
def test_set_and_merge(statements, expected):
    assert made(f"data out; {statements} run;", l=LEFT, r=RIGHT) == expected


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("set a; set a(firstobs=2 keep=x rename=(x=k)) a(obs=1 drop=_all_);", [None, 3, 3, None]),
        ("set a(where=(id = 2)) nobs=n; k = n;", [4, 4]),
        ("set a; where id = 1; k = c; set a; where id = 2;", ["ab", "cd"]),
        ("set a a(obs=0 rename=(x=k)); by id; if _n_ = 1 then k = 5;", [5, 5, None, None]),
    ],
)  # fmt: skip
def test_corners_of_set(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_one_to_many_merge_is_an_outer_join(seed):
    rng = np.random.default_rng(seed)
    many = pd.DataFrame({"id": np.sort(rng.integers(0, 12, 20)), "x": np.arange(20)})
    one = pd.DataFrame({"id": np.sort(rng.choice(12, 7, replace=False)), "y": np.arange(7)})
    step = "data out; merge many one end=e; by id; opens = first.id; closes = last.id; z = e; run;"
    merged = catpy.run(step, {"many": many, "one": one}).datasets["out"]
    joined = many.merge(one, how="outer", on="id").sort_values(["id", "x"])
    joined["opens"], joined["closes"] = ~joined.id.duplicated(), ~joined.id.duplicated(keep="last")
    joined["z"] = np.arange(len(joined)) == len(joined) - 1
    np.testing.assert_array_equal(merged.to_numpy(float), joined.to_numpy(float))


def test_text_is_cut_to_an_earlier_length_before_it_is_grouped():
    step = "data out; length g $ 2; set d; by g; opens = first.g; run;"
    report = catpy.run(step, {"d": {"g": ["ab", "abc", "abd", "b"]}})
    assert report.datasets["out"].to_dict("list") == {
        "g": ["ab", "ab", "ab", "b"],
        "opens": [1, 0, 0, 1],
    }
    assert 'This happened 2 times, first with "abc"' in said(report, "warning")
