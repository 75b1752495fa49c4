"""Evaluates the expressions of %EVAL, %IF and %DO in integers, and those of %SYSEVALF in reals.

An operand is whatever text stands between two operators, and may be empty. It is a number if it
looks like one. Anything else can be compared, as text, but not computed with.
"""

from __future__ import annotations

import math
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from catpy.core.errors import CatpyError
from catpy.syntax.macro.quoting import unmask

Operand = float | str

_LARGEST_INTEGER = 2**63 - 1  # as in SAS
_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
_SIGNED_REAL = re.compile(rf"[-+]?{_REAL}", re.I)
_INTEGER = re.compile(r"[-+]?\d{1,19}")
_LEXEME = re.compile(
    rf"""'[^']*'|"[^"]*"|\*\*|[<>^~¬]=|{_REAL}(?!\w)|[^\s!-/:-@^|~¬]+|.""", re.I | re.S
)
_SPELLINGS = {
    "=": "eq",
    "<": "lt",
    "<=": "le",
    ">": "gt",
    ">=": "ge",
    "&": "and",
    "|": "or",
    **dict.fromkeys(["^=", "~=", "¬="], "ne"),
    **dict.fromkeys("^~¬", "not"),
}
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_LEVELS = (("or",), ("and",), _COMPARISONS, ("+", "-"), ("*", "/"))  # the loosest first
_OPERATORS = {"not", "**", "(", ")"}.union(*_LEVELS)
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}


def integer(expression: str, warn: Callable[[str], None]) -> int:
    """The value of an expression by %EVAL's rules. `warn` hears of a misleading comparison."""
    return int(_IntegerExpression(expression, warn).value())


def real(expression: str) -> float:
    """The value of an expression by %SYSEVALF's rules. NaN is the missing value."""
    return _RealExpression(expression).value()


def is_number(text: str) -> bool:
    """Whether text spells a number, whole or not."""
    return bool(_SIGNED_REAL.fullmatch(text))


def is_true(value: float) -> bool:
    """Whether a number is neither 0 nor missing."""
    return abs(value) > 0


def _split(expression: str) -> list[str]:
    """Operands and operators by turns, from an operand to an operand."""
    parts: list[list[str]] = [[]]
    for lexeme in _LEXEME.findall(expression):
        name = _SPELLINGS.get(lexeme, lexeme.lower())
        if name in _OPERATORS:
            parts += [[name], []]
        else:
            parts[-1].append(lexeme)
    return ["".join(part).strip() for part in parts]


