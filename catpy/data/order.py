"""The one rule for whether the order of some levels is likely to be the one that was meant.

Cumulative and adjacent logits, scores and serial correlations all rest on that order. catpy keeps
SAS's, and warns unless something shows that it is a scale, upwards or downwards: the codes, an
order that the data or LEVELS declares, or labels that number or spell out their own steps.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import abridged
from catpy.data.dataset import Variable
from catpy.data.levels import UNLISTED, Factor, Order, declared_positions
from catpy.data.listed import spelt

# Common scales, from their lowest step. A bar separates the names of one step.
_SCALES = (
    "none|absent|no|normal,minimal|trace,slight,mild,some,moderate,marked,severe,very severe",
    "very low,low,medium|middle|moderate,high,very high",
    "very poor,poor,fair,good,very good,excellent",
    "worse,same|unchanged|no change,better|improved,much better|much improved",
    "never,rarely|seldom,sometimes|occasionally,often|frequently,usually,always",
    "strongly disagree,disagree,neutral|undecided,agree,strongly agree",
    "i,ii,iii,iv,v,vi,vii,viii,ix,x",
    "jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec",
)
_MOST_LISTED = 24  # levels in the statement that a warning offers
_STARTS = ("screening", "baseline")  # which come before every numbered occasion
_DATE_LAYOUTS = ("%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%y")
_NUMBER = re.compile(r"(?:(?<![\w<>=])-)?\d+(?:\.\d+)?")
_TIME_UNIT = re.compile(r"hour|day|week|month|year")


def check_order(
    factor: Factor,
    variable: Variable,
    order: Order,
    purpose: str,
    log: Log,
    span: Span | None,
    option: str = "ORDER={}",
    *,
    alike: Sequence[str] = (),
) -> None:
    """Warn if a factor's levels are probably not in the order of their scale.

    `order` is the rule that put them so, and `purpose` is what depends on it, as in "The cumulative
    logits". `option` says how this procedure is given another rule, whose name replaces its braces.
    The LEVELS statement that is offered is for the variable, or for all those `alike`.
    """
    if is_scale(factor, variable, order):
        return
    scale = _in_order_of_scale(factor, variable)
    levels = abridged(map(spelt, scale or factor.shown.tolist()), _MOST_LISTED)
    statement = f"levels {' '.join(dict.fromkeys(alike or [variable.name]))} = {' '.join(levels)};"
    cause, fix = "may not be the order of its scale", f"To change that, add: {statement}"
    if variable.order or not factor.character:
        cause = "is not the order of its " + ("categories" if variable.order else "values")
        fix = f"To change that, write {option.format('INTERNAL')}, or add: {statement}"
    elif not scale:
        fix = f"List the levels in their order, by rearranging: {statement}"
    log.warn(
        f"{purpose} take the levels of {variable.name} in the order "
        f"{' < '.join(abridged(factor.labels, 12))}, which {cause}. {fix}",
        span,
    )


def _in_order_of_scale(factor: Factor, variable: Variable) -> list[Any]:
    """The levels as they are shown, from the lowest up; or none, if nothing tells their order."""
    if variable.order:
        readings: list[Sequence[Any]] = [_declared(factor, variable)]
    elif not factor.character:
        readings = [factor.values.tolist()]
    else:
        readings = _readings_of(factor)
    sequences = {tuple(sorted(range(len(factor)), key=steps.__getitem__)) for steps in readings}
    return factor.shown[list(sequences.pop())].tolist() if len(sequences) == 1 else []


def is_disordered(factor: Factor, variable: Variable, order: Order) -> bool:
    """Whether the labels or a declared order show a scale, and the levels are not in its order.

    This is for statistics that are printed whether or not a scale is meant.
    """
    if is_scale(factor, variable, order):
        return False
    return bool(variable.order or _readings_of(factor))


def is_scale(factor: Factor, variable: Variable, order: Order) -> bool:
    """Whether something shows that the levels are in the order of a scale. Any two are."""
    if len(factor) < 3:
        return True
    if variable.order:
        return _is_monotone(_declared(factor, variable))
    if not factor.character and _is_monotone(factor.values.tolist()):
        return True
    if readings := _readings_of(factor):
        return all(map(_is_monotone, readings))
    return factor.character and order == Order.DATA  # the user has put them in order


def _declared(factor: Factor, variable: Variable) -> list[int]:
    """Each level's position in the order that is declared. Any that it lacks come last."""
    positions = declared_positions(factor.values, factor.labels, variable.order).tolist()
    return [len(variable.order) if position == UNLISTED else position for position in positions]


def _readings_of(factor: Factor) -> list[Sequence[Any]]:
    """Labels can set an order of their own; failing that, text may have one under its labels."""
    for labels in [factor.labels, *([factor.values.tolist()] if factor.character else [])]:
        if readings := _readings([label.strip().lower() for label in labels]):
            return readings
    return []


def _is_monotone(steps: Sequence[Any]) -> bool:
    pairs = list(pairwise(steps))
    return all(a < b for a, b in pairs) or all(a > b for a, b in pairs)


def _readings(labels: list[str]) -> list[Sequence[Any]]:
    """The labels' places on a scale, for each way in which they can be read as one."""
    return _as_dates(labels) or _as_words(labels) or _as_letters(labels) or _as_numbers(labels)


def _as_dates(labels: list[str]) -> list[Sequence[Any]]:
    dashed = ["-".join(re.findall(r"\d+|[a-z]+", label)) for label in labels]
    readings: list[Sequence[Any]] = []
    for layout in _DATE_LAYOUTS:
        try:
            readings.append([datetime.datetime.strptime(text, layout) for text in dashed])
        except ValueError:
            continue
    return readings


def _as_words(labels: list[str]) -> list[Sequence[Any]]:
    for scale in _SCALES:
        steps = {name: k for k, names in enumerate(scale.split(",")) for name in names.split("|")}
        if all(label in steps for label in labels):
            return [[steps[label] for label in labels]]
    return []


def _as_letters(labels: list[str]) -> list[Sequence[Any]]:
    """Labels that start a, b, c, as in "A" or "b) mild". H, L and M are initials."""
    if not all(re.match(r"[a-z](\W|_|$)", label) for label in labels):
        return []
    letters = [ord(label[0]) - ord("a") for label in labels]
    return [letters] if sorted(letters) == list(range(len(letters))) else []


def _as_numbers(labels: list[str]) -> list[Sequence[Any]]:
    """Labels such as "2 mild", "20-39" or "week10", whose numbers are all of one kind."""
    numbered = [label for label in labels if label not in _STARTS]
    matches = [match for label in numbered if (match := _NUMBER.search(label))]
    if len(matches) < len(numbered):
        return []
    stems = {match.string[: match.start()].strip(" <>=([") for match in matches}
    units = {unit for label in numbered for unit in _TIME_UNIT.findall(label)}
    if len(stems) > 1 or len(units) > 1:
        return []

    def step(label: str) -> tuple[float, ...]:
        if label in _STARTS:
            return -float("inf"), _STARTS.index(label)
        first, *rest = map(float, _NUMBER.findall(label))
        return first, (">" in label) - ("<" in label), *rest  # so "<20" is before "20-39"

    return [list(map(step, labels))]
