"""What every part of the binder needs: operands of a given type, constants and array elements."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Set

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data import missing
from catpy.data.column import Value
from catpy.data.expressions import tree
from catpy.data.expressions.scope import Scope, Slot
from catpy.data.formats import Formats
from catpy.syntax import nodes


class Operands(ABC):
    """Binds the operands of an expression in a scope. WHERE has stricter rules than a DATA step."""

    def __init__(
        self,
        scope: Scope,
        formats: Formats,
        *,
        in_where: bool = False,
        missing_letters: Set[str] = frozenset(),
    ) -> None:
        self.scope = scope
        self.formats = formats
        self.in_where = in_where
        self.missing_letters = missing_letters  # of the MISSING statement, for informats

    @abstractmethod
    def value(self, node: nodes.Node | str) -> tree.Expression:
        """An expression in its own type."""

    def number(self, node: nodes.Node | str) -> tree.Numeric:
        """An expression as a number."""
        return self.as_number(self.value(node))

    def as_number(self, expression: tree.Expression) -> tree.Numeric:
        """A bound expression as a number. WHERE converts nothing."""
        if isinstance(expression, tree.Numeric):
            return expression
        if self.in_where:
            raise CatpyError(
                "WHERE cannot mix character and numeric values. Put quotes around character "
                "values, and none around numbers.",
                expression.span,
            )
        return tree.NumberFromText(expression.span, expression)

    def element(self, node: nodes.Call) -> tree.NumberElement | tree.TextElement:
        """An array's name with subscripts."""
        array = self.scope.array(node.name)
        if len(node.arguments) != len(array.bounds):
            raise CatpyError(
                f"{node.name.text} takes {plural(len(array.bounds), 'subscript')}.", node.span
            )
        values = tuple(map(self.number, node.arguments))
        subscripts = tree.Subscripts(node.span, node.name.text, array, values)
        if array.slots[0].character:
            return tree.TextElement(node.span, max(s.length for s in array.slots), subscripts)
        return tree.NumberElement(node.span, subscripts)

    def subscripted(self, name: nodes.Name) -> nodes.Name | nodes.Call:
        """The name itself, or if it is that of an array without bounds, its element at _I_."""
        array = self.scope.arrays.get(name.key)
        if array is None or not array.implicit:
            return name
        return nodes.Call(name.span, name, (nodes.Name(name.span, "_I_"),))

    def arguments(self, call: nodes.Call) -> list[nodes.Node | str]:
        """The arguments of a call, with each OF list written out."""
        arguments: list[nodes.Node | str] = []
        for argument in call.arguments:
            if not isinstance(argument, nodes.Of):
                arguments.append(argument)
                continue
            for item in argument.items:
                if isinstance(item, nodes.WholeArray):
                    arguments += self.scope.elements(item.name, item.span)
                else:
                    arguments += self.scope.expand([item])
        return arguments


def variable(slot: Slot, span: Span) -> tree.NumberVariable | tree.TextVariable:
    """The value of a variable."""
    if slot.character:
        return tree.TextVariable(span, slot.length, slot)
    return tree.NumberVariable(span, slot)


def constant(value: Value, span: Span) -> tree.NumberConstant | tree.TextConstant:
    """A value as an expression. As in SAS, empty text is one blank."""
    if isinstance(value, str):
        return tree.TextConstant(span, max(1, len(value)), value or " ")
    return tree.NumberConstant(span, value)


def padded(expression: tree.Expression) -> tree.Character:
    """An expression as text, with all its blanks."""
    if isinstance(expression, tree.Numeric):
        return tree.TextFromNumber(expression.span, tree.NUMBER_WIDTH, expression)
    if expression.implies_blanks:
        return tree.Padded(expression.span, expression.length, expression)
    return expression


def trimmed(text: tree.Character) -> tree.Character:
    """Text without its trailing blanks."""
    return text if text.implies_blanks else tree.Trimmed(text.span, text.length, text)


def literal_value(literal: nodes.Number | nodes.String) -> Value:
    """The value of a number, of a missing value such as .R, or of text in quotes."""
    if isinstance(literal, nodes.Number) and math.isnan(literal.value):
        return missing.from_constant(literal.text)
    return literal.value


def constants(items: nodes.Constants) -> list[Value]:
    """The values in a bracketed list, with ranges such as 1:4 and copies such as 3*0 spelt out."""
    values: list[Value] = []
    for item in items:
        if isinstance(item, nodes.Copies):
            copies = int(min(item.count.value, limits.LIST_LENGTH + 1))
            values += [literal_value(item.value)] * copies
        elif not isinstance(item, nodes.IntegerRange):
            values.append(literal_value(item))
        elif item.high.value - item.low.value > limits.LIST_LENGTH:
            raise CatpyError(f"A range has at most {limits.LIST_LENGTH:,} values.", item.span)
        else:
            values += map(float, range(int(item.low.value), int(item.high.value) + 1))
    return values
