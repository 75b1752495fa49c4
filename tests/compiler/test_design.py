"""Designs, against patsy's and against matrices written out by hand."""

import itertools

import numpy as np
import pandas as pd
import patsy
import pytest
from support import close

from catpy.compiler.coding import Coding, Regressor
from catpy.compiler.design import design_of
from catpy.compiler.effects import Effect, factorial
from catpy.core.source import Source
from catpy.data.levels import MISSING, Factor

SPAN = Source("<test>", "").whole
DATA = pd.DataFrame(itertools.product(range(3), range(2), [1.5, 4.0]), columns=["a", "b", "x"])


def effect(*crossed, nested=()):
    return Effect(crossed, tuple(nested), SPAN)


def design(effects, coding=Coding.EFFECT, data=DATA, functions=1, **more):
    regressors = {
        "a": Regressor(Factor.numbered("a", 3), data.a.to_numpy(), coding),
        "b": Regressor(Factor.numbered("b", 2), data.b.to_numpy(), coding),
        "x": Regressor.continuous("x", data.x.to_numpy()),
    }
    return design_of([effect(), *effects], regressors, len(data), functions, SPAN, **more)


EFFECTS = [*factorial(["a", "b"], SPAN), effect("x"), effect("x", "a")]


@pytest.mark.parametrize(
    ("coding", "scheme"), [(Coding.EFFECT, "Sum"), (Coding.REFERENCE, "Treatment(-1)")]
)
def test_columns(coding, scheme):
    expected = patsy.dmatrix(f"C(a, {scheme}) * C(b, {scheme}) + x + x:C(a, {scheme})", DATA)
    made = design(EFFECTS, coding)
    close(made.X[:, 0], expected)
    assert made.labels[3:] == ["b[1]", "a*b[1 1]", "a*b[2 1]", "x", "x*a[1]", "x*a[2]"]


@pytest.mark.parametrize("coding", [Coding.EFFECT, Coding.REFERENCE, Coding.GLM])
def test_rows_at_any_values(coding):
    made = design(
        [*EFFECTS[:2], effect("x", nested=[("b", None)]), EFFECTS[2]], coding, functions=2
    )
    close(made.rows({name: DATA[name].to_numpy() for name in "abx"}, len(DATA)), made.X)
    averaged = made.rows({"a": np.array([2]), "x": np.array([2.75])}, 1)
    close(averaged[0], made.X[DATA.a == 2].mean(axis=0))


def test_a_missing_value_has_no_row():
    rows = design(EFFECTS).rows({"a": np.array([0, MISSING, 1]), "x": np.array([1, 1, np.nan])}, 3)
    assert np.isnan(rows).all(axis=(1, 2)).tolist() == [False, True, True]


def test_an_absent_cell_has_no_parameter_and_no_row():
    made = design(EFFECTS[:4], Coding.GLM, DATA[(DATA.a != 2) | (DATA.b != 0)])
    assert "a*b[3 1]" not in made.labels and "a*b[3 2]" in made.labels
    assert np.isnan(made.rows({"a": np.arange(3)}, 3)).all(axis=(1, 2)).tolist() == [0, 0, 1]
    slope = made.differences({"x": np.ones(1)}, {"x": np.zeros(1)}, 1)
    close(slope[0, 0], np.equal(made.labels, "x"))


def test_functions_may_share_some_parameters():
    made = design([effect("x")], functions=2, shared=lambda each: bool(each.variables))
    close(made.X[0], [[1, 0, 1.5], [0, 1, 1.5]])
    assert made.labels == ["Intercept[F1]", "Intercept[F2]", "x"]
    close(design([effect("x")], functions=2).X[0], [[1, 0, 1.5, 0], [0, 1, 0, 1.5]])


def test_an_effect_nested_in_one_value_of_a_continuous_variable():
    made = design([effect("b", nested=[("x", 4.0)])])
    rows = made.rows({"b": np.array([0, 1, 0]), "x": np.array([4.0, 4.0, 3.0])}, 3)
    close(rows[:, 0, 1], [1, -1, 0])


def test_bars_expand_in_sas_order():
    names = [each.name for each in factorial(["a", "b", "c"], SPAN)]
    assert names == ["a", "b", "a*b", "c", "a*c", "b*c", "a*b*c"]
