"""Populations, response profiles and the counts of their observed cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array, group, group_rows
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.column import concatenate
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats
from catpy.data.levels import Factor, classify
from catpy.data.tally import Tally
from catpy.estimators.counts import Counts

Empty = str | float  # "structural", "sampling", or the weight to give an empty cell


@dataclass(frozen=True)
class TableLayout:
    """Which variables make the table, and the rules for its levels and empty cells."""

    span: Span
    responses: Sequence[str]
    populations: Sequence[str]
    covariates: Sequence[str]  # in the model, but not among `populations`
    weight: str | None
    order: str = "internal"
    zero: Empty = "structural"
    missing: Empty = "structural"
    incomplete: bool = False  # keep subjects who lack some responses
    shared_levels: str = ""  # give the responses the union of their levels: "always" or "if alike"

    @property
    def keys(self) -> list[str]:
        return [*self.populations, *self.covariates, *self.responses]


@dataclass(frozen=True)
class Contingency:
    responses: list[Factor]
    predictors: list[Factor]
    profiles: Array  # r x responses, as level numbers
    populations: Array  # s x predictors
    counts: Counts
    observations: int = 0
    frequency_missing: float = 0.0

    def profile_columns(self, rows: Array | None = None) -> dict[str, Array]:
        return level_columns(self.responses, self.profiles if rows is None else self.profiles[rows])

    def population_columns(self, rows: Array | None = None) -> dict[str, Array]:
        return level_columns(
            self.predictors, self.populations if rows is None else self.populations[rows]
        )

    def population_name(self, population: int) -> str:
        levels = describe(self.predictors, self.populations[population])
        return f"population {population + 1}" + (f" ({levels})" if levels else "")

    def cell_name(self, population: int, profile: int) -> str:
        levels = np.concatenate([self.populations[population], self.profiles[profile]])
        return describe([*self.predictors, *self.responses], levels)

    def with_added(self, amount: float) -> Counts:
        """The counts with something added to every cell."""
        s, r = len(self.populations), len(self.profiles)
        limits.check_size(s * r * (len(self.responses) + 3), "ADDCELL's table", "Use SMOOTH.")
        profile, weight = np.tile(np.arange(r), s), self.counts.table(r).ravel() + amount
        return Counts(
            np.repeat(np.arange(s), r), self.profiles[profile], profile, weight, self.counts.sizes
        )


def level_columns(factors: Sequence[Factor], codes: Array) -> dict[str, Array]:
    def shown(factor: Factor) -> Array:
        return np.append(
            factor.shown,
            np.array(["" if factor.shown.dtype == object else np.nan], factor.shown.dtype),
        )

    return {
        factor.name: shown(factor)[levels] for factor, levels in zip(factors, codes.T, strict=True)
    }


def describe(factors: Sequence[Factor], levels: Array) -> str:
    """Such as "arm=new, visit=2"."""
    return ", ".join(f"{f.name}={f.label(j)}" for f, j in zip(factors, levels, strict=True))


def largest(factors: Sequence[Factor]) -> str:
    """Advice for a table or design that is too large."""
    if not factors:
        return "Use fewer response levels."
    factor = max(factors, key=len)
    continuous = not factor.character and len(factor) > 12
    fix = (
        "If it is a continuous predictor, name it in DIRECT; if not, group"
        if continuous
        else "Group"
    )
    return (
        f"{factor.name} has {len(factor):,} levels. {fix} its levels with a format, or use fewer "
        "variables."
    )


def tabulate(
    tally: Tally, dataset: Dataset, layout: TableLayout, formats: Formats, log: Log
) -> Contingency:
    if not len(tally):
        raise CatpyError(
            f"{dataset.name} has no rows, or WHERE keeps none. Check the data, and the case of "
            "quoted values.",
            layout.span,
        )
    _check_weights(tally, dataset, layout)
    usable, lost = _usable(tally, layout, log)
    entered = tally if usable.all() else tally.take(np.flatnonzero(usable))
    w = entered.weight
    kept = (
        (w > 0)
        | (w == 0) & (layout.zero != "structural")
        | np.isnan(w) & (layout.missing != "structural")
    )
    if not (w > 0).any():
        raise CatpyError(
            f"{dataset.name} has no row with a positive weight and all of "
            f"{listing(layout.keys)}. Check the data, any WHERE, and that text variables are "
            "read with $.",
            layout.span,
        )
    for count, what in (
        (entered.rows[~kept & (w == 0)].sum(), "zero"),
        (entered.rows[~kept & np.isnan(w)].sum(), "missing"),
    ):
        if count:
            log.note(f"{plural(count, 'row')} with a {what} weight added nothing to the table.")

    # A zero that ZERO= leaves structural has no say in the levels, but it does mark its cell.
    barred = (w == 0) & ~kept & (layout.missing != "structural")
    rows = entered if kept.all() else entered.take(np.flatnonzero(kept))
    codes, factors = _levels(rows, dataset, layout, formats)
    if barred.any():
        codes, rows = _with_barred(codes, entered, kept, barred, layout)
    table = _cells(codes, factors, rows.weight, layout)
    return replace(table, observations=int(entered.rows[kept].sum()), frequency_missing=lost)


def _check_weights(tally: Tally, dataset: Dataset, layout: TableLayout) -> None:
    for bad, what in ((tally.weight < 0, "negative"), (np.isinf(tally.weight), "infinite")):
        if bad.any():
            first = "" if tally.first is None else f", first in row {tally.first[bad].min() + 1:,}"
            raise CatpyError(
                f"The weight {layout.weight} is {what} in {plural(tally.rows[bad].sum(), 'row')} "
                f"of {dataset.name}{first}. A weight is a count: correct it, or leave the row out "
                "with WHERE.",
                layout.span,
            )


def _usable(tally: Tally, layout: TableLayout, log: Log) -> tuple[Array, float]:
    """The rows that have the values needed, and the weight of the others."""
    gaps = {name: tally.columns[name].missing() for name in layout.keys}
    answers = np.array([gaps[name] for name in layout.responses])
    unanswered = answers.all(axis=0) if layout.incomplete else answers.any(axis=0)
    dropped = np.any([unanswered, *(gaps[name] for name in layout.keys[: -len(answers)])], axis=0)
    lost = float(np.nansum(tally.weight[dropped]))
    if dropped.any():
        names = listing((name for name, gap in gaps.items() if gap[dropped].any()), last="or")
        weight = f", of total weight {lost:,.10g}," if layout.weight else ""
        partial = not layout.incomplete and (unanswered & ~answers.all(axis=0)).any()
        log.note(
            f"{plural(tally.rows[dropped].sum(), 'row')}{weight} had a missing value of {names} "
            "and took no part."
            + (" INCOMPLETE= keeps subjects who have some responses." if partial else "")
        )
    return ~dropped, lost


def _levels(
    rows: Tally, dataset: Dataset, layout: TableLayout, formats: Formats
) -> tuple[Array, list[Factor]]:
    weight = np.nan_to_num(rows.weight)
    found = [
        classify(
            rows.columns[name], dataset.variables[name], formats, layout.order, weight, rows.first
        )
        for name in layout.keys
    ]
    T = len(layout.responses)
    factors = [factor for _, factor in found[-T:]]
    if empty := [factor.name for factor in factors if not len(factor)]:
        raise CatpyError(
            f"{listing(empty)} is missing for every subject. Leave it out.", layout.span
        )
    if layout.shared_levels and any(f.labels != factors[0].labels for f in factors):
        variables = [dataset.variables[name] for name in layout.responses]
        comparable = (
            len({(f.character, v.format) for f, v in zip(factors, variables, strict=True)}) == 1
        )
        labels = [label for factor in factors for label in factor.labels]
        if comparable and (layout.shared_levels == "always" or len(set(labels)) < len(labels)):
            stacked = concatenate([rows.columns[name] for name in layout.responses])
            first = None if rows.first is None else (rows.first * T + np.arange(T)[:, None]).ravel()
            pattern = max(variables, key=lambda variable: len(variable.order))
            codes, union = classify(
                stacked, pattern, formats, layout.order, np.tile(weight, T), first
            )
            found[-T:] = [
                (c, replace(union, name=f.name))
                for c, f in zip(np.split(codes, T), factors, strict=True)
            ]
        elif layout.shared_levels == "always":
            raise CatpyError(
                f"{listing(layout.responses)} must be on one scale here, but their types or "
                "formats differ. Give them the same type and format.",
                layout.span,
            )
    return np.array([codes for codes, _ in found]).T, [factor for _, factor in found]


def _with_barred(
    codes: Array, entered: Tally, kept: Array, barred: Array, layout: TableLayout
) -> tuple[Array, Tally]:
    """Add the structural zeros whose values all occur in the rows that were kept."""
    extra = []
    for place, name in enumerate(layout.keys):
        value, distinct = entered.columns[name].encoded()
        level = np.full(len(distinct), -1)
        level[value[kept]] = codes[:, place]
        extra.append(level[value[barred]])
    known = np.min(extra, axis=0) >= 0
    order = np.concatenate([np.flatnonzero(kept), np.flatnonzero(barred)[known]])
    return np.vstack([codes, np.array(extra).T[known]]), entered.take(order)


def _cells(codes: Array, factors: list[Factor], w: Array, layout: TableLayout) -> Contingency:
    T, P = len(layout.responses), len(layout.populations)
    responses, predictors, sizes = factors[-T:], factors[:-T], tuple(map(len, factors[-T:]))
    population, first = group(list(codes[:, :P].T), list(map(len, factors[:P])), len(w))
    populations = codes[first, :-T]
    if (varying := (populations[population] != codes[:, :-T]).any(axis=0)).any():
        name = factors[int(varying.argmax())].name
        raise CatpyError(
            f"{name} is in the model, but varies within a population. Add it to POPULATION.",
            layout.span,
        )
    profile, first = group_rows(codes[:, -T:])
    profiles = codes[first, -T:]
    cell, first = group([population, profile], [len(populations), len(profiles)], len(w))
    population, profile = population[first], profile[first]
    weight = np.bincount(cell, np.nan_to_num(w))
    weight[np.bincount(cell, ~np.isnan(w)) == 0] = np.nan

    if layout.missing != "structural":
        cells = math.prod(map(float, sizes)) * len(populations)
        limits.check_size(
            cells * (T + 3),
            "The table with every empty cell",
            f"Remove MISSING=. {largest(factors)}",
            layout.span,
        )
        full = np.full((len(populations), math.prod(sizes)), np.nan)
        full[population, np.ravel_multi_index(tuple(profiles[profile].T), sizes)] = weight
        profiles, weight = np.indices(sizes).reshape(T, -1).T, full.ravel()
        population, profile = np.indices(full.shape).reshape(2, -1)
    retained = weight > 0
    for empty, rule in ((weight == 0, layout.zero), (np.isnan(weight), layout.missing)):
        retained |= empty & (rule != "structural")
        weight = np.where(empty, 0.0 if isinstance(rule, str) else rule, weight)

    used_profiles = np.bincount(profile[retained], minlength=len(profiles)) > 0
    used_populations = np.bincount(population, weight) > 0
    positive = slice(None) if (weight > 0).all() else weight > 0
    population = (np.cumsum(used_populations) - 1)[population[positive]]
    profile, profiles = (np.cumsum(used_profiles) - 1)[profile[positive]], profiles[used_profiles]
    counts = Counts(population, profiles[profile], profile, weight[positive], sizes)
    return Contingency(responses, predictors, profiles, populations[used_populations], counts)
