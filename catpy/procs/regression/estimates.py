"""GENMOD's ESTIMATE statement."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.estimate import ALPHA
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.regression.result import RegressionFit
from catpy.report.table import Cells, Style, Table, stacked
from catpy.syntax import options
from catpy.syntax.settings import Settings, option, switch

_ALPHA = {"Alpha": Statistic.ALPHA}
_LINEAR = {"LBetaEstimate": Statistic.VALUE, "StdErr": Statistic.SE} | _ALPHA | columns.LIMITS
_EXP = {"LBetaEstimate": Statistic.EXP, "StdErr": Statistic.EXP_SE} | _ALPHA | columns.EXP_LIMITS
_STYLE = Style(
    1,
    headers={
        "LBetaEstimate": "Estimate",
        "MeanEstimate": "Mean",
        "MeanLowerCL": "Mean Lower",
        "MeanUpperCL": "Mean Upper",
    },
    aliases={"LBetaLowerCL": "LowerCL", "LBetaUpperCL": "UpperCL"},
)
_NOTE = (
    "Mean is the inverse link of the estimate, which has a meaning only if the estimate is a "
    "whole linear predictor."
)


class EstimateSettings(Settings, owner="ESTIMATE"):
    """The options of ESTIMATE."""

    exp: bool = switch()
    alpha: float = option(options.probability, ALPHA)


def estimate_table(
    fit: RegressionFit, requests: Sequence[tuple[LinearHypothesis, EstimateSettings]], log: Log
) -> Table:
    """The table of some ESTIMATE statements. One that has no value gets a warning."""
    parts: list[dict[str, Cells]] = []
    for hypothesis, settings in requests:
        fit.check(hypothesis, log)
        parts += _rows(fit, hypothesis, settings)
    note = _NOTE
    if fit.design.separate:
        name, reference = fit.model.response_name, fit.model.response_levels.popitem()[1][-1]
        note = f"Each logit compares a level with {name}={reference}."
    return Table("Estimates", "Contrast Estimate Results", stacked(parts), [note], _STYLE)


def _rows(
    fit: RegressionFit, hypothesis: LinearHypothesis, settings: EstimateSettings
) -> Iterator[dict[str, Cells]]:
    values, alpha = fit.values(hypothesis.C), settings.alpha
    labels = [hypothesis.label + _logit_of(row, fit) for row in hypothesis.C]
    linear: dict[str, Cells] = {
        "Label": labels,
        **columns.estimate_columns(values, _LINEAR | columns.WALD, alpha),
    }
    if not fit.design.separate:  # since one generalized logit does not give a probability
        inverse_link = fit.model.distribution.link.inverse
        lower, upper = np.sort([inverse_link(limit) for limit in values.limits(alpha)], axis=0)
        mean = inverse_link(values.value)
        linear |= {"MeanEstimate": mean, "MeanLowerCL": lower, "MeanUpperCL": upper}
    yield linear
    if settings.exp:
        yield {
            **dict.fromkeys(linear, np.full(len(labels), np.nan)),
            "Label": [f"Exp({label})" for label in labels],
            **columns.estimate_columns(values, _EXP, alpha),
        }


def _logit_of(row: Array, fit: RegressionFit) -> str:
    """The end of a row's label, which names its generalized logit if it is within just one."""
    functions = {parameter.function for parameter in compress(fit.design.parameters, row)}
    if not fit.design.separate or len(functions) != 1:
        return ""
    return f": {fit.model.response_name}={fit.model.logits[(functions.pop() or 1) - 1]}"
