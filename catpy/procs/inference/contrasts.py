"""The tables of CONTRAST and COMPARE, for any estimate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from catpy.compiler.design import Design
from catpy.compiler.hypotheses import Levels, level_matrix
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.estimators.estimate import ChiSquare, Estimate, EstimatedValues, adjusted
from catpy.procs.inference.tables import columns, limits_note, stacked, test_columns
from catpy.report.table import Cells, Style, Table
from catpy.syntax import nodes, options
from catpy.syntax.options import OptionSet

CONTRAST = OptionSet(
    "CONTRAST",
    {"estimate": options.word("parm exp both", "parm"), "alpha": options.probability},
    {"est": "estimate"},
)
COMPARE = OptionSet(
    "COMPARE",
    {
        "exp": options.flag,
        "adjust": options.word("holm bonferroni", bon="bonferroni"),
        "alpha": options.probability,
    },
)


@dataclass(frozen=True)
class Contrast:
    label: str
    C: Array
    estimate: str | None = None
    alpha: float = 0.05
    span: Span | None = None

    @classmethod
    def of(cls, node: nodes.Contrast, C: Array) -> Contrast:
        given = CONTRAST.read(node.options)
        return cls(node.label.value, C, given.get("estimate"), given.get("alpha", 0.05), node.span)


def is_testable(label: str, C: Array, estimate: Estimate, log: Log, span: Span | None) -> bool:
    if not estimate.exists(C).all():
        log.warn(
            f'"{label}" involves parameters that have no finite estimate, so it has no test.', span
        )
        return False
    if not estimate.is_estimable(C).all():
        log.warn(
            f'"{label}" is not estimable: its value depends on which redundant parameters are set '
            "to 0, so it has no test. Compare only combinations of levels that are in the data.",
            span,
        )
        return False
    return True


def estimable(C: Array, estimate: Estimate) -> EstimatedValues:
    known = np.where(estimate.is_estimable(C), 1.0, np.nan)
    return EstimatedValues(*(part * known for part in estimate.linear(C)))


def contrast_tables(
    contrasts: Sequence[Contrast], estimate: Estimate, title: str, log: Log
) -> Iterator[Table]:
    if not contrasts:
        return
    tests = [
        estimate.wald(c.C)
        if is_testable(c.label, c.C, estimate, log, c.span)
        else ChiSquare(0, np.nan)
        for c in contrasts
    ]
    yield Table(
        "Contrasts", title, {"Contrast": [c.label for c in contrasts], **test_columns(tests)}
    )
    parts = []
    for contrast in contrasts:
        found, rows = estimable(contrast.C, estimate), len(contrast.C)
        for kind in {"both": ["parm", "exp"], None: []}.get(
            contrast.estimate, [contrast.estimate or ""]
        ):
            data = columns(found, contrast.alpha)
            if kind == "exp":
                data |= {name: np.exp(data[name]) for name in ("Estimate", "LowerCL", "UpperCL")}
                data["StdErr"] = data["Estimate"] * found.se
            labels = {
                "Contrast": [contrast.label] * rows,
                "Type": [kind.upper()] * rows,
                "Row": range(1, rows + 1),
            }
            first = {name: data.pop(name) for name in ("Estimate", "StdErr")}
            parts.append(labels | first | {"Alpha": [contrast.alpha] * rows} | data)
    if parts:
        alphas = {contrast.alpha for contrast in contrasts if contrast.estimate}
        style, notes = (
            (Style(3, hidden=("Alpha",)), [limits_note(*alphas)])
            if len(alphas) == 1
            else (Style(3), [])
        )
        yield Table("ContrastEstimates", "Contrast Estimates", stacked(parts), notes, style)


@dataclass(frozen=True)
class Comparison:
    levels: list[Levels]
    given: options.Options

    @classmethod
    def of(cls, node: nodes.Compare, design: Design) -> Comparison:
        return cls(level_matrix(node.term, design), COMPARE.read(node.options))

    def tables(self, design: Design, estimate: Estimate, alpha: float) -> Iterator[Table]:
        alpha = self.given.get("alpha", alpha)
        for levels in self.levels:
            name = levels.term.name
            labels = np.array(levels.labels, object)
            first, second = levels.pairs.T
            notes = [limits_note(alpha)]
            assert levels.term.effect is not None
            own = set(levels.term.effect.variables)
            if higher := [
                t.name for t in design.terms if t.effect and own < set(t.effect.variables)
            ]:
                where = (
                    "averaged over the levels"
                    if "effect" in {r.coding for r in design.regressors.values()}
                    else "at the reference level"
                )
                notes.append(
                    f"{higher[0]} is in the model too, so these are {where} of a categorical "
                    "variable that it adds, and at 0 of a continuous one."
                )
            rows: dict[str, Cells] = {"Effect": [name] * len(labels), "Level": labels}
            yield self._table(
                "LevelEffects",
                f"Effect of Each Level of {name}",
                rows,
                levels.function,
                estimable(levels.C, estimate),
                alpha,
                notes,
            )
            rows = {"Effect": [name] * len(first), "Level": labels[first], "Versus": labels[second]}
            found = estimable(levels.C[first] - levels.C[second], estimate)
            yield self._table(
                "LevelDifferences",
                f"Differences Between Levels of {name}",
                rows,
                levels.function[first],
                found,
                alpha,
                notes,
            )

    def _table(
        self,
        name: str,
        title: str,
        rows: dict[str, Cells],
        function: Array,
        found: EstimatedValues,
        alpha: float,
        notes: list[str],
    ) -> Table:
        if function.max(initial=1) > 1:
            rows["FunctionNumber"] = function
        data = rows | columns(found, alpha)
        if "adjust" in self.given and "Versus" in rows:
            data["AdjProb"] = adjusted(found.p, self.given["adjust"])
            notes = [
                *notes,
                f"Adjusted P is by {self.given['adjust'].title()}'s method, over this table. The "
                "limits are not adjusted.",
            ]
        if "exp" in self.given:
            data |= {
                f"Exp{column}": np.exp(data[column])
                for column in ("Estimate", "LowerCL", "UpperCL")
            }
        headers = {
            "ExpEstimate": "exp(Estimate)",
            "ExpLowerCL": "exp(Lower)",
            "ExpUpperCL": "exp(Upper)",
        }
        return Table(name, title, data, notes, Style(len(rows), headers, hidden=()))
