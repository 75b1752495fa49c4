"""Parquet files, which are also how a library stores its data sets.

Labels, lengths, formats and level orders are JSON under the schema's "catpy" key:
{"version": 1, "variables": {name: {label, length, order, format}}}. A format is null or
{name, width, decimals, ranges, other}, and a range is [low, high, label, open low, open high].
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from catpy.core.errors import CatpyError
from catpy.core.files import replacing
from catpy.core.log import Log
from catpy.core.progress import Progress
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Variable, variable_names
from catpy.data.formats import Format, Formats, Labels, Range
from catpy.data.io import FileLayout, prefetch, reading
from catpy.data.io.convert import arrow_format, from_arrow, order_of

VERSION = 1
_BATCH_ROWS = 2**20


class _Parquet(Dataset):
    def __init__(self, path: Path, log: Log) -> None:
        self._path = path
        schema = pq.read_schema(path)
        stored = json.loads((schema.metadata or {}).get(b"catpy", "{}"))
        if stored.get("version", VERSION) > VERSION:
            raise CatpyError(
                f"{path} has format version {stored['version']}, and this catpy reads up to "
                f"{VERSION}. Upgrade catpy."
            )
        fields = [field for field in schema if not field.name.startswith("__index_level_")]
        names = variable_names([field.name for field in fields], str(path), log)
        for column in (schema.pandas_metadata or {}).get("columns", ()):
            lost = column["field_name"] in schema.names and not pa.types.is_dictionary(
                schema.field(column["field_name"]).type
            )
            if lost and (column.get("metadata") or {}).get("ordered"):
                log.note(
                    f"{path} does not keep the order of the numeric categories of "
                    f"{column['name']}. They are sorted."
                )
        self._fields = dict(zip(names, fields, strict=True))
        super().__init__(str(path), (self._variable(n, stored.get("variables", {})) for n in names))

    def _variable(self, name: str, stored: dict[str, Any]) -> Variable:
        field = self._fields[name]
        if about := stored.get(field.name):
            form = about["format"] and _loaded(about["format"])
            return Variable(name, about["label"], form, about["length"], tuple(about["order"]))
        variable = Variable(name, format=arrow_format(field.type))
        if pa.types.is_dictionary(field.type) and field.type.ordered:
            with pq.ParquetFile(self._path) as file:
                for batch in file.iter_batches(1, columns=[field.name]):
                    return replace(variable, order=order_of(batch[0].dictionary.to_pylist()))
        return variable

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        fields = {name: self._fields[name] for name in names}
        texts = [f.name for f in fields.values() if f.type in (pa.string(), pa.large_string())]
        with (
            reading(self._path),
            pq.ParquetFile(self._path, read_dictionary=texts) as file,
            Progress(f"Reading {self._path.name}", file.metadata.num_rows) as progress,
        ):
            batches = file.iter_batches(_BATCH_ROWS, columns=[f.name for f in fields.values()])
            converted = (
                {name: from_arrow(batch[field.name]) for name, field in fields.items()}
                for batch in (batches if file.metadata.num_rows else [file.read()])
            )
            for count, columns in enumerate(prefetch(converted), 1):
                yield columns
                progress.update(count * _BATCH_ROWS)


def read(path: Path, log: Log, layout: FileLayout) -> Dataset:
    return _Parquet(path, log)


def write(dataset: Dataset, path: Path, formats: Formats) -> None:
    arrays = {
        name: pa.array(c.dense(), pa.string() if c.character else pa.float64(), mask=c.missing())
        for name, c in dataset.load().items()
    }
    variables = {
        name: {
            "label": variable.label,
            "length": variable.length,
            "order": variable.order,
            "format": variable.format and _stored(variable.format, formats),
        }
        for name, variable in dataset.variables.items()
    }
    about = json.dumps({"version": VERSION, "variables": variables})
    with replacing(path) as scratch:
        pq.write_table(pa.table(arrays, metadata={"catpy": about}), scratch)


def _stored(form: Format, formats: Formats) -> dict[str, Any]:
    labels = formats.defined.get(form.name) or form.labels
    # JSON has no NaN. An empty list stands for the missing value, and null for LOW or HIGH.
    ranges: Any = labels and [[[] if end != end else end for end in r] for r in labels.ranges]
    layout = {"name": form.name, "width": form.width, "decimals": form.decimals}
    return layout | {"ranges": ranges, "other": labels and labels.other}


def _loaded(form: dict[str, Any]) -> Format:
    labels = None
    if form["ranges"] is not None:
        ranges = (Range._make(math.nan if p == [] else p for p in r) for r in form["ranges"])
        labels = Labels(tuple(ranges), form["other"])
    return Format(form["name"], form["width"], form["decimals"], labels)
