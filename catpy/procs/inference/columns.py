"""Estimates and tests as the columns of a table, under whatever names SAS gives them there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import ALPHA, ChiSquare, EstimatedValues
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


def estimate_columns(
    values: EstimatedValues, layout: ColumnLayout, alpha: float = ALPHA
) -> dict[str, Cells]:
    """A row for each estimate, with the columns that the layout names."""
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
    with np.errstate(over="ignore", invalid="ignore"):
        statistics[Statistic.EXP] = np.exp(values.value)
        statistics[Statistic.EXP_SE] = np.exp(values.value) * values.se
        statistics[Statistic.EXP_LOWER] = np.exp(lower)
        statistics[Statistic.EXP_UPPER] = np.exp(upper)
    return {name: statistics[statistic].ravel() for name, statistic in layout.items()}


def test_columns(tests: Sequence[ChiSquare], statistic: str = "ChiSq") -> dict[str, Cells]:
    """A row for each test, with its df, its statistic under the name given, and its p-value."""
    return {
        "DF": [test.df for test in tests],
        statistic: [test.value for test in tests],
        "ProbChiSq": [test.p for test in tests],
    }


def limits_note(alpha: float) -> str:
    """The footnote of a table that has limits."""
    return f"Limits are {100 * (1 - alpha):g}% Wald confidence limits."
