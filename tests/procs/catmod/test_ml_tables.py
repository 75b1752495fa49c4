"""Every number in the tables of logit and log-linear fits, against oracles/ml.R."""

import pandas as pd
import pytest
from support import answers, cells, run_on, same_table, same_tables

import catpy

LOGIT = "weight f; direct dose; model grade = arm dose / itprint clparm alpha=0.1 covb"
LOGLINEAR = "weight n; model y1*y2*y3 = _response_ / itprint {}; loglin y1|y2|y3 @2;"


@pytest.mark.parametrize(("kind", "other"), [("prob", "Freq"), ("freq", "Prob")])
def test_generalized_logits(kind, other):
    report = run_on("visits", f"response / out=o; {LOGIT} pred={kind};")
    expected = answers("ml", "logit")
    del expected[f"Predicted{other}s"]
    same_tables(report, expected)

    out = report.datasets["o"]
    names = ["_OBS_", "_SEOBS_", "_PRED_", "_SEPRED_", "_RESID_"]
    for rows, name in (("FUNCTION", "Values"), (kind.upper(), f"{kind.title()}s")):
        table = expected[f"Predicted{name}"]
        labels = {
            "_SAMPLE_": table.Sample,
            "dose": table.dose,
            "grade": table.get("grade"),
            "_NUMBER_": table.get("grade", table.get("FunctionNum")),
        }
        values = table.iloc[:, -5:].set_axis(names, axis=1)
        same_table(out[rows == out._TYPE_], pd.DataFrame(labels).join(values))


def test_the_covariance_is_from_the_iterate_before_the_last():
    same_tables(run_on("visits", f"{LOGIT} epsilon=1e-3;"), answers("ml", "logit_stopped_early"))


def test_a_log_linear_model():
    report = run_on("panel", LOGLINEAR.format("epsilon=1e-5 design clparm alpha=0.1 pred=freq"))
    same_tables(report, answers("ml", "loglinear"))


@pytest.mark.parametrize("criterion", ["logl", "cell", "margin"])
def test_each_cycle_of_proportional_fitting(criterion):
    report = run_on("panel", LOGLINEAR.format(f"ml=ipf(convcrit={criterion})"))
    same_tables(report, answers("ml", f"ipf_{criterion}"))


def test_ml_starts_from_wls_when_both_are_asked_for():
    report = run_on("panel", "weight n; population arm; model y1 = / wls ml itprint epsilon=1e-4;")
    same_tables(report, answers("ml", "from_wls"))


def test_steps_that_overshoot_are_halved():
    n = [40, 3, 2, 5, 4, 1, 2, 3, 6, 2, 1, 1, 2, 3, 1, 2]
    fit = catpy.catmod(
        pd.DataFrame(cells(4, 2), columns=["a", "b"]).assign(n=n),
        "weight n; model a*b = _response_ / itprint epsilon=1e-5; loglin a|b;",
    )
    same_tables(fit.summary(), answers("ml", "overshooting"))


def test_proportional_fitting_reaches_the_same_cells_and_estimates():
    report = run_on("panel", LOGLINEAR.format("ml=ipf(parm) epsilon=1e-14 pred=freq"))
    expected = answers("ml", "loglinear")  # which stopped a little short of the maximum
    same_table(report.table("PredictedFreqs"), expected["PredictedFreqs"], 2e-3)
    same_table(report.table("ANOVA"), expected["ANOVA"], 5e-3)


@pytest.mark.parametrize(
    ("rule", "df"), [("unadj", 27 - 19), ("adjest", 27 - 19 - 3), ("adj", (27 - 3) - (19 - 1))]
)
def test_the_df_of_proportional_fitting_with_an_empty_margin(rule, df):
    """Three of the 27 cells are fitted as zero, which costs one of the 19 parameters."""
    frame = pd.DataFrame(cells(3, 3), columns=["y1", "y2", "y3"]).assign(n=[0] * 3 + [4, 9, 7] * 8)
    fit = catpy.catmod(frame, LOGLINEAR.format(f"zero=sampling ml=ipf(df={rule})"))
    assert fit.anova.DF.tolist() == [df]
