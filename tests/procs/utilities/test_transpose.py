"""PROC TRANSPOSE, against pandas and against small cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from support import failure, made, said

import catpy

ROWS = "data d; input g v $ x y; label y = 'Why'; cards;\n1 b 1 2\n1 a 3 4\n2 a 5 6\n;"


def transposed(options="", statements=""):
    return made(f"{ROWS} proc transpose data=d out=out {options}; {statements} run;")


@pytest.mark.parametrize("seed", range(5))
def test_long_to_wide_and_back_agree_with_pandas(seed):
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product([range(12), range(1, 5)], names=["id", "visit"])
    long = cells.to_frame(index=False).assign(y=rng.normal(size=48))
    long = long.sample(frac=0.8, random_state=seed).sort_values("id", kind="stable")
    program = "proc transpose data=long out=wide(drop=_name_) prefix=y; by id; id visit; run;"
    wide = pd.DataFrame(made(program, "wide", long=long)).set_index("id").astype(float)
    expected = long.pivot(index="id", columns="visit", values="y")[long.visit.unique()]
    assert list(wide) == [f"y{visit}" for visit in expected]
    np.testing.assert_array_equal(wide, expected)
    back = made(f"{program} proc transpose out=out name=source; by id; run;", long=long)
    assert back["source"] == list(wide) * len(wide)
    np.testing.assert_array_equal(np.array(back["COL1"], float), expected.to_numpy().ravel())


def test_without_id_the_rows_are_numbered_and_short_groups_are_filled():
    out = transposed("label=what", "by g;")
    assert list(out) == ["g", "_NAME_", "what", "COL1", "COL2"]
    assert out["g"] == [1, 1, 2, 2] and out["COL1"] == [1, 2, 5, 6] and out["what"][1] == "Why"
    assert out["COL2"][:2] == [3, 4] and pd.isna(out["COL2"][2:]).all()


@pytest.mark.parametrize(
    ("options", "statements", "names"),
    [
        ("delim=_ suffix=s", "id v g; var x;", ["b_1s", "a_1s", "a_2s"]),
        ("", "id x; var g;", ["_1", "_3", "_5"]),
        ("", "id x; var g; format x 3.1;", ["_1D0", "_3D0", "_5D0"]),
        ("prefix=n", "var x;", ["n1", "n2", "n3"]),
    ],
)
def test_names(options, statements, names):
    assert list(transposed(options, statements)) == ["_NAME_", *names]


def test_let_keeps_the_last_and_text_makes_everything_text():
    assert transposed("let", "id v; var x;") == {"_NAME_": ["x"], "b": [1], "a": [5]}
    assert [text.strip() for text in transposed("", "var v x;")["COL2"]] == ["a", "3"]


def test_transposing_twice_restores_the_variables():
    out = made(f"{ROWS} proc transpose; var g x; run; proc transpose out=out; run;")
    assert out == {"_NAME_": ["COL1", "COL2", "COL3"], "g": [1, 1, 2], "x": [1, 3, 5]}


def test_a_missing_id_is_warned_of_and_no_rows_give_none():
    report = catpy.run("data d; k = .; x = 1; run; proc transpose out=out; id k; run;")
    assert "missing k" in said(report, "warning")
    assert transposed("", "where g > 5; by g; id v; var x;") == {"g": [], "_NAME_": []}


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("; id v;", "Two rows have the ID that makes a"),
        ("; by g; id g;", "Two rows of g=1"),
        ("; by v;", "not in the order"),
        ("name=g; by g;", "two variables called g"),
        ("; class v;", "does not support"),
        ("data=d(keep=v);", "no numeric variable"),
    ],
)
def test_refusals(code, words):
    assert words in failure(f"{ROWS} proc transpose out=out {code} run;").message
