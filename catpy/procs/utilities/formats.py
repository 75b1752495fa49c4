"""PROC FORMAT, which defines formats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data import missing
from catpy.data.column import Value
from catpy.data.formats import Labels, Range
from catpy.procs.base import Procedure, Takes
from catpy.syntax import options
from catpy.syntax.nodes import AdjoiningRange, Name, Node, Number, String, ValueFormat, ValueRange
from catpy.syntax.settings import Settings, option, switch

# A key that sorts the ends of ranges as SAS does: the missing values, LOW, the values, and HIGH.
_Position = tuple[int, Value]
_LOW: _Position = (missing.NUMBER_RANK, 0)
_HIGH: _Position = (missing.NUMBER_RANK + 2, 0)


class _TypedRange(NamedTuple):
    """A range of a VALUE statement, with the positions of its ends and where it was typed."""

    values: Range
    low: _Position
    high: _Position
    span: Span

    @property
    def is_single(self) -> bool:
        """Whether it is one value."""
        return self.low == self.high

    @property
    def is_missing(self) -> bool:
        """Whether it starts at a missing value."""
        return self.low < _LOW


class FormatSettings(Settings, owner="PROC FORMAT"):
    """The options of PROC FORMAT."""

    library: object = option(options.anything, None, aliases="lib")


class ValueSettings(Settings, owner="VALUE"):
    """The options of the VALUE statement."""

    notsorted: bool = switch()  # an order of storage, with no effect on use


class ProcFormat(Procedure[FormatSettings]):
    """Defines formats, which label and group values."""

    settings_type = FormatSettings
    statements = (Takes("value", ValueFormat, ValueSettings),)

    def run(self, statements: Sequence[Node]) -> None:
        """Define the format of each VALUE statement."""
        defined = {s.name.key: _labels(s) for s in statements if isinstance(s, ValueFormat)}
        self.library.formats.defined |= defined
        if self.settings.library:
            self.log.note(
                "No catalog is written. A saved data set carries its formats with it.",
                self.header.span,
            )


def _labels(statement: ValueFormat) -> Labels:
    if statement.name.key[-1].isdigit():
        raise CatpyError(
            "A format's name cannot end in a digit, which would be its width.", statement.name.span
        )
    _check_unquoted_labels(statement)
    character = statement.name.key.startswith("$")
    ranges, other = [], None
    for items, label in statement.labels:
        for item in items:
            if isinstance(item.low, Name) and item.low.key == "other" and item.high is None:
                other = _text(label)
            else:
                ranges.append(_range(item, _text(label), character))
    _check_distinct(ranges)
    # The first that holds a value labels it. Where two share an end that is the lower, as in SAS,
    # and a single missing value goes before any range of them.
    ranges.sort(key=lambda each: (not (each.is_single and each.is_missing), each.low))
    return Labels(tuple(each.values for each in ranges), other)


def _check_unquoted_labels(statement: ValueFormat) -> None:
    """Refuse `1 = very good 2 = ...`, in which the second word would be taken for a value."""
    for (_, label), (following, _) in pairwise(statement.labels):
        match following:
            case [ValueRange(low=Name(), high=None), AdjoiningRange(low=Name() | Number()), *_]:
                if not isinstance(label, String):
                    message = "This label may have several words. Put it in quotes."
                    raise CatpyError(message, label.span)


def _check_distinct(ranges: Sequence[_TypedRange]) -> None:
    seen = set()
    for single in (each for each in ranges if each.is_single):
        if single.low in seen:
            raise CatpyError("This value has a label already. Remove one.", single.span)
        seen.add(single.low)
    for first, second in combinations((each for each in ranges if not each.is_single), 2):
        if first.low < second.high and second.low < first.high:
            raise CatpyError("This range overlaps an earlier one. Make them distinct.", second.span)


def _range(item: ValueRange, label: str, character: bool) -> _TypedRange:
    low, high = (_end(end, character) for end in (item.low, item.high or item.low))
    first = _LOW if low is None else _position(low)
    last = _HIGH if high is None else _position(high)
    if (item.high is None and low is None) or first > last:
        raise CatpyError(
            "A range runs from its lower end to its higher one, as in low-5.", item.span
        )
    dash = (item.dash or "").strip()
    values = Range(low, high, label, dash.startswith("<"), dash.endswith("<"))
    return _TypedRange(values, first, last, item.span)


def _end(end: Number | String | Name, character: bool) -> Value:
    """The value at one end of a range, or None for LOW or HIGH."""
    if isinstance(end, Name) and end.key in ("low", "high"):
        return None
    if character:
        return _text(end).rstrip(" ")
    if not isinstance(end, Number):
        raise CatpyError("This format is for numbers. For text, start its name with $.", end.span)
    return missing.from_letter(end.text[1:]) if math.isnan(end.value) else end.value


def _text(word: Number | String | Name) -> str:
    return word.value if isinstance(word, String) else word.text


def _position(value: Value) -> _Position:
    if isinstance(value, float) and math.isnan(value):
        return missing.rank(value), 0
    return missing.NUMBER_RANK + 1, value
