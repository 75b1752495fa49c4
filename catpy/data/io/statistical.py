"""SAS, SPSS and Stata files, with their labels and formats."""

from __future__ import annotations

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from catpy.core.files import require
from catpy.core.log import Log
from catpy.core.source import WINDOWS
from catpy.core.wording import listing
from catpy.data.column import Column
from catpy.data.dataset import Dataset, Memory, Variable, variable_names
from catpy.data.formats import Format, Labels, Range, plain
from catpy.data.io import FileLayout, transport
from catpy.data.io.convert import from_pandas

_READERS = {"xpt": "read_xport", "zsav": "read_sav"}
_SAS_FORMAT = re.compile(r"(.*?)(\d*)(?:\.(\d*))?")


def read(path: Path, log: Log, layout: FileLayout) -> Dataset:
    pyreadstat = require("pyreadstat", "files", "Reading a SAS, SPSS or Stata file")
    kind = layout.kind or path.suffix.lower()[1:]
    reader = getattr(pyreadstat, _READERS.get(kind, f"read_{kind}"))
    sas = kind in ("sas7bdat", "xpt")

    def load(encoding: str | None) -> Any:
        source = io.BytesIO(transport.extract(path, layout.member)) if kind == "xpt" else str(path)
        named = {"encoding": encoding} if encoding and kind != "por" else {}
        return reader(source, disable_datetime_conversion=sas, **named)

    try:
        frame, meta = load(layout.encoding)
    except UnicodeDecodeError:
        frame, meta = load("WINDOWS-1252")
        log.note(f"{path} is read as {WINDOWS} text.")
    catalog = _catalog(pyreadstat, path, log) if sas else {}
    columns, variables = {}, {}
    for name, header in zip(variable_names(list(frame), str(path), log), frame, strict=True):
        columns[name], form = from_pandas(frame[header])
        if sas:
            form = _sas_format(meta.original_variable_types.get(header), catalog)
            _check_labels(name, columns[name], form, log)
        elif labels := meta.variable_value_labels.get(header):
            form = Format(
                ("$" if columns[name].character else "") + f"{name.lower()}_",
                labels=_labels(labels),
            )
        length = (
            meta.variable_storage_width.get(header) if sas and columns[name].character else None
        )
        variables[name] = Variable(
            name, meta.column_names_to_labels.get(header) or "", form, length
        )
    return Memory(str(path), columns, variables)


def _catalog(pyreadstat: Any, path: Path, log: Log) -> dict[str, Labels]:
    """The formats in NAME.sas7bcat or formats.sas7bcat, beside the data."""
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    file = beside.get(f"{path.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat")
    if file is None:
        return {}
    try:
        found = pyreadstat.read_sas7bcat(str(file))[1].value_labels
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError):
        log.warn(f"The format catalog {file} cannot be read. Define its formats with PROC FORMAT.")
        return {}
    catalog = {name.lower().rstrip("."): _labels(labels) for name, labels in found.items()}
    log.note(f"{file} gives the formats {listing(map(str.upper, catalog))}.")
    return catalog


def _check_labels(name: str, column: Column, form: Format | None, log: Log) -> None:
    if form is None or form.labels is None:
        return
    values = column.take(np.flatnonzero(~column.missing())).ranked()[1].tolist()
    if bare := [plain(value) for value in values if form.labels.get(value) is None]:
        log.warn(
            f"The catalog's format {form} gives no label to {name} = {listing(bare)}. Ranges and "
            "OTHER cannot be read from a catalog; if it has them, define it with PROC FORMAT."
        )


def _sas_format(text: str | None, catalog: dict[str, Labels]) -> Format | None:
    parts = _SAS_FORMAT.fullmatch((text or "").lower())
    if not parts or parts[1] in ("null", "best") or (parts[1] in ("", "$") and not parts[2]):
        return None
    width, decimals = (int(digits or 0) or None for digits in (parts[2], parts[3]))
    return Format(parts[1], width, decimals, catalog.get(parts[1]))


def _labels(labels: dict[Any, str]) -> Labels:
    def value(key: Any) -> str | float:
        return key.rstrip() if isinstance(key, str) else math.nan if key is None else float(key)

    # A file may mix numbers with the letters of its special missing values.
    numeric = any(not isinstance(key, str) for key in labels)
    pairs = [(value(k), text) for k, text in labels.items() if isinstance(k, str) != numeric]
    return Labels(tuple(Range(key, key, text) for key, text in pairs))
