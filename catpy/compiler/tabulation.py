"""From a tally of distinct rows to a contingency table, by SAS's rules for empty cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import NamedTuple

import numpy as np

from catpy.compiler.contingency import Contingency
from catpy.compiler.design import too_many_levels
from catpy.core import limits
from catpy.core.arrays import Array, group, group_rows
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.column import concatenate
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats
from catpy.data.levels import MISSING, Factor, Order, classify
from catpy.data.tally import Tally
from catpy.estimators.counts import Counts


class Zero(StrEnum):
    """The two kinds of empty cell."""

    STRUCTURAL = "structural"  # it cannot occur, and is left out of the table
    SAMPLING = "sampling"  # it happened not to, and is fitted


EmptyCells = Zero | float  # their kind, or the weight to give them


class SharedLevels(Enum):
    """When the responses are all given the union of their levels."""

    NEVER = auto()
    IF_ALIKE = auto()  # of one type and format, and with some level in common
    ALWAYS = auto()


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """Which variables make a table, and the rules for its levels and empty cells."""

    span: Span
    responses: Sequence[str]
    populations: Sequence[str] = ()
    covariates: Sequence[str] = ()  # in the model, but not among `populations`
    weight: str | None = None
    survey: Sequence[str] = ()  # the variables of its design, which the tally keeps apart too
    order: Order = Order.INTERNAL
    zero: EmptyCells = Zero.STRUCTURAL  # for cells of weight 0
    missing: EmptyCells = Zero.STRUCTURAL  # for cells that are absent, or whose weight is missing
    incomplete: bool = False  # whether to keep subjects who lack some responses
    shared_levels: SharedLevels = SharedLevels.NEVER
    row: str = "row"  # what messages call one
    warns_of_incomplete: bool = False  # or else notes, that it drops those who lack some responses
    ways_to_keep: Callable[[], list[str]] = list  # such subjects, for that warning to offer

    @property
    def predictors(self) -> list[str]:
        """The variables that are constant within a population."""
        return [*self.populations, *self.covariates]

    @property
    def keys(self) -> list[str]:
        """All the variables of the table, the responses last."""
        return [*self.predictors, *self.responses]


class _Cells(NamedTuple):
    """Cells, sorted by population and profile. A weight of NaN is a missing one."""

    population: Array
    profile: Array
    weight: Array
    profiles: Array  # the levels of each profile


def tabulate(
    tally: Tally, dataset: Dataset, layout: TableLayout, formats: Formats, log: Log
) -> Contingency:
    """The table of a data set's tally. The log accounts for every row that is not in it."""
    tally, frequency_missing = usable_rows(tally, dataset, layout, log)
    kept = _rows_that_count(tally, layout, log)
    rows = tally if kept.all() else tally.take(np.flatnonzero(kept))
    codes, factors = _levels(rows, dataset, layout, formats)

    # A structural zero has no say in the levels, but must keep MISSING= from filling its cell.
    structural_zeros = (tally.weight == 0) & ~kept
    if layout.missing != Zero.STRUCTURAL and structural_zeros.any():
        codes, rows = _with_structural_zeros(codes, tally, kept, structural_zeros, layout)
    table = _table(codes, factors, rows.weight, layout)
    observations = int(tally.rows[kept].sum())
    return replace(table, observations=observations, frequency_missing=frequency_missing)


def cells_of_rows(tally: Tally, dataset: Dataset, layout: TableLayout, formats: Formats) -> Array:
    """The cell of `tabulate`'s counts for each row of positive weight, among `usable_rows`."""
    rows = tally.take(np.flatnonzero(_rows_that_count(tally, layout, Log())))
    codes, _ = _levels(rows, dataset, layout, formats)
    return group_rows(codes[rows.weight > 0])[0]  # by population and then profile, as cells are


# ---- The rows that are used


def usable_rows(
    tally: Tally, dataset: Dataset, layout: TableLayout, log: Log
) -> tuple[Tally, float]:
    """The rows that have the values needed, and the weight of the others. Some must count."""
    _check_weights(tally, dataset, layout)
    tally, frequency_missing = _without_missing(tally, layout, log)
    if not (tally.weight > 0).any():
        raise CatpyError(
            f"{dataset.name} has no row with a positive weight and all of {listing(layout.keys)}. "
            "Check the data, any WHERE, and that text variables are read with $.",
            layout.span,
        )
    return tally, frequency_missing


