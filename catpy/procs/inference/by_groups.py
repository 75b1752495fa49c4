"""Numbers that refer to levels by position, as one BY group follows another.

Each group has only its own levels, so the same numbers can come to mean something else.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from catpy.compiler.coding import Coding, Regressor
from catpy.compiler.design import Design
from catpy.compiler.effects import RESPONSE
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.formats import plain

Meaning = Mapping[str, Hashable]  # for each variable or effect, the levels that numbers stand for


class PositionalNumbers:
    """Compares what some numbers mean in each group with what they meant in the first."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._first: dict[Span | None, tuple[Mapping[str, Any], Meaning]] = {}
        self._warned: set[Span | None] = set()

    def check(
        self,
        hypothesis: LinearHypothesis,
        design: Design,
        by: Mapping[str, Any],
        responses: Mapping[str, Sequence[str]],
    ) -> None:
        """Check the numbers of a hypothesis. `responses` has the levels of each response."""
        if by:
            meaning = _meaning(hypothesis, design, responses)
            self.check_meaning(f'"{hypothesis.label}"', hypothesis.span, meaning, by)

    def check_meaning(
        self, owner: str, span: Span | None, meaning: Meaning, by: Mapping[str, Any]
    ) -> None:
        """Warn, once for each span, if the numbers that `owner` has there change their meaning."""
        first_by, first = self._first.setdefault(span, (by, meaning))
        changed = [name for name in {**first, **meaning} if first.get(name) != meaning.get(name)]
        if changed and span not in self._warned:
            self._warned.add(span)
            self._log.warn(
                f"The levels of {listing(changed)} in BY group {_label(by)} are not those in "
                f"{_label(first_by)}, so the numbers of {owner} mean something else here. Analyse "
                "the groups in separate steps, each with its own numbers.",
                span,
            )


def _meaning(
    hypothesis: LinearHypothesis, design: Design, responses: Mapping[str, Sequence[str]]
) -> Meaning:
    used = np.asarray(hypothesis.C.any(axis=0))
    meaning: dict[str, Hashable] = {}
    for term in design.effect_terms:
        if parameters := [design.parameters[k] for k in term.columns if used[k]]:
            baselines = tuple(_baseline(design.regressors[name]) for name in term.effect.crossed)
            meaning[term.name] = tuple(dict.fromkeys(p.levels for p in parameters)), baselines
            functions = {design.parameters[k].function for k in term.columns}
            picks_functions = {p.function for p in parameters} != functions
            if picks_functions or RESPONSE in term.written.crossed:
                meaning |= {name: tuple(levels) for name, levels in responses.items()}
    return meaning


def _baseline(regressor: Regressor) -> tuple[str, ...]:
    """The levels that a variable's parameters are measured from."""
    if regressor.coding == Coding.EFFECT:
        return tuple(regressor.factor.labels)
    if regressor.coding == Coding.REFERENCE:
        return (regressor.factor.labels[regressor.reference],)
    return ()


def _label(by: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={plain(value)}" for name, value in by.items())
