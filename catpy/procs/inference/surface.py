"""What a model's functions stand for, so that it can be asked about levels by name.

Each kind of model describes itself as a `Surface`. LSMEANS, SLICE and the charts need no more.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np

from catpy.compiler.design import Values
from catpy.compiler.reference_grid import ReferenceGrid
from catpy.core.arrays import Array
from catpy.core.wording import listing
from catpy.data.levels import Factor
from catpy.estimators.likelihood.links import ScalarLink

Held = Mapping[str, float]  # the value, or the position of the level, at which variables are held


class Ratio(StrEnum):
    """What the exponential of a difference between two functions is."""

    ODDS = "odds ratio"
    HAZARD = "hazard ratio"
    OTHER = "ratio"

    @property
    def with_article(self) -> str:
        """As in "an odds ratio"."""
        return f"{'an' if self is Ratio.ODDS else 'a'} {self}"


@dataclass(frozen=True, kw_only=True)
class FunctionScale:
    """The scale of a model's functions, in the user's own variables and levels."""

    name: str  # in the plural, such as "cumulative logits"
    larger: str  # what a larger function means, such as "greater odds of y=1 rather than 0"
    ratio: Ratio | None = None  # if the functions are logarithms
    link: ScalarLink | None = None  # if each function alone gives a mean or a probability
    mean: str = ""  # what that is, such as "the probability of y=1"


def odds_of(response: str, level: str, other: str) -> str:
    """The meaning of a larger logit of two levels."""
    return f"greater odds of {response}={level} rather than {other}"


def odds_towards(response: str, top: str, bottom: str) -> str:
    """The meaning of a larger logit of ordered levels, which has those nearer `top` on top."""
    return f"greater odds of {response} being towards {top} rather than {bottom}"


def odds_against(response: str, baseline: str) -> str:
    """The meaning of a larger baseline-category logit."""
    return f"greater odds of the function's own level rather than {response}={baseline}"


class ProbabilityMap(Protocol):
    """The probabilities pi of k levels as a function of k - 1 functions eta."""

    def probabilities(self, eta: Array) -> Array:
        """The probabilities, with the levels on the last axis."""

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """Their derivative, levels x functions."""


DROPOUT_NOTE = (
    "Observed proportions are of those who answered. The fit allows for drop-out, so a gap between "
    "the two need not be lack of fit."
)


@dataclass(frozen=True, kw_only=True)
class Margins:
    """The distributions that a model's functions determine.

    There is one for each setting of the variables, unless several responses each have their own
    parameters. Then there is one for each of those `responses`.
    """

    levels: Factor  # under the name of the response
    link: ProbabilityMap
    counts: Callable[[], Array]  # observed: the rows of the regressors x responses x levels
    responses: Sequence[str] = ("",)
    event: int = 0  # of two levels, the one that a larger function makes likelier
    ignore_dropout: bool = False  # whether the counts make no allowance for it, though the fit does

    @property
    def shown_levels(self) -> list[int]:
        """The levels for a chart. Of two, the event says everything."""
        return [self.event] if len(self.levels) == 2 else list(range(len(self.levels)))


@dataclass(frozen=True, kw_only=True)
class Surface:
    """A model's functions, at any values of its variables."""

    grid: ReferenceGrid
    scale: FunctionScale
    functions: Sequence[str]  # the name of each that `function_rows` gives
    margins: Margins | str  # or why the functions do not give them, and what would
    units: str  # what a covariate's mean is over: "subjects" or "rows"
    cut: str | None = None  # the factor that numbers the functions of one response
    occasions: Sequence[str] = ()  # the variables that tell a subject's responses apart
    within: Sequence[str] = ()  # the factors of REPEATED or FACTORS, which every subject has
    offset: str | None = None

    @property
    def separate(self) -> bool:
        """Whether a setting has several functions, each with parameters of its own."""
        return self.grid.design.copies > 1

    def function_rows(self, values: Values, size: int) -> Array:
        """The rows for every function of a response: size x functions x parameters."""
        if self.cut is None:
            return self.grid.averages(values, size).rows()
        cuts = ({self.cut: np.full(size, j)} for j in range(len(self.functions)))
        return np.hstack([self.grid.averages({**values, **cut}, size).rows() for cut in cuts])

    def conditions(self, named: Sequence[str], held: Held, *, over_cuts: bool) -> list[str]:
        """Sentences that say what becomes of every variable that is not `named`."""
        grid, skipped = self.grid, {*named, *held, *([] if over_cuts else [self.cut])}
        averaged = [
            f"{name} (within {listing(grid.nests[name])})" if name in grid.nests else name
            for name in grid.factors
            if name not in skipped
        ]
        if over_cuts and self.cut is None and len(self.functions) > 1 and not self.separate:
            averaged.append("the cuts")
        fixed = [
            f"{name}={grid.factor(name).label(int(value))}"
            if name in grid.factors
            else f"{name}={value:g}"
            for name, value in held.items()
        ]
        fixed += [
            f"{name}={grid.mean(name):.5g} (the mean over {self.units})"
            for name in grid.covariates
            if name not in skipped
        ]
        if self.offset:
            fixed.append(f"{self.offset}=0 (the offset)")
        sentences = []
        if averaged:
            sentences.append(
                f"The {self.scale.name} are averaged over {listing(averaged, 12)}, with equal "
                "weights."
            )
        if fixed:
            sentences.append(f"Held at {listing(fixed, 12)}.")
        return sentences


def with_held(values: Values, held: Held, size: int) -> Values:
    """Some settings, with the held variables at their one value in all of them."""
    return {name: np.full(size, value) for name, value in held.items()} | dict(values)
