"""What a back end is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.contingency import Contingency, largest
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk.moments import Functions
from catpy.estimators.gsk.smoothing import Smoothing
from catpy.report.table import Cells

COVARIANCES = {
    "jackknife": "Standard errors and tests use the one-step jackknife over subjects.",
    "fulljackknife": "Standard errors and tests use the fully iterated jackknife over subjects.",
    "sandwich": "Standard errors and tests use the sandwich covariance.",
    "naive": "Standard errors and tests are naive: they ignore the dependence between responses.",
}
_ASSUMPTIONS = {
    "available": (
        "Each margin is from the subjects who answered. This assumes responses missing completely "
        "at random."
    ),
    "patterns": (
        "Each pattern of missing responses is a stratum. This assumes them missing completely at "
        "random."
    ),
    "em": (
        "The functions are from the ML joint table, by EM. This assumes responses missing at "
        "random."
    ),
}


class Job:
    """`previous` is the estimate by the method before this one, if there was one."""

    def __init__(self, model: CatmodModel, log: Log, previous: Estimate | None = None) -> None:
        self.model, self.previous = model, previous
        self.options, self.span = model.request.options, model.request.model.span
        self._log = log
        self.name_of: Callable[[int], str] = lambda _: "the data"  # of a population, in messages
        if model.table:
            self.name_of = model.table.population_name

    @property
    def table(self) -> Contingency:
        assert self.model.table is not None
        return self.model.table

    def note(self, message: str) -> None:
        self._log.note(message, self.span)

    def warn(self, message: str) -> None:
        self._log.warn(message, self.span)

    def assumptions(self) -> list[str]:
        return [] if self.table.counts.complete else [_ASSUMPTIONS[self.options["incomplete"]]]

    def covest(self, counts: Counts, instead: str = "the sandwich") -> str:
        covest: str = self.options.get("covest", "jackknife")
        if "jackknife" not in covest or counts.whole:
            return covest
        self.note(
            "A jackknife deletes whole subjects, and some weights are not whole numbers, so "
            f"{instead} is used."
        )
        return "sandwich"


@dataclass(frozen=True)
class Smoothed:
    """The pseudo-subjects, and the fit at any weight."""

    smoothing: Smoothing
    refit: Callable[[float], Estimate]


@dataclass(frozen=True)
class Solution:
    method: str  # "WLS", "ML", "PML" or "PWLS"
    estimate: Estimate
    functions: Functions | None = None  # the observed ones, if the method used them
    notes: Sequence[str] = ()
    algorithm: str = ""  # of an iterative method, for its convergence status
    history: dict[str, Cells] | None = None
    probabilities: Array | None = None  # fitted, of the profiles
    adjusted: ChiSquare | None = None  # the test of fit, less the df that fitted zeros cost
    smoothed: Smoothed | None = None


def check_moments(model: CatmodModel, counts: Counts) -> None:
    """Refuse indicators or covariance blocks that would not fit in memory."""
    assert model.table is not None
    width = model.response.chain.first.width
    advice = largest([*model.table.responses, *model.table.predictors])
    limits.check_size(
        max(len(counts.weight) * width, 4.0 * len(counts.n) * width**2),
        "The covariance of the functions",
        advice,
        model.request.model.span,
    )
