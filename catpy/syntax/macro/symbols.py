"""Macro variables, and what a reference to them stands for."""

from __future__ import annotations

import re
import time
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager

from catpy.core import limits

# One pass over a reference turns && into &, and &name into its value.
_ONE_PASS = re.compile(r"&&|&([^\W\d]\w*)\.?")


def _automatic() -> dict[str, str]:
    formats = {"sysdate": "%d%b%y", "sysdate9": "%d%b%Y", "systime": "%H:%M"}
    return {name: time.strftime(layout).upper() for name, layout in formats.items()} | {
        "syslast": "_LAST_"
    }


class Symbols:
    """Macro variables: the global ones, under those of each macro that is running."""

    def __init__(self) -> None:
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

    def declare(self, name: str, *, local: bool) -> None:
        """Make an empty variable, local or global, unless it exists there."""
        self._scopes.maps[0 if local else -1].setdefault(name.lower(), "")

    def forget(self, name: str) -> None:
        """Remove a variable from every scope."""
        for scope in self._scopes.maps:
            scope.pop(name.lower(), None)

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
