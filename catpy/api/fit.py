"""A fitted model, as Python users see it."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catpy.api.report import Report
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.core.wording import listing, suggestion
from catpy.data.formats import plain
from catpy.procs.environment import FitRecord
from catpy.procs.inference import tables as inference
from catpy.procs.inference.contrasts import Contrast, contrast_tables
from catpy.report.document import Document
from catpy.syntax import nodes
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from catpy.procs.inference.operators import Operators


class Fit:
    """One model, fitted by one `method` to one BY group, `by`. Running a program makes these."""

    def __init__(self, record: FitRecord, inputs: frozenset[Path]) -> None:
        self._record, result = record, record.model
        self._inputs = inputs  # which a saved summary must not overwrite
        self.method, self.by = result.method, result.by
        self._result, self._design, self._estimate = result, result.design, result.estimate

    @property
    def converged(self) -> bool:
        return self._estimate.converged

    @property
    def params(self) -> pd.Series[float]:
        """NaN for a parameter that is redundant or has no finite estimate."""
        return pd.Series(self._estimate.parameters.value, self._design.labels, name="Estimate")

    @property
    def bse(self) -> pd.Series[float]:
        return pd.Series(self._estimate.parameters.se, self._design.labels, name="StdErr")

    def cov_params(self) -> pd.DataFrame:
        return pd.DataFrame(self._estimate.covariance, self._design.labels, self._design.labels)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald limits."""
        if not 0 < alpha < 1:
            raise CatpyError("alpha is between 0 and 1; 0.05 gives 95% limits.")
        low, high = self._estimate.parameters.limits(alpha)
        return pd.DataFrame({"LowerCL": low, "UpperCL": high}, self._design.labels)

    @property
    def anova(self) -> pd.DataFrame:
        """A Wald test of each effect, and the test of fit if there is one."""
        return self._result.anova().to_frame()

    @property
    def predicted(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return self._result.predicted().to_frame()

    @property
    def operators(self) -> Operators:
        """The model's matrices, labelled."""
        with np.errstate(all="ignore"):
            return self._result.operators(self._record.contrasts)

    def summary(self) -> Report:
        """This fit's tables, and the log of its analysis."""
        return Report(Document(self._record.output, self._record.log), [self], {}, self._inputs)

    def contrast(self, contrast: Any) -> pd.DataFrame:
        """Test C b = 0. Give C, or text as in a CONTRAST statement, such as "drug 1 -1".

        A Series or DataFrame is matched to the parameters by its labels.

        The result has one row. If C has one row too, its estimate is there as well. Text with
        "/ estimate=" gives the table of estimates instead.
        """
        log = Log()
        if isinstance(contrast, str):
            node = _parse_contrast(contrast)
            compiled = Contrast.of(node, self._result.contrast_matrix(node))
        else:
            compiled = Contrast("C", self._checked(contrast))
        tests, *estimates = contrast_tables([compiled], self._estimate, "", log)
        if log.entries:
            raise CatpyError(log.entries[0].message)
        if estimates:
            return estimates[0].to_frame()
        frame = tests.to_frame()
        if len(compiled.C) == 1:
            frame = frame.assign(
                **inference.columns(self._estimate.linear(compiled.C), 0.05, tests=False)
            )
        return frame

    def plot(self, kind: str | None = None) -> Figure:
        """Draw "fit", "estimates", "margins" or "residuals"; by default the first that applies."""
        from catpy.report import plots

        charts = self._record.charts
        if kind is not None and kind not in charts:
            raise CatpyError(f"This fit has no plot {kind}. Choose {listing(charts, last='or')}.")
        with np.errstate(all="ignore"):
            chart = charts[kind or next(iter(charts))]()
            by = "".join(f", {name}={plain(value)}" for name, value in self.by.items())
            return plots.draw(replace(chart, title=chart.title + by))

    def _checked(self, matrix: Any) -> Array:
        d, labels = len(self._design.parameters), self._design.labels
        if isinstance(matrix, pd.Series | pd.DataFrame) and not isinstance(
            matrix.axes[-1], pd.RangeIndex
        ):
            if unknown := [name for name in matrix.axes[-1] if name not in labels]:
                raise CatpyError(
                    f"There is no parameter {unknown[0]}. "
                    f"{suggestion(str(unknown[0]), labels, 'parameters')}"
                )
            matrix = (matrix.to_frame().T if isinstance(matrix, pd.Series) else matrix).reindex(
                columns=labels, fill_value=0
            )
        try:
            C = np.atleast_2d(np.asarray(matrix, float))
        except (TypeError, ValueError):
            C = np.full((1, d), np.nan)
        if C.ndim > 2 or C.shape[1] != d or not np.isfinite(C).all():
            raise CatpyError(
                f"A contrast is a matrix of finite numbers, with a column for each of the {d} "
                "parameters."
            )
        return C

    def __repr__(self) -> str:
        return self.summary().render()

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _parse_contrast(text: str) -> nodes.Contrast:
    text = re.sub(r"^\s*contrast\s+(?=['\"])", "", text.strip().removesuffix(";"), flags=re.I)
    if not text.startswith(("'", '"')):
        label = text.partition("/")[0].strip().replace("'", "''")
        text = f"'{label}' {text}"
    source = Source.of_text(f"contrast {text}", "<contrast>")
    node = parse(Statement.of(source.text, source.whole), "catmod", "CONTRAST")
    assert isinstance(node, nodes.Contrast)
    return node
