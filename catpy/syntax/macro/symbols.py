"""Macro variables, and what a reference to them stands for."""

from __future__ import annotations

import re
import time
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax.macro.quoting import unmask

# One pass over a reference turns && into &, and &name into its value.
_ONE_PASS = re.compile(r"&&|&([^\W\d]\w*)\.?")


def _automatic() -> dict[str, str]:
    formats = {"sysdate": "%d%b%y", "sysdate9": "%d%b%Y", "systime": "%H:%M"}
    return {name: time.strftime(layout).upper() for name, layout in formats.items()} | {
        "syslast": "_LAST_"
    }


def variable_name(text: str, span: Span) -> str:
    """Text as the name of a macro variable, which it must be fit for."""
    name = unmask(text).strip()
    if not name.isidentifier():
        raise CatpyError(
            f"'{name}' cannot name a macro variable. Use letters, digits and _, with no &.", span
        )
    return name


class Symbols:
    """Macro variables: the global ones, under those of each macro that is running.

    `awaiting_data` names those that a dry run would have set, if it had had the program's data.
    """

    def __init__(self) -> None:
        self.awaiting_data: set[str] = set()
        self._scopes: ChainMap[str, str] = ChainMap(_automatic())

    @contextmanager
    def scope(self, values: dict[str, str]) -> Iterator[None]:
        """Give a running macro its own variables, which start as its parameters."""
        outer, self._scopes = self._scopes, self._scopes.new_child(values)
        try:
            yield
        finally:
            self._scopes = outer

    def assign(self, name: str, value: str) -> None:
        """Set the innermost variable of this name, or else make one in the innermost scope."""
        name = name.strip().lower()
        scopes = self._scopes.maps
        next((scope for scope in scopes if name in scope), scopes[0])[name] = value

    def assign_from_step(self, name: str, value: str) -> None:
        """Set a variable as CALL SYMPUT does: a new one joins the innermost scope with any."""
        name = name.strip().lower()
        scopes = [scope for scope in self._scopes.maps[:-1] if scope] + self._scopes.maps[-1:]
        next((scope for scope in scopes if name in scope), scopes[0])[name] = value

    def get(self, name: str) -> str | None:
        """The value of the innermost variable of this name, if there is one."""
        return self._scopes.get(name.lower())

    def declare(self, name: str, *, local: bool) -> None:
        """Make an empty variable, local or global, unless it exists there."""
        self._scopes.maps[0 if local else -1].setdefault(name.lower(), "")

    def forget(self, name: str, *, needs_data: bool = False) -> None:
        """Remove a variable from every scope. It `needs_data` if only their lack is the cause."""
        if needs_data:
            self.awaiting_data.add(name.lower())
        for scope in self._scopes.maps:
            scope.pop(name.lower(), None)

    def delete_global(self, name: str) -> None:
        """Remove a global variable, as %SYMDEL does."""
        self._scopes.maps[-1].pop(name.lower(), None)

    def resolve(self, reference: str) -> tuple[str, list[str]]:
        """The text of a reference such as &a or &&a&i, and the names in it that have no value."""
        unknown: list[str] = []

        def value(match: re.Match[str]) -> str:
            if match[1] is None:
                return "&"
            if match[1].lower() not in self._scopes:
                unknown.append(match[1])
            return self._scopes.get(match[1].lower(), match[0])

        for _ in range(limits.MACRO_DEPTH):
            again = "&&" in reference and len(reference) < limits.TEXT_LENGTH
            unknown.clear()
            reference = _ONE_PASS.sub(value, reference)
            if not again:
                break
        return reference, unknown
