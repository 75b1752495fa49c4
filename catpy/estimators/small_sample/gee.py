"""The F test on the corrected sandwich for GEE, whose subjects are its clusters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from catpy.core.arrays import Array
from catpy.estimators.gee.equations import Equations, GeeCovariance
from catpy.estimators.small_sample.sandwich import Leverage, SandwichF
from catpy.estimators.small_sample.shares import Shares


@dataclass(frozen=True, eq=False)
class GeeF(SandwichF):
    """The rule for the estimate that solves some `equations`."""

    equations: Equations

    @cached_property
    def _bread(self) -> Array:
        return self.equations.model_cov_factor(1)

    @cached_property
    def _shares(self) -> Shares:
        copies = self.equations.gee.clusters.copies
        return Shares.of(self.equations.cluster_information(), self._bread, copies)

    @cached_property
    def _leverage(self) -> Leverage:
        greatest = float(self.equations.leverages().max())
        return Leverage(greatest, greatest)

    def _cov_factor(self) -> Array:
        return self.equations.cov_factor(GeeCovariance.MANCL_DEROUEN)
