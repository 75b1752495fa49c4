"""GENMOD's ESTIMATE statement."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.compiler.hypotheses import LinearHypothesis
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
    return Table("Estimates", "Contrast Estimate Results", stacked(parts), [_NOTE], _STYLE)


def _rows(
    fit: RegressionFit, hypothesis: LinearHypothesis, settings: EstimateSettings
) -> Iterator[dict[str, Cells]]:
    values, size, alpha = fit.values(hypothesis.C), len(hypothesis.C), settings.alpha
    inverse_link = fit.model.distribution.link.inverse
    lower, upper = np.sort([inverse_link(limit) for limit in values.limits(alpha)], axis=0)
    linear: dict[str, Cells] = {
        "Label": [hypothesis.label] * size,
        **columns.estimate_columns(values, _LINEAR | columns.WALD, alpha),
        "MeanEstimate": inverse_link(values.value),
        "MeanLowerCL": lower,
        "MeanUpperCL": upper,
    }
    yield linear
    if settings.exp:
        yield {
            **dict.fromkeys(linear, np.full(size, np.nan)),
            "Label": [f"Exp({hypothesis.label})"] * size,
            **columns.estimate_columns(values, _EXP, alpha),
        }
