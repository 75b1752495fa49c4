"""Fitted probabilities of a response's levels, with limits that stay between 0 and 1.

Standard errors are by the delta method. Limits are found for the logit of each probability and
then turned back (Agresti 2013, section 5.2.1), so for a logit of the model they are its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.likelihood.links import ScalarLink
from catpy.estimators.tolerances import CANCELLATION
from catpy.procs.inference.surface import ProbabilityMap
from catpy.report.table import Cells

if TYPE_CHECKING:
    from catpy.procs.inference.fitted import FittedModel


@dataclass(frozen=True)
class TwoLevels:
    """The probabilities of an event and of its absence, under a link for the event's."""

    link: ScalarLink

    def probabilities(self, eta: Array) -> Array:
        """The mean and its complement."""
        mean = self.link.mean(eta)
        return np.concatenate([mean.mu, mean.complement], axis=-1)

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """The slope of the mean, and its negative."""
        slope = self.link.mean(eta).slope
        return np.stack([slope, -slope], axis=-2)


@dataclass(frozen=True)
class Probabilities:
    """Estimated probabilities, with the levels on the last axis."""

    values: EstimatedValues

    @classmethod
    def of(
        cls, fit: FittedModel, rows: Array, link: ProbabilityMap, offset: Array | float = 0.0
    ) -> Probabilities:
        """The probabilities of k levels, from `rows` of ... x (k - 1) functions x parameters."""
        eta = fit.values(rows).value + offset
        known = np.isfinite(eta.sum(axis=-1, keepdims=True))
        eta, rows = np.where(known, eta, 0), np.where(known[..., None], rows, 0)
        pi = link.probabilities(eta)
        linearised = fit.values(link.jacobian(eta, pi) @ rows)
        return cls(replace(linearised, value=pi).where(known))

    def limits(self, alpha: float) -> tuple[Array, Array]:
        """The lower and upper limits. A value that is not strictly between 0 and 1 has none."""
        inside = self.values.where((self.values.value > 0) & (self.values.value < 1))
        p = inside.value
        logits = replace(inside, value=special.logit(p), se=inside.se / (p * (1 - p)))
        lower, upper = logits.limits(alpha)
        return special.expit(lower), special.expit(upper)

    def columns(self, estimate: str, alpha: float) -> dict[str, Cells]:
        """A row for each probability: its value under the name `estimate`, error and limits."""
        lower, upper = self.limits(alpha)
        return {
            estimate: self.values.value.ravel(),
            "StdErr": self.values.se.ravel(),
            "LowerCL": lower.ravel(),
            "UpperCL": upper.ravel(),
        }


def check_range(probabilities: Array, log: Log, span: Span | None) -> None:
    """Warn if a model gives probabilities that are impossible."""
    outside = int(np.count_nonzero(abs(probabilities - 0.5) > 0.5 + CANCELLATION))
    if outside:
        log.warn(
            f"The model puts {plural(outside, 'probability', 'probabilities')} below 0 or above 1, "
            "where there are no limits. Model logits, and for cumulative ones, let the cuts share "
            "their effects.",
            span,
        )


def limits_note(alpha: float) -> str:
    """The footnote of a table of probabilities."""
    return (
        f"The {100 * (1 - alpha):g}% confidence limits are found on the logit scale, so they lie "
        "between 0 and 1."
    )
