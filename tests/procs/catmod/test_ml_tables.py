"""Every number in the tables of logit and log-linear fits, against oracles/ml.R."""

import pandas as pd
import pytest
from support import answers, run_on, same_table, same_tables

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
