"""Readers, which check the value of one option and convert it. `settings` puts them to use."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic, TypeVar

from catpy.core.errors import CatpyError
from catpy.core.wording import listing
from catpy.syntax.nodes import DataSet, Name, Node, Number, Option, String

T = TypeVar("T")
U = TypeVar("U")
E = TypeVar("E", bound=StrEnum)

Reader = Callable[[Option], T]
MAX = 2**62  # as in OBS=MAX


def wrong(option: Option, wanted: str) -> CatpyError:
    """The error for an option whose value is not what is `wanted`."""
    return CatpyError(f"{option.name.text.upper()} takes {wanted}.", option.span)


def flag(option: Option) -> bool:
    """Read an option that has no value."""
    if option.value is not None:
        raise wrong(option, "no value. Write its name alone")
    return True


def anything(option: Option) -> object:
    """Read a value as the parser gave it."""
    return option.value


def number(low: float = -math.inf, high: float = math.inf) -> Reader[float]:
    """A reader of a number strictly between the bounds."""

    def read(option: Option) -> float:
        if isinstance(option.value, Number) and low < option.value.value < high:
            return option.value.value
        bounds = [f" above {low:g}"] if low > -math.inf else []
        if high < math.inf:
            bounds.append(f" below {high:g}")
        raise wrong(option, "a number" + " and".join(bounds))

    return read


probability = number(0, 1)


def whole(least: int) -> Reader[int]:
    """A reader of a whole number from `least` up, or MAX."""

    def read(option: Option) -> int:
        value = option.value
        if isinstance(value, Name) and value.key == "max":
            return MAX
        if isinstance(value, Number) and value.value >= least and value.value % 1 == 0:
            return int(min(value.value, MAX))
        raise wrong(option, f"a whole number, {least} or more")

    return read


def numbers(option: Option) -> tuple[float, ...]:
    """Read numbers in brackets."""
    values = option.value
    if isinstance(values, tuple) and values and all(isinstance(v, Number) for v in values):
        return tuple(v.value for v in values)
    raise wrong(option, "numbers in brackets, as in (1 2 4)")


def text(option: Option) -> str:
    """Read text in quotes."""
    if isinstance(option.value, String):
        return option.value.value
    raise wrong(option, "text in quotes")


def variable(option: Option) -> Name:
    """Read the name of a variable."""
    if isinstance(option.value, Name):
        return option.value
    raise wrong(option, "the name of a variable")


def data_set(option: Option) -> DataSet:
    """Read the name of a data set, with its options."""
    if isinstance(option.value, DataSet):
        return option.value
    raise wrong(option, "the name of a data set")


def file(option: Option) -> Name | String:
    """Read a quoted path, or a name that a FILENAME statement assigns."""
    if isinstance(option.value, Name | String):
        return option.value
    raise wrong(option, "a quoted path or a FILENAME")


def level(option: Option) -> Name | Number | String:
    """Read a level of a variable, or FIRST or LAST."""
    if isinstance(option.value, Name | Number | String):
        return option.value
    raise wrong(option, "FIRST, LAST or a level in quotes")


@dataclass(frozen=True)
class Keyword(Generic[T]):
    """A reader of one word from a list. `bare` is what the option means without a value."""

    choices: Mapping[str, T]
    aliases: Mapping[str, T] = field(default_factory=dict)
    bare: T | None = None

    def __call__(self, option: Option) -> T:
        if option.value is None and self.bare is not None:
            return self.bare
        spellings = {**self.choices, **self.aliases}
        if isinstance(option.value, Name) and option.value.key in spellings:
            return spellings[option.value.key]
        typed = f", not {option.value.span.text}" if isinstance(option.value, Node) else ""
        raise wrong(option, listing(map(str.upper, self.choices), 20, "or") + typed)


def choice(members: Iterable[E], bare: E | None = None, **aliases: E) -> Keyword[E]:
    """A reader of a member of an enum, or of one of some members, each spelt as its value."""
    return Keyword({member.value: member for member in members}, aliases, bare)


def word(choices: str, bare: str | None = None, **aliases: str) -> Keyword[str]:
    """A reader of one of some words, for a value that no code tells apart from the others."""
    return Keyword({each: each for each in choices.split()}, aliases, bare)


yes_or_no = Keyword({"yes": True, "no": False})


def either(first: Reader[T], second: Reader[U], wanted: str) -> Reader[T | U]:
    """A reader of a value that may take two forms. `wanted` describes both."""

    def read(option: Option) -> T | U:
        try:
            return first(option)
        except CatpyError:
            try:
                return second(option)
            except CatpyError:
                raise wrong(option, wanted) from None

    return read
