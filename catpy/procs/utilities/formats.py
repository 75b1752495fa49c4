"""PROC FORMAT."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations, pairwise

from catpy.core.errors import CatpyError
from catpy.data.column import Value
from catpy.data.formats import Labels, Range
from catpy.procs.base import Procedure, Takes
from catpy.syntax import options
from catpy.syntax.nodes import Name, Node, Number, String, ValueFormat, ValueRange
from catpy.syntax.settings import Settings, option, switch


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
    character = statement.name.key.startswith("$")
    ranges, other = [], None
    for (_, label), (following, _) in pairwise(statement.labels):
        if not isinstance(label, String) and re.match(r"[^\W\d]\w*\s+\w", _text_of(following)):
            raise CatpyError("This label may have several words. Put it in quotes.", label.span)
    for written, label in statement.labels:
        text = label.value if isinstance(label, String) else label.span.text
        for item in written:
            if isinstance(item.low, Name) and item.low.key == "other" and item.high is None:
                other = text
            else:
                ranges.append((_range(item, text, character), item))
    spans = [pair for pair in ranges if pair[0].low != pair[0].high]
    singles: dict[Value, Range] = {}
    for each, item in ranges:
        if each.low == each.high and singles.setdefault(each.low, each) is not each:
            raise CatpyError("This value has a label already. Remove one.", item.span)
    for (first, _), (second, item) in combinations(spans, 2):
        if _overlap(first, second):
            raise CatpyError("This range overlaps an earlier one. Make them distinct.", item.span)
    # Where two ranges share an end, the lower takes it, as in SAS.
    ordered = sorted(
        (each for each, _ in ranges),
        key=lambda r: (r.low is not None, r.low != r.low, r.low or ("" if character else 0)),
    )
    return Labels(tuple(ordered), other)


def _text_of(ranges: Sequence[ValueRange]) -> str:
    return ranges[0].span._replace(end=ranges[-1].span.end).text


def _range(item: ValueRange, label: str, character: bool) -> Range:
    low, high = (_end(end, character) for end in (item.low, item.high or item.low))
    if (item.high is None and low is None) or (low is not None and high is not None and low > high):
        raise CatpyError(
            "A range runs from its lower end to its higher one, as in low-5.", item.span
        )
    dash = (item.dash or "").strip()
    return Range(low, high, label, dash.startswith("<"), dash.endswith("<"))


def _end(end: Number | String | Name, character: bool) -> Value:
    if isinstance(end, Name) and end.key in ("low", "high"):
        return None
    if character:
        return end.value.rstrip(" ") if isinstance(end, String) else end.span.text
    if not isinstance(end, Number):
        raise CatpyError("This format is for numbers. For text, start its name with $.", end.span)
    return end.value


def _overlap(first: Range, second: Range) -> bool:
    if any(isinstance(r.low, float) and math.isnan(r.low) for r in (first, second)):
        return False
    pairs = ((first.low, second.high), (second.low, first.high))
    return all(low is None or high is None or low < high for low, high in pairs)
