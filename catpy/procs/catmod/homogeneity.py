"""The HOMOGENEITY statement."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.contingency import Contingency, largest
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables import homogeneity
from catpy.procs.catmod.settings import HOMOGENEITY
from catpy.procs.inference import tables as inference
from catpy.report.table import Cells, Style, Table, beside
from catpy.syntax import nodes


def tables(statement: nodes.Homogeneity, model: CatmodModel, log: Log) -> Iterator[Table]:
    given, table = HOMOGENEITY.read(statement.options), _comparable(model, statement.span)
    yield _homogeneity(table, given.get("scores", "table"), statement, log)
    if "symmetry" in given:
        yield from _symmetry(table, statement, log)


def _comparable(model: CatmodModel, span: Span) -> Contingency:
    """The table with the same levels for every response."""
    table = model.table
    if table is None or model.aligned is None or len(table.responses) < 2:
        raise CatpyError(
            "HOMOGENEITY compares two or more responses. Name them in MODEL, as in: model a*b = "
            "_response_;",
            span,
        )
    if any(factor.labels != table.responses[0].labels for factor in table.responses):
        own, table = [len(factor) for factor in table.responses], model.aligned()
        if len(table.responses[0]) == sum(own):
            raise CatpyError(
                "The responses have no level in common, so their margins cannot be compared. "
                "Code them alike.",
                span,
            )
    counts, size = table.counts, len(table.responses[0])
    if size < 2:
        raise CatpyError("Every response has the same value, so there is nothing to compare.", span)
    width = size * len(counts.sizes)
    limits.check_size(
        6.0 * max(len(counts.weight) * width, len(counts.strata()[1]) * width**2),
        "HOMOGENEITY",
        largest(table.responses),
        span,
    )
    if unanswered := counts.unanswered():
        raise CatpyError(
            f"Nobody in {table.population_name(unanswered[0])} has a value of "
            f"{table.responses[unanswered[1]].name}. Leave that population out with WHERE.",
            span,
        )
    return table


def _homogeneity(
    table: Contingency, kind: str | tuple[float, ...], statement: nodes.Homogeneity, log: Log
) -> Table:
    counts, span = table.counts, statement.span
    scores, meaning = _scores(kind, table, statement)
    found = {
        (test, alternative): statistics
        for alternative, z in (
            ("Location", scores[..., None]),
            ("General", homogeneity.indicators(counts)),
        )
        for test, statistics in homogeneity.tests(counts, z).items()
    }
    s = len(counts.n)
    tests = [
        ChiSquare.of(statistics.df[i], statistics.value[i])
        for i in range(s)
        for statistics in found.values()
    ]
    notes = [
        f"Location compares mean scores, which are {meaning}. General compares whole distributions."
    ]
    if not counts.complete:
        notes.append("Each mean and product uses the subjects who have it.")
    if short := [
        (key, statistics)
        for key, statistics in found.items()
        if (statistics.df < statistics.nominal).any()
    ]:
        (test, alternative), statistics = short[0]
        i = int(statistics.df.argmin())
        log.warn(
            f"In {table.population_name(i)}, the covariance for the {alternative} {test} test is "
            f"singular, of rank {statistics.df[i]} and not {statistics.nominal}. Where that is "
            "so, a generalised inverse is used, with the rank as DF.",
            span,
        )
    labels = {
        "Test": [test for test, _ in found] * s,
        "Alternative": [alternative for _, alternative in found] * s,
    }
    return _table(
        "Homogeneity",
        "Tests of Marginal Homogeneity",
        table,
        np.repeat(np.arange(s), len(found)),
        labels,
        tests,
        notes,
    )


def _scores(
    kind: str | tuple[float, ...], table: Contingency, statement: nodes.Homogeneity
) -> tuple[Array, str]:
    counts, factor = table.counts, table.responses[0]
    if kind in ("ridit", "rank") and not factor.character:
        # Numbers rank by value, whatever ORDER= has made of their levels.
        ranks = np.append(np.argsort(np.argsort(factor.values)), -1)
        counts = replace(counts, levels=ranks[counts.levels])
    if kind == "ridit":
        return homogeneity.ridits(counts), "ridits of the pooled responses"
    if kind == "rank":
        return homogeneity.within_ranks(counts), "midranks within each subject"
    if isinstance(kind, tuple) and len(kind) != len(factor):
        raise CatpyError(
            f"SCORES= has {plural(len(kind), 'number')} for {plural(len(factor), 'level')}: "
            f"{listing(factor.labels)}. Give one for each.",
            statement.span,
        )
    if isinstance(kind, str) and not (factor.character or factor.merged):
        return factor.values[counts.levels], "the values of the responses"
    values = np.arange(1.0, len(factor) + 1) if isinstance(kind, str) else np.array(kind)
    return values[counts.levels], listing(
        (f"{v:g} for {level}" for v, level in zip(values, factor.labels, strict=True)), 12
    )


def _symmetry(table: Contingency, statement: nodes.Homogeneity, log: Log) -> Iterator[Table]:
    counts, cells = table.counts, math.prod(table.counts.sizes)
    populations, names, tests = list[int](), list[str](), list[ChiSquare]()
    for i in range(len(counts.n)):
        rows = (counts.population == i) & (counts.levels >= 0).all(axis=1)
        n = counts.weight[rows].sum()
        if n < cells or cells > limits.SYMMETRY_CELLS:
            cause = (
                f"has {n:,.6g} complete subjects for {cells:,} cells, too sparse"
                if n < cells
                else f"has over {limits.SYMMETRY_CELLS:,} cells, too many"
            )
            log.warn(
                f"The table of {table.population_name(i)} {cause} for tests of symmetry. Pool "
                "levels, or rely on the tests of homogeneity.",
                statement.span,
            )
            continue
        found = homogeneity.symmetry(counts.levels[rows], counts.weight[rows], counts.sizes[0])
        if len(found) == 1:
            log.warn(
                f"The table of {table.population_name(i)} is too sparse for quasi-symmetry, which "
                "would fit an empty cell as zero. Pool levels.",
                statement.span,
            )
        populations += [i] * len(found)
        names += found
        tests += found.values()
    notes = [
        "The difference tests marginal homogeneity, given quasi-symmetry. Cells that are empty "
        "together with all their permutations have no DF."
    ]
    if tests:
        yield _table(
            "Symmetry",
            "Likelihood Ratio Tests of Symmetry",
            table,
            np.array(populations),
            {"Test": names},
            tests,
            notes,
        )


def _table(
    name: str,
    title: str,
    table: Contingency,
    population: Array,
    labels: dict[str, list[str]],
    tests: list[ChiSquare],
    notes: list[str],
) -> Table:
    own: dict[str, Cells] = {**labels, **inference.test_columns(tests)}
    data = beside({"Sample": population + 1}, table.population_columns(population), own)
    return Table(name, title, data, notes, Style(len(data) - 3))
