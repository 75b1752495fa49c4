"""Polars, DuckDB, Dask and, where it is installed, Spark frames give pandas' results."""

import os
from importlib.util import find_spec

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster
from support import close, failure, ratings

import catpy
from catpy.data.io import engines

PROGRAM = """where age > 33 and site ne 'c'; weight n; response clogits;
    model y1*y2 = arm site _response_ / incomplete=available; repeated visit 2, cut 2;"""
ENGINES = {
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "duckdb": duckdb.from_df,
    "dask": lambda frame: dd.from_pandas(frame, npartitions=4),
}


def spark(frame):
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    return builder.getOrCreate().createDataFrame(pa.table(frame))


if find_spec("pyspark"):
    ENGINES["spark"] = spark


@pytest.fixture(scope="module")
def frame():
    rng, frame = np.random.default_rng(1), ratings(1, 3000)
    frame = frame.assign(
        n=rng.choice([0, 1, 2.5, np.nan], 3000), site=rng.choice(["b", "a", "a ", "c", None], 3000)
    )
    return frame.assign(y2=frame.y2.mask(rng.random(3000) < 0.1))


def agree(fit, expected):
    close(fit.params, expected.params)
    close(fit.cov_params(), expected.cov_params())
    for name in ("DataSummary", "PopProfiles", "ResponseProfiles"):
        pd.testing.assert_frame_equal(fit.summary().table(name), expected.summary().table(name))


@pytest.mark.parametrize("engine", ENGINES)
def test_only_counts_leave_the_engine(engine, frame, monkeypatch):
    monkeypatch.setattr(engines.EngineFrame, "batches", None)
    agree(catpy.catmod(ENGINES[engine](frame), PROGRAM), catpy.catmod(frame, PROGRAM))
    assert "negative" in failure(PROGRAM, d=ENGINES[engine](frame.assign(n=frame.n - 1))).message


def test_a_cluster_of_two_workers(frame):
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        agree(catpy.catmod(ENGINES["dask"](frame), PROGRAM), catpy.catmod(frame, PROGRAM))
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("engine", ENGINES)
def test_row_order_is_used_where_there_is_one(engine, frame):
    program = f"proc catmod order=data; {PROGRAM}"
    if "polars" in engine:
        agree(catpy.catmod(ENGINES[engine](frame), program), catpy.catmod(frame, program))
    else:
        assert "ORDER=DATA needs the order" in failure(program, d=ENGINES[engine](frame)).message


def test_a_time_is_a_date_in_every_engine():
    frame = pd.DataFrame({"t": pd.to_datetime(["2020-01-01 08:30", "2021-01-01 00:00"] * 2)})
    frame.to_parquet("t.parquet")
    for data in (frame, "t.parquet", *(make(frame) for make in ENGINES.values())):
        shown = catpy.run("proc print noobs; where t < '01JUN2020'd;", {"d": data}).render()
        assert shown.count("2020-01-01 08:30:00") == 2 and "2021" not in shown


def test_ordered_categories_keep_their_order():
    levels = ["low", "mid", "high"]
    frame = pd.DataFrame({"y": pd.Categorical(["high", "low", "mid", "low"], levels, ordered=True)})
    frame.to_parquet("t.parquet")
    enum = pl.DataFrame({"y": pl.Series(frame.y.tolist(), dtype=pl.Enum(levels))})
    for data in (
        frame,
        "t.parquet",
        pa.table(frame),
        enum,
        duckdb.from_df(frame),
        dd.from_pandas(frame, npartitions=2),
    ):
        assert catpy.run("model y = ;", {"d": data}).table("ResponseProfiles").y.tolist() == levels


@pytest.mark.parametrize("engine", ENGINES)
def test_other_steps_read_the_rows(engine, frame):
    program = "proc logistic; class site; model y1 = site age;"
    close(catpy.catmod(ENGINES[engine](frame), program).params, catpy.catmod(frame, program).params)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("weights", "total"), [([True, False, True, True], 3), (np.float32([0.1, 0.2, 0.2, 0.2]), 0.7)]
)
def test_weights_of_other_types(engine, weights, total):
    frame = pd.DataFrame({"y": [1, 1, 2, 2], "n": weights})
    report = catpy.run("weight n; model y = ;", {"d": ENGINES[engine](frame)})
    close(report.table("PopProfiles").SampleSize, [total], 1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_long_ids_with_a_gap_stay_distinct(engine):
    frame = pd.DataFrame({"y": pd.array([2**60, 2**60 + 1, None], "Int64")})
    report = catpy.run("model y = ;", {"d": ENGINES[engine](frame)})
    assert report.table("ResponseProfiles").y.tolist() == [str(2**60), str(2**60 + 1)]


def test_dask_orders_numeric_categories_as_numbers():
    frame = pd.DataFrame({"y": [10, 2, 1, 2]})
    known = dd.from_pandas(frame.astype("category"), npartitions=2)
    for data in (known, dd.from_pandas(frame, npartitions=2).astype("category")):
        levels = catpy.run("model y = ;", {"d": data}).table("ResponseProfiles").y
        assert list(map(int, levels)) == [1, 2, 10]
