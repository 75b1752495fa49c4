"""The CONTRAST statement of CATMOD and LOGISTIC, and what any contrast means under BY."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from catpy.compiler.coding import Coding, Regressor
from catpy.compiler.design import Design
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.formats import plain
from catpy.estimators.estimate import ALPHA
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.inference.fitted import FittedModel
from catpy.report.table import Cells, Style, Table, stacked
from catpy.syntax import options
from catpy.syntax.settings import Settings, option


class Scale(StrEnum):
    """The values of ESTIMATE=: whether a contrast is shown as it is, exponentiated, or both."""

    PARM = "parm"
    EXP = "exp"
    BOTH = "both"


class ContrastSettings(Settings, owner="CONTRAST"):
    """The options of CONTRAST."""

    estimate: Scale | None = option(options.choice(Scale, Scale.PARM), None, aliases="est")
    alpha: float = option(options.probability, ALPHA)


@dataclass(frozen=True)
class ContrastRequest:
    """A contrast to test, and how to show its estimates."""

    hypothesis: LinearHypothesis
    settings: ContrastSettings


_ALPHA = {"Alpha": Statistic.ALPHA}
_LAYOUTS = {
    Scale.PARM: columns.ESTIMATE | _ALPHA | columns.LIMITS | columns.WALD,
    Scale.EXP: columns.EXP_ESTIMATE | _ALPHA | columns.EXP_LIMITS | columns.WALD,
}


def contrast_tables(
    requests: Sequence[ContrastRequest], fit: FittedModel, title: str, log: Log
) -> Iterator[Table]:
    """The Wald tests of some contrasts, and then the estimates of those that ask for them."""
    if requests:
        labels = [request.hypothesis.label for request in requests]
        tests = [fit.test(request.hypothesis, log) for request in requests]
        yield Table("Contrasts", title, {"Contrast": labels, **columns.test_columns(tests)})
    if estimated := [request for request in requests if request.settings.estimate]:
        data = stacked([part for request in estimated for part in _estimates(request, fit)])
        alphas = {request.settings.alpha for request in estimated}
        notes = [columns.limits_note(*alphas)] if len(alphas) == 1 else []
        style = Style(3, hidden=("Alpha",) if notes else ())
        yield Table("ContrastEstimates", "Contrast Estimates", data, notes, style)


def _estimates(request: ContrastRequest, fit: FittedModel) -> Iterator[dict[str, Cells]]:
    hypothesis, settings = request.hypothesis, request.settings
    values, size = fit.values(hypothesis.C), len(hypothesis.C)
    for scale, layout in _LAYOUTS.items():
        if settings.estimate in (scale, Scale.BOTH):
            yield {
                "Contrast": [hypothesis.label] * size,
                "Type": [scale.upper()] * size,
                "Row": range(1, size + 1),
                **columns.estimate_columns(values, layout, settings.alpha),
            }


class PositionalNumbers:
    """Watches numbers that refer to parameters by position, as one BY group follows another.

    Each group has only its own levels, so the same numbers can come to mean something else.
    """

    def __init__(self, log: Log) -> None:
        self._log = log
        self._first: dict[Span | None, tuple[Mapping[str, Any], dict[str, Hashable]]] = {}
        self._warned: set[Span | None] = set()

    def check(
        self,
        hypothesis: LinearHypothesis,
        design: Design,
        by: Mapping[str, Any],
        responses: Mapping[str, Sequence[str]],
    ) -> None:
        """Warn, once, if a hypothesis is not about the levels that it was in the first group.

        `responses` has the levels of each response variable.
        """
        if not by or hypothesis.span in self._warned:
            return
        meaning = _meaning(hypothesis, design)
        meaning |= {name: tuple(levels) for name, levels in responses.items()}
        first_by, first = self._first.setdefault(hypothesis.span, (by, meaning))
        if changed := [n for n in first | meaning if first.get(n) != meaning.get(n)]:
            self._warned.add(hypothesis.span)
            self._log.warn(
                f"The levels of {listing(changed)} in BY group {_label(by)} are not those in "
                f'{_label(first_by)}, so the numbers of "{hypothesis.label}" mean something else '
                "here. Analyse the groups in separate steps, each with its own numbers.",
                hypothesis.span,
            )


def _meaning(hypothesis: LinearHypothesis, design: Design) -> dict[str, Hashable]:
    """For each effect that a hypothesis involves, the levels that its numbers depend on."""
    used = np.asarray(hypothesis.C.any(axis=0))
    return {
        term.name: (
            tuple(design.parameters[k] for k in term.columns if used[k]),
            tuple(_baseline(design.regressors[name]) for name in term.effect.crossed),
        )
        for term in design.effect_terms
        if used[term.columns].any()
    }


def _baseline(regressor: Regressor) -> tuple[str, ...]:
    """The levels that a variable's parameters are measured from."""
    if regressor.coding == Coding.EFFECT:
        return tuple(regressor.factor.labels)
    if regressor.coding == Coding.REFERENCE:
        return (regressor.factor.labels[regressor.reference],)
    return ()


def _label(by: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={plain(value)}" for name, value in by.items())
