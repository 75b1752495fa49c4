"""Evaluates a typed tree a row at a time: each node becomes a closure over the `Pdv`."""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial, singledispatch

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data import informats, missing
from catpy.data.column import Value
from catpy.data.expressions import tree
from catpy.data.expressions.functions import is_missing
from catpy.data.expressions.pdv import Pdv
from catpy.data.formats import best, fitted
from catpy.syntax.nodes import Node

Thunk = Callable[[], Value]  # gives the value of a node for the row that is in the Pdv

NAN, INF = math.nan, math.inf
_OPERATIONS: dict[tree.Operation, Callable[[float, float], float]] = {
    tree.Operation.ADD: operator.add,
    tree.Operation.SUBTRACT: operator.sub,
    tree.Operation.MULTIPLY: operator.mul,
    tree.Operation.DIVIDE: operator.truediv,
    tree.Operation.POWER: math.pow,
}
_RELATIONS = {relation: getattr(operator, relation.value) for relation in tree.Relation}
_WILDCARDS = str.maketrans({"%": "*", "_": "?", "*": "[*]", "?": "[?]", "[": "[[]"})
_NO_RESULT = (ArithmeticError, ValueError, IndexError)  # how a function says that it has none


@singledispatch
def thunk(node: Node, pdv: Pdv) -> Thunk:
    """A function that evaluates a node. Each call of this gives its LAGs queues of their own."""
    raise TypeError(f"{type(node).__name__} is not a node of a typed expression")


def setter(target: tree.Target, pdv: Pdv) -> Callable[[Value], None]:
    """A function that sets a variable, or the element that the subscripts pick when it is run."""
    if isinstance(target, tree.NumberVariable | tree.TextVariable):
        return pdv.setter(target.slot, target.span)
    setters = [pdv.setter(slot, target.span) for slot in tree.slots_of(target)]
    position = _position(target.subscripts, pdv)
    return lambda value: setters[position()](value)


def _not_computed(pdv: Pdv, span: Span) -> float:
    pdv.warn("This could not be computed, and gave a missing value.", span)
    pdv.flag_error()
    return NAN


# ---- Constants, variables and array elements


@thunk.register(tree.NumberConstant)
@thunk.register(tree.TextConstant)
def _constant(node: tree.NumberConstant | tree.TextConstant, pdv: Pdv) -> Thunk:
    value = node.value
    return lambda: value


@thunk.register(tree.NumberVariable)
@thunk.register(tree.TextVariable)
def _variable(node: tree.NumberVariable | tree.TextVariable, pdv: Pdv) -> Thunk:
    values, index = pdv.values, node.slot.index
    return lambda: values[index]


@thunk.register(tree.NumberElement)
@thunk.register(tree.TextElement)
def _element(node: tree.NumberElement | tree.TextElement, pdv: Pdv) -> Thunk:
    values, indices = pdv.values, [slot.index for slot in tree.slots_of(node)]
    position = _position(node.subscripts, pdv)
    return lambda: values[indices[position()]]


def _position(node: tree.Subscripts, pdv: Pdv) -> Callable[[], int]:
    """The position in its array of the element that subscripts pick."""
    axes = [
        (thunk(value, pdv), low, high)
        for value, (low, high) in zip(node.values, node.array.bounds, strict=True)
    ]

    def position() -> int:
        offset = 0
        for subscript, low, high in axes:
            if not low <= (value := subscript()) < high + 1:
                raise CatpyError(
                    f"The subscript {best(value)} is outside {node.name}, which runs from {low} "
                    f"to {high}. Check the loop or the ARRAY statement.",
                    node.span,
                )
            offset = offset * (high - low + 1) + math.floor(value) - low
        return offset

    return position


# ---- Conversions


@thunk.register(tree.NumberFromText)
def _number_from_text(node: tree.NumberFromText, pdv: Pdv) -> Thunk:
    source = thunk(node.text, pdv)
    problem = "Text that is not a number was used as one, and gave a missing value."

    def convert() -> float:
        text = source()
        if (value := informats.number(text)) is not None:
            return value
        pdv.warn(problem, node.span, text)
        pdv.flag_error()
        return NAN

    return convert


