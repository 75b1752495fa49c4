"""Where the results for one stratum, or for the summary of them all, are gathered."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.tables.normal import Limits
from catpy.procs.freq import figures
from catpy.procs.freq.counting import Axis
from catpy.procs.freq.figures import Figure, Writer
from catpy.procs.freq.plan import Plan
from catpy.procs.freq.settings import Method
from catpy.report.table import Cells, Style, Table, beside


def _unless_missing(write: Writer) -> Writer:
    return lambda value: "" if np.isnan(value) else write(value)


_COLUMNS: dict[str, tuple[str, Writer]] = {  # the header and form of each column of numbers
    "Frequency": ("Frequency", figures.count),
    "CumFrequency": ("Cumulative Frequency", figures.count),
    "Percent": ("Percent", figures.percent),
    "CumPercent": ("Cumulative Percent", figures.percent),
    "RowPercent": ("Row Percent", figures.percent),
    "ColPercent": ("Column Percent", figures.percent),
    "CellChiSquare": ("Cell Chi-Square", figures.decimal),
    "StdResidual": ("Std Residual", figures.decimal),
    "PearsonResidual": ("Pearson Residual", figures.decimal),
    "ChiSquare": ("Chi-Square", figures.decimal),
    "DF": ("DF", _unless_missing(figures.count)),
    "Value": ("Value", figures.ratio),
    "StdErr": ("ASE under H0", figures.decimal),
    "LowerCL": ("Lower {}", figures.ratio),
    "UpperCL": ("Upper {}", figures.ratio),
    "ExactLowerCL": ("Exact Lower {}", _unless_missing(figures.ratio)),
    "ExactUpperCL": ("Exact Upper {}", _unless_missing(figures.ratio)),
    "Prob": ("P", _unless_missing(figures.p_value)),
    "Prob1": ("One-sided P", figures.p_value),
    "Prob2": ("Two-sided P", figures.p_value),
    "ExactProb": ("Exact P", figures.p_value),
    "ExactProb1": ("Exact One-sided P", figures.p_value),
    "ExactProb2": ("Exact Two-sided P", figures.p_value),
    "MCProb1": ("Monte Carlo One-sided P", figures.p_value),
    "MCProb2": ("Monte Carlo Two-sided P", figures.p_value),
}
_HEADERS = {"AltHypothesis": "Alternative Hypothesis"}
_CORRECTABLE = (Method.NEWCOMBE, Method.WALD, Method.WILSON)
_CUT = re.compile(r"XP[LR2]_")  # names that SAS cuts to 8 characters in a table


def column_form(name: str) -> tuple[str, Writer]:
    """The header of a column of numbers, and how they are written."""
    return _COLUMNS.get(name, (name, figures.decimal))


class Remarks:
    """The log of one request. What is true of several strata is said once."""

    def __init__(self, log: Log, plan: Plan) -> None:
        self.log, self._plan = log, plan
        self._said = set[str]()

    def note(self, message: str) -> None:
        """Say what was done."""
        if self._is_new(message):
            self.log.note(f"Table {self._plan.name}: {message}", self._plan.span)

    def warn(self, message: str) -> None:
        """Say why a result is absent or may mislead, and what to type instead."""
        if self._is_new(message):
            self.log.warn(f"Table {self._plan.name}: {message}", self._plan.span)

    def _is_new(self, message: str) -> bool:
        is_new = message not in self._said
        self._said.add(message)
        return is_new


@dataclass(frozen=True)
class Sheet:
    """The tables of one stratum or summary in print order, and its figures by their keywords."""

    plan: Plan
    remarks: Remarks
    name: str  # in the column Table, as in "Table 2 of x * y"
    subject: str  # in titles, as in "x by y, for sex=F"
    stratum: Sequence[tuple[Axis, int]] = ()
    tables: list[Table] = field(default_factory=list)
    figures: dict[str, list[Figure]] = field(default_factory=dict)

    @property
    def alpha(self) -> float:
        """What confidence limits leave uncovered."""
        return self.plan.settings.alpha

    def record(self, keyword: str, new: Sequence[Figure]) -> None:
        """Keep some figures for OUTPUT."""
        self.figures.setdefault(keyword, []).extend(new)

    def add_figures(
        self, name: str, title: str, keyword: str, rows: Sequence[Figure], *notes: str
    ) -> None:
        """Keep some figures, and add a table with a row for each."""
        self.record(keyword, rows)
        texts = [row.write(row.value) for row in rows]
        labels = {
            "Name1": [row.name[:8] if _CUT.match(row.name) else row.name for row in rows],
            "Label1": [row.label for row in rows],
            "cValue1": texts,
        }
        table = self.table(name, title, labels, {"nValue1": [row.value for row in rows]}, notes)
        style = replace(
            table.style,
            headers={"Label1": "", "nValue1": ""},
            texts={"nValue1": texts},
            hidden=(*table.style.hidden, "Name1", "cValue1"),
        )
        self.tables.append(replace(table, style=style))

    def add_rows(
        self,
        name: str,
        title: str,
        labels: Mapping[str, Cells],
        columns: str,
        rows: Sequence[Sequence[float]],
        *notes: str,
    ) -> None:
        """Add a table of some rows of numbers, whose `columns` are named in a string."""
        numbers = dict(zip(columns.split(), np.array(rows, float).T, strict=True))
        self.tables.append(self.table(name, title, labels, numbers, notes))

    def add_limits(
        self, name: str, title: str, limits: Mapping[Method, Limits], corrected: bool, note: str
    ) -> None:
        """Add the confidence limits of CL= in alphabetical order, if there are any."""
        if methods := sorted(limits):
            types = [f"{m}{' (Corrected)' * (corrected and m in _CORRECTABLE)}" for m in methods]
            rows = [limits[method] for method in methods]
            self.add_rows(name, title, {"Type": types}, "LowerCL UpperCL", rows, note)

    def table(
        self,
        name: str,
        title: str,
        labels: Mapping[str, Cells],
        numbers: Mapping[str, Cells],
        notes: Sequence[str],
        levels: Sequence[tuple[Axis, Sequence[str]]] = (),
    ) -> Table:
        """A table that starts with this sheet's place, and then the `levels` of some variables."""
        size = len(next(iter({**labels, **numbers}.values()), levels[0][1] if levels else ()))
        place = [(axis, axis.labels(np.array([level])) * size) for axis, level in self.stratum]
        variables = distinct_names([(axis.name, cells) for axis, cells in (*place, *levels)])
        values: dict[str, Array] = {key: np.asarray(each, float) for key, each in numbers.items()}
        data = beside({"Table": [self.name] * size}, variables, {**labels, **values})
        keys = list(data)
        headers, texts = dict(_HEADERS), {}
        for key, (axis, cells) in zip(keys[1 + len(place) :], levels, strict=False):
            headers[key], texts[key] = axis.name, [cell or "(missing)" for cell in cells]
        for key, column in values.items():
            header, write = column_form(key)
            headers[key] = header.format(figures.coverage(self.alpha))
            texts[key] = list(map(write, column.tolist()))
        style = Style(len(keys) - len(values), headers, texts, hidden=tuple(keys[: 1 + len(place)]))
        return Table(name, f"{title}: {self.subject}", data, list(filter(None, notes)), style)


def distinct_names(columns: Sequence[tuple[str, Cells]]) -> dict[str, Cells]:
    """Columns by name. A variable that a table crosses with itself gains a _ the second time."""
    named: dict[str, Cells] = {}
    for name, cells in columns:
        while name in named:
            name += "_"
        named[name] = cells
    return named
