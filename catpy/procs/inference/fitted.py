"""A fitted model, as procedures make it. `catpy.fit.Fit` is its public face."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from catpy.compiler.design import Design
from catpy.compiler.hypotheses import contrast_matrix
from catpy.core.arrays import Array
from catpy.estimators.estimate import Estimate
from catpy.procs.inference.operators import Operators
from catpy.report.table import Table
from catpy.syntax import nodes


class FittedModel(ABC):
    def __init__(
        self, method: str, by: Mapping[str, Any], design: Design, estimate: Estimate
    ) -> None:
        self.method, self.by, self.design, self.estimate = method, by, design, estimate

    def contrast_matrix(self, node: nodes.Hypothesis) -> Array:
        return contrast_matrix(node.rows, self.design)

    @abstractmethod
    def anova(self) -> Table: ...

    @abstractmethod
    def predicted(self) -> Table: ...

    @abstractmethod
    def operators(self, contrasts: Mapping[str, Array]) -> Operators: ...
