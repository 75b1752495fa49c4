"""What GEE asks of a working structure, whether it is made of correlations or of odds ratios."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from catpy.core.arrays import Array
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.likelihood.likelihood import Units

LEAST_EIGENVALUE = 1e-8  # of a correlation matrix whose inverse keeps half its digits


class CorrelationError(NoEstimateError):
    """The working correlation has no usable estimate."""


class FittedUnits(NamedTuple):
    """The N responses of a GEE, and their N x k linear predictors at some coefficients."""

    units: Units
    eta: Array


@dataclass(frozen=True)
class NamedStructure(ABC):
    """A structure as REPEATED names it, and what it needs to know of the occasions."""

    option: ClassVar[str]  # of REPEATED, which chooses it
    name: ClassVar[str]  # in that option
    aliases: ClassVar[tuple[str, ...]] = ()
    uses_occasions: ClassVar[bool] = False  # it matters which row is which occasion
    uses_lags: ClassVar[bool] = False  # and also in which order the occasions are

    @property
    @abstractmethod
    def title(self) -> str:
        """The name as a report has it."""


class WorkingStructure(ABC):
    """A model, with parameters alpha, for the correlation R of a cluster's standardised rows."""

    @abstractmethod
    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The value of alpha, given the residuals e of a model with p parameters."""

    @abstractmethod
    def whiten_at(
        self, fitted: FittedUnits, clusters: Clusters, rows: Array, alpha: Array
    ) -> Array:
        """Multiply each cluster's rows by a W for which W'W is R^-1 at these fitted means."""
