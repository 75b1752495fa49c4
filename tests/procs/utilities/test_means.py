"""PROC MEANS and SUMMARY, against pandas, SciPy and small cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import failure, made, said

import catpy
from catpy.procs.utilities.means.settings import MeansSettings
from catpy.procs.utilities.means.statistics import STATISTICS

ROWS = "data d; input a $ b y n; cards;\nu 1 1 2\nu 2 4 1\nv 1 2 1\nv 1 . 3\nv . 6 3\n;"


def percentile(percent):
    return lambda y: np.percentile(y.dropna(), percent, method="averaged_inverted_cdf")


def limit(side):
    return lambda y: stats.ttest_1samp(y.dropna(), 0).confidence_interval(0.9)[side]


PEERS = {
    **{name: name for name in ("sum", "mean", "min", "max", "var", "std", "median")},
    **{f"p{k}": percentile(k) for k in (1, 5, 10, 25, 50, 75, 90, 95, 99)},
    "n": "count",
    "sumwgt": "count",
    "stderr": "sem",
    "lclm": limit(0),
    "uclm": limit(1),
    "q1": percentile(25),
    "q3": percentile(75),
    "qrange": lambda y: percentile(75)(y) - percentile(25)(y),
    "nmiss": lambda y: y.isna().sum(),
    "range": lambda y: y.max() - y.min(),
    "uss": lambda y: (y**2).sum(),
    "css": lambda y: y.var() * (y.count() - 1),
    "cv": lambda y: 100 * y.std() / y.mean(),
    "t": lambda y: stats.ttest_1samp(y.dropna(), 0).statistic,
    "probt": lambda y: stats.ttest_1samp(y.dropna(), 0).pvalue,
}


def summary(code, **data):
    return catpy.run(code, data or None).table("Summary")


@pytest.mark.parametrize("seed", range(3))
def test_every_statistic_agrees_with_a_peer_on_the_rows_written_out(seed):
    assert PEERS.keys() == STATISTICS.keys() <= MeansSettings.declared.keys()
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({name: rng.integers(0, 2, 80) for name in "ab"}).sort_values("a")
    d = d.assign(y=rng.normal(0.3, size=80), n=rng.integers(0, 4, 80))
    d.loc[rng.random(80) < 0.1, "y"] = np.nan
    groups = d.loc[d.index.repeat(d.n)].reset_index().groupby(["a", "b"]).y
    start = f"proc means data=d alpha=0.1 nway {' '.join(PEERS)}; var y; freq n;"
    table = summary(f"{start} class a b;", d=d)
    out = made(f"{start} by a; class b; output out=out {'= '.join(PEERS)}= / autoname;", d=d)
    assert table.NObs.tolist() == out["_FREQ_"] == groups.size().tolist()
    for keyword, peer in PEERS.items():
        name = f"y_{STATISTICS[keyword].suffix}"
        for actual in (table[name], out[name]):
            np.testing.assert_allclose(actual, groups.agg(peer), rtol=1e-8, err_msg=keyword)


def test_weights_are_precisions_and_counts_given_as_weights_are_warned_of():
    code = f"{ROWS} proc means n mean var stderr median; var y; weight n; run;"
    y, w = np.array([1, 4, 2, 6]), np.array([2, 1, 1, 3])
    variance = np.cov(y, aweights=w, ddof=0) * w.sum() / 3
    expected = [4, 26 / 7, variance, np.sqrt(variance / 7), 4]
    np.testing.assert_allclose(summary(code).iloc[0], expected)
    assert "freq n;" in said(catpy.run(code), "warning")


def test_a_lone_limit_is_one_sided():
    expected = stats.ttest_1samp([1, 4, 2, 6], 0, alternative="greater").confidence_interval().low
    assert summary(f"{ROWS} proc means lclm; var y;").y_LCLM[0] == pytest.approx(expected)


def test_output_has_each_subset_of_the_classes_without_rows_that_lack_one():
    out = made(f"{ROWS} proc summary; class a b; var y n; output out=out sum(n)=k max=top; run;")
    assert list(out) == ["a", "b", "_TYPE_", "_FREQ_", "k", "top"]
    assert out["_TYPE_"] == [0, 1, 1, 2, 2, 3, 3, 3] and out["k"] == [7, 6, 1, 3, 4, 2, 1, 4]
    assert out["top"] == [4, 2, 4, 4, 2, 1, 4, 2] and out["a"][3:] == list("uvuuv")


def test_missing_formats_and_order_make_the_levels():
    out = made(f"{ROWS} proc summary nway; class b / missing; output out=out(drop=_type_); run;")
    assert out["_FREQ_"] == [1, 3, 1] and out["b"][1:] == [1, 2]
    code = f"{ROWS} proc format; value f 1-2 = 'low' 3 = 'high'; proc means data=d sum order=freq;"
    table = summary(f"{code} class n; format n f.; var y; freq n;")
    assert table.to_dict("list") == {"n": ["high", "low"], "NObs": [6, 4], "y_Sum": [18, 8]}


def test_output_that_names_no_statistic_has_five_rows_to_a_cell():
    out = made(f"{ROWS} proc means noprint; by a; var n; output out=out; run;")
    assert out["_STAT_"] == ["N", "MIN", "MAX", "MEAN", "STD"] * 2 and out["a"][4:6] == ["u", "v"]
    assert out["n"][:5] == pytest.approx([2, 1, 2, 1.5, 0.5**0.5])


def test_the_printed_table_has_a_row_for_each_variable():
    text = catpy.run(f"{ROWS} proc means maxdec=1 n mean; run;").render()
    rows = [line.split() for line in text.splitlines()]
    assert rows[-3:] == [["b", "4", "1.3"], ["y", "4", "3.3"], ["n", "5", "2.0"]]


def test_what_cannot_be_computed_is_missing():
    out = made(f"{ROWS} proc means; where y = .; var y; output out=out n=k sum=s std=d p5=p;")
    assert out["k"] == [0] and pd.isna(out["s"] + out["d"] + out["p"]).all()
    assert made(f"{ROWS} proc means; where y > 9; class a; output out=out q1=q;")["q"] == []


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("means; var a;", "a is text"),
        ("means order=data missing; class a;", "not supported"),
        ("means; output mean=m;", "OUT="),
        ("means; output out=o mean= sum=;", "two variables called b"),
        ("means; var y; output out=o mean=m1-m2;", "2 names"),
        ("means; var y; output out=o mean(n)=m;", "n in the VAR"),
        ("summary; var y;", "would give nothing"),
        ("summary print mean;", "Add VAR"),
    ],
)
def test_refusals(code, words):
    assert words in failure(f"{ROWS} proc {code} run;").message


@pytest.mark.parametrize(
    ("code", "word"),
    [
        ("means skewness; output out=o;", "SKEWNESS"),
        ("means; id a; output out=o;", "ID"),
        ("summary; types a; output out=o;", "TYPES"),
        ("means; class a / mlf; output out=o;", "MLF"),
        ("means; output out=o mode=m;", "MODE"),
        ("transpose out=o; copy a;", "COPY"),
    ],
)
def test_a_step_that_asks_for_what_is_lacking_is_stepped_over(code, word):
    program = f"data o; x = 1; run; {ROWS} proc {code} run;"
    report = catpy.run(program)
    assert f"{word} is not supported" in said(report, "warning") and not report.tables
    assert "would have made it" in failure(f"{program} proc print data=o; run;").message
