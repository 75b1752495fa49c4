"""Expands variable lists such as x1-x4, first--last and _NUMERIC_."""

import re
from collections.abc import Callable, Iterable, Sequence

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.wording import near_miss, suggestion
from catpy.syntax.nodes import Name, NumberedRange, PositionRange, Prefix, Variables

_STATEMENTS = ("run", "quit", "proc", "model", "weight", "repeated", "contrast", "loglin", "title")
_NUMBERED = re.compile(r"(.*?)(\d{1,9})")


def expand(
    items: Iterable[Variables],
    known: Sequence[str],
    is_character: Callable[[str], bool] | None = None,
) -> list[Name]:
    """The names in a list. Only ranges by position or kind need them to be `known`."""
    names: list[Name] = []
    for item in items:
        members: Iterable[str]
        match item:
            case NumberedRange():
                members = _numbered(item)
            case PositionRange():
                first, last = (known.index(find(end, known)) for end in (item.first, item.last))
                if first > last:
                    raise CatpyError(
                        f"{item.first.text} comes after {item.last.text}. Swap them.", item.span
                    )
                members = known[first : last + 1]
            case Prefix():
                members = (name for name in known if name.lower().startswith(item.start.key))
            case Name(key="_all_"):
                members = known
            case Name(key="_numeric_" | "_character_" | "_char_") if is_character:
                members = (n for n in known if is_character(n) != (item.key == "_numeric_"))
            case _:
                members = [item.text]
        names += [Name(item.span, name) for name in members]
    return names


def find(name: Name, known: Iterable[str], where: str = "the data") -> str:
    """A variable's name as the data spells it."""
    spelt = {candidate.lower(): candidate for candidate in known}
    if name.key not in spelt:
        hint = suggestion(name.text, spelt.values(), "variables")
        if name.key in _STATEMENTS and not near_miss(name.text, spelt):
            hint = f"Is a semicolon missing before {name.text}?"
        raise CatpyError(f"There is no variable {name.text} in {where}. {hint}", name.span)
    return spelt[name.key]


def _numbered(item: NumberedRange) -> list[str]:
    """The names in a range such as x1-x4, with its leading zeros."""
    first, last = _NUMBERED.fullmatch(item.first.text), _NUMBERED.fullmatch(item.last.text)
    if not first or not last or first[1].lower() != last[1].lower():
        raise CatpyError(
            "A range with one hyphen needs one stem and two numbers, as in x1-x4. "
            "For every variable between two others, write two hyphens.",
            item.span,
        )
    start, stop = int(first[2]), int(last[2])
    if abs(stop - start) >= limits.LIST_LENGTH:
        raise CatpyError(
            f"This range has more than {limits.LIST_LENGTH:,} variables, which is the limit.",
            item.span,
        )
    step, width = 1 if stop >= start else -1, min(len(first[2]), len(last[2]))
    return [f"{first[1]}{number:0{width}}" for number in range(start, stop + step, step)]
