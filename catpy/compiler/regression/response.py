"""The left side of MODEL: a measured response, events out of trials, or a categorical response.

Each compiles, on n rows, to the y and the trials of `Observations`: y is n x 1, or for a response
with more than two levels n x levels indicators.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from catpy.compiler.regression.rows import Classified, LevelChoice, Ordering, Rows
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.levels import Factor
from catpy.data.order import check_order
from catpy.estimators.likelihood.distributions import (
    Binomial,
    Distribution,
    MultinomialDistribution,
    ScalarDistribution,
)
from catpy.syntax.nodes import Name

MOST_LEVELS = 100  # of a categorical response; more suggest a measurement or an id


@dataclass(frozen=True)
class MeasuredResponse:
    """A variable that is a count or a measurement."""

    variable: Name
    distribution: ScalarDistribution

    def compile(self, rows: Rows, freq: Array) -> CompiledResponse:
        """Read the values, and refuse any that the distribution cannot have."""
        name, span = rows.dataset.find(self.variable), self.variable.span
        distribution = self.distribution
        role = f"a {distribution.title} response. For categories, use DIST=BINOMIAL"
        y = rows.numbers(name, role, span)
        wanted = f"a {distribution.response_kind} for DIST={distribution.name.upper()}"
        rows.require(distribution.admits(y), name, wanted, span, "Correct it, or use DIST=NORMAL.")
        return CompiledResponse(self, y[:, None], np.ones(len(rows)))


@dataclass(frozen=True)
class EventsTrials:
    """A variable that counts the events in some trials."""

    variable: Name
    trials: Name
    distribution: ScalarDistribution

    def compile(self, rows: Rows, freq: Array) -> CompiledResponse:
        """Read the counts as proportions."""
        find, span = rows.dataset.find, self.variable.span
        trials = rows.numbers(find(self.trials), "a number of trials", self.trials.span)
        events = rows.numbers(find(self.variable), "a count of events", span)
        wanted = f"from 0 to the number of trials, {self.trials.text}"
        rows.require((events >= 0) & (events <= trials), find(self.variable), wanted, span)
        return CompiledResponse(self, (events / trials)[:, None], trials)


@dataclass(frozen=True)
class BinaryResponse:
    """A variable with two levels, of which the first is the event."""

    factor: Factor
    distribution: ScalarDistribution


@dataclass(frozen=True)
class PolytomousResponse:
    """A variable with more than two levels. Each but the last has a logit."""

    factor: Factor
    distribution: MultinomialDistribution
    in_order: Factor  # the levels as they stood before REF= put one of them last

    @property
    def scale(self) -> Array:
        """The position in `factor` of each level of `in_order`."""
        return np.array([self.factor.labels.index(label) for label in self.in_order.labels])


@dataclass(frozen=True)
class CategoricalRequest:
    """A variable that is to be read as levels. With two, a multinomial response is binomial."""

    variable: Name
    distribution: Distribution[Any]
    ordering: Ordering
    event: LevelChoice | None = None
    polytomous_advice: str = ""  # how this procedure is asked to take more than two levels

    def compile(self, rows: Rows, freq: Array) -> CompiledResponse:
        """Find the levels, and put the event first or the reference last."""
        levels = rows.classified(rows.dataset.find(self.variable), self.ordering, freq)
        if len(levels.factor) < 2:
            raise CatpyError(
                f"{levels.factor.name} is always {levels.factor.label(0)}, so there is nothing to "
                "model. Check the data and any WHERE.",
                self.variable.span,
            )
        return self._binary(levels) if len(levels.factor) == 2 else self._polytomous(levels)

    def check_order(self, response: RegressionResponse, rows: Rows, log: Log) -> None:
        """Warn if the model rests on an order of the levels that was probably not meant."""
        if isinstance(response, PolytomousResponse) and response.distribution.link.ordinal:
            factor, purpose = response.factor, f"The {response.distribution.link.title.lower()}s"
            variable, option = (
                rows.dataset.variables[factor.name],
                factor.name + "(ORDER={}) in MODEL",
            )
            check_order(
                factor, variable, self.ordering.order, purpose, log, self.variable.span, option
            )

    def _binary(self, levels: Classified) -> CompiledResponse:
        if self.event:
            levels = levels.with_last(1 - levels.level(self.event))
        elif self.ordering.ref:
            levels = levels.with_last(levels.level(self.ordering.ref))
        response = BinaryResponse(levels.factor, for_two_levels(self.distribution))
        y = (levels.codes == 0).astype(float)
        return CompiledResponse(response, y[:, None], np.ones(len(y)))

    def _polytomous(self, levels: Classified) -> CompiledResponse:
        factor, distribution, ref = levels.factor, self.distribution, self.ordering.ref
        if self.event or not isinstance(distribution, MultinomialDistribution):
            shown = listing(map(factor.label, range(min(len(factor), 7))), 6)
            raise CatpyError(
                f"{factor.name} has {len(factor):,} levels ({shown}), but a binary response has "
                f"two. {self.polytomous_advice}, or write events/trials for counts.",
                self.variable.span,
            )
        if len(factor) > MOST_LEVELS:
            raise CatpyError(
                f"{factor.name} has {len(factor):,} levels, and the limit is {MOST_LEVELS}. If it "
                "is a measurement, use GENMOD with DIST=NORMAL.",
                self.variable.span,
            )
        if ref and distribution.link.ordinal:
            raise CatpyError(
                "REF= would break the order of the levels. Use it with LINK=GLOGIT.", ref.span
            )
        if ref:
            levels = levels.with_last(levels.level(ref))
        y = np.eye(len(factor))[levels.codes]
        response = PolytomousResponse(levels.factor, distribution, in_order=factor)
        return CompiledResponse(response, y, np.ones(len(y)))


ResponseRequest = MeasuredResponse | EventsTrials | CategoricalRequest
CategoricalResponse = BinaryResponse | PolytomousResponse
RegressionResponse = MeasuredResponse | EventsTrials | CategoricalResponse


class CompiledResponse(NamedTuple):
    """A response as the data has decided it, with its values."""

    response: RegressionResponse
    y: Array
    trials: Array


def for_two_levels(distribution: Distribution[Any]) -> ScalarDistribution:
    """What a categorical distribution comes to for a response with two levels."""
    if isinstance(distribution, ScalarDistribution):
        return distribution
    return Binomial(distribution.link.binary)
