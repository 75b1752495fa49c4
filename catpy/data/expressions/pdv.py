"""The program data vector: the values of one row, as a DATA step or a WHERE runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.column import Value
from catpy.data.expressions.draws import RandomStream
from catpy.data.expressions.scope import Scope, Slot

_EXAMPLE_LENGTH = 40


@dataclass
class _Occurrences:
    """How often one runtime warning arose, and the value and the place of the first time."""

    example: str
    span: Span
    count: int = 0


class Pdv:
    """The value of each slot of a scope, the random stream, and the runtime warnings so far."""

    def __init__(self, scope: Scope) -> None:
        self.values: list[Value] = [slot.initial for slot in scope.slots.values()]
        self.stream = RandomStream()
        self._error_flag = scope.slots.get("_error_")
        self._warnings: dict[tuple[str, Span], _Occurrences] = {}

    def setter(self, slot: Slot, span: Span) -> Callable[[Value], None]:
        """A function that sets a variable. Text is cut to its length, with a warning at `span`."""
        values, index, length = self.values, slot.index, slot.length

        def set_number(value: float) -> None:
            values[index] = value

        def set_text(value: str) -> None:
            value = value.rstrip(" ")
            values[index] = value if len(value) <= length else self.cut(value, slot, span)

        return set_text if slot.character else set_number

    def cut(self, text: str, slot: Slot, span: Span) -> str:
        """Text that is too long for a variable, cut to its length with a warning."""
        self.warn(
            f"{slot.name} holds {plural(slot.length, 'character')}, so longer values were cut, "
            "which can merge levels. To keep them, put a LENGTH statement first.",
            span,
            text,
        )
        return text[: slot.length].rstrip(" ")

    def warn(self, message: str, span: Span, example: str = "", line: Span | None = None) -> None:
        """Count a runtime warning. It is reported once, at the `line` of data if there is one."""
        if (message, span) not in self._warnings:
            self._warnings[message, span] = _Occurrences(example[:_EXAMPLE_LENGTH], line or span)
        self._warnings[message, span].count += 1

    def flag_error(self) -> None:
        """Set _ERROR_, as a value that is invalid does."""
        if self._error_flag:
            self.values[self._error_flag.index] = 1.0

    def report(self, log: Log) -> None:
        """Put the runtime warnings in the log, each with its count."""
        for (message, _), seen in self._warnings.items():
            first = f', first with "{seen.example}"' if seen.example else ""
            log.warn(f"{message} This happened {plural(seen.count, 'time')}{first}.", seen.span)
        self._warnings.clear()
