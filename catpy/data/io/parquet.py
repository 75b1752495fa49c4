"""Parquet files and folders of them. A library stores each of its data sets as one such file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from catpy.core.errors import CatpyError
from catpy.core.files import replacing
from catpy.core.log import Log
from catpy.core.progress import Progress
from catpy.core.wording import plural
from catpy.data import missing
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Variable, row_count, variable_names
from catpy.data.formats import Formats
from catpy.data.io import FileLayout, convert, numerals, prefetch, reading, stored

_BATCH_ROWS = 2**20
_EXACT_DIGITS = 15  # decimals of so many digits are all distinct as floats
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"  # a missing value in the name of a folder


def read(path: Path, log: Log, layout: FileLayout) -> Dataset:
    """Open a Parquet file, or a folder whose files are the parts of one table."""
    return _ParquetTable(path, _parts(path) if path.is_dir() else [path], log)


def write(dataset: Dataset, path: Path, formats: Formats) -> None:
    """Write a data set, with its labels, lengths, formats and orders of levels."""
    arrays, lettered = {}, set()
    for name, column in dataset.load().items():
        absent = column.missing()
        if not column.character and absent.any():
            special = column.per_row(missing.is_special(column.values))
            if special.any():
                absent = absent & ~special
                lettered.add(name)
        kind = pa.string() if column.character else pa.float64()
        arrays[name] = pa.array(column.dense(), kind, mask=absent)
    about = stored.dump(dataset.variables, formats, special_missing=bool(lettered))
    # A dictionary would take all NaNs for one value.
    coded = [name for name in arrays if name not in lettered] if lettered else True
    with replacing(path) as scratch:
        pq.write_table(
            pa.table(arrays, metadata={stored.KEY: about}), scratch, use_dictionary=coded
        )


class _ParquetTable(Dataset):
    """One or more files with the same columns. A folder named KEY=VALUE adds a variable."""

    def __init__(self, path: Path, files: Sequence[Path], log: Log) -> None:
        self._path, self._files = path, files
        schema = pq.read_schema(files[0])
        fields = _common_fields(files)
        partitions = {k: v for k, v in _partitions(path, files).items() if k not in fields}
        headers = [*fields, *partitions]
        names = dict(zip(headers, variable_names(headers, str(path), log), strict=True))
        self._fields = {names[header]: field for header, field in fields.items()}
        self._partitions = {names[header]: values for header, values in partitions.items()}

        described = stored.load(schema.metadata, str(path))
        variables = [
            replace(described.get(field.name) or self._variable(field), name=name)
            for name, field in self._fields.items()
        ]
        super().__init__(str(path), [*variables, *map(Variable, self._partitions)])
        if path.is_dir():
            log.note(f"{path} is read as one table, from {plural(len(files), 'Parquet file')}.")
        for column in (schema.pandas_metadata or {}).get("columns", ()):
            field = fields.get(column["field_name"])
            ordered = (column.get("metadata") or {}).get("ordered")
            if ordered and field is not None and not pa.types.is_dictionary(field.type):
                log.note(
                    f"{path} does not keep the order of the numeric categories of "
                    f"{column['name']}. They are sorted."
                )

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """Some columns, about a million rows at a time."""
        with reading(self._path):
            total = sum(pq.read_metadata(file).num_rows for file in self._files)
            with Progress(f"Reading {self._path.name}", total) as progress:
                done = 0
                for columns in prefetch(self._converted(names)):
                    yield columns
                    done += row_count(columns)
                    progress.update(done)

    def _converted(self, names: Sequence[str]) -> Iterator[Columns]:
        fields = {name: self._fields[name] for name in names if name in self._fields}
        as_text = {name: self._needs_text(field) for name, field in fields.items()}
        for part, file in enumerate(self._files):
            for batch in _record_batches(file, list(fields.values())):
                columns = {}
                for name in names:
                    if name in fields:
                        array = _of_type(batch[fields[name].name], fields[name].type)
                        columns[name] = convert.from_arrow(array, as_text=as_text[name])
                    else:
                        value = self._partitions[name].values[part : part + 1]
                        columns[name] = Column(value, np.zeros(batch.num_rows, np.int8))
                yield columns

    def _variable(self, field: Any) -> Variable:
        variable = Variable(field.name, format=convert.arrow_format(field.type))
        if pa.types.is_dictionary(field.type) and field.type.ordered:
            for path in self._files:
                with pq.ParquetFile(path) as file:
                    for batch in file.iter_batches(1, columns=[field.name]):
                        return replace(variable, order=convert.arrow_order(batch[0]))
        return variable

    @cached_property
    def _known_exact(self) -> set[str]:
        return set.intersection(*map(_exact_integers, self._files))

    def _needs_text(self, field: Any) -> bool:
        """Whether floats would merge numbers of a column, in whichever batches they are."""
        kind = convert.value_type(field.type)
        long_decimals = pa.types.is_decimal(kind) and kind.precision > _EXACT_DIGITS
        if not long_decimals and kind not in (pa.int64(), pa.uint64()):
            return False
        if not long_decimals and field.name in self._known_exact:
            return False
        distinct: set[Any] = set()
        for file in self._files:
            for batch in _record_batches(file, [field]):
                distinct.update(batch[field.name].unique().drop_null().to_pylist())
        return not convert.fit_floats(list(distinct))


def _record_batches(path: Path, fields: Sequence[Any]) -> Iterator[Any]:
    """Some columns of a file, in one batch at least."""
    names = [field.name for field in fields]
    texts = [field.name for field in fields if field.type in (pa.string(), pa.large_string())]
    with pq.ParquetFile(path, read_dictionary=texts) as file:
        if file.metadata.num_rows:
            yield from file.iter_batches(_BATCH_ROWS, columns=names)
        else:
            yield file.read(names)


def _of_type(array: Any, kind: Any) -> Any:
    """An array, in the type of the other parts if it is all null and so has none of its own."""
    return pa.nulls(len(array), kind) if pa.types.is_null(array.type) else array


def _exact_integers(path: Path) -> set[str]:
    """The columns whose statistics in a file show only integers that are exact as floats."""
    metadata = pq.read_metadata(path)

    def is_exact(known: Any) -> bool:
        if known is None or not known.has_min_max or known.logical_type.type not in ("INT", "NONE"):
            return False
        ends = (known.min, known.max)
        return all(isinstance(end, int) and abs(end) <= convert.LARGEST_EXACT for end in ends)

    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    return {
        name
        for position, name in enumerate(metadata.schema.names)
        if all(is_exact(group.column(position).statistics) for group in groups)
    }


def _parts(folder: Path) -> list[Path]:
    """The Parquet files in a folder and below it, with part 2 before part 10."""

    def is_part(path: Path) -> bool:
        steps = path.relative_to(folder).parts
        hidden = any(step.startswith((".", "_")) and "=" not in step for step in steps)
        return path.suffix.lower() in (".parquet", ".pq") and path.is_file() and not hidden

    def natural_order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)) + str(path)

    if files := sorted(filter(is_part, folder.rglob("*")), key=natural_order):
        return files
    raise CatpyError(f"{folder} is a folder that holds no .parquet file. Name a data file.")


def _common_fields(files: Sequence[Path]) -> dict[str, Any]:
    """The fields that every file has, by name, each in the widest type that a file gives it."""
    schemas = [
        pa.schema([f for f in pq.read_schema(file) if not f.name.startswith("__index_level_")])
        for file in files
    ]
    common = schemas[0]
    if len(set(common.names)) < len(common):
        raise CatpyError(f"{files[0]} has two columns of one name. Rename one.")
    for file, schema in zip(files[1:], schemas[1:], strict=True):
        try:
            if alike := set(schema.names) == set(common.names):
                common = pa.unify_schemas([common, schema], promote_options="permissive")
        except pa.ArrowException:
            alike = False
        if not alike:
            raise CatpyError(
                f"{file} and {files[0]} have different columns or types, so their folder is not "
                "one table. Name one file, or use LIBNAME for a folder of data sets."
            )
    return {field.name: field for field in common}


def _partitions(folder: Path, files: Sequence[Path]) -> dict[str, Column]:
    """The value for each file of each KEY that names folders as KEY=VALUE."""
    of_file = [
        dict(step.split("=", 1) for step in file.relative_to(folder).parts[:-1] if "=" in step)
        for file in files
    ]
    columns = {}
    for key in dict.fromkeys(key for pairs in of_file for key in pairs):
        texts = [unquote(pairs.get(key, "")).replace(_NO_PARTITION, "") for pairs in of_file]
        numbers = numerals.as_distinct_numbers(texts)
        columns[key] = Column.of(numbers or texts, character=numbers is None)
    return columns
