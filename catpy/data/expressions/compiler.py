"""Compiles expressions to closures over the program data vector."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural, suggestion
from catpy.data import informats
from catpy.data.column import Value
from catpy.data.expressions.functions import FUNCTIONS, RANDOM, SEEDED, Function, seeded
from catpy.data.expressions.pdv import Pdv, Slot, SlotArray
from catpy.data.formats import DEFAULT_WIDTHS, best, fitted
from catpy.syntax import nodes
from catpy.syntax.nodes import Call, Constants, FormatName, Name, Node, Number, String
from catpy.syntax.parser import format_name

Thunk = Callable[[], Value]
NAN, INF = math.nan, math.inf
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ARITHMETIC |= {"/": operator.truediv, "**": math.pow}
_RELATIONS = {
    spelling: relation
    for relation, spellings in {
        operator.eq: "= eq",
        operator.ne: "^= ~= ¬= != <> ne",
        operator.lt: "< lt",
        operator.le: "<= =< le",
        operator.gt: "> gt",
        operator.ge: ">= => ge",
    }.items()
    for spelling in spellings.split()
}
_TESTS = (nodes.Comparison, nodes.Membership, nodes.Between, nodes.Match, nodes.IsMissing)
_LAG = re.compile(r"(lag|dif)(\d{0,3})")


class Expression(NamedTuple):
    run: Thunk
    length: int | None = None  # None if it is numeric
    stored: bool = False  # a character variable, whose trailing blanks are only implied


def constants(items: Constants) -> list[Value]:
    values: list[Value] = []
    for item in items:
        if isinstance(item, nodes.Copies):
            values += constants((item.value,)) * int(min(item.count.value, limits.LIST_LENGTH + 1))
        elif not isinstance(item, nodes.IntegerRange):
            values.append(item.value)
        elif item.high.value - item.low.value > limits.LIST_LENGTH:
            raise CatpyError(f"A range has at most {limits.LIST_LENGTH:,} values.", item.span)
        else:
            values += map(float, range(int(item.low.value), int(item.high.value) + 1))
    return values


class Compiler:
    def __init__(self, pdv: Pdv) -> None:
        self.pdv = pdv
        self.implicit: dict[str, Call] = {}  # arrays without bounds, which DO OVER subscripts

    def compile(self, node: Node | str) -> Expression:
        match node:
            case Number(value=value):
                return Expression(lambda: value)
            case String(value=text):
                return Expression(lambda: text or " ", max(1, len(text)))
            case Name() if node.key in self.implicit:
                return self._call(self.implicit[node.key])
            case Name():
                return self.read(self.pdv.declare(node, character=False))
            case nodes.Unary(operator="-"):
                operand = self.number(node.operand)
                return Expression(lambda: -operand())
            case nodes.Unary(operator="+"):
                return Expression(self.number(node.operand))
            case nodes.Binary(operator="||" | "!!"):
                return self._concatenation(node)
            case nodes.Binary() if node.operator in _ARITHMETIC:
                return Expression(self._arithmetic(node))
            case Call():
                return self._call(node)
            case str() | FormatName() | nodes.Of():
                span = None if isinstance(node, str) else node.span
                raise CatpyError("A value is needed here, not a *, a format or a list.", span)
        test = self.test(node)
        return Expression(lambda: 1.0 if test() else 0.0)

    def read(self, slot: Slot) -> Expression:
        values, index = self.pdv.values, slot.index
        return Expression(lambda: values[index], slot.length if slot.character else None, True)

    # ---- Conversions

    def number(self, node: Node | str) -> Thunk:
        return self.as_number(self.compile(node), node)

    def as_number(self, expression: Expression, node: Node | str) -> Thunk:
        if expression.length is None:
            return expression.run
        assert isinstance(node, Node)
        self._check_conversion(node)

        def convert() -> float:
            text = expression.run()
            if (value := informats.number(text)) is None:
                problem = "Text that is not a number was used as one, and gave a missing value."
                self.pdv.invalid(problem, node.span, text)
            return NAN if value is None else value

        return convert

    def padded(self, expression: Expression) -> Thunk:
        run, length, stored = expression
        if length is None:
            return lambda: best(run()).rjust(12)
        return (lambda: run().ljust(length)) if stored else run

    def _trimmed(self, expression: Expression) -> Thunk:
        run = expression.run
        return run if expression.stored else lambda: run().rstrip(" ")

    def _check_conversion(self, node: Node) -> None:
        if self.pdv.where:
            raise CatpyError(
                "WHERE cannot mix character and numeric values. Put quotes around character "
                "values, and none around numbers.",
                node.span,
            )

    # ---- Operators

    def _arithmetic(self, node: nodes.Binary) -> Thunk:
        left, right = self.number(node.left), self.number(node.right)
        apply, invalid = _ARITHMETIC[node.operator], self._invalid(node.span)

        def run() -> float:
            a, b = left(), right()
            if a != a or b != b:
                return NAN
            try:
                value: float = apply(a, b)
            except (ArithmeticError, ValueError):
                return invalid()
            return value if -INF < value < INF else invalid()

        return run

    def _invalid(self, span: Span) -> Callable[[], float]:
        def invalid() -> float:
            self.pdv.invalid("This could not be computed, and gave a missing value.", span)
            return NAN

        return invalid

    def _concatenation(self, node: nodes.Binary) -> Expression:
        parts = self.compile(node.left), self.compile(node.right)
        left, right = map(self.padded, parts)
        length = min(limits.TEXT_LENGTH, sum(part.length or 12 for part in parts))
        return Expression(lambda: left() + right(), length)

    def test(self, node: Node) -> Callable[[], bool]:
        """A condition. Zero and missing are false."""
        match node:
            case nodes.Binary(operator="and" | "&" | "or" | "|" | "!"):
                return self._logical(node)
            case nodes.Unary() if node.operator not in "+-":
                return _negated(self.test(node.operand), node.operator)
            case _ if self.pdv.where and (inner := _under_not(node)):
                return _negated(self.test(inner), "not")
            case nodes.Comparison():
                operands = [node.operand, *node.rest[1::2]]
                return _all(list(map(self.relation, operands, node.rest[::2], operands[1:])))
            case nodes.Membership():
                return _negated(self._membership(node), node.negated)
            case nodes.Between():
                ends = (node.low, node.high)
                rising = _all([self.relation(node.operand, *p) for p in zip(("ge", "le"), ends)])  # noqa: B905
                falling = _all([self.relation(node.operand, *p) for p in zip(("le", "ge"), ends)])  # noqa: B905
                return _negated(lambda: rising() or falling(), node.negated)
            case nodes.Match():
                return _negated(self._match(node), node.negated)
            case nodes.IsMissing():
                run = self.compile(node.operand).run
                return _negated(lambda: FUNCTIONS["missing"].apply(run()) == 1, node.negated)
        expression = self.compile(node)
        if self.pdv.where and expression.length is not None:
            return lambda: bool(expression.run().strip())
        run = self.as_number(expression, node)
        return lambda: bool(abs(run()) > 0)

    def _logical(self, node: nodes.Binary) -> Callable[[], bool]:
        left, right = self.test(node.left), self.test(node.right)
        both = node.operator in ("and", "&")
        # SAS runs a LAG even when the other operand has settled the result, so its queue moves on.
        if any(_LAG.fullmatch(call.name.key) for call in nodes.walk(node.right, Call)):
            return (lambda: left() & right()) if both else lambda: left() | right()
        return (lambda: left() and right()) if both else lambda: left() or right()

    def relation(self, a: Node | str, symbol: Node | str, b: Node | str) -> Callable[[], bool]:
        assert isinstance(symbol, str) and isinstance(b, Node)
        if symbol == "<>" and not self.pdv.where:
            raise CatpyError("In a DATA step <> means MAX. Write NE, or MAX(a, b).", b.span)
        holds = _RELATIONS[symbol.rstrip(":")]
        first, second = self._operands(a, b)
        if first.length is not None and second.length is not None:
            if symbol.endswith(":"):
                left, right = self.padded(first), self.padded(second)
                return lambda: bool(holds(left()[: len(right())], right()[: len(left())]))
            left, right = self._trimmed(first), self._trimmed(second)
            return lambda: holds(left(), right())
        left, right = self.as_number(first, a), self.as_number(second, b)

        def compare() -> bool:
            x, y = left(), right()
            return holds(x if x == x else -INF, y if y == y else -INF)  # type: ignore[no-any-return]

        return compare

    def _operands(self, a: Node | str, b: Node) -> tuple[Expression, Expression]:
        """A variable that has no type yet takes that of what it is compared with."""
        if self._is_untyped(a) == self._is_untyped(b):
            return self.compile(a), self.compile(b)
        name, other = (a, b) if self._is_untyped(a) else (b, a)
        assert isinstance(name, Name)
        self.pdv.declare(name)
        known = self.compile(other)
        new = self.read(self.pdv.declare(name, known.length is not None, known.length or 8))
        return (new, known) if name is a else (known, new)

    def _is_untyped(self, node: Node | str) -> bool:
        if not isinstance(node, Name) or node.key in self.pdv.arrays:
            return False
        return node.key not in self.pdv.slots or self.pdv.slots[node.key].character is None

    def _membership(self, node: nodes.Membership) -> Callable[[], bool]:
        operand, choices = self.compile(node.operand), constants(node.choices)
        if len({type(choice) for choice in choices}) != 1:
            raise CatpyError("The values after IN must be all numbers or all text.", node.span)
        if isinstance(choices[0], str) and operand.length is not None:
            text, texts = self._trimmed(operand), {choice.rstrip(" ") for choice in choices}
            return lambda: text() in texts
        if isinstance(choices[0], str):
            raise CatpyError("This compares a number with text. Remove the quotes.", node.span)
        run, numbers = self.as_number(operand, node.operand), set(choices)
        has_missing = any(map(math.isnan, choices))
        return lambda: value in numbers if (value := run()) == value else has_missing

    def _match(self, node: nodes.Match) -> Callable[[], bool]:
        parts = self.compile(node.operand), self.compile(node.pattern)
        if any(part.length is None for part in parts):
            raise CatpyError("LIKE and CONTAINS work on character values only.", node.span)
        text, pattern = map(self._trimmed, parts)
        if node.operator != "like":
            whole, part = map(self.padded, parts)
            return lambda: part() in whole()
        wildcards = str.maketrans({"%": "*", "_": "?", "*": "[*]", "?": "[?]", "[": "[[]"})
        return lambda: fnmatchcase(text(), pattern().translate(wildcards))

    # ---- Arrays and functions

    def array(self, name: Node | str) -> SlotArray:
        if isinstance(name, Name) and name.key in self.pdv.arrays:
            return self.pdv.arrays[name.key]
        if not isinstance(name, Name):
            raise CatpyError("The name of an array is needed here.", getattr(name, "span", None))
        hint = suggestion(name.text, self.pdv.arrays, "arrays")
        if name.key in FUNCTIONS:
            hint = "A function cannot be assigned to; build the whole value instead."
        raise CatpyError(f"No ARRAY statement above declares {name.text}. {hint}", name.span)

    def element(self, node: Call) -> Callable[[], int]:
        """The position in its array of the element that a subscript picks."""
        bounds = self.array(node.name).bounds
        if len(node.arguments) != len(bounds):
            raise CatpyError(
                f"{node.name.text} takes {plural(len(bounds), 'subscript')}.", node.span
            )
        axes = [(self.number(a), *b) for a, b in zip(node.arguments, bounds, strict=True)]

        def position() -> int:
            offset = 0
            for subscript, low, high in axes:
                if not low <= (value := subscript()) < high + 1:
                    raise CatpyError(
                        f"The subscript {best(value)} is outside {node.name.text}, which runs "
                        f"from {low} to {high}. Check the loop or the ARRAY statement.",
                        node.span,
                    )
                offset = offset * (high - low + 1) + math.floor(value) - low
            return offset

        return position

    def _call(self, node: Call) -> Expression:
        name = node.name.key
        if name in self.pdv.arrays:
            slots = self.pdv.arrays[name].slots
            position = self.element(node)
            values = self.pdv.values
            indices, length = [s.index for s in slots], max(s.length for s in slots)
            return Expression(
                lambda: values[indices[position()]], length * bool(slots[0].character) or None, True
            )
        if name in ("dim", "hbound", "lbound"):
            return self._bound(node)
        if name in ("put", "input"):
            return self._convert(node)
        if lag := _LAG.fullmatch(name):
            return self._lag(node, int(lag[2] or 1), difference=lag[1] == "dif")
        if name in RANDOM or name in SEEDED:
            if self.pdv.where:
                raise CatpyError(
                    "WHERE cannot draw random numbers. Use IF in a DATA step.", node.span
                )
            return self._apply(seeded(name, self.pdv, node.span), node)
        if name not in FUNCTIONS:
            hint = suggestion(name, map(str.upper, [*FUNCTIONS, *RANDOM, *SEEDED]), "functions")
            raise CatpyError(
                f"{name.upper()} is not a supported function or an array. {hint}", node.name.span
            )
        return self._apply(FUNCTIONS[name], node)

    def arguments(self, node: Call) -> Iterator[Node | str]:
        for argument in node.arguments:
            if not isinstance(argument, nodes.Of):
                yield argument
                continue
            for item in argument.items:
                if isinstance(item, nodes.WholeArray):
                    yield from (Name(item.span, slot.name) for slot in self.array(item.name).slots)
                else:
                    yield from self.pdv.expand([item])

    def _apply(self, function: Function, node: Call) -> Expression:
        given = list(self.arguments(node))
        kinds = function.kinds(len(given))
        if kinds is None:
            raise CatpyError(f"{node.name.text.upper()} takes {function.arity}.", node.span)
        compiled = list(map(self.compile, given))
        thunks = [
            self.as_number(e, a) if kind == "n" else self.padded(e) if kind == "c" else e.run
            for kind, e, a in zip(kinds, compiled, given, strict=True)
        ]
        apply, invalid = function.apply, self._invalid(node.span)
        length = (compiled[0].length or 12) if function.length == 0 else function.length

        def run() -> Value:
            values = [thunk() for thunk in thunks]
            if function.propagates and any(value != value for value in values):
                return " " if length else NAN
            try:
                result = apply(*values)
            except (ArithmeticError, ValueError, IndexError):
                result = invalid()
                return " " if length else result
            if length:
                return result[: limits.TEXT_LENGTH]
            return invalid() if math.isinf(result) else float(result)

        return Expression(run, length)

    def _bound(self, node: Call) -> Expression:
        array, axis = (*node.arguments, None, None)[:2]
        bounds = self.array(array or "").bounds
        place = axis.value if isinstance(axis, Number) else 1 if axis is None else 0
        if place not in range(1, len(bounds) + 1):
            raise CatpyError(f"The dimension must be a number from 1 to {len(bounds)}.", node.span)
        low, high = bounds[int(place) - 1]
        value = float({"dim": high - low + 1, "hbound": high, "lbound": low}[node.name.key])
        return Expression(lambda: value)

    def _convert(self, node: Call) -> Expression:
        """PUT and INPUT."""
        layout = node.arguments[1] if len(node.arguments) == 2 else None
        if isinstance(layout, Number) and re.fullmatch(r"\d+\.\d*", layout.span.text):
            layout = format_name(layout.span, layout.span.text)
        if not isinstance(layout, FormatName):
            raise CatpyError("This takes a value and a format, as in put(x, 5.2).", node.span)
        source, width = self.compile(node.arguments[0]), layout.width
        if node.name.key == "input":
            text, read = self.padded(source), informats.informat(layout)
            if layout.name.startswith("$"):
                return Expression(lambda: read(text()[:width]), width or source.length or 12)
            invalid = self._invalid(node.span)
            return Expression(lambda: invalid() if (v := read(text()[:width])) is None else v)
        write = self.pdv.formats.current(self.pdv.formats.named(layout), "This value")
        if write is None:
            raise CatpyError("PUT needs a format that is defined.", layout.span)
        write.check_type("this value", source.length is not None)
        value = source.run if source.length is None else self._trimmed(source)
        if write.labels is None:
            size = width or source.length or DEFAULT_WIDTHS.get(write.name, 12)
            align = str.ljust if source.length else str.rjust
        else:
            labels = [r.label for r in write.labels.ranges] + [write.labels.other or " "]
            size, align = width or max(map(len, labels)), str.ljust

        def put() -> str:
            text = write(datum := value())
            return align(text[:size] if source.length else fitted(datum, text, size), size)

        return Expression(put, size)

    def _lag(self, node: Call, depth: int, *, difference: bool) -> Expression:
        if len(node.arguments) != 1 or self.pdv.where:
            raise CatpyError("LAG and DIF take one argument, and cannot be in WHERE.", node.span)
        source = self.compile(node.arguments[0])
        if difference:
            source = Expression(self.as_number(source, node))
        queue = ["" if source.length else NAN] * depth

        def run() -> Value:
            queue.append(value := source.run())
            return value - queue.pop(0) if difference else queue.pop(0)

        return source._replace(run=run)


def _under_not(node: Node) -> Node | None:
    """In WHERE, `not x = 1` negates the whole test, which this returns; in a DATA step, only x."""
    if not isinstance(node, _TESTS):
        return None
    operand = node.operand
    if isinstance(operand, nodes.Unary) and operand.operator not in "+-":
        return replace(node, operand=operand.operand)
    return None


def _negated(test: Callable[[], bool], negation: str | None) -> Callable[[], bool]:
    return (lambda: not test()) if negation else test


def _all(tests: list[Callable[[], bool]]) -> Callable[[], bool]:
    return tests[0] if len(tests) == 1 else lambda: all(test() for test in tests)
