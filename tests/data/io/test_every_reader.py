"""A random table gives the same counts from every kind of file and every engine."""

import csv
import gzip
from collections import Counter
from pathlib import Path

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest

from catpy.core.log import Log
from catpy.data import io
from catpy.data.io import frames, parquet, text

SCALES = [
    [1, 2, 10, -3],
    [0.5, 1.125, 2.375, 1234.5],
    ["none", "mild", "sévère", "None at all"],
    ["a, b", 'say "c"', "d; e", "f|g", "two\nlines"],
    ["250.1", "250.10", "038", "38"],
    [str(2**60), str(2**60 + 1), str(2**60 + 2)],
    ["+", "-", "+/-"],
]


def random_table(rng):
    """Three variables with gaps, in which every level occurs, and a count for each row."""
    size, columns = rng.integers(8, 60), {}
    for name in ("a", "b", "c"):
        scale = SCALES[rng.integers(len(SCALES))]
        pool = np.array([*scale, None], object)
        columns[name] = [*scale, *rng.choice(pool, size - len(scale))]
    return columns | {"n": rng.integers(1, 2000, size).tolist()}


def as_text(frame, rng):
    """Delimited text, in one of the forms that programs and people give it."""
    delimiter, decimal = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")][
        rng.integers(5)
    ]
    end = str(rng.choice(["\n", "\r\n", "\r"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]) if end != "\r" else csv.QUOTE_ALL
    content = rng.choice(["", f"A title{end}{end}"]) + frame.to_csv(
        sep=delimiter, decimal=decimal, index=False, lineterminator=end, quoting=int(quoting)
    )
    content = content.removesuffix(end) + end * int(rng.integers(3))
    saved = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path = Path(rng.choice(["t.csv", "t.txt", "t.csv.gz"]))
    path.write_bytes(gzip.compress(saved) if path.suffix == ".gz" else saved)
    return path


def sources(frame, rng):
    for _ in range(4):
        yield as_text(frame, rng)
    frame.to_excel("t.xlsx", index=False, startrow=rng.integers(4), startcol=rng.integers(3))
    frame.to_parquet("t.parquet", row_group_size=rng.integers(3, 30))
    dd.from_pandas(frame, npartitions=3).to_parquet("parts", write_index=False)
    pyreadstat.write_sav(frame, "t.sav")
    pyreadstat.write_dta(frame, "t.dta")
    pyreadstat.write_xport(frame, "t.xpt")
    yield from map(Path, ["t.xlsx", "t.parquet", "parts", "t.sav", "t.dta", "t.xpt"])
    coded = frame.astype({"a": "category"})
    yield from (frame, coded, frame.convert_dtypes(dtype_backend="pyarrow"), pa.table(coded))
    yield from (pl.from_pandas(frame), pl.from_pandas(frame).lazy(), duckdb.from_df(frame))
    yield dd.from_pandas(coded, npartitions=2)


def counted(columns, weights):
    counts = Counter()
    for *values, weight in zip(*(columns[name] for name in "abc"), weights, strict=True):
        counts[tuple(None if v != v or v == "" else v for v in values)] += weight
    return counts


@pytest.mark.parametrize("seed", range(12))
def test_the_counts_come_back(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    monkeypatch.setattr(text, "BLOCK_BYTES", int(rng.choice([40, 300, 2**20])))
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 7)
    expected = counted(table, table["n"])
    for source in sources(pd.DataFrame(table), rng):
        log = Log()
        dataset = (
            io.read(source, log) if isinstance(source, Path) else frames.wrap("d", source, log)
        )
        tally, rows = dataset.tally([*"abc"], "n"), dataset.load()
        for columns, weights in ((tally.columns, tally.weight), (rows, rows["n"].dense())):
            values = {name: column.dense().tolist() for name, column in columns.items()}
            assert counted(values, weights) == expected, source
