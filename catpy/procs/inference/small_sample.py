"""The SmallSample table, and the warning that brings it unasked."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.estimators.estimate import ChiSquare, Estimate, FTest, SmallSampleRule
from catpy.report.table import Cells, Table
from catpy.syntax.settings import Settings

TOLERATED_LEVEL = 0.075  # of a 5% test: the edge of Bradley's (1978) liberal criterion
_NAMED_SOURCES = 4  # in a warning, beside the worst
_SIMPLIFY = "Simplify the model, or test fewer parameters at a time."
_CAVEAT_NOTE = "Even these tests may not hold their level here. The log says why."


def with_rule(
    estimate: Estimate, rule: SmallSampleRule, *, always: bool, never: bool = False
) -> Estimate:
    """The estimate with a rule, as SMALLSAMPLE (`always`) and NOSMALLSAMPLE (`never`) have it."""
    return estimate if never else replace(estimate, rule=rule, follows_rule=always)


def check_options(settings: Settings) -> None:
    """Refuse SMALLSAMPLE together with NOSMALLSAMPLE."""
    if settings.span_of("smallsample") and (span := settings.span_of("nosmallsample")):
        raise CatpyError("NOSMALLSAMPLE turns SMALLSAMPLE off. Remove one of them.", span)


def with_caution(table: Table, estimate: Estimate) -> Table:
    """A table, with a footnote that leads to SmallSample if that supersedes its chi-squares."""
    rule = estimate.followed_rule
    if rule is None or "ProbChiSq" not in table.data:
        return table
    return replace(table, notes=[*table.notes, rule.caution])


def contrast_columns(rule: SmallSampleRule, estimate: Estimate, C: Array) -> dict[str, Cells]:
    """The rule's test of C b = 0. For one row it is t squared, to agree with that row's limits."""
    values = estimate.linear(C)
    if len(C) == 1 and values.df is not None:
        return _test_columns("F", [FTest(1, values.chisq.item(), values.df.item())])
    return _test_columns(rule.name, [rule.test(C)])


def _test_columns(name: str, tests: Sequence[ChiSquare | FTest]) -> dict[str, Cells]:
    """A row for each test. A chi-square is a likelihood ratio, and has no denominator df."""
    return {
        "Test": [name if isinstance(test, FTest) else "LR" for test in tests],
        "Statistic": [test.value for test in tests],
        "DF": [test.df for test in tests],
        "DenDF": [test.den_df if isinstance(test, FTest) else np.nan for test in tests],
        "Prob": [test.p for test in tests],
    }


class _Source(NamedTuple):
    """A row of the table: a hypothesis C b = 0, or without a C, the test of fit."""

    name: str
    C: Array | None


@dataclass(frozen=True)
class SmallSampleReport:
    """How one procedure reports the small-sample tests of an estimate."""

    estimate: Estimate
    log: Log
    span: Span | None  # of the statement that takes SMALLSAMPLE
    statement: str  # its name, such as "MODEL"
    title: str = "Small-Sample Tests"
    caveat: str = ""  # why the rule's own tests may not hold their level, if there is a reason
    remedy: Callable[[], str] = lambda: _SIMPLIFY  # for that, and for where there is no test

    def tables(
        self, hypotheses: Sequence[LinearHypothesis], test_of_fit: str | None = None
    ) -> Iterator[Table]:
        """SmallSample, if it is asked for or some chi-square test cannot be trusted.

        `test_of_fit` names a last row for that test, if it is wanted.
        """
        estimate, rule = self.estimate, self.estimate.rule
        sources = [_Source(h.label, h.C) for h in hypotheses if len(h.C)]
        if test_of_fit and estimate.fit is not None and estimate.fit.df:
            sources.append(_Source(test_of_fit, None))
        if rule is None:
            return
        levels = {} if estimate.follows_rule else _untrusted(rule, sources)
        if not (estimate.follows_rule or levels):
            return
        sources = [each for each in sources if each.C is None or estimate.is_testable(each.C)]
        if not sources:
            return

        tests = [rule.test_of_fit() if C is None else rule.test(C) for _, C in sources]
        names = [source.name for source in sources]
        untested = [name for name, test in zip(names, tests, strict=True) if np.isnan(test.value)]
        shortfalls = self._shortfalls(rule, untested)
        if message := " ".join([*self._doubts(levels, untested, test_of_fit), *shortfalls]):
            self.log.warn(message, self.span)
        data = {"Source": names, **_test_columns(rule.name, tests)}
        notes = [rule.description, _CAVEAT_NOTE] if self.caveat else [rule.description]
        yield Table("SmallSample", self.title, data, notes)

    def _doubts(
        self, levels: dict[str, float], untested: list[str], test_of_fit: str | None
    ) -> Iterator[str]:
        """Sentences on the chi-square tests that reject too often."""
        if not levels:
            return
        estimated = {name: level for name, level in levels.items() if name not in untested}
        if not estimated:
            yield "There are too few subjects for large-sample tests: see the SmallSample table."
            return
        worst = max(estimated, key=estimated.__getitem__)
        kind = "chi-square" if worst == test_of_fit else "Wald"
        others = listing([name for name in levels if name != worst], _NAMED_SOURCES)
        yield (
            f"There are too few subjects for large-sample tests: the 5% {kind} test of {worst} has "
            f"a true level of about {estimated[worst]:.0%}"
            + (f", and the level is too high for {others} as well." if others else ".")
        )
        if self.caveat:
            yield "The SmallSample table does better."
        else:
            yield (
                f"Use the SmallSample table. With SMALLSAMPLE in {self.statement}, standard errors "
                "and limits follow it."
            )

    def _shortfalls(self, rule: SmallSampleRule, untested: list[str]) -> list[str]:
        """Sentences on where the table itself falls short."""
        sentences = []
        if untested:
            sentences.append(
                f"There is no small-sample test of {listing(untested, _NAMED_SOURCES)}, since "
                f"{rule.obstacle}."
            )
        if self.caveat or untested:
            sentences.append(" ".join([self.caveat, self.remedy()]).strip())
        return sentences


def _untrusted(rule: SmallSampleRule, sources: Sequence[_Source]) -> dict[str, float]:
    """The true level of each chi-square test that rejects too often."""
    levels = {name: rule.excessive_level(C, TOLERATED_LEVEL) for name, C in sources}
    return {name: level for name, level in levels.items() if level is not None}
