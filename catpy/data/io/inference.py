"""Decides from all its cells whether a column holds numbers, and says what is doubtful about it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.data.io import numerals
from catpy.data.io.numerals import NOT_AVAILABLE, Notation, is_ambiguous
from catpy.data.io.remarks import quoted
from catpy.report.formats.csv import is_formula, without_guard

_DATE = re.compile(
    r"\d\d?([-/.]\d\d?[-/.]|[- ]?[a-z]{3}[- ]?)\d\d(\d\d)?", re.I
)  # with the year last


@dataclass(frozen=True)
class TextColumn:
    """The cells of one column of a file, in the order in which they first appear."""

    name: str
    file: str
    texts: Sequence[str]
    line_of: Callable[[int], int]  # from an index of `texts` to the line where it first stands
    log: Log

    def cite(self, index: int) -> str:
        """One cell and its row, for a message."""
        return f"{quoted(self.texts[index])} in row {self.line_of(index)}"


def infer(column: TextColumn, notation: Notation) -> Array:
    """The value of each cell: a number if all are numbers and stay distinct, and otherwise text."""
    parsed = [notation.number(text) for text in column.texts]
    numbers = [number for number in parsed if number is not None]
    if len(numbers) < len(parsed):
        _warn_of_words_among_numbers(column, parsed)
        return as_text(column)

    texts, heading = column.texts, f"In {column.file}, {column.name}"
    if (index := numerals.too_long(texts, numbers, notation)) is not None:
        column.log.note(
            f"{heading} has {column.cite(index)}, which has more digits than a number can keep, so "
            "it is read as text."
        )
    elif pair := numerals.collision(texts, numbers, notation):
        column.log.warn(
            f"{heading} has {column.cite(pair[0])} and {column.cite(pair[1])}. They are equal as "
            "numbers, so it is read as text, which keeps them apart. If they are one value, write "
            f"them alike, or convert it in a DATA step with input({column.name}, best32.)."
        )
    else:
        describe_notation(column, notation, column.log.note)
        return np.array(numbers, float)
    return np.array(["" if math.isnan(n) else t for t, n in zip(texts, numbers, strict=True)], "O")


def as_text(column: TextColumn) -> Array:
    """The cells as levels, with a warning of any that are probably not what was meant."""
    _warn_of_doubtful_levels(column)
    texts = ["" if text == "." else text for text in column.texts]
    guarded = [index for index, text in enumerate(texts) if without_guard(text) != text]
    # If some formulas are bare, the apostrophes before the others tell levels apart.
    if guarded and not any(map(is_formula, texts)):
        column.log.note(
            f"In {column.file}, {column.name} has {column.cite(guarded[0])}. An apostrophe that "
            "keeps a spreadsheet from running text as a formula is dropped."
        )
        texts = [without_guard(text) for text in texts]
    return np.array(texts, object)


def describe_notation(
    column: TextColumn, notation: Notation, say_guess: Callable[[str], None]
) -> None:
    """Say what a column's points and commas were taken for, unless that is plain."""
    heading = f"In {column.file}, {column.name}"
    if grouped := next(filter(notation.marks_thousands, column.texts), None):
        mark = "," if notation.decimal == "." else "."
        column.log.note(f'{heading} is read so that "{mark}" marks thousands, as in "{grouped}".')
    if notation.settled:
        if notation.decimal == ",":
            column.log.note(f"{heading} is read with a decimal comma.")
    elif fraction := next((text for text in column.texts if _is_guess(text, notation)), None):
        say_guess(
            f'{heading} is read so that "{notation.decimal}" marks decimals, as in "{fraction}". '
            "If it marks thousands, remove it from the file."
        )


def _is_guess(text: str, notation: Notation) -> bool:
    return notation.decimal in text and is_ambiguous(text)


def doubted(text: str) -> str:
    """A cell that is not taken for a number, in quotes, with the reason if that is not plain."""
    reason = ", whose mark could be for decimals or for thousands"
    return quoted(text) + (reason if is_ambiguous(text) else "")


def _warn_of_words_among_numbers(column: TextColumn, numbers: Sequence[float | None]) -> None:
    texts = column.texts
    words = [index for index, number in enumerate(numbers) if number is None]
    count = sum(number is not None and not math.isnan(number) for number in numbers)
    marked = all(re.fullmatch(r"[-+]?\d+[.,]\d+", texts[index]) for index in words)
    if count > len(words) or marked:
        column.log.warn(
            f"{column.name} is mostly numbers, but row {column.line_of(words[0])} of {column.file} "
            f"has {doubted(texts[words[0]])}, so it is read as text and its levels are ordered as "
            "text. If that is not meant, correct the cell."
        )


def _warn_of_doubtful_levels(column: TextColumn) -> None:
    heading = f"In {column.file}, {column.name}"
    words = (text for text in column.texts if Notation(".").number(text) is None)
    if (first := next(words, None)) and all(map(_DATE.fullmatch, chain([first], words))):
        column.log.warn(
            f"{heading} looks like dates, but is read and ordered as text. To convert it in a DATA "
            f"step, write for example: input({column.name}, mmddyy10.)"
        )
    earliest: dict[str, int] = {}
    for index, text in enumerate(column.texts):
        other = earliest.setdefault(text.casefold(), index)
        if column.texts[other] != text:
            column.log.warn(
                f"{heading} has {column.cite(other)} and {column.cite(index)}. They differ only by "
                "case, and are kept as two levels. If they are one, correct the file or use UPCASE."
            )
            break
    if gap := next((text for text in column.texts if text.lower() in NOT_AVAILABLE), None):
        column.log.warn(
            f'{heading} is text, so "{gap}" is one of its levels. If it means missing, empty those '
            "cells or leave them out with WHERE."
        )
