"""The CONTRAST statement of CATMOD and LOGISTIC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.log import Log
from catpy.estimators.estimate import ALPHA
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.inference.comparison_chart import Comparisons
from catpy.procs.inference.fitted import FittedModel
from catpy.report.table import Cells, Style, Table, stacked
from catpy.syntax import options
from catpy.syntax.settings import Settings, option


class ContrastScale(StrEnum):
    """The values of ESTIMATE=: whether a contrast is shown as it is, exponentiated, or both."""

    PARM = "parm"
    EXP = "exp"
    BOTH = "both"


class ContrastSettings(Settings, owner="CONTRAST"):
    """The options of CONTRAST."""

    estimate: ContrastScale | None = option(
        options.choice(ContrastScale, ContrastScale.PARM), None, aliases="est"
    )
    alpha: float = option(options.probability, ALPHA)


@dataclass(frozen=True)
class ContrastRequest:
    """A contrast to test, and how to show its estimates."""

    hypothesis: LinearHypothesis
    settings: ContrastSettings

    def comparisons(self) -> list[Comparisons]:
        """Its rows as a chart takes them, if they are to be estimated."""
        scale, alpha = self.settings.estimate, self.settings.alpha
        if scale is None:
            return []
        return [
            Comparisons.of_contrast(self.hypothesis, alpha, exp=scale is not ContrastScale.PARM)
        ]


_ALPHA = {"Alpha": Statistic.ALPHA}
_LAYOUTS = {
    ContrastScale.PARM: columns.ESTIMATE | _ALPHA | columns.LIMITS | columns.WALD,
    ContrastScale.EXP: columns.EXP_ESTIMATE | _ALPHA | columns.EXP_LIMITS | columns.WALD,
}


def contrast_tables(
    requests: Sequence[ContrastRequest], fit: FittedModel, title: str, log: Log
) -> Iterator[Table]:
    """The Wald tests of some contrasts, and then the estimates of those that ask for them."""
    if requests:
        labels = [request.hypothesis.label for request in requests]
        tests = [fit.test(request.hypothesis, log) for request in requests]
        yield Table("Contrasts", title, {"Contrast": labels, **columns.test_columns(tests)})
    if estimated := [request for request in requests if request.settings.estimate]:
        data = stacked([part for request in estimated for part in _estimates(request, fit)])
        alphas = {request.settings.alpha for request in estimated}
        notes = [columns.limits_note(min(alphas), fit.estimate)] if len(alphas) == 1 else []
        style = Style(3, hidden=("Alpha",) if notes else ())
        yield Table("ContrastEstimates", "Contrast Estimates", data, notes, style)


def _estimates(request: ContrastRequest, fit: FittedModel) -> Iterator[dict[str, Cells]]:
    hypothesis, settings = request.hypothesis, request.settings
    values, size = fit.values(hypothesis.C), len(hypothesis.C)
    for scale, layout in _LAYOUTS.items():
        if settings.estimate in (scale, ContrastScale.BOTH):
            yield {
                "Contrast": [hypothesis.label] * size,
                "Type": [scale.upper()] * size,
                "Row": range(1, size + 1),
                **columns.estimate_columns(values, layout, settings.alpha),
            }
