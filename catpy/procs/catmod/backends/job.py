"""What a back end is given, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Incomplete, Method, ModelSettings
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import too_many_levels
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.gsk.margins import MarginalCell
from catpy.estimators.gsk.smoothing import Smoothing
from catpy.estimators.pairs import PairTables
from catpy.estimators.robust import CovarianceEstimator
from catpy.procs.catmod.dropout import TableWeighting
from catpy.procs.inference.dropout import WEIGHTED_NOTE
from catpy.report.table import Cells

_CELLS_NAMED = 5  # in a message

COVARIANCE_NOTES = {
    CovarianceEstimator.JACKKNIFE: (
        "Standard errors and tests use the one-step jackknife over subjects."
    ),
    CovarianceEstimator.FULLJACKKNIFE: (
        "Standard errors and tests use the fully iterated jackknife over subjects."
    ),
    CovarianceEstimator.SANDWICH: "Standard errors and tests use the sandwich covariance.",
    CovarianceEstimator.NAIVE: (
        "Standard errors and tests are naive: they ignore the dependence between responses."
    ),
}
_ASSUMPTIONS = {
    Incomplete.AVAILABLE: (
        "Each margin is from the subjects who answered. This assumes responses missing completely "
        "at random."
    ),
    Incomplete.PATTERNS: (
        "Each pattern of missing responses is a stratum. This assumes them missing completely at "
        "random."
    ),
    Incomplete.EM: (
        "The functions are from the ML joint table, by EM. This assumes responses missing at "
        "random."
    ),
    Incomplete.WEIGHTED: WEIGHTED_NOTE,
}


class Backend(Enum):
    """A way of fitting. There are three for the method ML."""

    WLS = auto()
    PWLS = auto()
    PML = auto()
    MARGINS_ML = auto()  # of the joint table, under a model of its margins
    LOGIT_ML = auto()  # SAS's, for generalized logits and log-linear models
    IPF = auto()

    @property
    def method(self) -> Method:
        """The method that a user knows it by."""
        return Method.__members__.get(self.name, Method.ML)


@dataclass(frozen=True)
class Job:
    """A model of a table, to be fitted by one back end."""

    model: TableModel
    backend: Backend
    log: Log
    population_name: Callable[[int], str]  # of those that the estimator sees, which may be strata
    previous: Estimate | None  # by the method before this one

    @property
    def table(self) -> Contingency:
        """The model's table."""
        return self.model.table

    @property
    def settings(self) -> ModelSettings:
        """MODEL's options."""
        return self.model.settings

    def note(self, message: str) -> None:
        """Log a note about the MODEL statement."""
        self.log.note(message, self.model.span)

    def warn(self, message: str) -> None:
        """Log a warning about the MODEL statement."""
        self.log.warn(message, self.model.span)

    def comparison_with_pml(self) -> str:
        """A sentence, with a blank before it, that asks for a check by PML if that works."""
        offers = self.model.adviser.working(remedies.PML)
        return f" As a check, {offers[0]}." if offers else ""

    def marginal_cell_names(self, cells: Sequence[MarginalCell]) -> str:
        """A list such as "y2=3 in population 1 (arm=new) and y3=3 in ...", cut short if long."""
        names = []
        for population, occasion, level in cells:
            factor = self.table.responses[occasion]
            several = len(self.table.populations) > 1
            where = f" in {self.population_name(population)}" if several else ""
            names.append(f"{factor.name}={factor.label(level)}{where}")
        return listing(names, _CELLS_NAMED)

    def assumptions(self) -> list[str]:
        """The footnote on what the fit assumes of missing responses, if any are missing."""
        return [] if self.table.counts.complete else [_ASSUMPTIONS[self.settings.incomplete]]

    def covariance_estimator(
        self, counts: Counts, instead: str = "the sandwich"
    ) -> CovarianceEstimator:
        """COVEST=, by default the jackknife, or under INCOMPLETE=WEIGHTED the sandwich.

        The sandwich also replaces a jackknife if the weights are fractional.
        """
        weighted = self.settings.incomplete is Incomplete.WEIGHTED
        usual = CovarianceEstimator.SANDWICH if weighted else CovarianceEstimator.JACKKNIFE
        estimator = self.settings.covest or usual
        if counts.whole or not estimator.deletes_subjects:
            return estimator
        self.note(
            "A jackknife deletes whole subjects, and some weights are not whole numbers, so "
            f"{instead} is used."
        )
        return CovarianceEstimator.SANDWICH


@dataclass(frozen=True, kw_only=True)
class Solution:
    """An estimate, with the footnotes for its tests."""

    method: Method
    estimate: Estimate
    notes: Sequence[str] = ()
    functions: Functions | None = None  # those that were fitted, if they are the populations' own
    design_effects: Array | None = None  # of the parameters, under SURVEY


@dataclass(frozen=True, kw_only=True)
class SmoothedSolution(Solution):
    """A least squares fit to which SMOOTH added pseudo-subjects."""

    table: Contingency
    smoothing: Smoothing
    refit: Callable[[float], Estimate]  # at another weight of the pseudo-subjects


@dataclass(frozen=True, kw_only=True)
class IterativeSolution(Solution):
    """A fit that has a convergence status."""

    algorithm: str  # as the status names it
    adjusted: ChiSquare | None = None  # the test of fit less the df of any fitted zeros


@dataclass(frozen=True, kw_only=True)
class WeightedSolution(IterativeSolution):
    """A fit whose responses were weighted for drop-out."""

    weighting: TableWeighting


@dataclass(frozen=True, kw_only=True)
class CellSolution(IterativeSolution):
    """An ML fit of every cell of the table."""

    history: dict[str, Cells]  # the columns of ITPRINT
    probabilities: Array  # populations x profiles


def check_size_of_moments(model: TableModel, counts: Counts) -> None:
    """Refuse indicators or covariance blocks that would not fit in memory."""
    response, cells, s = model.response, len(counts.weight), len(counts.n)
    width = response.chain.first.width
    largest = max(cells * width, 4.0 * s * width**2)
    if isinstance(response.chain.first, PairTables):  # whose z and V_a are not formed
        q = max(response.size, response.coefficients.step.size if response.coefficients else 1)
        largest = max(2.0 * cells * q, 4.0 * s * q * width)
        if model.settings.incomplete is Incomplete.EM and not counts.complete:
            joint_cells = min(math.prod(counts.sizes), limits.EM_CELLS)
            largest = max(largest, 2.0 * joint_cells * width)
    advice = too_many_levels([*model.table.responses, *model.table.predictors])
    limits.check_size(largest, "The covariance of the functions", advice, model.span)
