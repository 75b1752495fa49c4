"""The COMPARE statement: the effect of every level by name, and the differences between levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from catpy.compiler.coding import Coding
from catpy.compiler.design import Design
from catpy.compiler.grid import LevelGrid, grids_of
from catpy.core.arrays import Array
from catpy.estimators.estimate import Adjustment, adjusted
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.inference.comparison_chart import Comparisons
from catpy.procs.inference.fitted import FittedModel
from catpy.report.table import Cells, Style, Table
from catpy.syntax import nodes, options
from catpy.syntax.settings import Settings, option, switch

_EXPONENTIALS = {
    "ExpEstimate": Statistic.EXP,
    "ExpLowerCL": Statistic.EXP_LOWER,
    "ExpUpperCL": Statistic.EXP_UPPER,
}
_HEADERS = {"ExpEstimate": "exp(Estimate)", "ExpLowerCL": "exp(Lower)", "ExpUpperCL": "exp(Upper)"}


class CompareSettings(Settings, owner="COMPARE"):
    """The options of COMPARE. Without ALPHA=, it has MODEL's."""

    exp: bool = switch()
    adjust: Adjustment | None = option(options.choice(Adjustment, bon=Adjustment.BONFERRONI), None)
    alpha: float | None = option(options.probability, None)


@dataclass(frozen=True)
class CompareRequest:
    """A COMPARE statement, compiled against a design."""

    grids: list[LevelGrid]
    settings: CompareSettings
    alpha: float

    @classmethod
    def of(cls, node: nodes.Compare, design: Design, model_alpha: float) -> CompareRequest:
        """Find the levels that a statement is about."""
        settings = CompareSettings.read(node.options)
        return cls(grids_of(node.term, design), settings, settings.alpha or model_alpha)

    def tables(self, fit: FittedModel) -> Iterator[Table]:
        """For each term, its LevelEffects and its LevelDifferences."""
        for grid in self.grids:
            name, labels = grid.term.name, np.array(grid.labels, object)
            notes = [columns.limits_note(self.alpha, fit.estimate), *_higher_terms_note(grid)]

            data = self._data(fit, name, {"Level": labels}, grid.rows([grid.term]))
            title = f"Effect of Each Level of {name}"
            yield _table("LevelEffects", title, data, [*notes, *_interaction_note(grid)])

            first, second = grid.pairs().T
            pairs = {"Level": labels[first], "Versus": labels[second]}
            data = self._data(fit, name, pairs, _differences(grid), self.settings.adjust)
            if self.settings.adjust:
                notes = [*notes, columns.adjustment_note(self.settings.adjust)]
            yield _table("LevelDifferences", f"Differences Between Levels of {name}", data, notes)

    def comparisons(self, functions: Sequence[str]) -> Iterator[Comparisons]:
        """The differences as a chart takes them, given the names of the `functions`."""
        for grid in self.grids:
            labels, regressors = grid.labels, grid.design.regressors
            yield Comparisons(
                grid.term.name,
                [f"{labels[first]} vs {labels[second]}" for first, second in grid.pairs()],
                _differences(grid),
                self.alpha,
                functions,
                notes=_higher_terms_note(grid),
                is_difference=all(regressors[n].categorical for n in grid.term.effect.crossed),
            )

    def _data(
        self,
        fit: FittedModel,
        effect: str,
        labels: dict[str, Array],
        rows: Array,
        adjustment: Adjustment | None = None,
    ) -> dict[str, Cells]:
        """The columns for `rows`, which are labels x functions x parameters."""
        size, functions, _ = rows.shape
        data: dict[str, Cells] = {"Effect": [effect] * (size * functions)}
        data |= {name: np.repeat(cells, functions) for name, cells in labels.items()}
        if functions > 1 and size:
            data["FunctionNumber"] = np.tile(np.arange(1, functions + 1), size)
        values = fit.values(rows)
        layout = columns.ESTIMATE | columns.LIMITS | columns.WALD
        data |= columns.estimate_columns(values, layout, self.alpha)
        if adjustment:
            data["AdjProb"] = adjusted(values.p.ravel(), adjustment)
        if self.settings.exp:
            data |= columns.estimate_columns(values, _EXPONENTIALS, self.alpha)
        return data


def _differences(grid: LevelGrid) -> Array:
    """The rows for each pair of cells: pairs x functions x parameters."""
    means, (first, second) = grid.rows(grid.marginal_terms), grid.pairs().T
    return np.asarray(means[first] - means[second])


def _table(name: str, title: str, data: dict[str, Cells], notes: list[str]) -> Table:
    return Table(name, title, data, notes, Style(list(data).index("Estimate"), _HEADERS))


def _interaction_note(grid: LevelGrid) -> list[str]:
    """Say that an interaction's own effects are not the means of its cells."""
    if len(grid.crossed) < 2:
        return []
    return [
        "These are what the interaction adds to the main effects. The differences that follow are "
        "between whole cells, main effects included."
    ]


def _higher_terms_note(grid: LevelGrid) -> list[str]:
    """Say what becomes of the variables that interact with those compared, if any do."""
    design, compared = grid.design, set(grid.term.effect.variables)
    higher = [term for term in design.terms if compared < set(term.effect.variables)]
    if not higher:
        return []
    averaged = any(r.coding == Coding.EFFECT for r in design.regressors.values())
    where = "averaged over the levels" if averaged else "at the reference level"
    return [
        f"{higher[0].name} is in the model too, so these are {where} of a categorical variable "
        "that it adds, and at 0 of a continuous one."
    ]
