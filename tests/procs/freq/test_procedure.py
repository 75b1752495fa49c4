"""PROC FREQ's counts, data sets, plots and messages."""

import numpy as np
import pandas as pd
import pytest
from freq_support import analysed, seeded
from scipy import stats
from support import close, failure, ratings, said

import catpy

TRIAL = ratings(3, 120).assign(site=np.repeat([1, 2], 60), n=np.arange(120) % 3)
GAPS = {"a": ["x", "x", "y", None, "y"], "b": [1, 2, 1, 2, None], "n": [1, 2, 3, 4, 5]}


def test_a_crosstabulation_agrees_with_pandas():
    table = catpy.freq(TRIAL, "weight n; tables arm*y1 / expected deviation cellchi2;").table(
        "CrossTabFreqs"
    )
    whole = pd.crosstab(TRIAL.arm, TRIAL.y1, TRIAL.n, aggfunc="sum", margins=True).to_numpy()
    counts, cells = whole[:-1, :-1], table[table._TYPE_ == "11"]
    expected = stats.contingency.expected_freq(counts)
    close(table[["Frequency", "Percent"]].T, [whole.ravel(), 100 * whole.ravel() / 120])
    close(cells.RowPercent, (100 * counts / whole[:-1, -1:]).ravel())
    close(cells.ColPercent, (100 * counts / whole[-1:, :-1]).ravel())
    close(cells.Deviation, (counts - expected).ravel())
    close(cells.CellChiSquare.sum(), stats.chi2_contingency(counts).statistic)


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_a_crosstabulation_has_its_levels_across(format):
    lines = analysed([[11, 22], [33, 44]]).render(format).splitlines()
    assert any(all(text in line for text in ("Frequency", "33", "44", "77")) for line in lines)


def test_requests_expand_as_in_sas():
    report = catpy.freq(TRIAL, "tables (arm site)*(y1-y2) y3--arm;")
    names = ["arm * y1", "site * y1", "arm * y2", "site * y2", "y3", "arm"]
    assert [table.data["Table"][0] for table in report.tables] == [f"Table {n}" for n in names]


def test_missing_values_are_left_out_shown_or_counted():
    report = catpy.freq(
        GAPS,
        "weight n; tables a; tables a / missprint; tables a / missing; tables a*b / out=o list;",
    )
    close(report.table("OneWayFreqs").Percent, [300 / 11, 800 / 11])
    close(report.table("OneWayFreqs", 2).CumFrequency, [np.nan, 3, 11])
    close(report.table("OneWayFreqs", 3).CumFrequency, [4, 7, 15])
    close(report.datasets["o"].PERCENT, np.array([np.nan, 1, 2, np.nan, 3]) * 100 / 6)
    assert "missing = 9" in said(report, "note") and len(report.table("List")) == 3


def test_by_groups_and_many_variables_give_what_where_gives():
    wide = TRIAL.assign(**{f"x{k}": TRIAL.age % k for k in range(2, 12)})
    program = "weight n; tables x2-x11 arm*y1 / out=o outpct outexpect;"
    grouped, alone = (catpy.freq(wide, start + program) for start in ("by site;", "where site=2;"))
    assert [t.rows for t in grouped.tables[11:]] == [t.rows for t in alone.tables]
    close(grouped.datasets["o"].query("site == 2").iloc[:, 1:], alone.datasets["o"])


def test_order_formats_and_levels():
    data = {"w": list("bccaa"), "x": [1, 2, 3, 4, 5]}
    for start, order in {
        "": "abc",
        "order=data": "bca",
        "order=freq": "acb",
        "; levels w = c a b": "cab",
    }.items():
        assert (
            "".join(catpy.freq(data, f"proc freq {start}; tables w;").table("OneWayFreqs").w)
            == order
        )
    program = "proc format; value f 1-2='low' 3-5='high';"
    program += "proc freq; tables x / out=o outcum; format x f.;"
    report = catpy.run(program, data)
    assert list(report.table("OneWayFreqs").x) == ["low", "high"]
    close(report.datasets["o"], [[1, 2, 40, 2, 40], [3, 3, 60, 5, 100]])


