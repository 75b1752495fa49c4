"""The table of a model's parameters, and those of their covariances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from catpy.compiler.design import Design
from catpy.estimators import linalg
from catpy.estimators.estimate import ALPHA, Estimate
from catpy.procs.inference.columns import ColumnLayout, Statistic, estimate_columns
from catpy.report.table import Cells, Style, Table, numbered

_ZERO_IF_REDUNDANT = (Statistic.VALUE, Statistic.SE, Statistic.LOWER, Statistic.UPPER)


@dataclass(frozen=True, kw_only=True)
class ParameterTable:
    """How one procedure lays out its parameters.

    CATMOD marks a redundant parameter and gives it no value. The others show it as 0, which
    `redundant_as_zero` asks for.
    """

    name: str
    title: str
    layout: ColumnLayout
    with_df: bool = False  # whether a column DF, of 1 or 0, comes before the layout's
    redundant_as_zero: bool = False
    headers: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)  # more names, for ODS OUTPUT
    hidden: tuple[str, ...] = ()  # beside the labels that are blank throughout

    def of(
        self,
        estimate: Estimate,
        labels: Mapping[str, Cells],
        alpha: float = ALPHA,
        notes: Sequence[str] = (),
        last_rows: Sequence[Mapping[str, object]] = (),
    ) -> Table:
        """The table for an estimate. `labels` are the columns that name the parameters.

        `last_rows` are for what is not among them, such as a scale. Cells left out there are blank.
        """
        redundant = estimate.design.redundant
        data = dict(labels)
        if self.with_df:
            data["DF"] = (~redundant).astype(int)
        data |= estimate_columns(estimate.parameters, self.layout, alpha)
        for name, statistic in self.layout.items():
            if self.redundant_as_zero and statistic in _ZERO_IF_REDUNDANT:
                data[name] = np.where(redundant, 0, data[name])
        for row in last_rows:
            data = {
                name: [*cells, row.get(name, "" if name in labels else np.nan)]
                for name, cells in data.items()
            }
        marks, footnotes = self._marks(estimate)
        hidden = (*(name for name in labels if not any(data[name])), *self.hidden)
        style = Style(
            len(labels.keys() - hidden),
            self.headers,
            marks={"Estimate": [*marks, *[""] * len(last_rows)]},
            aliases=self.aliases,
            hidden=hidden,
        )
        return Table(self.name, self.title, data, [*footnotes, *notes], style)

    def _marks(self, estimate: Estimate) -> tuple[list[str], list[str]]:
        """A mark for each parameter that is not free, and a footnote for each kind of mark."""
        redundant = estimate.design.redundant
        kinds = [
            ("#", estimate.infinite, "# The parameter has no finite estimate."),
            ("R", estimate.design.restricted, "R The parameter is fixed by RESTRICT."),
        ]
        if self.redundant_as_zero:
            note = "A parameter shown as 0 is a reference level, or repeats earlier columns."
            kinds.append(("", redundant, note))
        else:
            note = "is redundant, and is held at 0; the others depend on that choice."
            kinds.append(("*", redundant, f"* The parameter {note}"))
        marks = np.select([which for _, which, _ in kinds], [mark for mark, _, _ in kinds], "")
        return marks.tolist(), [footnote for _, which, footnote in kinds if which.any()]


def covariance_table(design: Design, estimate: Estimate, of: str) -> Table:
    """COVB. `of` is what the title calls the estimates."""
    data = _rows(design) | numbered(estimate.covariance)
    return Table("CovB", f"Covariance Matrix of the {of}", data, style=Style(2))


def correlation_table(design: Design, estimate: Estimate, of: str) -> Table:
    """CORRB, in which only free parameters have correlations."""
    R = linalg.correlation(estimate.covariance)[0]
    data = _rows(design) | numbered(np.where(np.outer(estimate.free, estimate.free), R, np.nan))
    return Table("CorrB", f"Correlation Matrix of the {of}", data, style=Style(2))


def _rows(design: Design) -> dict[str, Cells]:
    return {"Row": range(1, len(design.parameters) + 1), "Parameter": design.labels}