class _Expression(ABC):
    """Recursive descent that computes as it goes. The cursor is at an operand or an operator."""

    _ADVICE = "If it is meant as text, put %BQUOTE( ) around it."

    def __init__(self, expression: str) -> None:
        self._shown = " ".join(unmask(expression).split())
        self._parts = [*_split(expression), "end"]
        self._at = 0

    def value(self) -> float:
        """The value of the whole expression."""
        value = self._binary(0)
        if self._parts[self._at] != "end":
            raise self._malformed()
        return self._number(value)

    @abstractmethod
    def _read(self, text: str) -> Operand:
        """An operand as a number if it is one."""

    @abstractmethod
    def _compute(self, name: str, left: float, right: float) -> float:
        """The result of an arithmetic operator."""

    def _compare(self, name: str, left: Operand, right: Operand) -> bool:
        relation = getattr(operator, name)
        if isinstance(left, str) or isinstance(right, str):
            return bool(relation(_spelt(left), _spelt(right)))
        return bool(relation(*(-math.inf if math.isnan(x) else x for x in (left, right))))

    def _take(self) -> str:
        self._at += 1
        return self._parts[self._at - 1]

    def _binary(self, level: int) -> Operand:
        if level == len(_LEVELS):
            return self._unary()
        left = self._binary(level + 1)
        while self._parts[self._at] in _LEVELS[level]:
            name = self._take()
            left = self._apply(name, left, self._binary(level + 1))
        return left

    def _unary(self) -> Operand:
        text, following = self._parts[self._at : self._at + 2]
        if not text and following in ("+", "-", "not"):
            self._at += 2
            value = self._number(self._unary())
            return {"+": value, "-": -value, "not": int(not is_true(value))}[following]
        base = self._primary()
        if self._parts[self._at] == "**":
            return self._apply(self._take(), base, self._unary())
        return base

    def _primary(self) -> Operand:
        text = self._take()
        if text or self._parts[self._at] != "(":
            return self._read(unmask(text))
        self._take()
        value = self._binary(0)
        if self._take() != ")" or self._take():
            raise self._malformed()
        return value

    def _apply(self, name: str, left: Operand, right: Operand) -> float:
        if name in _COMPARISONS:
            return int(self._compare(name, left, right))
        numbers = self._number(left), self._number(right)
        if name in ("and", "or"):
            return int((all if name == "and" else any)(map(is_true, numbers)))
        try:
            return self._compute(name, *numbers)
        except ZeroDivisionError:
            raise CatpyError(f"'{self._shown}' divides by zero. Test for that first.") from None
        except (OverflowError, ValueError):
            raise CatpyError(f"'{self._shown}' is out of range. Check its numbers.") from None

    def _number(self, operand: Operand) -> float:
        if not isinstance(operand, str):
            return operand
        if is_number(operand):
            problem = f"{operand} is not an integer. Put %SYSEVALF( ) around the expression."
        elif re.search(r"&[^\W\d]", self._shown):
            problem = "a macro variable has no value. Set it with %LET."
        elif re.search(r"\sin\s", operand, re.I):
            problem = "the operator IN is not supported. Join comparisons with OR."
        elif operand:
            problem = f"{operand} stands where a number is needed. {self._ADVICE}"
        else:
            problem = f"a number is missing. Is a macro variable empty? {self._ADVICE}"
        raise CatpyError(f"In '{self._shown}', {problem}")

    def _malformed(self) -> CatpyError:
        return CatpyError(
            f"In '{self._shown}', a bracket or an operator is out of place. {self._ADVICE} "
            "A function needs %SYSFUNC, and IN is not supported."
        )


class _IntegerExpression(_Expression):
    """Division drops the fraction, and a number with a decimal point is only text."""

    def __init__(self, expression: str, warn: Callable[[str], None]) -> None:
        super().__init__(expression)
        self._warn = warn

    def _read(self, text: str) -> Operand:
        return int(text) if _INTEGER.fullmatch(text.strip()) else text

    def _compute(self, name: str, left: float, right: float) -> float:
        if name == "/":
            result = abs(left) // abs(right) * (1 if left * right >= 0 else -1)
        elif name == "**":
            math.pow(left, right)  # which overflows before the exact power can take long
            result = int(left**right)
        else:
            result = _OPERATIONS[name](left, right)
        if abs(result) > _LARGEST_INTEGER:
            raise OverflowError
        return result

    def _compare(self, name: str, left: Operand, right: Operand) -> bool:
        holds = super()._compare(name, left, right)
        texts = _spelt(left), _spelt(right)
        has_text = isinstance(left, str) or isinstance(right, str)
        are_numbers = has_text and all(map(is_number, texts))
        if are_numbers and holds != super()._compare(name, *map(float, texts)):
            self._warn(
                f"In '{self._shown}', {texts[0]} and {texts[1]} are compared as text, as in SAS, "
                f"so the comparison is {str(holds).lower()}. To compare them as numbers, put "
                "%SYSEVALF( ) around it."
            )
        return holds


class _RealExpression(_Expression):
    """A lone point is the missing value, which is less than any number and spreads."""

    def _read(self, text: str) -> Operand:
        if text.strip() == ".":
            return math.nan
        return float(text) if is_number(text.strip()) and math.isfinite(float(text)) else text

    def _compute(self, name: str, left: float, right: float) -> float:
        if math.isnan(left) or math.isnan(right):
            return math.nan
        result = _OPERATIONS[name](left, right)
        if math.isinf(result):
            raise OverflowError
        return result


def _spelt(operand: Operand) -> str:
    if isinstance(operand, float):
        return "." if math.isnan(operand) else f"{operand:.15g}"
    return str(operand)
