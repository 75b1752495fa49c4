"""What a user must see of any analysis that is weighted for drop-out: the weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catpy.compiler.design import Design
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.estimators.dropout import DropoutFit
from catpy.report.table import Cells, Style, Table

# A response that had under a one in ten chance of being seen. From there on a few subjects carry
# the estimate, and the sandwich is too small.
EXTREME_WEIGHT = 10

WEIGHTED_NOTE = (
    "Responses are weighted for drop-out. This assumes that leaving depends only on what is "
    "in the drop-out model, and not on the responses that were missed."
)
_HEADERS = {"Dropouts": "Drop-outs", "SumWeights": "Sum of Weights"}


@dataclass(frozen=True)
class DropoutWeighting:
    """A drop-out model with its design, and the weights that were used: subjects x occasions."""

    fit: DropoutFit
    weights: Array
    occasions: Sequence[str]
    design: Design

    def notes(self) -> list[str]:
        """The footnotes for a table of the drop-out model's parameters."""
        notes = [
            "This logistic model is of those who were in the study at the occasion before. A "
            "positive estimate makes staying more likely.",
            self.design.explanation,
        ]
        if self.fit.estimate.unbounded is not None:
            notes.append("The weights are from the fit's limit, where some chances are 0 or 1.")
        return list(filter(None, notes))

    def table(self) -> Table:
        """DropoutWeights: the drop-outs, and the range of the weights, at each occasion."""
        risk, weights = self.fit.risk, self.weights
        responses, total = risk.copies @ risk.answered, risk.copies @ weights
        some = np.where(responses > 0, 1, np.nan)
        data: dict[str, Cells] = {
            "Occasion": list(self.occasions),
            "Responses": responses,
            "Dropouts": risk.copies @ risk.leaves,
            "Minimum": np.where(risk.answered, weights, np.inf).min(axis=0) * some,
            "Mean": total / (responses * some),
            "Maximum": weights.max(axis=0) * some,
            "SumWeights": total,
        }
        note = (
            "A weight is 1 over the chance of still being in the study. If the drop-out model is "
            f"sound, each sum is near the {plural(risk.copies.sum(), 'subject')}"
            f"{', less those with a gap there' if risk.gaps.any() else ''}."
        )
        return Table("DropoutWeights", "Weights for Drop-Out", data, [note], Style(1, _HEADERS))

    @property
    def unrepresented(self) -> float:
        """The number of subjects who left with no chance of staying."""
        return float(self.fit.risk.copies @ self.fit.unrepresented.any(axis=1))

    def describe_unrepresented(self, example: str) -> str:
        """Why no weights make up for those subjects, of whom `example` describes one."""
        occasions = np.array(self.occasions)[self.fit.unrepresented.any(axis=0)]
        return (
            f"The drop-out model gives no chance of staying to "
            f"{plural(self.unrepresented, 'subject')} who left at {listing(occasions, last='or')}, "
            f"such as {example}. Nobody like them stayed, so no weights can make up for them."
        )

    def check(self, log: Log, span: Span, advice: str) -> None:
        """Say if there was nothing to weight for, and warn of weights that cannot be trusted."""
        risk = self.fit.risk
        if not risk.leaves.any():
            log.note(
                "Nobody drops out, so there is no drop-out model, and every weight is 1.", span
            )
        if not self.fit.estimate.converged:
            log.warn(
                f"The drop-out model did not converge, so the weights are unsure. {advice}", span
            )
        if (largest := self.weights.max()) > EXTREME_WEIGHT:
            extreme = (risk.copies @ (self.weights > EXTREME_WEIGHT)).sum()
            occasion = self.occasions[self.weights.max(axis=0).argmax()]
            have = plural(extreme, "response has", "responses have")
            log.warn(
                f"Some weights for drop-out are extreme: {have} one over {EXTREME_WEIGHT}, and at "
                f"{occasion} one subject stands for {largest:,.0f}. So a few subjects sway the "
                f"estimates, and the standard errors may be too small. {advice}",
                span,
            )
