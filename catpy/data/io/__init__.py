"""Data files, read according to their endings. Each reader is imported when it is first needed."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TypeVar

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.dataset import Dataset

T = TypeVar("T")


class Family(StrEnum):
    """Kinds of file that share a reader. The value is the name of the reader's module."""

    DELIMITED = "delimited"
    PARQUET = "parquet"
    WORKBOOK = "workbook"
    STATISTICAL = "statistical"


MODULES = {
    **dict.fromkeys(["csv", "tsv", "tab", "txt", "dat", "dlm"], Family.DELIMITED),
    **dict.fromkeys(["parquet", "pq"], Family.PARQUET),
    **dict.fromkeys(["xlsx", "xlsm", "xls", "ods"], Family.WORKBOOK),
    **dict.fromkeys(["sas7bdat", "xpt", "sav", "zsav", "por", "dta"], Family.STATISTICAL),
}
COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}  # the module that opens each


@dataclass(frozen=True)
class FileLayout:
    """What a program may say about a file. The rest is inferred."""

    kind: str | None = None  # an ending, to use in place of the file's
    delimiter: str | None = None
    header: bool = True  # whether a row holds the names
    first_row: int | None = None  # of the data, counting from 1
    sheet: str | None = None
    encoding: str | None = None  # a Python codec; a byte-order mark overrules it
    member: str | None = None  # the data set to take from a SAS transport file


def kind_of(path: Path) -> str:
    """The ending that says what a file holds: csv for t.csv.gz too, and parquet for a folder."""
    if path.is_dir():
        return "parquet"
    if path.suffix.lower() in COMPRESSIONS:
        inner = Path(path.stem).suffix.lower().lstrip(".")
        if MODULES.get(inner) is Family.DELIMITED:
            return inner
    return path.suffix.lower().lstrip(".")


def read(path: Path, log: Log, layout: FileLayout | None = None) -> Dataset:
    """Open a data file. Text and Parquet are read only when a step asks for their columns."""
    layout = layout or FileLayout()
    kind = layout.kind or kind_of(path)
    if kind not in MODULES:
        raise CatpyError(
            f"The ending of {path} does not say what kind of file it is. Rename it, or use PROC "
            f"IMPORT with DBMS=. catpy reads {listing(MODULES, 20)}."
        )
    module = importlib.import_module(f"{__name__}.{MODULES[kind]}")
    with reading(path):
        dataset: Dataset = module.read(path, log, layout)
    return dataset


def prefetch(batches: Iterable[T]) -> Iterator[T]:
    """Make each batch on another thread while the one before it is in use."""
    rest = iter(batches)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(list, islice(rest, 1))
        while ready := coming.result():
            coming = thread.submit(list, islice(rest, 1))
            yield ready[0]


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Turn the many ways in which other libraries fail into one kind of error."""
    try:
        yield
    except (CatpyError, MemoryError):
        raise
    except OSError as error:
        raise CatpyError(f"Cannot read {source}: {error.strerror or error}.") from error
    except Exception as error:
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise CatpyError(
            f"Cannot read {source}: {cause}. Check that it is whole and of the kind it claims."
        ) from error