def _check_weights(tally: Tally, dataset: Dataset, layout: TableLayout) -> None:
    if not len(tally):
        raise CatpyError(
            f"{dataset.name} has no rows, or WHERE keeps none. Check the data, and the case of "
            "quoted values.",
            layout.span,
        )
    for bad, fault in ((tally.weight < 0, "negative"), (np.isinf(tally.weight), "infinite")):
        if bad.any():
            first = "" if tally.first is None else f", first in row {tally.first[bad].min() + 1:,}"
            count = plural(tally.rows[bad].sum(), layout.row)
            raise CatpyError(
                f"The weight {layout.weight} is {fault} in {count} "
                f"of {dataset.name}{first}. A weight is a count: correct it, or leave the row out "
                "with WHERE.",
                layout.span,
            )


def _without_missing(tally: Tally, layout: TableLayout, log: Log) -> tuple[Tally, float]:
    """The rows that have the values needed, and the weight of the others."""
    gaps = {name: tally.columns[name].missing() for name in layout.keys}
    unanswered = np.array([gaps[name] for name in layout.responses])
    lacks_all, lacks_some = unanswered.all(axis=0), unanswered.any(axis=0)
    too_few = lacks_all if layout.incomplete else lacks_some
    dropped = np.any([too_few, *(gaps[name] for name in layout.predictors)], axis=0)
    if not dropped.any():
        return tally, 0.0
    lost = float(np.nansum(tally.weight[dropped]))
    names = listing((name for name, gap in gaps.items() if gap[dropped].any()), last="or")
    weight = f", of total weight {lost:,.10g}," if layout.weight else ""
    count = plural(tally.rows[dropped].sum(), layout.row)
    lack = f"a missing value of {names}"
    if layout.incomplete:  # one missing response is then no reason to be left out
        causes = [f"no {name}" for name in layout.predictors if gaps[name].any()]
        lack = listing(["no response at all"] * bool(lacks_all.any()) + causes, last="or")
    message = f"{count}{weight} had {lack} and took no part."
    if not (too_few & ~lacks_all).any():
        log.note(message)
    elif layout.warns_of_incomplete:
        ways = "; or ".join(layout.ways_to_keep())
        offer = f" To keep the responses that they have, {ways}." if ways else ""
        log.warn(
            f"{message}{offer} If only complete subjects are wanted, write INCOMPLETE=DROP.",
            layout.span,
        )
    else:
        log.note(f"{message} INCOMPLETE= keeps subjects who have some responses.")
    return tally.take(np.flatnonzero(~dropped)), lost


def _rows_that_count(tally: Tally, layout: TableLayout, log: Log) -> Array:
    """Which rows have a positive weight, or make an empty cell that is not structural."""
    kept = tally.weight > 0
    for empty, rule, word in (
        (tally.weight == 0, layout.zero, "zero"),
        (np.isnan(tally.weight), layout.missing, "missing"),
    ):
        if rule != Zero.STRUCTURAL:
            kept |= empty
        elif count := tally.rows[empty].sum():
            log.note(
                f"{plural(count, layout.row)} with a {word} weight added nothing to the table."
            )
    return kept


def _with_structural_zeros(
    codes: Array, tally: Tally, kept: Array, structural_zeros: Array, layout: TableLayout
) -> tuple[Array, Tally]:
    """Add the structural zeros whose values all occur in the rows that were kept."""
    levels = []
    for name, kept_levels in zip(layout.keys, codes.T, strict=True):
        value, distinct = tally.columns[name].encoded()
        level_of_value = np.full(len(distinct), MISSING)
        level_of_value[value[kept]] = kept_levels
        levels.append(level_of_value[value[structural_zeros]])
    in_table = np.min(levels, axis=0) != MISSING
    rows = np.concatenate([np.flatnonzero(kept), np.flatnonzero(structural_zeros)[in_table]])
    return np.vstack([codes, np.array(levels).T[in_table]]), tally.take(rows)


# ---- Levels


def _levels(
    rows: Tally, dataset: Dataset, layout: TableLayout, formats: Formats
) -> tuple[Array, list[Factor]]:
    """Each row's level of each of the layout's keys (rows x keys), and their factors."""
    weight, T = np.nan_to_num(rows.weight), len(layout.responses)
    classified = [
        classify(rows.columns[n], dataset.variables[n], formats, layout.order, weight, rows.first)
        for n in layout.keys
    ]
    responses = [factor for _, factor in classified[-T:]]
    if empty := [factor.name for factor in responses if not len(factor)]:
        raise CatpyError(
            f"{listing(empty)} is missing for every subject. Leave it out.", layout.span
        )
    if _should_share(responses, dataset, layout):
        classified[-T:] = _on_one_scale(rows, dataset, layout, formats)
    return np.array([codes for codes, _ in classified]).T, [factor for _, factor in classified]


