"""The statistics of PROC MEANS, by their keywords."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.descriptive import GroupedSample, ratio


class Statistic(NamedTuple):
    """A statistic: the end of its columns' names, its header, and how it is computed.

    `compute` is given the probability that lies beyond a confidence limit.
    """

    suffix: str
    header: str
    compute: Callable[[GroupedSample, float], Array]


def _percentile(suffix: str, header: str, percent: float) -> Statistic:
    return Statistic(suffix, header, lambda sample, _: sample.percentile(percent))


STATISTICS = {
    "n": Statistic("N", "N", lambda s, _: s.n),
    "nmiss": Statistic("NMiss", "N Miss", lambda s, _: s.n_missing),
    "sum": Statistic("Sum", "Sum", lambda s, _: s.sum),
    "sumwgt": Statistic("SumWgt", "Sum of Weights", lambda s, _: s.weight),
    "mean": Statistic("Mean", "Mean", lambda s, _: s.mean),
    "min": Statistic("Min", "Minimum", lambda s, _: s.extreme(np.fmin)),
    "max": Statistic("Max", "Maximum", lambda s, _: s.extreme(np.fmax)),
    "range": Statistic("Range", "Range", lambda s, _: s.extreme(np.fmax) - s.extreme(np.fmin)),
    "uss": Statistic("USS", "USS", lambda s, _: s.squares),
    "css": Statistic("CSS", "Corrected SS", lambda s, _: s.corrected_squares),
    "var": Statistic("Var", "Variance", lambda s, _: s.variance),
    "std": Statistic("StdDev", "Std Dev", lambda s, _: np.sqrt(s.variance)),
    "stderr": Statistic("StdErr", "Std Error", lambda s, _: s.standard_error),
    "cv": Statistic("CV", "CV (%)", lambda s, _: 100 * ratio(np.sqrt(s.variance), s.mean)),
    "lclm": Statistic("LCLM", "Lower Limit", lambda s, tail: s.mean - s.margin(tail)),
    "uclm": Statistic("UCLM", "Upper Limit", lambda s, tail: s.mean + s.margin(tail)),
    "t": Statistic("t", "t Value", lambda s, _: s.t),
    "probt": Statistic("Probt", "Pr > |t|", lambda s, _: s.p_value),
    "median": _percentile("Median", "Median", 50),
    "q1": _percentile("Q1", "Lower Quartile", 25),
    "q3": _percentile("Q3", "Upper Quartile", 75),
    "qrange": Statistic(
        "QRange", "Quartile Range", lambda s, _: s.percentile(75) - s.percentile(25)
    ),
    **{f"p{k}": _percentile(f"P{k}", f"P{k}", k) for k in (1, 5, 10, 25, 50, 75, 90, 95, 99)},
}
SPELLINGS = {"stddev": "std", "prt": "probt"}
DEFAULT = ("n", "mean", "std", "min", "max")
# Those that change if a count is given as a WEIGHT, where FREQ was meant.
OF_PRECISION = frozenset(["var", "std", "stderr", "cv", "lclm", "uclm", "t", "probt"])


def is_one_sided(keywords: Collection[str]) -> bool:
    """Whether one confidence limit is asked for without the other, which SAS makes one-sided."""
    return ("lclm" in keywords) != ("uclm" in keywords)


def tail(keywords: Collection[str], alpha: float) -> float:
    """The probability beyond each confidence limit."""
    return alpha if is_one_sided(keywords) else alpha / 2
