"""Lends the DATA step's functions to the macro language, in which every value is text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import near_miss
from catpy.data.column import Value
from catpy.data.expressions.functions import FUNCTIONS, Function, ParameterType
from catpy.data.formats import Formats, best
from catpy.syntax.macro import arithmetic
from catpy.syntax.parser import format_name

_FORMAT = re.compile(r"\$?\w*\.\d*", re.A)


def sysfunc(formats: Formats, name: str, arguments: Sequence[str], layout: str, span: Span) -> str:
    """The result of a function as text: in the format `layout`, or in BEST12. if that is empty."""
    function = FUNCTIONS.get(name.lower())
    if function is None:
        hint = near_miss(name, map(str.upper, FUNCTIONS)) or "Set the value with %LET."
        raise CatpyError(f"%SYSFUNC does not support the function {name.upper()}. {hint}", span)
    parameters = function.parameters(len(arguments))
    if parameters is None:
        raise CatpyError(
            f"{name.upper()} takes {function.arity}. If a comma is part of the text, put "
            "%BQUOTE( ) around it.",
            span,
        )
    try:
        result = _apply(function, list(map(_value, arguments, parameters)))
    except (ArithmeticError, ValueError, IndexError):
        raise CatpyError(
            f"{name.upper()}({', '.join(arguments)}) cannot be computed. Check its arguments.", span
        ) from None
    if not layout:
        return result if isinstance(result, str) else best(result)
    if not _FORMAT.fullmatch(layout):
        raise CatpyError(f"{layout} is not a format. Write one such as 5.2 or date9.", span)
    format_ = formats.current(formats.named(format_name(span, layout)), "This result")
    if format_ is None:
        raise CatpyError("%SYSFUNC needs a format that is defined.", span)
    format_.check_type(f"the result of {name.upper()}", isinstance(result, str))
    return format_(result)


def _value(argument: str, parameter: ParameterType) -> Value:
    """An argument in the type of its parameter. A number may be written as an expression."""
    is_number = arithmetic.is_number(argument) or argument == "."
    if parameter is ParameterType.NUMERIC or (parameter is ParameterType.EITHER and is_number):
        return float(arithmetic.real(argument))
    return argument


def _apply(function: Function, values: Sequence[Value]) -> Value:
    if function.propagates and any(value != value for value in values):
        return math.nan if function.length is None else ""
    result = function.apply(*values)
    if function.length is not None:
        return result
    if math.isinf(result):
        raise OverflowError
    return float(result)
