"""The ways in from Python, and what every fit has whichever way made it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close, ratings

import catpy

TABLE = {"arm": ["a", "a", "b", "b"], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
LOG_OR, SE = np.log(3), np.sqrt(1 / 30 + 1 / 10 + 1 / 20 + 1 / 20)  # Woolf's
FITS = [
    (catpy.catmod, "weight n; model y = arm / param=reference;"),
    (catpy.genmod, "freq n; class arm; model y = arm / dist=binomial;"),
    (catpy.logistic, "freq n; class arm / param=ref; model y = arm;"),
    (catpy.logistic, "proc logistic data=t; freq n; class arm / param=ref; model y = arm; run;"),
]


@pytest.mark.parametrize(("function", "statements"), FITS)
def test_every_fit_has_the_log_odds_ratio_of_a_table(function, statements):
    fit, p = function(TABLE, statements), 2 * stats.norm.sf(LOG_OR / SE)
    row, margin = fit.tidy(0.1).iloc[1], stats.norm.ppf(0.95) * SE
    assert row.iloc[:4].tolist() == ["arm[a]", "arm", "a", ""]
    close(row.iloc[4:], [LOG_OR, SE, LOG_OR - margin, LOG_OR + margin, LOG_OR / SE, p], 1e-6)
    close(fit.pvalues["arm[a]"], p, 1e-6)
    close(fit.lsmeans("arm").Estimate, [LOG_OR, 0], 1e-6)
    close(fit.lsmeans("lsmeans arm / prob;").Estimate, [0.75, 0.25, 0.5, 0.5], 1e-6)
    ratio = fit.lsmeans("arm / diff exp")
    close(ratio.ExpEstimate, [3], 1e-6)
    assert "y=0 rather than 1" in " ".join(ratio.attrs["notes"])
    assert set(fit.predicted.arm) == {"a", "b"}
    printed = " ".join(str(fit).split())
    assert "y=0" in printed and "difference from the reference" in printed
    with pytest.raises(catpy.CatpyError, match="one at a time"):
        fit.lsmeans("arm / diff prob")


def test_a_tidy_table_says_which_logit_a_parameter_is_for():
    tidy = catpy.logistic(ratings(1), "model y1 = age / link=glogit;").tidy()
    assert tidy.Function.tolist() == ["y1=1", "y1=2"] * 2


def test_slices_of_a_saturated_model_are_differences_of_means():
    frame = ratings(1)
    fit = catpy.catmod(frame, "response means; model y1-y3 = arm|visit; repeated visit 3;")
    means = frame.groupby("arm")[["y1", "y2", "y3"]].mean()
    close(fit.slice("arm*visit / sliceby=visit diff").Estimate, means.loc[0] - means.loc[1])
    assert fit.slice("arm*visit / sliceby=visit").DF.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "start",
    [
        "",
        "proc catmod data=trial;",
        "data copy; set trial; proc catmod data=copy;",
        "proc sort out=sorted; by y; proc catmod data=sorted;",
    ],
)
def test_a_lone_frame_is_the_first_data_set_that_a_program_reads(start):
    pd.DataFrame(TABLE).to_csv("table.csv", index=False)
    for data in (TABLE, pd.DataFrame(TABLE), "table.csv"):
        close(catpy.run(start + FITS[0][1], data).fits[0].params.iloc[1], LOG_OR, 1e-6)


def test_a_lone_frame_stands_for_no_second_data_set():
    with pytest.raises(catpy.CatpyError, match="other"):
        catpy.run(FITS[0][1] + "run; proc print data=other;", TABLE)


def test_a_formula_is_answered_in_the_procedures_own_terms():
    with pytest.raises(catpy.CatpyError, match="Write: class arm; model y = arm;"):
        catpy.logistic(TABLE, "y ~ C(arm)")


def test_a_printed_fit_has_its_warnings():
    assert "WARNING: n looks like a count" in str(catpy.catmod(TABLE, "model y = arm;"))


def test_a_report_without_tables_leaves_an_earlier_one(tmp_path):
    path = tmp_path / "report.txt"
    path.write_text("results")
    with pytest.raises(catpy.CatpyError, match="left as it was"):
        catpy.run("title 'Nothing';").save(path)
    assert path.read_text() == "results"


def test_an_error_spells_out_control_characters():
    assert catpy.CatpyError("a\x1b[2Jb").message == r"a\x1b[2Jb"
