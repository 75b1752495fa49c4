"""Binds the syntax tree of an expression to a typed tree.

Binding declares the variables that it meets, so the order in which operands are bound is the
order of the variables in the step's output. Every error that needs no data is raised here.
"""

from __future__ import annotations

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.calls import bind_call
from catpy.data.expressions.conditions import bind_condition
from catpy.data.expressions.operands import Operands, constant, literal_value, padded, variable
from catpy.syntax import nodes

_SIGNS = {"+": 1.0, "-": -1.0}
_OPERATORS = {operation.value: operation for operation in tree.Operation}


class ExpressionBinder(Operands):
    """Gives expressions their types, and their names their slots."""

    def value(self, node: nodes.Node | str) -> tree.Expression:
        """An expression in its own type. A new variable is numeric, and so is a condition."""
        match node:
            case nodes.Number() | nodes.String():
                return constant(literal_value(node), node.span)
            case nodes.Name():
                return self._name(node)
            case nodes.Unary() if node.operator in _SIGNS:
                return tree.Signed(node.span, _SIGNS[node.operator], self.number(node.operand))
            case nodes.Binary(operator="||" | "!!"):
                return self._concatenation(node)
            case nodes.Binary() if node.operator in _OPERATORS:
                left, right = self.number(node.left), self.number(node.right)
                return tree.Arithmetic(node.span, _OPERATORS[node.operator], left, right)
            case nodes.Call():
                return bind_call(self, node)
            case str() | nodes.FormatName() | nodes.Of():
                span = None if isinstance(node, str) else node.span
                raise CatpyError("A value is needed here, not a *, a format or a list.", span)
        return tree.NumberFromLogical(node.span, self.condition(node))

    def condition(self, node: nodes.Node) -> tree.Logical:
        """An expression as a condition."""
        return bind_condition(self, node)

    def _name(self, name: nodes.Name) -> tree.Expression:
        if isinstance(element := self.subscripted(name), nodes.Call):
            return self.element(element)
        return variable(self.scope.declare(name, character=False), name.span)

    def _concatenation(self, node: nodes.Binary) -> tree.Concatenation:
        left, right = padded(self.value(node.left)), padded(self.value(node.right))
        length = min(limits.TEXT_LENGTH, left.length + right.length)
        return tree.Concatenation(node.span, length, left, right)
