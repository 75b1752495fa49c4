"""Data files, by their endings. Each reader is imported when it is first needed."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.dataset import Dataset

T = TypeVar("T")
MODULES = {
    **dict.fromkeys(["csv", "tsv", "tab", "txt", "dat", "dlm"], "delimited"),
    **dict.fromkeys(["parquet", "pq"], "parquet"),
    **dict.fromkeys(["xlsx", "xlsm", "xls", "ods"], "workbook"),
    **dict.fromkeys(["sas7bdat", "xpt", "sav", "zsav", "por", "dta"], "statistical"),
}


@dataclass(frozen=True)
class FileLayout:
    """What PROC IMPORT may say about a file. The rest is inferred."""

    kind: str | None = None
    delimiter: str | None = None
    header: bool = True
    first_row: int | None = None  # of the data, counting from 1
    sheet: str | None = None
    encoding: str | None = None  # a Python codec, for files that hold text in no declared encoding
    member: str | None = None  # the data set to take from a SAS transport file


def read(path: Path, log: Log, layout: FileLayout | None = None) -> Dataset:
    layout = layout or FileLayout()
    kind = layout.kind or path.suffix.lower().lstrip(".")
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
    """Read each batch on another thread while the one before it is counted."""
    rest = iter(batches)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(list, islice(rest, 1))
        while found := coming.result():
            coming = thread.submit(list, islice(rest, 1))
            yield found[0]


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Other people's readers fail in their own ways; a user gets one kind of error."""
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