@thunk.register(tree.NumberFromLogical)
def _number_from_logical(node: tree.NumberFromLogical, pdv: Pdv) -> Thunk:
    holds = thunk(node.condition, pdv)
    return lambda: 1.0 if holds() else 0.0


@thunk.register(tree.TextFromNumber)
def _text_from_number(node: tree.TextFromNumber, pdv: Pdv) -> Thunk:
    number, width = thunk(node.number, pdv), node.length
    return lambda: best(number(), width).rjust(width)


@thunk.register(tree.Padded)
def _padded(node: tree.Padded, pdv: Pdv) -> Thunk:
    text, length = thunk(node.text, pdv), node.length
    return lambda: text().ljust(length)


@thunk.register(tree.Trimmed)
def _trimmed(node: tree.Trimmed, pdv: Pdv) -> Thunk:
    if isinstance(node.text, tree.TextConstant):
        value = node.text.value.rstrip(" ")
        return lambda: value
    text = thunk(node.text, pdv)
    return lambda: text().rstrip(" ")


@thunk.register(tree.NonZero)
def _non_zero(node: tree.NonZero, pdv: Pdv) -> Thunk:
    number = thunk(node.number, pdv)
    return lambda: abs(number()) > 0


@thunk.register(tree.NonBlank)
def _non_blank(node: tree.NonBlank, pdv: Pdv) -> Thunk:
    text = thunk(node.text, pdv)
    return lambda: bool(text().strip())


# ---- Operators and functions. `x != x` is the quickest test for a NaN.


@thunk.register(tree.Signed)
def _signed(node: tree.Signed, pdv: Pdv) -> Thunk:
    operand, sign = thunk(node.operand, pdv), node.sign
    return lambda: sign * value if (value := operand()) == value else NAN


@thunk.register(tree.Arithmetic)
def _arithmetic(node: tree.Arithmetic, pdv: Pdv) -> Thunk:
    left, right = thunk(node.left, pdv), thunk(node.right, pdv)
    operation = _OPERATIONS[node.operation]

    def compute() -> float:
        a, b = left(), right()
        if a != a or b != b:
            return NAN
        try:
            value = operation(a, b)
        except _NO_RESULT:
            return _not_computed(pdv, node.span)
        return value if -INF < value < INF else _not_computed(pdv, node.span)

    return compute


@thunk.register(tree.Concatenation)
def _concatenation(node: tree.Concatenation, pdv: Pdv) -> Thunk:
    left, right = thunk(node.left, pdv), thunk(node.right, pdv)
    return lambda: left() + right()


@thunk.register(tree.NumberCall)
@thunk.register(tree.RandomDraw)
def _number_call(node: tree.NumberCall | tree.RandomDraw, pdv: Pdv) -> Thunk:
    arguments = [thunk(argument, pdv) for argument in node.arguments]
    apply, propagates = node.function.apply, node.function.propagates
    if isinstance(node, tree.RandomDraw):
        apply = partial(apply, pdv.stream)

    def call() -> float:
        values = [argument() for argument in arguments]
        if propagates and _any_missing_number(values):
            return NAN
        try:
            result = apply(*values)
        except _NO_RESULT:
            return _not_computed(pdv, node.span)
        return _not_computed(pdv, node.span) if math.isinf(result) else float(result)

    return call


@thunk.register(tree.TextCall)
def _text_call(node: tree.TextCall, pdv: Pdv) -> Thunk:
    arguments = [thunk(argument, pdv) for argument in node.arguments]
    apply, propagates = node.function.apply, node.function.propagates

    def call() -> Value:
        values = [argument() for argument in arguments]
        if propagates and _any_missing_number(values):
            return " "
        try:
            return apply(*values)[: limits.TEXT_LENGTH]
        except _NO_RESULT:
            _not_computed(pdv, node.span)
            return " "

    return call


def _any_missing_number(values: list[Value]) -> bool:
    return any(map(operator.ne, values, values))


@thunk.register(tree.NumberInput)
@thunk.register(tree.TextInput)
def _input(node: tree.NumberInput | tree.TextInput, pdv: Pdv) -> Thunk:
    text, informat, width = thunk(node.text, pdv), node.informat, node.width

    def read() -> Value:
        value = informat(text()[:width])
        return _not_computed(pdv, node.span) if value is None else value

    return read


