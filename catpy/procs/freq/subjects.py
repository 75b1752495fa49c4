"""Notices tests of a table whose counts are not numbers of independent subjects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.procs.freq.exactness import is_whole
from catpy.procs.freq.plan import Plan
from catpy.procs.inference.sampling_weights import SamplingWeightCheck
from catpy.procs.inference.subject_rows import SubjectRowsCheck
from catpy.syntax.freq import CellWeight
from catpy.syntax.nodes import Node


@dataclass(frozen=True)
class SubjectsCheck:
    """The checks that the modelling procedures make of their rows and weights, for PROC FREQ."""

    rows: SubjectRowsCheck
    weights: SamplingWeightCheck | None

    @classmethod
    def of(cls, dataset: Dataset, statements: Sequence[Node], log: Log) -> SubjectsCheck:
        """The checks of one step."""
        weights = None
        if typed := [each for each in statements if isinstance(each, CellWeight)]:
            remedy = "use PROC CATMOD or LOGISTIC, and write"
            weights = SamplingWeightCheck(dataset, typed[-1].variable, "WEIGHT", log, remedy)
        return cls(SubjectRowsCheck(dataset, statements, "weight", log), weights)

    def check(self, plan: Plan, counts: Array, rows: int) -> None:
        """Check the counts made of some `rows`, if there are to be statistics as well."""
        if not (plan.wishes and (counts > 0).any()):
            return
        counts = counts[counts > 0]
        self.rows.check(plan.variables[-2:], rows, plan.span, plan.variables[:-2])
        if self.weights and is_whole(counts):  # fractions have a warning of their own
            self.weights.check(counts, rows)
