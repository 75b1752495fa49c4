"""What the statements of a regression ask for, before any row is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from catpy.compiler.coding import Coding
from catpy.compiler.effects import Effect, expand_effects, mentioned
from catpy.compiler.regression.response import CategoricalRequest, ResponseRequest
from catpy.compiler.regression.rows import Ordering
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.syntax import nodes
from catpy.syntax.nodes import Name


@dataclass(frozen=True)
class ClassVariable:
    """How a variable in CLASS is ordered and coded."""

    ordering: Ordering = field(default_factory=Ordering)
    coding: Coding = Coding.GLM


@dataclass(frozen=True, kw_only=True)
class RegressionRequest:
    """A MODEL statement, with what the other statements add to it."""

    statement: nodes.Regression
    response: ResponseRequest
    classes: Mapping[str, ClassVariable] = field(default_factory=dict)
    noint: Span | None = None  # where NOINT stands
    offset: Name | None = None
    freq: Name | None = None
    weight: Name | None = None
    skips_negative_weights: bool = False  # of FREQ or WEIGHT, which are otherwise refused
    survey: nodes.Survey | None = None
    by: nodes.By | None = None
    needed: Sequence[str] = ()  # other variables that every row must have
    also_loaded: Sequence[str] = ()  # variables that a row may lack

    @property
    def span(self) -> Span:
        """Where MODEL stands."""
        return self.statement.span

    @property
    def uses_data_order(self) -> bool:
        """Whether any variable has ORDER=DATA."""
        orderings = [variable.ordering for variable in self.classes.values()]
        if isinstance(self.response, CategoricalRequest):
            orderings.append(self.response.ordering)
        return any(ordering.order is Order.DATA for ordering in orderings)

    def effects(self, dataset: Dataset) -> list[Effect]:
        """The model's effects, without the intercept."""
        continuous = dataset.variables.keys() - self.classes.keys()
        effects = expand_effects(
            self.statement.effects, list(dataset.variables), dataset.find, continuous
        )
        response = self.statement.response
        for effect in effects:
            if dataset.find(response) in effect.variables:
                raise CatpyError(
                    f"{response.text} is both the response and a predictor. Remove it here.",
                    effect.span,
                )
            if nests := [name for name, _ in effect.nested if name in continuous]:
                raise CatpyError(
                    f"Nothing can be nested within {nests[0]} unless it is in CLASS.", effect.span
                )
        # SAS orders an effect's variables: continuous ones first, and the others as in CLASS.
        sequence = [*(name for name in mentioned(effects) if name in continuous), *self.classes]
        return [effect.ordered(sequence) for effect in effects]

    def variables(self, dataset: Dataset, effects: Sequence[Effect]) -> list[str]:
        """The variables without which a row takes no part."""
        statement = self.statement
        roles = (statement.response, statement.trials, self.freq, self.weight, self.offset)
        names = [*(dataset.find(name) for name in roles if name), *mentioned(effects), *self.needed]
        return list(dict.fromkeys(names))
