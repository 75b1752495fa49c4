"""The program data vector: the variables of a DATA step or a WHERE, and their current values."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.column import Value
from catpy.data.dataset import Variable
from catpy.data.formats import Formats
from catpy.syntax.nodes import Name, Variables
from catpy.syntax.variables import expand


@dataclass(eq=False)
class Slot:
    """One variable. Its type stays open while only RETAIN, FORMAT or LABEL has named it."""

    index: int
    variable: Variable
    span: Span | None
    character: bool | None = None
    length: int = 8
    retained: bool = False
    dropped: bool = False
    assigned: bool = False

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def blank(self) -> Value:
        return "" if self.character else math.nan


@dataclass(frozen=True)
class SlotArray:
    slots: list[Slot]
    bounds: list[tuple[int, int]]


class Pdv:
    def __init__(self, formats: Formats, *, where: bool = False) -> None:
        self.values: list[Value] = []
        self.slots: dict[str, Slot] = {}
        self.arrays: dict[str, SlotArray] = {}
        self.formats = formats
        self.where = where
        self.random: random.Random | None = None
        self._mishaps: dict[tuple[str, Span], tuple[int, str, Span]] = {}

    def declare(self, name: Name, character: bool | None = None, length: int = 8) -> Slot:
        """The variable of this name. The first statement to give it a type fixes its length."""
        if name.key in self.arrays:
            raise CatpyError(f"{name.text} is an array. Give it a subscript.", name.span)
        if name.key not in self.slots:
            self.slots[name.key] = Slot(len(self.values), Variable(name.text), name.span)
            self.values.append(math.nan)
        slot = self.slots[name.key]
        if slot.character is None and character is not None:
            slot.character, slot.length = character, length
            self.values[slot.index] = slot.blank
        return slot

    def automatic(self, name: Name, value: Value = 0.0) -> Slot:
        """A variable such as _N_ or FIRST.id, which the step sets and does not write out."""
        slot = self.declare(name, isinstance(value, str), limits.TEXT_LENGTH)
        slot.retained = slot.dropped = slot.assigned = True
        self.values[slot.index] = value
        return slot

    def expand(self, items: Iterable[Variables]) -> list[Name]:
        known = [slot.name for slot in self.slots.values() if not slot.dropped]
        return expand(items, known, lambda name: bool(self.slots[name.lower()].character))

    def store(self, slot: Slot, span: Span) -> Callable[[Value], None]:
        """A function that sets a variable, cutting text to its length."""
        values, index, length = self.values, slot.index, slot.length
        slot.assigned = True

        def store_number(value: float) -> None:
            values[index] = value

        def store_text(value: str) -> None:
            value = value.rstrip(" ")
            if len(value) > length:
                self.mishap(
                    f"{slot.name} holds {plural(length, 'character')}, so longer values were cut, "
                    "which can merge levels. To keep them, put a LENGTH statement first.",
                    span,
                    value,
                )
                value = value[:length].rstrip(" ")
            values[index] = value

        return store_text if slot.character else store_number

    def mishap(self, message: str, span: Span, example: str = "", at: Span | None = None) -> None:
        """Count something that SAS goes on from, to be reported once."""
        count, *first = self._mishaps.get((message, span), (0, example, at or span))
        self._mishaps[message, span] = (count + 1, *first)  # type: ignore[assignment]

    def invalid(self, message: str, span: Span, example: str = "", at: Span | None = None) -> None:
        """A mishap that gives a missing value, and so sets _ERROR_."""
        self.mishap(message, span, example, at)
        if flag := self.slots.get("_error_"):
            self.values[flag.index] = 1.0

    def report(self, log: Log) -> None:
        for (message, _), (count, example, span) in self._mishaps.items():
            first = f', first with "{example[:40]}"' if example else ""
            log.warn(f"{message} This happened {plural(count, 'time')}{first}.", span)
        self._mishaps.clear()
