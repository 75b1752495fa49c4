"""Formulas with ~, which are answered with the same model."""

import re

import pytest
from support import failure, ratings

import catpy


@pytest.mark.parametrize(
    ("formula", "statements"),
    [
        ("y1 ~ arm + y2", "model y1 = arm y2;"),
        ("model y1 ~ arm*y2;", "model y1 = arm y2 arm*y2;"),
        ("y1~(arm + y2):y3 + y3:arm", "model y1 = arm*y3 y2*y3;"),
        ("y1 ~ 1", "model y1 = ;"),
        ("y1 ~ 0 + arm", "model y1 = arm / noint;"),
        ("proc logistic; y1 ~ C(arm) + age", "class arm; model y1 = arm age;"),
        ("proc genmod; model y1 ~ age - 1 / dist=poisson;", "model y1 = age / noint dist=poisson;"),
    ],
)
def test_a_formula_is_translated_into_statements_that_run(formula, statements):
    assert f"Write: {statements}" in failure(formula, d=ratings(1)).message
    header = "".join(re.findall(r"proc \w+;", formula))
    assert catpy.run(header + statements, {"d": ratings(1)}).fits


@pytest.mark.parametrize("right", ["log(age)", "arm + (1|id)", "arm - y2", "(arm+y2)^2", "."])
def test_what_has_no_translation_gets_the_rules(right):
    assert "a*b is the interaction alone" in failure(f"y1 ~ {right}", d=ratings(1)).message


def test_a_negation_is_no_formula():
    assert "with ~" not in failure("where arm ~ ~; model y1 = ;", d=ratings(1)).message
