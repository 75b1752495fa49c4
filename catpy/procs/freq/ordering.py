"""The order rule, for the statistics of a table that take its levels for a scale.

MEASURES, CMH and AGREE print ordered statistics beside nominal ones, so they do not show that a
scale is meant. They are warned of only when the levels are plainly a scale, and out of its order.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catpy.data.levels import Order
from catpy.data.order import check_order, is_disordered
from catpy.estimators.tables.association import Measure
from catpy.estimators.tables.scores import Scoring
from catpy.procs.freq.association import ORDINAL
from catpy.procs.freq.counting import Axis
from catpy.procs.freq.plan import Family, Plan
from catpy.procs.freq.sheet import Remarks
from catpy.procs.freq.summaries import cmh_count

_MOST_READ = 1_000  # levels whose labels are read for signs of a scale


class _Use(NamedTuple):
    """Some statistics that rest on the order of one variable."""

    purpose: str
    axis: Axis
    is_meant: bool  # whether the program shows that they are what is wanted
    is_scored: bool  # whether they follow SCORES=, and not the order itself


def check_orders(plan: Plan, rows: Axis, columns: Axis, order: Order, remarks: Remarks) -> None:
    """Warn, once for each variable, if its order is unlikely to be the one that was meant."""
    checked = set[str]()
    for purpose, axis, is_meant, is_scored in sorted(
        _uses(plan, rows, columns), key=lambda use: not use.is_meant
    ):
        has_own_scores = plan.settings.scores is Scoring.TABLE and not axis.factor.character
        if axis.name in checked or len(axis) < 3:
            continue
        if axis.blanks:
            remarks.warn(
                f"MISSING makes a level of the missing values of {axis.name}, which has no place "
                "on a scale. Remove MISSING before you use any statistic that needs an order."
            )
        if (is_scored and has_own_scores) or len(axis) > _MOST_READ:
            continue
        checked.add(axis.name)
        factor = axis.take(np.arange(axis.blanks, len(axis))).factor
        if is_meant or is_disordered(factor, axis.variable, order):
            check_order(factor, axis.variable, order, purpose, remarks.log, plan.span)


def _uses(plan: Plan, rows: Axis, columns: Axis) -> Iterator[_Use]:
    def is_tested(keyword: str) -> bool:
        return plan.asks("TEST", keyword) or plan.asks("EXACT", keyword)

    settings = plan.settings
    has_scores = settings.span_of("scores") is not None
    is_trend = plan.asks("EXACT", "MHCHI") and not plan.asks("EXACT", "PCHI")
    for axis in (rows, columns):
        if plan.wants(Family.TREND):
            yield _Use("The scores of the trend test", axis, True, True)
        if plan.wants(Family.JT):
            yield _Use("The ranks of the Jonckheere-Terpstra test", axis, True, False)
        if plan.wants(Family.MEASURES):
            is_meant = any(is_tested(each) for each in ORDINAL if each is not Measure.PEARSON)
            yield _Use("The ordinal measures", axis, is_meant, False)
            yield _Use("The scores of the correlation", axis, is_tested(Measure.PEARSON), True)
        if plan.wants(Family.CHISQ) and (is_trend or has_scores):
            yield _Use("The scores of the Mantel-Haenszel chi-square", axis, is_trend, True)
        if plan.wants(Family.CMH):
            count = cmh_count(settings)
            is_meant = count == 1 or (axis is columns and (count == 2 or has_scores))
            yield _Use("The scores of the CMH statistics", axis, is_meant, True)
    if plan.wants(Family.AGREE):
        has_weights = settings.agree is not None and settings.agree.span_of("wt") is not None
        is_meant = has_weights or (is_tested("WTKAP") and not is_tested("KAPPA"))
        yield _Use("The weights of kappa", columns, is_meant, True)
