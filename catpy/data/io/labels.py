"""The value labels of SPSS and Stata files, and of SAS's format catalogs, as formats."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data import missing
from catpy.data.column import Column, Columns, Value
from catpy.data.formats import Format, Labels, Range, plain

# Formats from value labels share one name, so they are equal wherever their labels are: that puts
# two variables on one scale, even if they come from two files.
_NAME = "_labels_"


def to_labels(of_value: Mapping[Any, str], *, character: bool) -> Labels:
    """pyreadstat's labels, in which a letter among numbers is a special missing value."""

    def value(key: Any) -> Value:
        if character:
            return str(key).rstrip()
        if key is None:
            return math.nan
        return missing.from_letter(key) if isinstance(key, str) else float(key)

    pairs = [(value(key), label.rstrip()) for key, label in of_value.items()]
    pairs.sort(key=lambda pair: pair[0] if character else _sort_key(pair[0]))
    return Labels(tuple(Range(key, key, label) for key, label in pairs))


def naming_formats(
    labels: Mapping[str, Mapping[Any, str]], columns: Columns, file: str, log: Log
) -> dict[str, Format]:
    """A format for each labelled variable, which names its values and never pools them."""
    sharers: defaultdict[tuple[bool, frozenset[Any]], list[str]] = defaultdict(list)
    for name, of_value in labels.items():
        sharers[columns[name].character, frozenset(of_value.items())].append(name)

    formats: dict[str, Format] = {}
    for (character, _), names in sharers.items():
        worded = {key: label for key, label in labels[names[0]].items() if label.strip()}
        as_saved = to_labels(worded, character=character)
        bare = {plain(value) for name in names for value in unlabelled(columns[name], as_saved)}
        distinct = _told_apart(as_saved, bare)
        pairs = zip(distinct, as_saved.ranges, strict=True)
        if changed := [new.label for new, old in pairs if new.label != old.label]:
            log.note(
                f"In {file}, values of {listing(names)} that would look alike are kept apart, as "
                f"{listing(changed, 4)}. To pool them, give a format of your own."
            )
        form = Format(f"${_NAME}" if character else _NAME, labels=Labels(tuple(distinct)))
        formats |= dict.fromkeys(names, form)
    return formats


def unlabelled(column: Column, labels: Labels) -> list[Value]:
    """The values of a column that are not missing and have no label, in order."""
    labelled = {each.low for each in labels.ranges}
    values = column.take(~column.missing()).ranked()[1].tolist()
    return [value for value in values if value not in labelled]


def _told_apart(labels: Labels, bare: Iterable[str]) -> list[Range]:
    """The ranges, with its value after each label that is also the text of another value."""
    uses = Counter([*(each.label for each in labels.ranges), *bare])
    return [
        each._replace(label=f"{each.label} ({plain(each.low)})") if uses[each.label] > 1 else each
        for each in labels.ranges
    ]


def _sort_key(value: float) -> tuple[int, float]:
    return missing.rank(value), 0.0 if math.isnan(value) else value