def _should_share(responses: Sequence[Factor], dataset: Dataset, layout: TableLayout) -> bool:
    rule = layout.shared_levels
    if rule is SharedLevels.NEVER or all(f.labels == responses[0].labels for f in responses):
        return False
    comparable = len({(f.character, dataset.variables[f.name].format) for f in responses}) == 1
    if rule is SharedLevels.IF_ALIKE:
        labels = [label for factor in responses for label in factor.labels]
        return comparable and len(set(labels)) < len(labels)
    if not comparable:
        raise CatpyError(
            f"{listing(layout.responses)} must be on one scale here, but their types or formats "
            "differ. Give them the same type and format.",
            layout.span,
        )
    return True


def _on_one_scale(
    rows: Tally, dataset: Dataset, layout: TableLayout, formats: Formats
) -> list[tuple[Array, Factor]]:
    """Classify the responses as if they were one variable, read across each row in turn."""
    T = len(layout.responses)
    stacked = concatenate([rows.columns[name] for name in layout.responses])
    weight = np.tile(np.nan_to_num(rows.weight), T)
    first = None if rows.first is None else (rows.first * T + np.arange(T)[:, None]).ravel()
    variables = (dataset.variables[name] for name in layout.responses)
    most_ordered = max(variables, key=lambda variable: len(variable.order))
    codes, scale = classify(stacked, most_ordered, formats, layout.order, weight, first)
    pairs = zip(np.split(codes, T), layout.responses, strict=True)
    return [(levels, replace(scale, name=name)) for levels, name in pairs]


# ---- Cells


def _table(codes: Array, factors: list[Factor], weight: Array, layout: TableLayout) -> Contingency:
    T = len(layout.responses)
    predictors, responses = factors[:-T], factors[-T:]
    sizes = tuple(map(len, responses))
    population, populations = _populations(codes[:, :-T], predictors, layout)
    cells = _cells(population, len(populations), codes[:, -T:], weight)
    if layout.missing != Zero.STRUCTURAL:
        size = math.prod(map(float, sizes)) * len(populations) * (T + 3)
        advice = f"Remove MISSING=. {too_many_levels(factors)}"
        limits.check_size(size, "The table with every empty cell", advice, layout.span)
        cells = _every_cell(cells, len(populations), sizes)

    in_table, weight = cells.weight > 0, cells.weight
    for empty, rule in ((weight == 0, layout.zero), (np.isnan(weight), layout.missing)):
        in_table |= empty & (rule != Zero.STRUCTURAL)
        weight = np.where(empty, 0.0 if isinstance(rule, Zero) else rule, weight)
    used_profiles = np.bincount(cells.profile[in_table], minlength=len(cells.profiles)) > 0
    used_populations = np.bincount(cells.population, weight) > 0

    positive = slice(None) if (weight > 0).all() else weight > 0
    population = (np.cumsum(used_populations) - 1)[cells.population[positive]]
    profile = (np.cumsum(used_profiles) - 1)[cells.profile[positive]]
    profiles = cells.profiles[used_profiles]
    counts = Counts(population, profiles[profile], profile, weight[positive], sizes)
    return Contingency(responses, predictors, profiles, populations[used_populations], counts)


def _populations(
    codes: Array, predictors: list[Factor], layout: TableLayout
) -> tuple[Array, Array]:
    """Each row's population, and each population's levels."""
    defining = len(layout.populations)
    sizes = list(map(len, predictors[:defining]))
    population, first = group(list(codes[:, :defining].T), sizes, len(codes))
    populations = codes[first]
    if (varying := np.flatnonzero((populations[population] != codes).any(axis=0))).size:
        raise CatpyError(
            f"{predictors[varying[0]].name} is in the model, but varies within a population. Add "
            "it to POPULATION.",
            layout.span,
        )
    return population, populations


def _cells(population: Array, s: int, responses: Array, weight: Array) -> _Cells:
    """Add up the rows of each cell. Its weight is missing only if all of theirs are."""
    profile, first = group_rows(responses)
    profiles = responses[first]
    cell, first = group([population, profile], [s, len(profiles)], len(weight))
    total = np.bincount(cell, np.nan_to_num(weight))
    total[np.bincount(cell, ~np.isnan(weight)) == 0] = np.nan
    return _Cells(population[first], profile[first], total, profiles)


def _every_cell(cells: _Cells, s: int, sizes: tuple[int, ...]) -> _Cells:
    """The cells of every combination of levels. Those that were absent have a missing weight."""
    weight = np.full((s, math.prod(sizes)), np.nan)
    position = np.ravel_multi_index(tuple(cells.profiles[cells.profile].T), sizes)
    weight[cells.population, position] = cells.weight
    population, profile = np.indices(weight.shape).reshape(2, -1)
    return _Cells(population, profile, weight.ravel(), np.indices(sizes).reshape(len(sizes), -1).T)
