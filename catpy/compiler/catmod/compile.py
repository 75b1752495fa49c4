"""From CATMOD's statements and a data set to a model for each BY group.

The stages are: count the data's distinct rows, make the table, compile the response functions,
and build the design. Names are resolved once, before any data is read.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from catpy.compiler.catmod import checks, designs, mistakes
from catpy.compiler.catmod.model import CatmodRequest, Compiled, ReadModel, TableModel
from catpy.compiler.catmod.read import read_functions
from catpy.compiler.catmod.settings import Incomplete, Method
from catpy.compiler.catmod.within import Within
from catpy.compiler.coding import Coding, Regressor, Regressors
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import Design
from catpy.compiler.effects import RESPONSE, Effect, expand_effects, factorial, mentioned
from catpy.compiler.response import Response, ResponseKind, by_level, compile_response
from catpy.compiler.tabulation import SharedLevels, TableLayout, Zero, tabulate
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.by import ByGroup, by_groups, by_keys
from catpy.data.column import Value
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import Formats
from catpy.data.levels import Order
from catpy.data.tally import Tally
from catpy.data.view import require_order
from catpy.estimators.chain import ByProfile, Chain
from catpy.syntax import nodes
from catpy.syntax.nodes import Name
from catpy.syntax.variables import expand, find


class CatmodCompiler:
    """Compiles one request against one data set."""

    def __init__(
        self, request: CatmodRequest, dataset: Dataset, formats: Formats, log: Log
    ) -> None:
        self._request = request
        self._dataset = dataset
        self._formats = formats
        self._log = log
        self._span = request.model.span
        self._by = [name for name, _ in by_keys(request.by, dataset)] if request.by else []
        self._direct = self._listed(request.direct)
        self._effects: list[Effect] = []
        if not isinstance(request.model.design, nodes.TypedDesign):
            names = list(dataset.variables)
            self._effects = expand_effects(request.model.design, names, self._find, self._direct)
        self._predictors = [name for name in mentioned(self._effects) if name != RESPONSE]
        self._has_response = any(RESPONSE in effect.crossed for effect in self._effects)

    def models(self) -> Iterator[ByGroup[Compiled]]:
        """The BY groups, each of which compiles to its model."""
        request = self._request
        function = request.response.function if request.response else None
        models_f = [name.key for name in request.model.responses] == ["_f_"]
        if isinstance(function, nodes.Read) != models_f:
            raise CatpyError(
                "RESPONSE READ and MODEL _F_ = go together. Use both, or neither.", self._span
            )
        return self._read(function) if isinstance(function, nodes.Read) else self._counted()

    # ---- Names

    def _find(self, name: Name) -> str:
        if name.key == RESPONSE.lower():
            return RESPONSE
        within = self._request.within
        factors = [f.name.key for f in within.factors] if isinstance(within, nodes.Factors) else []
        if name.key in factors and name.key not in map(str.lower, self._dataset.variables):
            raise CatpyError(
                f"{name.text} is a repeated factor. In MODEL, write _RESPONSE_ for it.", name.span
            )
        return self._dataset.find(name)

    def _listed(self, statement: nodes.Direct | nodes.Population | nodes.Read | None) -> list[str]:
        dataset, items = self._dataset, statement.variables if statement else None
        names = expand(items or (), list(dataset.variables), dataset.is_character)
        return list(dict.fromkeys(map(dataset.find, names)))

    @property
    def _averaged(self) -> bool:
        """Whether the effects are shared by the functions of a population."""
        return self._request.settings.averaged or self._has_response

    @property
    def _compares_responses(self) -> bool:
        """Whether one parameter may serve the functions of several responses."""
        return self._averaged or isinstance(self._request.model.design, nodes.TypedDesign)

    # ---- Functions of a table

    def _counted(self) -> Iterator[ByGroup[Compiled]]:
        request, dataset, layout = self._request, self._dataset, self._layout()
        checks.direct_is_used(request, self._direct, layout, self._log)
        tally = dataset.tally(list(dict.fromkeys([*self._by, *layout.keys])), layout.weight)
        groups = by_groups(
            request.by, dataset, tally.columns, tally.first, tally.last, self._formats
        )
        for by, rows in groups:
            part = tally if rows is None else tally.take(rows)
            yield ByGroup(by, partial(self._table_model, by, part, layout))

    def _layout(self) -> TableLayout:
        request, settings = self._request, self._request.settings
        responses = list(map(self._dataset.find, request.model.responses))
        # As in SAS, the DIRECT variables come last.
        by_default = sorted(self._predictors, key=self._direct.__contains__)
        populations = self._listed(request.population) or by_default
        checks.roles_are_distinct(request, responses, [*populations, *self._predictors])
        incomplete = settings.incomplete != Incomplete.DROP
        if incomplete and settings.missing != Zero.STRUCTURAL:
            raise CatpyError(
                "MISSING= lists complete profiles, so it does not go with INCOMPLETE=. Remove one.",
                settings.span_of("missing"),
            )
        if request.order == Order.DATA:
            require_order(self._dataset, "ORDER=DATA needs")
        return TableLayout(
            span=self._span,
            responses=responses,
            populations=populations,
            covariates=[name for name in self._predictors if name not in populations],
            weight=self._dataset.find(request.weight.variable) if request.weight else None,
            order=request.order,
            zero=settings.zero,
            missing=settings.missing,
            incomplete=incomplete,
            shared_levels=self._shared_levels(),
        )

    def _shared_levels(self) -> SharedLevels:
        """SAS gives each response its own levels. Only catpy's additions may pool them."""
        request, settings = self._request, self._request.settings
        if request.keyword == ResponseKind.KAPPA or request.response_settings.scores:
            return SharedLevels.ALWAYS
        beyond_sas = (
            settings.smooth
            or settings.incomplete != Incomplete.DROP
            or set(settings.method) - {Method.WLS}
        )
        if beyond_sas and by_level(request.keyword) and self._compares_responses:
            return SharedLevels.IF_ALIKE
        return SharedLevels.NEVER

    def _table_model(self, by: dict[str, Value], tally: Tally, layout: TableLayout) -> Compiled:
        request, dataset, log = self._request, self._dataset, self._log
        table = tabulate(tally, dataset, layout, self._formats, log)
        mistakes.check_responses(request, table)
        span = request.response.span if request.response else self._span
        response = compile_response(request.parts, table, request.response_settings.scores, span)
        checks.direct_is_numeric(request, self._direct, table, log)
        checks.order_is_meant(request, table, dataset, log)
        checks.report_filled_cells(request, log)
        checks.structural_zeros(response, table, log, self._span)
        if by_level(request.keyword) and self._compares_responses:
            checks.levels_line_up(request, table, self._averaged, log)

        loglinear = (
            response.kind == ResponseKind.GENERALIZED_LOGITS
            and bool(self._effects)
            and all(RESPONSE in effect.crossed for effect in self._effects)
            and not isinstance(request.within, nodes.Factors)
        )
        checks.within_is_used(request, response, self._has_response, loglinear, log)
        s, between = len(table.populations), self._between(table)
        for name in self._predictors:
            if between[name].categorical:
                functions = 1 if self._averaged else response.size
                mistakes.check_predictor(request, between[name].factor, table, functions, log)
        design: Design
        within: Within | None
        if loglinear:
            within = Within(table.responses, table.profiles, self._loglin(layout.responses))
            coding = request.settings.param
            design = designs.loglinear(self._effects, between, within, s, coding, self._span)
        else:
            design, within = self._design(between, (s, response.size), layout.responses)
            if within:
                mistakes.check_repeated(request, within, response, dataset, log)
        on_one_scale = replace(layout, shared_levels=SharedLevels.ALWAYS)
        return TableModel(
            request=request,
            by=by,
            response=response,
            design=design,
            within=within,
            loglinear=loglinear,
            table=table,
            variables=dataset.variables,
            aligned_table=partial(tabulate, tally, dataset, on_one_scale, self._formats, Log()),
        )

    # ---- Functions that are read

    def _read(self, read: nodes.Read) -> Iterator[ByGroup[Compiled]]:
        request, dataset = self._request, self._dataset
        if self._predictors or request.weight or self._listed(request.population):
            raise CatpyError(
                "With READ the functions form one population, so WEIGHT, POPULATION and predictors "
                "have no meaning. Use FACTORS with _RESPONSE_, or a design matrix.",
                self._span,
            )
        names = self._listed(read)
        kind, name = (dataset.find(Name(read.span, key)) for key in ("_TYPE_", "_NAME_"))
        columns = dataset.load([*self._by, kind, name, *names])
        no_chain = Chain(ByProfile(np.eye(0)))
        response = Response(
            ResponseKind.READ, "read from the data", no_chain, len(names), names.__getitem__
        )

        def model(by: dict[str, Value], rows: Array | None) -> Compiled:
            part = {key: c if rows is None else c.take(rows) for key, c in columns.items()}
            functions = read_functions(part, kind, name, names, read.span)
            checks.within_is_used(request, response, self._has_response, False, self._log)
            design, within = self._design({}, (1, response.size), ())
            return ReadModel(
                request=request,
                by=by,
                response=response,
                design=design,
                within=within,
                functions=functions,
            )

        order = np.arange(row_count(columns))
        for by, rows in by_groups(request.by, dataset, columns, order, order, self._formats):
            yield ByGroup(by, partial(model, by, rows))

    # ---- Designs

    def _between(self, table: Contingency) -> Regressors:
        """The variables that tell the populations apart."""
        coding = self._request.settings.param
        return {
            f.name: Regressor(f, codes, Coding.DIRECT if f.name in self._direct else coding)
            for f, codes in zip(table.predictors, table.populations.T, strict=True)
        }

    def _design(
        self, between: Regressors, shape: tuple[int, int], responses: Sequence[str]
    ) -> tuple[Design, Within | None]:
        """The design, unless it is log-linear, and the factors of REPEATED if it uses them."""
        request, q = self._request, shape[1]
        if isinstance(request.model.design, nodes.TypedDesign):
            return designs.typed(request.model.design, shape, self._span), None
        within = described = None
        if self._averaged and isinstance(request.within, nodes.Factors):
            taken = [*self._predictors, *responses]
            within = described = Within.of_statement(request.within, q, taken)
        elif self._averaged:
            within = Within.of_functions(q, self._span)
        intercept = [] if request.settings.noint else [Effect((), (), self._span)]
        effects, coding = intercept + self._effects, request.settings.param
        return designs.of_effects(effects, between, within, shape, coding, self._span), described

    def _loglin(self, responses: Sequence[str]) -> list[Effect]:
        """The effects among the responses."""
        statement = self._request.within
        if not isinstance(statement, nodes.Loglin):
            self._log.note("There is no LOGLIN statement, so the model is saturated.", self._span)
            return factorial(responses, self._span)
        resolve = partial(find, known=responses, where="the left side of MODEL")
        effects = expand_effects(statement.effects, responses, resolve)
        return [effect.ordered(responses) for effect in effects]
