"""What CATMOD's MODEL says: its names, resolved before any data is read, and the design of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from catpy.compiler.catmod import checks, designs, repeated_checks
from catpy.compiler.catmod.long_layout import LongLayout, find_variable
from catpy.compiler.catmod.model import CatmodRequest
from catpy.compiler.catmod.within import Occasions, Within
from catpy.compiler.coding import Coding, Regressor, Regressors
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import Design
from catpy.compiler.effects import RESPONSE, Effect, expand_effects, factorial, mentioned
from catpy.compiler.response import OF_MARGINS, Response
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.syntax import nodes
from catpy.syntax.nodes import Name
from catpy.syntax.variables import expand, find


class Specification:
    """The responses and effects of one request, and the predictors and factors that are in them."""

    def __init__(self, request: CatmodRequest, dataset: Dataset, log: Log) -> None:
        self._request = request
        self._dataset = dataset
        self._log = log
        self._span = request.model.span
        self.responses = expand(request.model.responses, list(dataset.variables))
        self.long = LongLayout.of(request.within, dataset)
        self.factors = self._factor_names()
        self.direct = self.listed(request.direct, self._find)
        self.effects: list[Effect] = []
        if not isinstance(request.model.design, nodes.TypedDesign):
            names = list(dict.fromkeys([*dataset.variables, *self.factors]))
            self.effects = expand_effects(request.model.design, names, self._find, self.direct)
        named = [name for name in mentioned(self.effects) if name != RESPONSE]
        self.predictors = [name for name in named if name not in self.factors]
        self.named_factors = [name for name in named if name in self.factors]
        self.has_response = any(RESPONSE in effect.crossed for effect in self.effects)

    # ---- Names

    def _factor_names(self) -> list[str]:
        """The names that mean repeated factors. In wide data a variable keeps its own name."""
        statement = self._request.within
        if self.long:
            return self.long.factors
        if not isinstance(statement, nodes.Factors):
            return []
        variables = {name.lower() for name in self._dataset.variables}
        return [f.name.text for f in statement.factors if f.name.key not in variables]

    def _find(self, name: Name) -> str:
        """The variable or repeated factor that MODEL or DIRECT means by a name."""
        if name.key == RESPONSE.lower():
            return RESPONSE
        if name.key in map(str.lower, self._dataset.variables) or not self.factors:
            return self._dataset.find(name)
        resolve = find_variable if self.long and not self.long.function_factor else find
        return resolve(name, [*self._dataset.variables, *self.factors], self._dataset.name)

    def listed(
        self,
        statement: nodes.Direct | nodes.Population | nodes.Read | None,
        resolve: Callable[[Name], str] | None = None,
    ) -> list[str]:
        """The variables that a statement lists, once each."""
        dataset, items = self._dataset, statement.variables if statement else None
        names = expand(items or (), list(dataset.variables), dataset.is_character)
        return list(dict.fromkeys(map(resolve or dataset.find, names)))

    @property
    def uses_within(self) -> bool:
        """Whether MODEL has effects among the functions, by name or as _RESPONSE_."""
        return self.has_response or bool(self.named_factors)

    @property
    def averaged(self) -> bool:
        """Whether the effects are shared by the functions of a population."""
        return self._request.settings.averaged or self.uses_within

    @property
    def compares_responses(self) -> bool:
        """Whether one parameter may serve the functions of several responses."""
        return self.averaged or isinstance(self._request.model.design, nodes.TypedDesign)

    # ---- Designs

    def between(self, table: Contingency) -> Regressors:
        """The variables that tell the populations apart."""
        coding = self._request.settings.param
        return {
            f.name: Regressor(f, codes, Coding.DIRECT if f.name in self.direct else coding)
            for f, codes in zip(table.predictors, table.populations.T, strict=True)
        }

    def design(
        self,
        between: Regressors,
        s: int,
        response: Response,
        responses: Sequence[str] = (),
        occasions: Occasions | None = None,
    ) -> tuple[Design, Within | None]:
        """The design, unless it is log-linear, and the factors of REPEATED if it uses them."""
        request, q, span = self._request, response.size, self._span
        if isinstance(request.model.design, nodes.TypedDesign):
            return designs.typed(request.model.design, (s, q), span), None
        direct = [name for name in self.direct if name in self.factors]
        described = None
        if self.long and occasions:
            described = self._within_subjects(self.long, occasions, response, direct)
        elif self.averaged and isinstance(request.within, nodes.Factors):
            taken = [*self.predictors, *responses]
            described = Within.of_statement(request.within, q, taken, direct)
            described = described.with_roles(response.occasion)
        within = described or (Within.of_functions(q, span) if self.averaged else None)
        if described:
            checks.direct_is_numeric(request, direct, described.factors, self._log)
        intercept = [] if request.settings.noint else [Effect((), (), span)]
        effects, coding = intercept + self.effects, request.settings.param
        design = designs.of_effects(effects, between, within, (s, q), coding, span, direct)
        if described and (self.long or self.named_factors):
            factor = described.function_factor
            repeated_checks.function_factor_is_used(request, factor, design, self._log)
        return design, described

    def _within_subjects(
        self, long: LongLayout, occasions: Occasions, response: Response, direct: Sequence[str]
    ) -> Within | None:
        """The repeated factors of long data, if the design uses them."""
        request, variables, q = self._request, self._dataset.variables, response.size
        # Of a chain of matrices, only the user can say that its functions run by occasion.
        may_run_by_occasion = request.parts and request.keyword in (None, *OF_MARGINS)
        if response.occasion is None and not may_run_by_occasion:
            repeated_checks.no_effects_of_occasions(request, long, self.named_factors)
            return None
        if not self.averaged:
            repeated_checks.report_unused_factors(long, q, self._log)
            return None
        repeated_checks.occasions_have_values(request, occasions, direct, variables, self._log)
        return long.within(occasions, q, direct)

    def loglin(self, responses: Sequence[str]) -> list[Effect]:
        """The effects among the responses."""
        statement = self._request.within
        if not isinstance(statement, nodes.Loglin):
            self._log.note("There is no LOGLIN statement, so the model is saturated.", self._span)
            return factorial(responses, self._span)
        resolve = partial(find, known=responses, where="the left side of MODEL")
        effects = expand_effects(statement.effects, responses, resolve)
        return [effect.ordered(responses) for effect in effects]
