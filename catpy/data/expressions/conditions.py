"""Binds conditions: AND, OR, NOT, comparisons, IN, BETWEEN, LIKE, CONTAINS and IS MISSING."""

from __future__ import annotations

from dataclasses import replace

from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.operands import Operands, constants, padded, trimmed, variable
from catpy.syntax import nodes

_SPELLINGS = {
    tree.Relation.EQ: "= eq",
    tree.Relation.NE: "^= ~= ¬= != <> ne",
    tree.Relation.LT: "< lt",
    tree.Relation.LE: "<= =< le",
    tree.Relation.GT: "> gt",
    tree.Relation.GE: ">= => ge",
}
_RELATIONS = {word: relation for relation, words in _SPELLINGS.items() for word in words.split()}
_AND, _OR = ("and", "&"), ("or", "|", "!")

_Predicate = nodes.Comparison | nodes.Membership | nodes.Between | nodes.Match | nodes.IsMissing


def bind_condition(binder: Operands, node: nodes.Node) -> tree.Logical:
    """An expression as a condition. Zero and missing values are false."""
    if isinstance(node, nodes.Binary) and node.operator in (*_AND, *_OR):
        return _connective(binder, node)
    if negated := _negated_operand(node):
        return tree.Not(node.span, bind_condition(binder, negated))
    if isinstance(node, _Predicate):
        # In WHERE, `not x = 1` negates the whole predicate; in a DATA step, only x.
        if binder.in_where and (negated := _negated_operand(node.operand)):
            return tree.Not(node.span, bind_condition(binder, replace(node, operand=negated)))
        return _predicate(binder, node)
    expression = binder.value(node)
    if binder.in_where and isinstance(expression, tree.Character):
        return tree.NonBlank(node.span, expression)
    return tree.NonZero(node.span, binder.as_number(expression))


def bind_comparison(
    binder: Operands, first: nodes.Node, symbol: str, second: nodes.Node
) -> tree.Logical:
    """Two operands in a relation. They are compared as text only if both are text."""
    span = second.span
    if symbol == "<>" and not binder.in_where:
        raise CatpyError("In a DATA step <> means MAX. Write NE, or MAX(a, b).", span)
    relation = _RELATIONS[symbol.rstrip(":")]
    left, right = _compared(binder, first, second)
    if isinstance(left, tree.Numeric) or isinstance(right, tree.Numeric):
        numbers = binder.as_number(left), binder.as_number(right)
        return tree.NumberComparison(span, relation, *numbers)
    if symbol.endswith(":"):
        return tree.PrefixComparison(span, relation, padded(left), padded(right))
    return tree.TextComparison(span, relation, trimmed(left), trimmed(right))


def _negated_operand(node: nodes.Node) -> nodes.Node | None:
    """What stands under a NOT, if the node is one."""
    if isinstance(node, nodes.Unary) and node.operator not in ("+", "-"):
        return node.operand
    return None


def _connective(binder: Operands, node: nodes.Binary) -> tree.Logical:
    left, right = bind_condition(binder, node.left), bind_condition(binder, node.right)
    # SAS runs a LAG even when the other operand has settled the result, so its queue moves on.
    exhaustive = any(nodes.walk(right, tree.Queued))
    connective = tree.AllOf if node.operator in _AND else tree.AnyOf
    return connective(node.span, (left, right), exhaustive)


def _predicate(binder: Operands, node: _Predicate) -> tree.Logical:
    condition: tree.Logical
    match node:
        case nodes.Comparison():
            return _chain(binder, node)
        case nodes.Membership():
            condition = _membership(binder, node)
        case nodes.Between():
            condition = _between(binder, node)
        case nodes.Match():
            condition = _match(binder, node)
        case nodes.IsMissing():
            condition = tree.Absent(node.span, binder.value(node.operand))
    return tree.Not(node.span, condition) if node.negated else condition


def _chain(binder: Operands, node: nodes.Comparison) -> tree.Logical:
    """a < b <= c, which means a < b and b <= c."""
    symbols = [part for part in node.rest if isinstance(part, str)]
    operands = [node.operand, *(part for part in node.rest if not isinstance(part, str))]
    links = tuple(
        bind_comparison(binder, first, symbol, second)
        for first, symbol, second in zip(operands, symbols, operands[1:], strict=False)
    )
    return links[0] if len(links) == 1 else tree.AllOf(node.span, links)


def _compared(
    binder: Operands, first: nodes.Node, second: nodes.Node
) -> tuple[tree.Expression, tree.Expression]:
    """The operands of a comparison. A variable that has no type yet takes that of the other."""
    first_name, second_name = _undecided(binder, first), _undecided(binder, second)
    if first_name and not second_name:
        return _typed_like(binder, first_name, second)
    if second_name and not first_name:
        right, left = _typed_like(binder, second_name, first)
        return left, right
    return binder.value(first), binder.value(second)


def _undecided(binder: Operands, node: nodes.Node) -> nodes.Name | None:
    return node if isinstance(node, nodes.Name) and binder.scope.is_undecided(node) else None


def _typed_like(
    binder: Operands, name: nodes.Name, other: nodes.Node
) -> tuple[tree.Expression, tree.Expression]:
    binder.scope.mention(name)
    model = binder.value(other)
    if isinstance(model, tree.Character):
        slot = binder.scope.declare(name, character=True, length=model.length)
    else:
        slot = binder.scope.declare(name, character=False)
    return variable(slot, name.span), model


def _membership(binder: Operands, node: nodes.Membership) -> tree.Logical:
    operand, choices = binder.value(node.operand), constants(node.choices)
    if len({type(choice) for choice in choices}) != 1:
        raise CatpyError("The values after IN must be all numbers or all text.", node.span)
    if not isinstance(choices[0], str):
        return tree.NumberIn(node.span, binder.as_number(operand), tuple(choices))
    if isinstance(operand, tree.Numeric):
        raise CatpyError("This compares a number with text. Remove the quotes.", node.span)
    return tree.TextIn(node.span, trimmed(operand), frozenset(c.rstrip(" ") for c in choices))


def _between(binder: Operands, node: nodes.Between) -> tree.Logical:
    """BETWEEN, whose ends may come in either order."""

    def within(to_low: str, to_high: str) -> tree.Logical:
        first = bind_comparison(binder, node.operand, to_low, node.low)
        second = bind_comparison(binder, node.operand, to_high, node.high)
        return tree.AllOf(node.span, (first, second))

    return tree.AnyOf(node.span, (within(">=", "<="), within("<=", ">=")))


def _match(binder: Operands, node: nodes.Match) -> tree.Logical:
    text, pattern = binder.value(node.operand), binder.value(node.pattern)
    if isinstance(text, tree.Numeric) or isinstance(pattern, tree.Numeric):
        raise CatpyError("LIKE and CONTAINS work on character values only.", node.span)
    if node.operator == "like":
        return tree.Like(node.span, trimmed(text), trimmed(pattern))
    return tree.Contains(node.span, padded(text), padded(pattern))
