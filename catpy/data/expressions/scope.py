"""The variables and arrays that a DATA step or a WHERE knows, as its statements are bound."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import suggestion
from catpy.data.column import Value
from catpy.data.dataset import Variable
from catpy.data.expressions.functions import FUNCTIONS
from catpy.syntax.nodes import Name, Node, NumberedRange, Variables
from catpy.syntax.variables import expand

DEFAULT_LENGTH = 8
_LISTS = ("_all_", "_numeric_", "_character_", "_char_")


class VariableType(Enum):
    """A variable's type. It is undecided while only RETAIN, FORMAT or LABEL has named it."""

    UNDECIDED = "undecided"
    NUMERIC = "numeric"
    CHARACTER = "character"


@dataclass(eq=False)
class Slot:
    """One variable, and its `index` in the program data vector."""

    index: int
    variable: Variable
    span: Span  # where it is first named
    type: VariableType = VariableType.UNDECIDED
    length: int = DEFAULT_LENGTH
    initial: Value = math.nan
    retained: bool = False  # RETAIN or a sum statement carries its value to the next row
    supplied: bool = False  # SET, MERGE or the step itself gives it its value
    dropped: bool = False  # it is not written out
    assigned: bool = False  # something gives it a value

    @property
    def name(self) -> str:
        """The name, as it was first spelt."""
        return self.variable.name

    @property
    def character(self) -> bool:
        """Whether it holds text."""
        return self.type is VariableType.CHARACTER

    @property
    def blank(self) -> Value:
        """The missing value of its type."""
        return "" if self.character else math.nan


@dataclass(frozen=True, eq=False)
class SlotArray:
    """An ARRAY: its variables in row-major order, and the low and high bound of each dimension."""

    slots: tuple[Slot, ...]
    bounds: tuple[tuple[int, int], ...]
    implicit: bool = False  # it was declared without bounds, and _I_ is its subscript


class Scope:
    """The variables in the order of their first mention, and the arrays, by lower-case name."""

    def __init__(self) -> None:
        self.slots: dict[str, Slot] = {}
        self.arrays: dict[str, SlotArray] = {}

    def mention(self, name: Name) -> Slot:
        """The variable of this name. A new one has no type yet."""
        key = name.key
        if key in self.arrays:
            raise CatpyError(f"{name.text} is an array. Give it a subscript.", name.span)
        if key not in self.slots:
            self.slots[key] = Slot(len(self.slots), Variable(name.text), name.span)
        return self.slots[key]

    def declare(self, name: Name, *, character: bool, length: int = DEFAULT_LENGTH) -> Slot:
        """The variable of this name. The first statement to give it a type fixes its length."""
        slot = self.mention(name)
        if slot.type is VariableType.UNDECIDED:
            slot.type = VariableType.CHARACTER if character else VariableType.NUMERIC
            slot.length, slot.initial = length, slot.blank
        return slot

    def automatic(self, name: Name, initial: Value = 0.0) -> Slot:
        """A variable such as _N_ or FIRST.id, which the step sets and does not write out."""
        character = isinstance(initial, str)
        slot = self.declare(name, character=character, length=limits.TEXT_LENGTH)
        if slot.character != character:
            raise CatpyError(
                f"{name.text} is already a variable of the other type. Choose another name.",
                name.span,
            )
        slot.supplied = slot.dropped = slot.assigned = True
        slot.initial = initial
        return slot

    def unused_name(self, span: Span) -> Name:
        """A name for a working variable. The blank in it keeps programs from naming it."""
        return Name(span, f"working {len(self.slots)}")

    def is_undecided(self, name: Name) -> bool:
        """Whether a name is that of a new variable, or of one that has no type yet."""
        if name.key in self.arrays:
            return False
        return name.key not in self.slots or self.slots[name.key].type is VariableType.UNDECIDED

    def array(self, name: Node | str | None) -> SlotArray:
        """The array of this name."""
        if not isinstance(name, Name):
            span = name.span if isinstance(name, Node) else None
            raise CatpyError("The name of an array is needed here.", span)
        if name.key in self.arrays:
            return self.arrays[name.key]
        hint = suggestion(name.text, self.arrays, "arrays")
        if name.key in FUNCTIONS:
            hint = "A function cannot be assigned to; build the whole value instead."
        raise CatpyError(f"No ARRAY statement above declares {name.text}. {hint}", name.span)

    def elements(self, array: Name, span: Span) -> list[Name]:
        """The names of an array's variables, as if they were written at `span`."""
        return [Name(span, slot.name) for slot in self.array(array).slots]

    def expand(self, items: Iterable[Variables]) -> list[Name]:
        """The names in a variable list, among the variables that are known so far."""
        items = list(items)
        known = []
        if not all(map(_names_itself, items)):
            known = [slot.name for slot in self.slots.values() if not slot.dropped]
        return expand(items, known, lambda name: self.slots[name.lower()].character)


def _names_itself(item: Variables) -> bool:
    """Whether a part of a list means the same whatever variables there are."""
    return isinstance(item, NumberedRange) or (isinstance(item, Name) and item.key not in _LISTS)