@thunk.register(tree.Formatted)
def _formatted(node: tree.Formatted, pdv: Pdv) -> Thunk:
    source, write, width = thunk(node.value, pdv), node.format, node.length
    if isinstance(node.value, tree.Character):
        return lambda: write(source())[:width].ljust(width)
    align = str.rjust if write.labels is None else str.ljust
    return lambda: align(fitted(value := source(), write(value), width), width)


@thunk.register(tree.Queued)
def _queued(node: tree.Queued, pdv: Pdv) -> Thunk:
    source = thunk(node.source, pdv)
    queue: deque[Value] = deque(["" if isinstance(node, tree.Character) else NAN] * node.depth)

    def lag() -> Value:
        queue.append(source())
        return queue.popleft()

    def difference() -> Value:
        queue.append(value := source())
        change = value - queue.popleft()
        return change if change == change else NAN

    return difference if isinstance(node, tree.Difference) else lag


# ---- Conditions


@thunk.register(tree.Not)
def _not(node: tree.Not, pdv: Pdv) -> Thunk:
    holds = thunk(node.condition, pdv)
    return lambda: not holds()


@thunk.register(tree.AllOf)
@thunk.register(tree.AnyOf)
def _connective(node: tree.AllOf | tree.AnyOf, pdv: Pdv) -> Thunk:
    conditions = list(map(partial(thunk, pdv=pdv), node.conditions))
    combine = all if isinstance(node, tree.AllOf) else any
    if node.exhaustive:
        return lambda: combine([holds() for holds in conditions])
    if len(conditions) != 2:
        return lambda: combine(map(operator.call, conditions))
    left, right = conditions
    return (lambda: left() and right()) if combine is all else lambda: left() or right()


@thunk.register(tree.NumberComparison)
def _number_comparison(node: tree.NumberComparison, pdv: Pdv) -> Thunk:
    left, right, holds = thunk(node.left, pdv), thunk(node.right, pdv), _RELATIONS[node.relation]
    rank, below_number, above_missing = missing.rank, holds(0, 1), holds(1, 0)

    def compare() -> Value:
        a, b = left(), right()
        if a == a:
            return holds(a, b) if b == b else above_missing
        return below_number if b == b else holds(rank(a), rank(b))

    return compare


@thunk.register(tree.TextComparison)
def _text_comparison(node: tree.TextComparison, pdv: Pdv) -> Thunk:
    left, right, holds = thunk(node.left, pdv), thunk(node.right, pdv), _RELATIONS[node.relation]
    return lambda: holds(left(), right())


@thunk.register(tree.PrefixComparison)
def _prefix_comparison(node: tree.PrefixComparison, pdv: Pdv) -> Thunk:
    left, right, holds = thunk(node.left, pdv), thunk(node.right, pdv), _RELATIONS[node.relation]

    def compare() -> Value:
        a, b = left(), right()
        return holds(a[: len(b)], b[: len(a)])

    return compare


@thunk.register(tree.NumberIn)
def _number_in(node: tree.NumberIn, pdv: Pdv) -> Thunk:
    number, choices = thunk(node.number, pdv), frozenset(node.choices)
    ranks = frozenset(map(missing.rank, choices))
    return lambda: (
        value in choices if (value := number()) == value else missing.rank(value) in ranks
    )


@thunk.register(tree.TextIn)
def _text_in(node: tree.TextIn, pdv: Pdv) -> Thunk:
    text, choices = thunk(node.text, pdv), node.choices
    return lambda: text() in choices


@thunk.register(tree.Contains)
def _contains(node: tree.Contains, pdv: Pdv) -> Thunk:
    text, part = thunk(node.text, pdv), thunk(node.part, pdv)
    return lambda: part() in text()


@thunk.register(tree.Like)
def _like(node: tree.Like, pdv: Pdv) -> Thunk:
    text, pattern = thunk(node.text, pdv), thunk(node.pattern, pdv)
    return lambda: fnmatchcase(text(), pattern().translate(_WILDCARDS))


@thunk.register(tree.Absent)
def _absent(node: tree.Absent, pdv: Pdv) -> Thunk:
    value = thunk(node.value, pdv)
    return lambda: is_missing(value())
