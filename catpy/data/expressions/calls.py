"""Binds a name with arguments: an array element, a function, PUT, INPUT, LAG or DIF."""

from __future__ import annotations

import re

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import suggestion
from catpy.data import informats
from catpy.data.expressions import tree
from catpy.data.expressions.draws import RANDOM_FUNCTIONS, random_function
from catpy.data.expressions.functions import AS_FIRST, FUNCTIONS, Function, ParameterType
from catpy.data.expressions.operands import Operands, padded, trimmed
from catpy.data.formats import DEFAULT_WIDTHS
from catpy.syntax import nodes
from catpy.syntax.parser import format_name

_LAG = re.compile(r"(lag|dif)(\d{0,3})")
_WIDTH_AND_DECIMALS = re.compile(r"\d+\.\d*")


def bind_call(binder: Operands, call: nodes.Call) -> tree.Expression:
    """A call in its own type. An array hides a function of the same name."""
    name = call.name.key
    if name in binder.scope.arrays:
        return binder.element(call)
    if name in ("dim", "hbound", "lbound"):
        return _array_bound(binder, call)
    if name == "put":
        return _put(binder, call)
    if name == "input":
        return _input(binder, call)
    if lag := _LAG.fullmatch(name):
        return _lag(binder, call, int(lag[2] or 1), difference=lag[1] == "dif")
    if name in RANDOM_FUNCTIONS:
        return _draw(binder, call)
    if name in FUNCTIONS:
        return _function(binder, call, FUNCTIONS[name])
    hint = suggestion(name, map(str.upper, [*FUNCTIONS, *RANDOM_FUNCTIONS]), "functions")
    raise CatpyError(
        f"{name.upper()} is not a supported function or an array. {hint}", call.name.span
    )


def bind_formatted(
    binder: Operands, value: tree.Expression, layout: nodes.FormatName, span: Span
) -> tree.Formatted:
    """A value in a format, as the PUT function and the PUT statement write it."""
    format_ = binder.formats.current(binder.formats.named(layout), "This value")
    if format_ is None:
        raise CatpyError("PUT needs a format that is defined.", layout.span)
    format_.check_type("this value", isinstance(value, tree.Character))
    if format_.labels is not None:
        labels = [each.label for each in format_.labels.ranges] + [format_.labels.other or " "]
        usual_width = max(map(len, labels))
    elif isinstance(value, tree.Character):
        usual_width = value.length
    else:
        usual_width = DEFAULT_WIDTHS.get(format_.name, tree.NUMBER_WIDTH)
    if isinstance(value, tree.Character):
        value = trimmed(value)
    return tree.Formatted(span, layout.width or usual_width, value, format_)


def _function(binder: Operands, call: nodes.Call, function: Function) -> tree.Expression:
    arguments = _arguments(binder, call, function)
    if function.length is None:
        return tree.NumberCall(call.span, function, arguments)
    length = padded(arguments[0]).length if function.length == AS_FIRST else function.length
    return tree.TextCall(call.span, length, function, arguments)


def _draw(binder: Operands, call: nodes.Call) -> tree.RandomDraw:
    if binder.in_where:
        raise CatpyError("WHERE cannot draw random numbers. Use IF in a DATA step.", call.span)
    function = random_function(call.name.key, call.span)
    return tree.RandomDraw(call.span, function, _arguments(binder, call, function))


def _arguments(
    binder: Operands, call: nodes.Call, function: Function
) -> tuple[tree.Expression, ...]:
    """The arguments of a call, each converted to the type of its parameter."""
    written = binder.arguments(call)
    parameters = function.parameters(len(written))
    if parameters is None:
        raise CatpyError(f"{call.name.text.upper()} takes {function.arity}.", call.span)
    arguments = list(map(binder.value, written))
    for position, parameter in enumerate(parameters):
        if parameter is ParameterType.NUMERIC:
            arguments[position] = binder.as_number(arguments[position])
        elif parameter is ParameterType.CHARACTER:
            arguments[position] = padded(arguments[position])
    return tuple(arguments)


def _array_bound(binder: Operands, call: nodes.Call) -> tree.NumberConstant:
    """DIM, HBOUND or LBOUND."""
    array, axis = (*call.arguments, None, None)[:2]
    bounds = binder.scope.array(array).bounds
    dimension = 1.0
    if axis is not None:
        dimension = axis.value if isinstance(axis, nodes.Number) else 0.0
    if dimension not in range(1, len(bounds) + 1):
        raise CatpyError(f"The dimension must be a number from 1 to {len(bounds)}.", call.span)
    low, high = bounds[int(dimension) - 1]
    value = {"dim": high - low + 1, "hbound": high, "lbound": low}[call.name.key]
    return tree.NumberConstant(call.span, float(value))


def _layout(call: nodes.Call) -> nodes.FormatName:
    """The format of PUT, or the informat of INPUT. The parser takes 5.2 for a number."""
    layout = call.arguments[1] if len(call.arguments) == 2 else None
    if isinstance(layout, nodes.Number) and _WIDTH_AND_DECIMALS.fullmatch(layout.text):
        return format_name(layout.span, layout.text)
    if not isinstance(layout, nodes.FormatName):
        raise CatpyError("This takes a value and a format, as in put(x, 5.2).", call.span)
    return layout


def _put(binder: Operands, call: nodes.Call) -> tree.Formatted:
    layout = _layout(call)
    return bind_formatted(binder, binder.value(call.arguments[0]), layout, call.span)


def _input(binder: Operands, call: nodes.Call) -> tree.Expression:
    layout = _layout(call)
    text = padded(binder.value(call.arguments[0]))
    informat = informats.informat(layout, binder.missing_letters)
    if layout.name.startswith("$"):
        return tree.TextInput(call.span, layout.width or text.length, text, informat, layout.width)
    return tree.NumberInput(call.span, text, informat, layout.width)


def _lag(binder: Operands, call: nodes.Call, depth: int, *, difference: bool) -> tree.Expression:
    if len(call.arguments) != 1 or binder.in_where:
        raise CatpyError("LAG and DIF take one argument, and cannot be in WHERE.", call.span)
    source = binder.value(call.arguments[0])
    if difference:
        return tree.Difference(call.span, binder.as_number(source), depth)
    if isinstance(source, tree.Character):
        return tree.TextLag(call.span, length=source.length, source=source, depth=depth)
    return tree.NumberLag(call.span, source, depth)
