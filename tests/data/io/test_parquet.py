"""Parquet files, folders of them, and the versions of a library's format."""

import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import failure, made

import catpy
from catpy.core.log import Log
from catpy.data import io, missing
from catpy.data.column import Column
from catpy.data.dataset import Memory, Variable
from catpy.data.formats import Format, Formats, Labels, Range
from catpy.data.io import parquet


def version(path):
    return json.loads(pq.read_schema(path).metadata[b"catpy"])["version"]


def test_a_file_of_version_1_still_opens():
    path = Path(__file__).parent / "version_1.parquet"  # from write_version_1.cat
    assert version(path) == 1
    assert made("data out; set d; run;", d=path) == {
        "arm": ["a", "p", None],
        "dose": [0.5, 2, None],
        "day": [1, None, -1],
        "n": [10, 20, None],
    }
    variables = io.read(path, Log()).variables
    assert (variables["arm"].length, variables["n"].label) == (4, "Subjects")
    assert list(map(variables["dose"].format, [0.5, 1, float("nan")])) == ["low", "high", "unknown"]
    assert list(map(variables["arm"].format, "ap")) == ["Active", "Control"]
    assert variables["day"].format(1) == "02JAN1960"


def test_special_missing_values_are_stored_as_version_2():
    values = [1, *missing.from_letters("R._AR")]
    columns = {"y": Column.of(values, character=False), "g": Column.of([*"aabbab"], character=True)}
    parquet.write(Memory("d", columns), Path("t.parquet"), Formats(Log()))
    stored = io.read(Path("t.parquet"), Log()).load()["y"].dense()
    assert missing.letters(stored).tolist() == ["", *"R._AR"] and version("t.parquet") == 2
    assert pd.read_parquet("t.parquet").y.isna().sum() == 5


def test_a_format_keeps_its_special_missing_values():
    refused = missing.from_letter("R")
    form = Format("f", labels=Labels((Range(refused, refused, "Refused"),)))
    dataset = Memory("d", {"y": Column.of([1], character=False)}, {"y": Variable("y", format=form)})
    parquet.write(dataset, Path("t.parquet"), Formats(Log()))
    (stored,) = io.read(Path("t.parquet"), Log()).variables["y"].format.labels.ranges
    assert missing.letter(stored.low) == "R" and version("t.parquet") == 2


def test_a_library_keeps_labels_formats_and_a_version():
    catpy.run("""libname lib '.';
        proc format; value f low-1 = 'few' 1<-high = 'many' . = 'none'; run;
        data lib.t; do x = 1, 2, .; output; end; format x f.; label x = 'How many'; run;""")
    assert [path.name for path in Path().glob("*t.parquet*")] == ["t.parquet"]
    assert version("t.parquet") == 1
    shown = catpy.run("libname other '.'; proc print data=other.t label noobs;").render().split()
    assert shown[-6:] == ["How", "many", "--------", "few", "many", "none"]


def test_a_file_from_a_later_version_is_refused():
    pq.write_table(pa.table({"x": [1]}, metadata={"catpy": '{"version": 99}'}), "t.parquet")
    assert "Upgrade" in failure("proc print data='t.parquet';").message


@pytest.mark.parametrize("statistics", [True, False])
@pytest.mark.parametrize("kind", [pa.int64(), pa.decimal128(20, 0)])
def test_a_long_number_in_a_late_batch_makes_the_whole_column_text(monkeypatch, kind, statistics):
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 2)
    ids = [1, 2, None, None, 2**60, 2**60 + 1]
    table = pa.table({"id": pa.array(ids, kind), "x": [Decimal("0.5")] * 6})
    pq.write_table(table, "t.parquet", write_statistics=statistics, row_group_size=3)
    expected = {"id": [each and str(each) for each in ids], "x": [0.5] * 6}
    assert made("data out; set 't.parquet'; run;") == expected


def test_a_folder_is_one_table_in_the_order_of_its_parts():
    Path("d").mkdir()
    Path("d/_SUCCESS").touch()
    for part, (x, g) in {1: (1, None), 2: (2.5, "a"), 10: (3, "b")}.items():
        pq.write_table(pa.table({"x": [x], "g": [g]}), f"d/part.{part}.parquet")
    expected = {"x": [1, 2.5, 3], "g": [None, "a", "b"]}
    assert made("data out; set d; run;", d="d") == expected
    pq.write_table(pa.table({"x": ["one"], "g": ["a"]}), "d/part.11.parquet")
    assert "different columns or types" in failure("proc print;", d="d").message


def test_the_names_of_partitions_are_variables():
    columns = {"n": [1, 2, 3], "year": [2020, 2021, None], "code": ["038", "38", "38"]}
    pq.write_to_dataset(pa.table(columns), "d", ["year", "code"])
    assert made("data out; set d; run;", d="d") == columns
    assert made("data out; set d(keep=code); run;", d="d") == {"code": columns["code"]}


def test_a_program_can_name_a_folder_of_files():
    Path("parts").mkdir()
    for part in (1, 2):
        pd.DataFrame({"y": [part]}).to_parquet(f"parts/{part}.parquet")
    program = "data a; set 'parts'; run; proc import datafile='parts' out=b; run;"
    made = catpy.run(program).datasets
    assert made["a"].y.tolist() == made["b"].y.tolist() == [1, 2]
