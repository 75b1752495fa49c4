"""Macro variables and macro definitions. The scanner decides when they apply."""

from __future__ import annotations

import re
import time
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural, suggestion

REFERENCE = r"(?:&+[^\W\d]\w*\.*)+"
_ONE_PASS = re.compile(r"&&|&([^\W\d]\w*)\.?")
_KEYWORD_ARGUMENT = re.compile(r"\s*(\w+)\s*=(.*)", re.S)
_ARGUMENT_PART = re.compile(r"""'[^']*'|"[^"]*"|/\*.*?\*/|[(),]""", re.S)


@dataclass(frozen=True)
class Macro:
    name: str
    positional: tuple[str, ...]
    defaults: dict[str, Span]
    body: Span


def bracketed(text: Span, start: int) -> tuple[list[Span], int]:
    """The comma-separated parts of the bracket that opens at `start`, and where it ends."""
    parts, depth, begin = [], 0, start + 1
    for found in _ARGUMENT_PART.finditer(text.source.text, start, text.end):
        depth += (found[0] == "(") - (found[0] == ")")
        if depth == 0 or (depth == 1 and found[0] == ","):
            parts.append(Span(text.source, begin, found.start()))
            begin = found.end()
        if depth == 0:
            return ([] if len(parts) == 1 and not parts[0].text.strip() else parts), found.end()
    raise CatpyError("This bracket is never closed. Add a ).", Span(text.source, start, start + 1))


def keyword_argument(part: Span) -> tuple[str, Span] | None:
    """The name and value of `name=value`."""
    blanked = re.sub(r"/\*.*?\*/", lambda comment: " " * len(comment[0]), part.text, flags=re.S)
    found = _KEYWORD_ARGUMENT.match(blanked)
    return found and (found[1].lower(), part._replace(start=part.start + found.start(2)))


def define(name: str, parameters: list[Span], body: Span) -> Macro:
    positional, defaults = [], {}
    for part in parameters:
        if pair := keyword_argument(part):
            defaults[pair[0]] = pair[1]
        else:
            positional.append(re.sub(r"/\*.*?\*/", "", part.text, flags=re.S).strip().lower())
    return Macro(name, tuple(positional), defaults, body)


def bind(macro: Macro, arguments: list[Span]) -> dict[str, Span]:
    """The text of each parameter's value in a call, but for the defaults."""
    values = dict.fromkeys(macro.positional, macro.body._replace(end=macro.body.start))
    names = [*values, *macro.defaults]
    for place, argument in enumerate(arguments):
        if pair := keyword_argument(argument):
            if pair[0] not in names:
                hint = suggestion(pair[0], names, "parameters")
                raise CatpyError(f"%{macro.name} has no parameter {pair[0]}. {hint}", argument)
            values[pair[0]] = pair[1]
        elif place < len(macro.positional):
            values[macro.positional[place]] = argument
        else:
            raise CatpyError(
                f"%{macro.name} takes {plural(len(macro.positional), 'positional argument')}. "
                "Remove this one, or give it as name=value.",
                argument,
            )
    return values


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
        outer, self._scopes = self._scopes, self._scopes.new_child(values)
        try:
            yield
        finally:
            self._scopes = outer

    def assign(self, name: str, value: str) -> None:
        name = name.strip().lower()
        scopes = self._scopes.maps
        next((scope for scope in scopes if name in scope), scopes[0])[name] = value

    def declare(self, name: str, *, local: bool) -> None:
        self._scopes.maps[0 if local else -1].setdefault(name.lower(), "")

    def forget(self, name: str) -> None:
        for scope in self._scopes.maps:
            scope.pop(name.lower(), None)

    def resolve(self, reference: str) -> tuple[str, list[str]]:
        """The text of a reference such as &a or &&a&i, and the names in it that have no value."""
        unknown: list[str] = []

        def value(found: re.Match[str]) -> str:
            if found[1] is None:
                return "&"
            if found[1].lower() not in self._scopes:
                unknown.append(found[1])
            return self._scopes.get(found[1].lower(), found[0])

        for _ in range(limits.MACRO_DEPTH):
            again = "&&" in reference and len(reference) < limits.TEXT_LENGTH
            unknown.clear()
            reference = _ONE_PASS.sub(value, reference)
            if not again:
                break
        return reference, unknown
