"""SAS, SPSS and Stata files, with their labels, formats and special missing values."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catpy.core.files import require
from catpy.core.log import Log
from catpy.core.source import WINDOWS
from catpy.core.wording import listing
from catpy.data import missing
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Memory, Variable, variable_names
from catpy.data.formats import Format, Labels, plain
from catpy.data.io import FileLayout, kind_of, labels, transport
from catpy.data.io.convert import from_floats, from_pandas

_SAS_FORMAT = re.compile(r"(.*?)(\d*)(?:\.(\d*))?")  # name, width and decimals
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "iso8859-1": "ISO-8859-1"}  # where Python's will not do


def read(path: Path, log: Log, layout: FileLayout) -> Dataset:
    """Read a whole file into memory."""
    kind = layout.kind or kind_of(path)
    sas = kind in ("sas7bdat", "xpt")
    frame, meta = _load(path, kind, layout, log)
    headers = dict(zip(variable_names(list(frame), str(path), log), frame, strict=True))
    columns, formats = {}, {}
    for name, header in headers.items():
        columns[name], formats[name] = _column(frame[header], meta)

    if sas:
        catalog = _catalog(path, layout.encoding, log)
        for name, header in headers.items():
            formats[name] = _sas_format(meta.original_variable_types.get(header), catalog)
        _warn_of_unlabelled(columns, formats, log)
    else:
        saved = meta.variable_value_labels
        labelled = {name: saved[header] for name, header in headers.items() if saved.get(header)}
        formats |= labels.naming_formats(labelled, columns, str(path), log)

    variables = {
        name: Variable(
            name,
            meta.column_names_to_labels.get(header) or "",
            formats[name],
            meta.variable_storage_width.get(header) if sas and columns[name].character else None,
        )
        for name, header in headers.items()
    }
    return Memory(str(path), columns, variables)


def _pyreadstat() -> Any:
    return require("pyreadstat", "files", "Reading a SAS, SPSS or Stata file")


def _load(path: Path, kind: str, layout: FileLayout, log: Log) -> tuple[pd.DataFrame, Any]:
    """pyreadstat's frame and metadata. Text that is not what the file says is read as cp1252."""
    pyreadstat = _pyreadstat()

    def load(encoding: str | None) -> Any:
        match kind:
            case "xpt":
                return _load_transport(path, layout.member, encoding, log)
            case "sas7bdat":
                return pyreadstat.read_sas7bdat(
                    str(path),
                    encoding=encoding,
                    user_missing=True,
                    disable_datetime_conversion=True,
                )
            case "dta":
                return _load_stata(path, encoding)
            case "por":  # has a table of its own characters
                return pyreadstat.read_por(str(path))
        return pyreadstat.read_sav(str(path), encoding=encoding)

    try:
        frame, meta = load(_iconv_name(layout.encoding))
    except UnicodeDecodeError:
        frame, meta = load("WINDOWS-1252")
        log.note(f"{path} is read as {WINDOWS} text.")
    return frame, meta


def _iconv_name(codec: str | None) -> str | None:
    return codec and _ICONV_NAMES.get(codec, codec.replace("_", "-").upper())


def _load_stata(path: Path, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    read_dta = _pyreadstat().read_dta
    frame, meta = read_dta(str(path), encoding=encoding, user_missing=True)
    # When asked for letters, pyreadstat 1.3.8 can give 0 for a plain missing value beside them.
    if lettered := list(meta.missing_user_values):
        absent = read_dta(str(path), encoding=encoding, usecols=lettered)[0].isna()
        for header, letters in meta.missing_user_values.items():
            frame[header] = frame[header].mask(absent[header] & ~frame[header].isin(letters))
    return frame, meta


def _load_transport(
    path: Path, member: str | None, encoding: str | None, log: Log
) -> tuple[pd.DataFrame, Any]:
    content = transport.extract(path, member)
    frame, meta = _pyreadstat().read_xport(
        io.BytesIO(content), encoding=encoding, disable_datetime_conversion=True
    )
    if not transport.is_whole(content):
        log.warn(f"{path} ends in the middle of a record, so rows may be lost. Copy it again.")
    widths = [meta.variable_storage_width[header] for header in frame]
    offsets = np.cumsum([0, *widths])
    for header, offset in zip(list(frame), offsets, strict=False):
        if frame[header].dtype == float and frame[header].hasnans:
            values = frame[header].to_numpy()
            frame[header] = transport.with_letters(content, values, offset, offsets[-1])
    return frame, meta


def _column(series: pd.Series[Any], meta: Any) -> tuple[Column, Format | None]:
    """A column, in which pyreadstat gives each special missing value as its letter."""
    stored_as = meta.readstat_variable_types[series.name]
    if stored_as == "string":
        return from_pandas(series.astype("string"))
    lettered = series.isin(meta.missing_user_values.get(series.name, ())).to_numpy()
    column, form = from_pandas(series.mask(lettered).infer_objects() if lettered.any() else series)
    if stored_as == "float" and form is None:  # single precision, which pyreadstat has widened
        column = from_floats(column.dense().astype(np.float32))
    if lettered.any():
        values = column.dense().copy()
        values[lettered] = missing.from_letters(series[lettered])
        column = Column(values)
    return column, form


def _catalog(path: Path, encoding: str | None, log: Log) -> dict[str, Labels]:
    """The formats in NAME.sas7bcat or formats.sas7bcat, beside the data."""
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    file = beside.get(f"{path.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat")
    if file is None:
        return {}
    pyreadstat = _pyreadstat()
    try:
        saved = pyreadstat.read_sas7bcat(str(file), _iconv_name(encoding))[1].value_labels
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError):
        log.warn(f"The format catalog {file} cannot be read. Define its formats with PROC FORMAT.")
        return {}
    catalog = {
        name.lower().rstrip("."): labels.to_labels(of_value, character=name.startswith("$"))
        for name, of_value in saved.items()
    }
    log.note(f"{file} gives the formats {listing(map(str.upper, catalog))}.")
    return catalog


def _warn_of_unlabelled(columns: Columns, formats: dict[str, Format | None], log: Log) -> None:
    for name, form in formats.items():
        if form and form.labels and (bare := labels.unlabelled(columns[name], form.labels)):
            log.warn(
                f"The catalog's format {form} gives no label to {name} = "
                f"{listing(map(plain, bare))}. Ranges and OTHER cannot be read from a catalog; if "
                "it has them, define it with PROC FORMAT."
            )


def _sas_format(text: str | None, catalog: dict[str, Labels]) -> Format | None:
    """The format that a SAS file names, unless it is one that changes nothing."""
    parts = _SAS_FORMAT.fullmatch((text or "").lower())
    if not parts or parts[1] in ("null", "best") or (parts[1] in ("", "$") and not parts[2]):
        return None
    width, decimals = (int(digits or 0) or None for digits in (parts[2], parts[3]))
    return Format(parts[1], width, decimals, catalog.get(parts[1]))
