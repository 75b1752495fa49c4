"""Finds what decides whether a DO loop ends: the backward slice of its exits (Weiser, 1984)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from catpy.data.expressions import tree
from catpy.data.expressions.scope import Slot
from catpy.data.step import program
from catpy.syntax.nodes import Node, walk

_READS = (program.ReadRow, program.ReadLine)


@dataclass(frozen=True)
class Termination:
    """What the end of one run of a loop's passes depends on."""

    slots: tuple[Slot, ...]  # the variables that bear on it, and that the loop may change
    is_closed: bool  # nothing else does, so if they repeat their values the loop never ends
    distances: tuple[tree.Numeric, ...]  # numbers at whose zero a condition that bears on it turns


class _Effect(NamedTuple):
    """An instruction's setting of variables, or with no `slots`, its ending of a pass or a loop."""

    slots: tuple[Slot, ...]
    causes: tuple[Node, ...]  # the expressions that decide whether it happens, and with what value


def termination(passes: program.LoopRange, body: program.Body) -> Termination:
    """What decides whether the passes of one range over a body come to an end."""
    effects = list(_effects(body, ()))
    assigned = {slot for effect in effects for slot in effect.slots}
    causes: list[Node] = [*filter(None, (passes.while_, passes.until))]
    causes += (cause for effect in effects if not effect.slots for cause in effect.causes)
    if counter := passes.counter:
        if counter.stop or counter.index in assigned:
            causes.append(tree.NumberVariable(counter.span, counter.index))
        assigned.add(counter.index)

    slots = _slots_read(tuple(causes))
    while bearing := [effect for effect in effects if not slots.isdisjoint(effect.slots)]:
        effects = [effect for effect in effects if slots.isdisjoint(effect.slots)]
        further = tuple(cause for effect in bearing for cause in effect.causes)
        causes += further
        slots |= _slots_read(further)

    distinct = tuple(dict.fromkeys(causes))
    is_open = (
        any(walk(distinct, tree.Sequential))
        or any(isinstance(node, _READS) for node in walk(body, program.Instruction))
        or any(slot.name == "_ERROR_" for slot in slots)  # which any expression may set
    )
    changing = sorted(slots & assigned, key=lambda slot: slot.index)
    return Termination(tuple(changing), not is_open, tuple(_distances(distinct)))


def _effects(block: program.Body, guards: tuple[Node, ...]) -> Iterator[_Effect]:
    """The effects of a block that is run only if its `guards` allow it."""
    for instruction in block:
        match instruction:
            case program.Assign() | program.AddTo():
                yield _Effect(tree.slots_of(instruction.target), (*guards, instruction))
            case program.Exit():
                yield _Effect((), guards)
            case program.Branch():
                inner = (*guards, *(case.condition for case in instruction.cases))
                for body in (*(case.body for case in instruction.cases), instruction.otherwise):
                    yield from _effects(body, inner)
            case program.Leavable():
                yield from _effects(instruction.body, guards)
            case program.ArrayLoop():
                yield _Effect((instruction.index,), guards)
                yield from _effects(instruction.body, guards)
            case program.Loop():
                inner = (*guards, *instruction.ranges)
                starts = tuple(each.start for each in instruction.ranges if each.start)
                yield from _effects((*starts, *instruction.body), inner)


def _slots_read(causes: tuple[Node, ...]) -> set[Slot]:
    """The variables that are named in some nodes. A subscript may pick any of its array's."""
    slots: set[Slot] = set()
    for node in walk(causes, Node):
        if isinstance(node, tree.Target):
            slots.update(tree.slots_of(node))
    return slots


def _distances(causes: tuple[Node, ...]) -> Iterator[tree.Numeric]:
    """How far each numeric condition is from turning, if that can be computed without effects."""
    for node in walk(causes, tree.Logical):
        if any(walk(node, tree.Sequential)):
            continue
        if isinstance(node, tree.NumberComparison):
            yield tree.Arithmetic(node.span, tree.Operation.SUBTRACT, node.left, node.right)
        elif isinstance(node, tree.NonZero):
            yield node.number
        elif isinstance(node, tree.NumberIn):
            for choice in {min(node.choices), max(node.choices)}:
                end = tree.NumberConstant(node.span, choice)
                yield tree.Arithmetic(node.span, tree.Operation.SUBTRACT, node.number, end)
