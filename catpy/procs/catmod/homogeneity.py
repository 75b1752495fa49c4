"""The HOMOGENEITY statement."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import Incomplete, ModelSettings
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import too_many_levels
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.levels import MISSING
from catpy.data.order import check_order
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.small_sample.hotelling import chi_square_level
from catpy.estimators.small_sample.shares import least_answering
from catpy.estimators.tables import homogeneity
from catpy.estimators.tables.symmetry import symmetry
from catpy.procs.inference.columns import test_columns
from catpy.procs.inference.small_sample import TOLERATED_LEVEL
from catpy.report.table import Cells, Style, Table, beside
from catpy.syntax import nodes, options
from catpy.syntax.settings import Settings, option, switch


class ScoreKind(StrEnum):
    """The scores that SCORES= can name."""

    TABLE = "table"
    RIDIT = "ridit"
    RANK = "rank"


_AT_RANDOM = (Incomplete.EM, Incomplete.WEIGHTED)
_scores_reader = options.either(
    options.choice(ScoreKind), options.numbers, wanted="TABLE, RIDIT, RANK or numbers in brackets"
)


class HomogeneitySettings(Settings, owner="HOMOGENEITY"):
    """The options of HOMOGENEITY."""

    scores: ScoreKind | tuple[float, ...] = option(_scores_reader, ScoreKind.TABLE)
    symmetry: bool = switch()


# The tests of each population, by their names and then by their alternatives.
_Tests = dict[tuple[str, str], homogeneity.Statistics]


def tables(statement: nodes.Homogeneity, model: Compiled, log: Log) -> Iterator[Table]:
    """The tests of marginal homogeneity in each population, and if asked, those of symmetry."""
    settings, span = HomogeneitySettings.read(statement.options), statement.span
    if not isinstance(model, TableModel) or len(model.table.responses) < 2:
        raise CatpyError(
            "HOMOGENEITY compares two or more responses. Name them in MODEL, as in: model a*b = "
            "_response_;",
            span,
        )
    if model.survey:
        raise CatpyError(
            "The tests of HOMOGENEITY suppose a simple random sample, so it does not go with "
            "SURVEY. Use RESPONSE MARGINALS with REPEATED, and test the repeated factor.",
            span,
        )
    table = _on_one_scale(model, span)
    _check_table(table, span)
    _check_order(settings.scores, model, table, log, span)
    if model.settings.incomplete in _AT_RANDOM and not table.counts.complete:
        log.warn(
            f"HOMOGENEITY does not follow INCOMPLETE={model.settings.incomplete.upper()}: it uses "
            "the responses that there are, which assumes the rest missing completely at random. "
            "For a test that allows for drop-out, use the model's test of the repeated factor.",
            span,
        )
    yield _homogeneity(table, settings.scores, model.settings, log, span)
    if settings.symmetry:
        yield from _symmetry(table, log, span)


def _on_one_scale(model: TableModel, span: Span) -> Contingency:
    responses = model.table.responses
    if all(factor.labels == responses[0].labels for factor in responses):
        return model.table
    table = model.aligned_table()
    if len(table.responses[0]) == sum(map(len, responses)):
        raise CatpyError(
            "The responses have no level in common, so their margins cannot be compared. Code them "
            "alike.",
            span,
        )
    return table


def _check_table(table: Contingency, span: Span) -> None:
    counts, width = table.counts, sum(table.counts.sizes)
    if counts.sizes[0] < 2:
        raise CatpyError("Every response has the same value, so there is nothing to compare.", span)
    largest = max(len(counts.weight) * width, len(counts.strata().population) * width**2)
    limits.check_size(6.0 * largest, "HOMOGENEITY", too_many_levels(table.responses), span)
    if unanswered := counts.unanswered():
        raise CatpyError(
            f"Nobody in {table.population_name(unanswered.population)} has a value of "
            f"{table.responses[unanswered.occasion].name}. Leave that population out with WHERE.",
            span,
        )


def _homogeneity(
    table: Contingency,
    kind: ScoreKind | tuple[float, ...],
    model_settings: ModelSettings,
    log: Log,
    span: Span,
) -> Table:
    counts, s = table.counts, len(table.populations)
    scores, meaning = _scores(kind, table, span)
    codings = {"Location": scores[..., None], "General": homogeneity.indicators(counts)}
    tests: _Tests = {
        (test.value, alternative): statistics
        for alternative, z in codings.items()
        for test, statistics in homogeneity.tests(counts, z).items()
    }
    _warn_of_singularity(tests, table, log, span)
    notes = [
        f"Location compares mean scores, which are {meaning}. General compares whole distributions."
    ]
    if not counts.complete:
        notes.append("Each mean and product uses the subjects who have it.")
    if not model_settings.nosmallsample and (doubt := _doubt_of_score(tests, table)):
        notes.append(doubt)
        if not model_settings.smallsample:
            log.warn(doubt, span)
    labels: dict[str, Cells] = {
        "Test": [test for test, _ in tests] * s,
        "Alternative": [alternative for _, alternative in tests] * s,
    }
    rows = [ChiSquare.of(each.df[i], each.value[i]) for i in range(s) for each in tests.values()]
    data = _data(table, np.repeat(np.arange(s), len(tests)), labels, rows)
    style = Style(list(data).index("DF"))
    return Table("Homogeneity", "Tests of Marginal Homogeneity", data, notes, style)


def _doubt_of_score(tests: _Tests, table: Contingency) -> str:
    """Sentences on the Score test that rejects most often, if that is too often.

    With n subjects it is n / (n - 1) times Hotelling's statistic.
    """
    n = least_answering(table.counts)
    i = int(n.argmin())
    score = homogeneity.HomogeneityTest.SCORE
    inflation = n[i] / (n[i] - 1) if n[i] > 1 else np.inf
    levels = {
        alternative: chi_square_level(int(statistics.df[i]), n[i] - 1, inflation)
        for (test, alternative), statistics in tests.items()
        if test == score and (statistics.df[i] or n[i] < 2)
    }
    excessive = [alternative for alternative in levels if levels[alternative] > TOLERATED_LEVEL]
    if not excessive:
        return ""
    worst = excessive[-1]  # General has the more df
    level = f"about {levels[worst]:.0%}" if levels[worst] < 1 else "far more"
    also = ", and Location's is too high as well" if len(excessive) > 1 else ""
    return (
        f"With {plural(n[i], 'subject')} in {table.population_name(i)}, the 5% {worst} Score test "
        f"has a true level of {level}{also}. Use the Null score test."
    )


def _warn_of_singularity(tests: _Tests, table: Contingency, log: Log, span: Span) -> None:
    """One warning for the tests that lose df, and one for those that do not exist."""
    short, absent = [], []
    for (test, alternative), statistics in tests.items():
        name = f"{alternative} {test} test"
        loses_df = (statistics.df < statistics.nominal) & ~statistics.outside_span
        short += [(int(i), name, statistics) for i in np.flatnonzero(loses_df)]
        absent += [(int(i), name) for i in np.flatnonzero(statistics.outside_span)]
    for i, name, statistics in short[:1]:
        log.warn(
            f"In {table.population_name(i)}, the covariance for the {name} is singular, of rank "
            f"{statistics.df[i]} and not {statistics.nominal}. Where that is so, a generalised "
            "inverse is used, with the rank as DF.",
            span,
        )
    for i, name in absent[:1]:
        log.warn(
            f"In {table.population_name(i)}, the {name} has no statistic: in some respect every "
            "subject changes by the same amount, so that change has no variance to be measured "
            "against. Use the Null score test.",
            span,
        )


def _check_order(
    kind: ScoreKind | tuple[float, ...], model: TableModel, table: Contingency, log: Log, span: Span
) -> None:
    """Warn if the scores follow the order of the levels, and that is probably not their scale."""
    factor = table.responses[0]
    if isinstance(kind, tuple):
        by_position = list(kind) in (sorted(kind), sorted(kind, reverse=True))
    else:
        by_position = factor.character or (kind is ScoreKind.TABLE and factor.merged)
    if by_position:
        variable, order = model.variables[factor.name], model.request.order
        check_order(factor, variable, order, "The Location tests", log, span)


def _scores(
    kind: ScoreKind | tuple[float, ...], table: Contingency, span: Span
) -> tuple[Array, str]:
    """The score of each response (cells x occasions), and what the scores are, in words."""
    counts, factor = table.counts, table.responses[0]
    if kind in (ScoreKind.RIDIT, ScoreKind.RANK):
        if not factor.character:  # numbers rank by value, whatever ORDER= has made of their levels
            ranks = np.append(np.argsort(np.argsort(factor.values)), MISSING)
            counts = replace(counts, levels=ranks[counts.levels])
        if kind is ScoreKind.RIDIT:
            return homogeneity.ridits(counts), "ridits of the pooled responses"
        return homogeneity.within_ranks(counts), "midranks within each subject"
    if kind is ScoreKind.TABLE and not (factor.character or factor.merged):
        return factor.values[counts.levels], "the values of the responses"
    values = np.array(kind) if isinstance(kind, tuple) else np.arange(1.0, len(factor) + 1)
    if len(values) != len(factor):
        raise CatpyError(
            f"SCORES= has {plural(len(values), 'number')} for {plural(len(factor), 'level')}: "
            f"{listing(factor.labels)}. Give one for each.",
            span,
        )
    pairs = zip(values, factor.labels, strict=True)
    return values[counts.levels], listing((f"{value:g} for {level}" for value, level in pairs), 12)


def _symmetry(table: Contingency, log: Log, span: Span) -> Iterator[Table]:
    populations, names, tests = list[int](), list[str](), list[ChiSquare]()
    for i in range(len(table.populations)):
        for name, test in _symmetry_tests(table, i, log, span).items():
            populations.append(i)
            names.append(name)
            tests.append(test)
    if tests:
        data = _data(table, np.array(populations), {"Test": names}, tests)
        notes = [
            "The difference tests marginal homogeneity, given quasi-symmetry. Cells that are empty "
            "together with all their permutations have no DF."
        ]
        style = Style(list(data).index("DF"))
        yield Table("Symmetry", "Likelihood Ratio Tests of Symmetry", data, notes, style)


def _symmetry_tests(
    table: Contingency, population: int, log: Log, span: Span
) -> dict[str, ChiSquare]:
    """The tests that one population's complete profiles allow. The log explains the others."""
    counts, cells = table.counts, math.prod(table.counts.sizes)
    rows = (counts.population == population) & (counts.levels != MISSING).all(axis=1)
    n, subject = counts.weight[rows].sum(), f"The table of {table.population_name(population)}"
    if n < cells or cells > limits.SYMMETRY_CELLS:
        cause = f"has {n:,.6g} complete subjects for {cells:,} cells, too sparse"
        if n >= cells:
            cause = f"has over {limits.SYMMETRY_CELLS:,} cells, too many"
        log.warn(
            f"{subject} {cause} for tests of symmetry. Pool levels, or rely on the tests of "
            "homogeneity.",
            span,
        )
        return {}
    tests = symmetry(counts.levels[rows], counts.weight[rows], counts.sizes[0])
    if len(tests) == 1:
        log.warn(
            f"{subject} is too sparse for quasi-symmetry, which would fit an empty cell as zero. "
            "Pool levels.",
            span,
        )
    return {name.value: test for name, test in tests.items()}


def _data(
    table: Contingency, population: Array, labels: dict[str, Cells], tests: list[ChiSquare]
) -> dict[str, Cells]:
    variables = table.population_columns(population)
    return beside({"Sample": population + 1}, variables, labels | test_columns(tests))