def test_output_has_a_row_for_each_stratum_and_the_summary():
    counts = seeded(0, (2, 2, 2), 20, zeros=False)
    report = analysed(counts, "chisq cmh", "output out=o pchi n cmhga;")
    made = report.datasets["o"]
    close(made._PCHI_, [*(stats.chi2_contingency(t, False).statistic for t in counts), np.nan])
    close(made[["s", "N"]].T, [[1, 2, np.nan], [*counts.sum(axis=(1, 2)), counts.sum()]])
    assert list(made._CMHGA_.notna()) == [False, False, True]


def test_an_identifier_is_answered():
    data = {"id": np.arange(12_000), "y": np.arange(12_000) % 2}
    report = catpy.freq(data, "tables id*id / chisq out=o; tables id*y*y;")
    assert len(report.datasets["o"]) == 12_000 and len(report.table("List")) == 10_000
    assert all(words in said(report, "warning") for words in ("id has 12,000 levels", "first 200"))


WORDS = TRIAL.assign(
    pain=np.array(["none", "mild", "severe"])[TRIAL.y1 - 1],
    eyes=np.array(["grey", "blue", "brown"])[TRIAL.y2 - 1],
    shifted=TRIAL.y2 + 1,
)


@pytest.mark.parametrize(
    ("statements", "warning"),
    [
        ("tables arm*eyes arm*pain / chisq;", ""),
        ("tables site*arm*eyes / cmh measures;", ""),
        ("tables arm*pain / trend; levels pain = none mild severe;", ""),
        ("tables arm arm*site / relrisk plots(only)=oddsratioplot;", ""),
        ("tables arm*pain / cmh;", "levels pain = 'none' 'mild' 'severe'"),
        ("tables arm*eyes / trend;", "levels of eyes"),
        ("tables y1*shifted / agree;", "pairs y1=1 with shifted=2"),
        ("tables arm*y1 / agree;", "needs a square table, and arm*y1 is 2 x 3"),
        ("tables age*y1 / chisq;", "add FISHER"),
        ("tables arm*site / senspec riskdiff(cl=exact);", "EXACT is not supported"),
        ("tables arm / outcum;", "OUTCUM has no effect"),
        ("tables arm*site; output out=o chisq;", "nothing for CHISQ"),
        ("tables arm; where age < 0;", "no rows"),
    ],
)
def test_what_is_warned_of(statements, warning):
    warnings = said(catpy.freq(WORDS, statements), "warning")
    assert warning in warnings if warning else not warnings


def test_weights_that_are_not_counts():
    assert "needs whole counts" in said(analysed([[1.5, 2], [3, 4]], "fisher"), "warning")
    report = analysed([[-1, 2], [3, 4]], "chisq")
    assert len(report.tables) == 1 and "Percent" not in report.tables[0].columns


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("tables arm / chisqq;", "Did you mean CHISQ"),
        ("tables arm; exact fishr;", "Did you mean FISHER"),
        ("tables y1 / testp=(50 50);", "y1 has 3 levels"),
        ("tables arm / testp=(50 40);", "add up to 90"),
        ("tables arm / binomial(level='2');", "no level '2'"),
        ("tables arm; output chisq;", "needs a data set"),
    ],
)
def test_what_is_refused(statements, message):
    assert message in failure(f"proc freq; {statements}", trial=TRIAL).message


def test_every_plot_is_drawn():
    html = analysed(seeded(0, (2, 2, 2)), "relrisk riskdiff agree plots=all").render("html")
    titles = ("Distribution", "Mosaic", "Odds ratio", "Relative risk", "Risk diff", "Agreement")
    assert all(f'aria-label="{title}' in html for title in titles)
