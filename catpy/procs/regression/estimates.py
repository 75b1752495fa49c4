"""GENMOD's ESTIMATE statement."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.core.log import Log
from catpy.procs.regression.output import mean_of
from catpy.procs.regression.result import GlmResult
from catpy.report.table import Cells, Style, Table, stacked
from catpy.syntax import nodes, options
from catpy.syntax.options import OptionSet

ESTIMATE = OptionSet("ESTIMATE", {"exp": options.flag, "alpha": options.probability})
_HEADERS = {
    "LBetaEstimate": "Estimate",
    "MeanEstimate": "Mean",
    "MeanLowerCL": "Mean Lower",
    "MeanUpperCL": "Mean Upper",
}


def estimate_table(fit: GlmResult, statements: Sequence[nodes.Estimate], log: Log) -> Table:
    parts = [part for statement in statements for part in _rows(fit, statement, log)]
    notes = [
        "Mean is the inverse link of the estimate, which has a meaning only if the estimate is a "
        "whole linear predictor."
    ]
    style = Style(1, _HEADERS, aliases={"LBetaLowerCL": "LowerCL", "LBetaUpperCL": "UpperCL"})
    return Table("Estimates", "Contrast Estimate Results", stacked(parts), notes, style)


def _rows(fit: GlmResult, statement: nodes.Estimate, log: Log) -> Iterator[dict[str, Cells]]:
    given, label = ESTIMATE.read(statement.options), statement.label.value
    hypothesis = fit.hypothesis(statement)
    C = fit.contrasts[label] = hypothesis.C
    fit.check(hypothesis, log)
    found, alpha = fit.values(C), given.get("alpha", 0.05)
    low, high = found.limits(alpha)
    plain: dict[str, Cells] = {
        "Label": [label] * len(C),
        "LBetaEstimate": found.value,
        "StdErr": found.se,
        "Alpha": [alpha] * len(C),
        "LowerCL": low,
        "UpperCL": high,
        "ChiSq": found.chisq,
        "ProbChiSq": found.p,
        "MeanEstimate": mean_of(fit.model, found.value),
        "MeanLowerCL": mean_of(fit.model, low),
        "MeanUpperCL": mean_of(fit.model, high),
    }
    yield plain
    if "exp" in given:
        blank: dict[str, Cells] = dict.fromkeys(plain, np.full(len(C), np.nan))
        yield blank | {
            "Label": [f"Exp({label})"] * len(C),
            "LBetaEstimate": np.exp(found.value),
            "StdErr": np.exp(found.value) * found.se,
            "Alpha": plain["Alpha"],
            "LowerCL": np.exp(low),
            "UpperCL": np.exp(high),
        }
