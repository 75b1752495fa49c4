"""Estimates and tests as the columns of a table, under whatever names SAS gives them there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import ALPHA, Adjustment, ChiSquare, Estimate, EstimatedValues
from catpy.report.table import Cells


class Statistic(Enum):
    """What a column can say of an estimate."""

    VALUE = auto()
    SE = auto()
    ALPHA = auto()
    LOWER = auto()
    UPPER = auto()
    Z = auto()
    CHISQ = auto()
    DEN_DF = auto()  # of t
    P = auto()
    EXP = auto()
    EXP_SE = auto()  # by the delta method
    EXP_LOWER = auto()
    EXP_UPPER = auto()


ColumnLayout = Mapping[str, Statistic]  # the names of some columns, in order, and what each holds

ESTIMATE = {"Estimate": Statistic.VALUE, "StdErr": Statistic.SE}
LIMITS = {"LowerCL": Statistic.LOWER, "UpperCL": Statistic.UPPER}
WALD = {"ChiSq": Statistic.CHISQ, "ProbChiSq": Statistic.P}
EXP_ESTIMATE = {"Estimate": Statistic.EXP, "StdErr": Statistic.EXP_SE}
EXP_LIMITS = {"LowerCL": Statistic.EXP_LOWER, "UpperCL": Statistic.EXP_UPPER}

# What stands for each column of a large-sample test, when the estimates have df.
_T = {"DenDF": Statistic.DEN_DF, "tValue": Statistic.Z}
_UNDER_T = {Statistic.Z: _T, Statistic.CHISQ: _T, Statistic.P: {"Probt": Statistic.P}}


def estimate_columns(
    values: EstimatedValues, layout: ColumnLayout, alpha: float = ALPHA
) -> dict[str, Cells]:
    """A row for each estimate, with the columns that the layout names.

    If the values have df, the columns of their test are DenDF, tValue and Probt instead.
    """
    lower, upper = values.limits(alpha)
    statistics: dict[Statistic, Array] = {
        Statistic.VALUE: values.value,
        Statistic.SE: values.se,
        Statistic.ALPHA: np.full(values.value.shape, alpha),
        Statistic.LOWER: lower,
        Statistic.UPPER: upper,
        Statistic.Z: values.z,
        Statistic.CHISQ: values.chisq,
        Statistic.P: values.p,
    }
    if values.df is not None:
        statistics[Statistic.DEN_DF], layout = values.df, _with_t(layout)
    with np.errstate(over="ignore", invalid="ignore"):
        statistics[Statistic.EXP] = np.exp(values.value)
        statistics[Statistic.EXP_SE] = np.exp(values.value) * values.se
        statistics[Statistic.EXP_LOWER] = np.exp(lower)
        statistics[Statistic.EXP_UPPER] = np.exp(upper)
    return {name: statistics[statistic].ravel() for name, statistic in layout.items()}


def _with_t(layout: ColumnLayout) -> ColumnLayout:
    columns: dict[str, Statistic] = {}
    for name, statistic in layout.items():
        columns |= _UNDER_T.get(statistic, {name: statistic})
    return columns


def test_columns(tests: Sequence[ChiSquare], statistic: str = "ChiSq") -> dict[str, Cells]:
    """A row for each test, with its df, its statistic under the name given, and its p-value."""
    return {
        "DF": [test.df for test in tests],
        statistic: [test.value for test in tests],
        "ProbChiSq": [test.p for test in tests],
    }


def limits_note(alpha: float, estimate: Estimate | None = None) -> str:
    """The footnote of a table that has limits from an estimate, by default Wald's."""
    level = f"{100 * (1 - alpha):g}%"
    if estimate and estimate.followed_rule:
        return f"Limits are {level} confidence limits from t, with small-sample standard errors."
    return f"Limits are {level} Wald confidence limits."


def adjustment_note(adjustment: Adjustment) -> str:
    """The footnote of a table that has adjusted p-values."""
    return (
        f"Adjusted P is by {adjustment.title()}'s method, over this table. The limits are not "
        "adjusted."
    )
