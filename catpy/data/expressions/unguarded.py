"""Conditions that treat a missing value as a number, in code that never asks whether it is one.

As in SAS, a missing value is lower than every number. So `y < 3` is true of it, and a recode or a
filter that forgets this quietly turns missing responses into data.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from catpy.data.expressions import tree
from catpy.data.expressions.scope import Slot
from catpy.syntax.nodes import Node, walk

NumberTarget = tree.NumberVariable | tree.NumberElement
_BELOW = (tree.Relation.LT, tree.Relation.LE)
_ABOVE = (tree.Relation.GT, tree.Relation.GE)


def guarded_slots(code: object) -> set[Slot]:
    """The variables that some code tests for being missing, in any way."""
    guarded: set[Slot] = set()
    for node in walk(code, Node):
        if _tests_for_missing(node):
            guarded.update(slot for target in _targets(node) for slot in tree.slots_of(target))
    return guarded


def _tests_for_missing(node: Node) -> bool:
    if isinstance(node, tree.NumberComparison):
        sides = (node.left, node.right)
        return any(isinstance(s, tree.NumberConstant) and math.isnan(s.value) for s in sides)
    if isinstance(node, tree.NumberIn):
        return any(map(math.isnan, node.choices))
    is_call = isinstance(node, tree.NumberCall) and not node.function.propagates
    return is_call or isinstance(node, tree.Absent)


def _targets(code: object) -> list[NumberTarget]:
    """The numeric variables and array elements in some code, but for those in subscripts."""
    everything = [node for node in walk(code, Node) if isinstance(node, NumberTarget)]
    inner = {id(n) for each in walk(code, tree.Subscripts) for n in walk(each.values, Node)}
    return [target for target in everything if id(target) not in inner]


def sole_subject(conditions: Iterable[tree.Logical], guarded: set[Slot]) -> NumberTarget | None:
    """The one variable that some conditions compare with constants, unless it is guarded."""
    code = tuple(conditions)
    if any(walk(code, tree.Sequential)) or any(walk(code, tree.Character)):
        return None
    targets = _targets(code)
    if len({tree.slots_of(target) for target in targets}) != 1:
        return None
    compares = any(isinstance(n, tree.NumberComparison | tree.NumberIn) for n in walk(code, Node))
    return targets[0] if compares and guarded.isdisjoint(tree.slots_of(targets[0])) else None


def bounded_above(condition: tree.Logical, guarded: set[Slot]) -> list[tree.NumberVariable]:
    """The unguarded variables that a condition requires to be below something."""
    variables = []
    for node in walk(condition, tree.NumberComparison):
        lower = node.left if node.relation in _BELOW else node.right
        ordering = node.relation in (*_BELOW, *_ABOVE)
        if ordering and isinstance(lower, tree.NumberVariable) and lower.slot not in guarded:
            variables.append(lower)
    return variables


def kept_though_missing(name: str) -> str:
    """The warning for a filter that lets missing values through."""
    return (
        f"Rows in which {name} is missing are kept, since as in SAS a missing value is lower than "
        f"every number. To leave them out, add: and not missing({name})."
    )
