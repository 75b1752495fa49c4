"""Every number in the tables and data sets of a WLS fit, against oracles/wls.R."""

import numpy as np
import pandas as pd
import pytest
from support import answers, close, run_on, same_table, same_tables

MODEL = "model y1*y2*y3 = arm _response_ / alpha=0.1 clparm"
CUTS = "repeated visit 3, cut 2 / _response_ = visit cut;"


@pytest.mark.parametrize(
    ("kind", "adjust"),
    [
        ("clogits", "holm"),
        ("means", "bonferroni"),
        ("marginals", "holm"),
        ("logits", "holm"),
        ("alogits", "holm"),
    ],
)
def test_the_tables_of_a_fit(kind, adjust):
    report = run_on(
        "panel",
        f"""weight n; response {kind}; {MODEL} cov design xpx covb corrb predict;
            {"repeated visit 3;" if kind == "means" else CUTS}
            contrast 'two rows' arm 1 -1, arm 0.5 0 visit 2 1 / estimate=both alpha=0.2;
            compare arm / exp adjust={adjust} alpha=0.2;""",
    )
    same_tables(report, answers("wls", kind))


def test_the_tables_that_describe_the_data():
    expected = answers("wls", "description")
    patterns = run_on("panel", f"weight n; response means; {MODEL} incomplete=available;")
    same_table(patterns.table("MissingPatterns"), expected.pop("MissingPatterns"))
    report = run_on("panel", "weight n; response means; model y1*y2 = arm / oneway freq prob;")
    same_tables(report, expected)


@pytest.mark.parametrize(
    ("case", "option"),
    [
        ("addcell", "addcell=0.75"),
        ("jackknife", "covest=jackknife"),
        ("available", "incomplete=available"),
        ("available_jackknife", "incomplete=available covest=jackknife"),
    ],
)
def test_options_that_change_the_functions_or_their_covariance(case, option):
    report = run_on("panel", f"weight n; response clogits; {MODEL} {option}; {CUTS}")
    same_tables(report, answers("wls", case))


@pytest.mark.parametrize(
    ("case", "response", "option"),
    [
        ("joint", "joint", ""),
        ("generalized_logits", "", "wls"),
        ("reference", "means", "param=ref"),
    ],
)
def test_functions_with_parameters_of_their_own(case, response, option):
    program = f"weight n; response {response}; model y1*y2 = arm / alpha=0.1 clparm {option};"
    same_tables(run_on("panel", program), answers("wls", case))


def test_compare_for_each_function_at_the_models_alpha():
    program = "weight n; response means; model y1*y2 = arm / alpha=0.1; compare arm / adjust=holm;"
    report = run_on("panel", program)
    for name, expected in answers("wls", "compare_two_means").items():
        levels = [column for column in ("Level", "Versus") if column in report.table(name)]
        same_table(report.table(name).sort_values([*levels, "FunctionNumber"]), expected)


def test_patterns():
    report = run_on(
        "panel",
        """weight n; response means;
           model y1*y3 = arm _response_ / alpha=0.1 clparm incomplete=patterns;""",
    )
    same_tables(report, answers("wls", "patterns"))


def test_em():
    report = run_on(
        "panel",
        """weight n; response logits;
           model y1*y3 = arm _response_ / alpha=0.1 clparm incomplete=em;
           repeated visit 2, cut 2 / _response_ = visit cut;""",
    )
    same_tables(report, answers("wls", "em"))


def test_kappa():
    report = run_on("panel", "weight n; response kappa; model y1*y2*y3 = / alpha=0.1 clparm;")
    same_tables(report, answers("wls", "kappa"))


def test_out_and_outest():
    report = run_on("panel", f"weight n; response clogits / out=o outest=e; {MODEL}; {CUTS}")
    expected = answers("wls", "clogits")
    names = ["_SAMPLE_", "_NUMBER_", "_OBS_", "_SEOBS_", "_PRED_", "_SEPRED_", "_RESID_"]
    same_table(report.datasets["o"], expected["PredictedValues"].set_axis(names, axis=1))
    rows = np.vstack([expected["Estimates"].Estimate, expected["CovB"].drop(columns="Row")])
    same_table(report.datasets["e"], pd.DataFrame(rows, columns=[f"B{k}" for k in range(1, 7)]))


def test_the_response_functions_are_numbered_with_their_factors():
    report = run_on("panel", f"weight n; response clogits; {MODEL}; {CUTS}")
    close(
        report.table("ResponseFunctions")[["FunctionNumber", "visit", "cut"]].T,
        [[1, 2, 3, 4, 5, 6], [1, 1, 2, 2, 3, 3], [1, 2, 1, 2, 1, 2]],
    )
