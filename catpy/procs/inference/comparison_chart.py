"""A forest plot of the comparisons that a program has asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.arrays import Array
from catpy.core.wording import listing
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.surface import FunctionScale
from catpy.report.chart import Chart, ChartMaker, ComparisonChart


@dataclass(frozen=True)
class Comparisons:
    """What one statement compares: a group of rows in a forest plot."""

    title: str
    labels: Sequence[str]
    rows: Array  # labels x functions x parameters
    alpha: float
    functions: Sequence[str] = ()  # their names, if there are several
    notes: Sequence[str] = ()  # what becomes of the other variables
    is_difference: bool = True  # of two levels; false for a contrast that is typed as numbers
    exp: bool = True  # whether to show it as a ratio, if the functions are logarithms

    @classmethod
    def of_contrast(cls, hypothesis: LinearHypothesis, alpha: float, *, exp: bool) -> Comparisons:
        """The rows of a contrast that is to be estimated."""
        size, label = len(hypothesis.C), hypothesis.label
        labels = [label] if size == 1 else [f"{label}, row {k + 1}" for k in range(size)]
        return cls("Contrasts", labels, hypothesis.C[:, None], alpha, is_difference=False, exp=exp)

    @property
    def row_labels(self) -> list[str]:
        """A label for each function of each comparison."""
        functions = self.rows.shape[1]
        if functions == 1:
            return list(self.labels)
        names = self.functions if len(self.functions) == functions else range(1, functions + 1)
        return [f"{label}: {name}" for label in self.labels for name in names]


def comparison_charts(fit: FittedModel, groups: Sequence[Comparisons]) -> dict[str, ChartMaker]:
    """The chart of some comparisons under its kind, if there are any."""
    groups = [group for group in groups if group.labels]
    return {"comparisons": partial(_chart, fit, groups)} if groups else {}


def _chart(fit: FittedModel, groups: Sequence[Comparisons]) -> Chart:
    """Differences of logarithms are shown as ratios, on a logarithmic axis."""
    levels = [f"{100 * (1 - group.alpha):g}%" for group in groups]
    one_level = len(set(levels)) == 1
    headings, labels, estimates = list[str](), list[str](), list[Array]()
    for group, level in zip(groups, levels, strict=True):
        values = fit.values(group.rows).reshape((-1,))
        estimates.append(np.array([values.value, *values.limits(group.alpha)]))
        labels += group.row_labels
        heading = group.title if one_level else f"{group.title} ({level} limits)"
        headings += [heading] * len(values.value)

    scale = None if isinstance(fit.surface, str) else fit.surface.scale
    all_differences = all(group.is_difference for group in groups)
    ratio = scale.ratio if scale and any(group.exp for group in groups) else None
    # A typed contrast may be a difference of logits, half of one, or a logit itself.
    quantity = "Difference" if all_differences else "Estimate"
    title = f"{quantity}s"
    if ratio and all_differences:
        quantity, title = ratio.capitalize(), f"{ratio.capitalize()}s"
    elif ratio:
        quantity, title = "exp(Estimate)", "Exponentiated estimates"
    value, lower, upper = np.exp(np.hstack(estimates)) if ratio else np.hstack(estimates)
    return ComparisonChart(
        title=f"{title}, with {levels[0] + ' ' if one_level else ''}confidence limits",
        x=labels,
        y=value,
        y_label=f"{quantity} (logarithmic scale)" if ratio else quantity,
        limits=(lower, upper),
        groups=headings,
        is_ratio=bool(ratio),
        caption=" ".join(_caption(scale, groups, f"{fit.method} fit.")),
    )


def _caption(
    scale: FunctionScale | None, groups: Sequence[Comparisons], method: str
) -> Iterator[str]:
    if scale and any(group.is_difference for group in groups):
        yield f"Above {1 if scale.ratio else 0}, the first of a pair has {scale.larger}."
        if scale.ratio and not all(group.is_difference for group in groups):
            yield f"Only a difference between two levels gives {scale.ratio.with_article}."
    general = [note for note in groups[0].notes if all(note in group.notes for group in groups)]
    yield from general
    for note in dict.fromkeys(note for group in groups for note in group.notes):
        if note not in general:
            titles = dict.fromkeys(f"“{group.title}”" for group in groups if note in group.notes)
            yield f"Under {listing(titles)}: {note}"
    yield method
