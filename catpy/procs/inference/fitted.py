"""A fitted model: the one route from a matrix C to its estimates and its test."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from catpy.compiler.design import Design
from catpy.compiler.hypotheses import LinearHypothesis, contrast_matrix
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.estimate import NO_TEST, ChiSquare, Estimate, EstimatedValues
from catpy.procs.inference.operators import Operators
from catpy.procs.inference.surface import Surface
from catpy.report.table import Table
from catpy.syntax import nodes


class HypothesisTest(NamedTuple):
    """A way of testing C b = 0, under its name in tables: "Wald", "LR" or "Score"."""

    name: str
    of: Callable[[Array], ChiSquare]
    needs_estimate: bool = True  # false if it exists even where C b is infinite


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(ABC):
    """One model, fitted by one method to one BY group."""

    method: str  # as tables name it, such as "WLS" or "GEE"
    by: Mapping[str, Any]
    design: Design
    estimate: Estimate

    def hypothesis(self, statement: nodes.Hypothesis) -> LinearHypothesis:
        """The matrix of a CONTRAST or an ESTIMATE statement."""
        C = contrast_matrix(statement.rows, self.design)
        return LinearHypothesis(statement.label.value, C, statement.span)

    def values(self, rows: Array) -> EstimatedValues:
        """The estimates of `rows @ b`, whose last axis runs over the parameters.

        A row has NaN if it is not estimable, has no finite estimate, or holds a NaN itself.
        Under SMALLSAMPLE the standard errors are corrected, and have df.
        """
        shape = rows.shape[:-1]
        C = rows.reshape(int(np.prod(shape)), rows.shape[-1])
        return self.estimate.linear(C).where(self.estimate.is_estimable(C)).reshape(shape)

    @property
    def wald(self) -> HypothesisTest:
        """The test that every fit has."""
        return HypothesisTest("Wald", self.estimate.wald)

    def test(
        self, hypothesis: LinearHypothesis, log: Log, by: HypothesisTest | None = None
    ) -> ChiSquare:
        """Test a hypothesis, by default by Wald's test. If it has none, a warning says why."""
        test = by or self.wald
        if self.check(hypothesis, log, needs_estimate=test.needs_estimate):
            return test.of(hypothesis.C)
        return NO_TEST

    def check(self, hypothesis: LinearHypothesis, log: Log, *, needs_estimate: bool = True) -> bool:
        """Whether the data can say anything of a hypothesis. If not, a warning says why."""
        C, estimate = hypothesis.C, self.estimate
        if needs_estimate and not estimate.exists(C).all():
            cause = "involves parameters that have no finite estimate, so it has no test."
        elif not estimate.is_estimable(C).all():
            cause = (
                "is not estimable: its value depends on which redundant parameters are set to 0, "
                "so it has no test. Compare only combinations of levels that are in the data."
            )
        elif estimate.contradicts_restrictions(C):
            cause = (
                "cannot hold at the values that RESTRICT fixes, so it has no test. Leave those "
                "parameters out of it, or out of RESTRICT."
            )
        else:
            return True
        log.warn(f'"{hypothesis.label}" {cause}', hypothesis.span)
        return False

    @property
    @abstractmethod
    def surface(self) -> Surface | str:
        """What the functions stand for, or why the model cannot be asked about levels by name."""

    @abstractmethod
    def anova(self) -> Table:
        """A test of each effect."""

    @abstractmethod
    def predicted(self) -> Table:
        """The fitted values, beside the observed ones."""

    @abstractmethod
    def operators(self, contrasts: Mapping[str, Array]) -> Operators:
        """The model's matrices, with those of some contrasts."""
