"""The expressions of %EVAL and %SYSEVALF."""

import math
import random
from fractions import Fraction

import pytest

from catpy.core.errors import CatpyError
from catpy.syntax.macro import arithmetic
from catpy.syntax.macro.quoting import mask


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("7 / 2", 3), ("-7 / 2", -3), ("2 + 3 * 4", 14), ("-2 ** 2", -4), ("2 ** -1", 0),
        ("10 - 3 - 2", 5), ("10 > 9", 1), ("a10 > a9", 0), ("01 = 1", 1), ("a = A", 0),
        ("=", 1), ("a ne", 1), ("a b = a b", 1), ("'a+b' EQ 'a+b'", 1), ('"a" = a', 0),
        ("1 or 1 and 0", 1), ("not 0 & ^(1 = 2)", 1), ("2 ^= 2 | 3 <= 2", 0), ("3 ge 3", 1),
        ("orange = orange", 1), (f"{mask('OR')} = {mask('OR')}", 1),
        (f"{mask('a-b')} ne", 1), ("9007199254740993 + 0", 9007199254740993), ("() = ()", 1),
    ],
)  # fmt: skip
def test_integers(expression, value):
    assert arithmetic.integer(expression, pytest.fail) == value


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("1.5 + 1", "%SYSEVALF"), ("a + 1", "a stands where"), ("", "empty"), ("1 / 0", "zero"),
        ("9 ** 9 ** 9", "out of range"), ("2 ** 63", "out of range"), ("(1", "bracket"),
        ("1)", "bracket"), ("max(1, 2)", "%SYSFUNC"), ("&k = 1", "no value"), ("1 in 1 2", "IN"),
    ],
)  # fmt: skip
def test_mistakes(expression, words):
    with pytest.raises(CatpyError) as error:
        arithmetic.integer(expression, pytest.fail)
    assert words in error.value.message


def test_decimals_are_compared_as_text_with_a_warning_if_that_matters():
    warnings = []
    assert arithmetic.integer("0.05 < 0.1", warnings.append) == 1 and not warnings
    assert arithmetic.integer("10.5 > 9", warnings.append) == 0
    assert "compared as text" in warnings[0]


def test_reals():
    assert arithmetic.real("1e-2 * .5 + 2 ** -1") == 0.505
    assert arithmetic.real("10.5 > 9") == arithmetic.real(". < -5") == arithmetic.real(". = .") == 1
    assert math.isnan(arithmetic.real("10 + ."))


def test_random_expressions_agree_with_python():
    draw = random.Random(1)

    def term(depth):
        if depth == 0:
            return str(draw.randint(-9, 9))
        text = f"{term(depth - 1)} {draw.choice('+-*')} {term(depth - 1)}"
        return f"({text})" if draw.random() < 0.5 else text

    for _ in range(200):
        text, divisor = term(3), draw.choice([-7, -2, 3, 5])
        exact = Fraction(eval(text), divisor)
        assert arithmetic.integer(f"({text}) / {divisor}", pytest.fail) == math.trunc(exact)
        assert arithmetic.real(f"({text}) / {divisor}") == pytest.approx(float(exact))
