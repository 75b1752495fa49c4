"""What the statements of one DATA step share while they are bound."""

from __future__ import annotations

from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.binder import ExpressionBinder
from catpy.data.expressions.operands import variable
from catpy.data.expressions.scope import DEFAULT_LENGTH, Scope
from catpy.data.library import Library
from catpy.data.step import program
from catpy.syntax.nodes import Call, Name, Node


class StepContext:
    """The library that a step reads, its variables, and the binder of its expressions."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.scope = Scope()
        self.expressions = ExpressionBinder(
            self.scope, library.formats, missing_letters=library.missing_letters
        )

    def target(
        self, node: Name | Call, *, character: bool = False, length: int = DEFAULT_LENGTH
    ) -> tree.Target:
        """A variable or array element to set. One that has no type yet is given this one."""
        if isinstance(node, Name):
            node = self.expressions.subscripted(node)
        if isinstance(node, Call):
            return self.expressions.element(node)
        if node.key == "_infile_":
            raise CatpyError("Changing _INFILE_ is not supported. Copy it first.", node.span)
        slot = self.scope.declare(node, character=character, length=length)
        slot.assigned = True
        return variable(slot, node.span)

    def assignment(self, name: Name | Call, source: Node) -> program.Assign:
        """The setting of a variable to an expression, which is converted to the variable's type."""
        if isinstance(name, Name) and name.key not in self.scope.arrays:
            self.scope.mention(name)  # it takes its place before the variables on the right
        value = self.expressions.value(source)
        if isinstance(value, tree.Character):
            target = self.target(name, character=True, length=value.length)
        else:
            target = self.target(name)
        if isinstance(target, tree.Numeric):
            value = self.expressions.as_number(value)
        elif isinstance(value, tree.Numeric):
            value = tree.TextFromNumber(value.span, tree.slots_of(target)[0].length, value)
        return program.Assign(name.span, target, value)
