"""What a library keeps in a Parquet file besides the values: JSON under the schema's "catpy" key.

    {"version": 1, "variables": {name: {label, length, order, format}}}

A format is null or {name, width, decimals, ranges, other}, and a range is [low, high, label,
open low, open high]. An end of a range is null for LOW or HIGH, and [] for the missing value.

Version 2 adds the special missing values. In a range, .A is ["A"]. In a column it is not a null
but a NaN, with the payload that `catpy.data.missing` gives it. A data set that has none is written
as version 1, which every release reads.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from catpy.core.errors import CatpyError
from catpy.data import missing
from catpy.data.dataset import Variable
from catpy.data.formats import Format, Formats, Labels, Range

KEY = b"catpy"
VERSION = 2


def dump(variables: Mapping[str, Variable], formats: Formats, *, special_missing: bool) -> str:
    """The JSON for some variables, given whether their columns hold special missing values."""
    described: dict[str, Any] = {
        name: {
            "label": variable.label,
            "length": variable.length,
            "order": variable.order,
            "format": variable.format and _dump_format(variable.format, formats),
        }
        for name, variable in variables.items()
    }
    forms = [about["format"] for about in described.values() if about["format"]]
    ends = [end for form in forms for parts in form["ranges"] or () for end in parts[:2]]
    lettered = special_missing or any(isinstance(end, list) and end for end in ends)
    return json.dumps({"version": VERSION if lettered else 1, "variables": described})


def load(metadata: Mapping[bytes, bytes] | None, file: str) -> dict[str, Variable]:
    """The variables that a schema's metadata describes, by the names of their columns."""
    stored = json.loads((metadata or {}).get(KEY, "{}"))
    if stored.get("version", VERSION) > VERSION:
        raise CatpyError(
            f"{file} has format version {stored['version']}, and this catpy reads up to "
            f"{VERSION}. Upgrade catpy."
        )
    return {
        name: Variable(
            name,
            about["label"],
            about["format"] and _load_format(about["format"]),
            about["length"],
            tuple(about["order"]),
        )
        for name, about in stored.get("variables", {}).items()
    }


def _dump_format(form: Format, formats: Formats) -> dict[str, Any]:
    labels = formats.defined.get(form.name) or form.labels
    return {
        "name": form.name,
        "width": form.width,
        "decimals": form.decimals,
        "ranges": labels and [[_dump_part(part) for part in each] for each in labels.ranges],
        "other": labels and labels.other,
    }


def _load_format(form: Mapping[str, Any]) -> Format:
    labels = None
    if form["ranges"] is not None:
        ranges = (Range(*map(_load_part, parts)) for parts in form["ranges"])
        labels = Labels(tuple(ranges), form["other"])
    return Format(form["name"], form["width"], form["decimals"], labels)


def _dump_part(part: Any) -> Any:
    if not (isinstance(part, float) and math.isnan(part)):
        return part
    letter = missing.letter(part)
    return [] if letter == missing.PLAIN else [letter]


def _load_part(part: Any) -> Any:
    return missing.from_letter("".join(part)) if isinstance(part, list) else part
