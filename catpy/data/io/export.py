"""Writes a data set as delimited text, in a form from which the reader gets it back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from catpy.core.files import write_text
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data import missing
from catpy.data.column import Value
from catpy.data.dataset import Dataset
from catpy.data.formats import Format, Formats
from catpy.data.io.convert import LARGEST_EXACT
from catpy.data.io.numerals import is_ambiguous
from catpy.data.io.remarks import quoted
from catpy.report.formats.csv import lines, with_guard


def write(
    dataset: Dataset, path: Path, delimiter: str, names: Sequence[str], formats: Formats, log: Log
) -> None:
    """Write the formatted values in UTF-8, under a row of `names` unless there are none."""
    columns, risky = [], [name for name in names if with_guard(name) != name]
    for name, column in dataset.load().items():
        form = formats.current(dataset.variables[name].format, name)
        codes, values = column.compact().encoded()
        texts = [_cell(value, form, delimiter) for value in values.tolist()]
        risky += [text for text in texts if with_guard(text) != text]
        columns.append(np.array(texts, object)[codes].tolist())
    header = [names] if names else []
    write_text(path, lines([*header, *zip(*columns, strict=True)], delimiter))
    if risky:
        examples = listing(map(quoted, dict.fromkeys(risky)), 3)
        log.note(
            f"In {path}, an apostrophe is put before {examples}, so that a spreadsheet runs no "
            "formula. catpy drops it on reading the file."
        )


def _cell(value: Value, form: Format | None, delimiter: str) -> str:
    is_number = not isinstance(value, str)
    text = form(value) if form else _exact(value) if is_number else value
    if is_number and math.isnan(value) and text == missing.letter(value) != missing.PLAIN:
        return f".{text}"  # a bare letter would turn the column to text
    if text == "" or (text == missing.PLAIN and (is_number or form)):
        return missing.PLAIN if delimiter == " " else ""  # blanks in a run part just two values
    if is_number and not form and delimiter == ";" and is_ambiguous(text):
        return f"{text}0"  # among semicolons, 1.125 could be over a thousand
    return text


def _exact(number: float) -> str:
    if math.isnan(number):
        return missing.letter(number)
    whole = number % 1 == 0 and abs(number) <= LARGEST_EXACT
    return str(int(number)) if whole else repr(number)
