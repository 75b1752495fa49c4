"""From CATMOD's statements and a data set to a model for each BY group.

The stages are: count the data's distinct rows (of long data, its subjects), make the table,
compile the response functions, and build the design. Names are resolved once, before any data is
read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from catpy.compiler.catmod import checks, designs, mistakes
from catpy.compiler.catmod.long_data import WideData, Widener
from catpy.compiler.catmod.long_layout import LongLayout
from catpy.compiler.catmod.model import CatmodRequest, Compiled, ReadModel, TableModel
from catpy.compiler.catmod.read import read_functions
from catpy.compiler.catmod.remedies import Adviser, Options
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.catmod.specification import Specification
from catpy.compiler.catmod.survey import survey_table, whole_design
from catpy.compiler.catmod.within import Within
from catpy.compiler.coefficients import AGREEMENT, Scoring
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import Design
from catpy.compiler.effects import RESPONSE
from catpy.compiler.response import (
    Response,
    ResponseKind,
    by_level,
    check_options,
    compile_response,
)
from catpy.compiler.survey import SurveyDesign, SurveyVariables, subset_by, tally_with_design
from catpy.compiler.tabulation import SharedLevels, TableLayout, Zero, tabulate
from catpy.compiler.user_functions import is_user_function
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

# Compiles the rows of one BY group, under the options of the compiler that it is given.
_Build = Callable[["CatmodCompiler", Adviser], Compiled]


class CatmodCompiler:
    """Compiles one request against one data set.

    `can_fit` says whether a model has a fit. Without it, no message offers a change of options.
    """

    def __init__(
        self,
        request: CatmodRequest,
        dataset: Dataset,
        formats: Formats,
        log: Log,
        can_fit: Callable[[Compiled], bool] | None = None,
    ) -> None:
        self._can_fit = can_fit
        self._request = request
        self._dataset = dataset
        self._formats = formats
        self._log = log
        self._span = request.model.span
        self._spec = Specification(request, dataset, log)
        self._by = [name for name, _ in by_keys(request.by, dataset)] if request.by else []

    def models(self) -> Iterator[ByGroup[Compiled]]:
        """The BY groups, each of which compiles to its model."""
        request = self._request
        function = request.response.function if request.response else None
        models_f = [name.key for name in self._spec.responses] == ["_f_"]
        if isinstance(function, nodes.Read) != models_f:
            raise CatpyError(
                "RESPONSE READ and MODEL _F_ = go together. Use both, or neither.", self._span
            )
        if request.response:
            scores, weights = request.response_settings.scores, request.response_settings.weights
            check_options(request.keyword, scores, weights is not None, request.response.span)
        return self._read(function) if isinstance(function, nodes.Read) else self._counted()

    def _group(self, by: dict[str, Value], build: _Build) -> ByGroup[Compiled]:
        """A BY group, whose adviser tries a remedy by building it again from the same rows."""
        statement = self._request.model

        def works(options: Options) -> bool:
            if self._can_fit is None:
                return False
            request = replace(self._request, model=replace(statement, options=options))
            try:
                trial = CatmodCompiler(request, self._dataset, self._formats, Log())
                return self._can_fit(build(trial, Adviser(options, self._span)))
            except CatpyError:
                return False

        return ByGroup(by, partial(build, self, Adviser(statement.options, self._span, works)))

    # ---- Functions of a table

    def _counted(self) -> Iterator[ByGroup[Compiled]]:
        request, dataset, layout = self._request, self._dataset, self._layout
        factors = self._spec.factors if self._spec.has_response else self._spec.named_factors
        checks.direct_is_used(request, self._spec.direct, layout, factors, self._log)
        if self._spec.long:
            yield from self._of_subjects(self._spec.long)
            return
        keys = list(dict.fromkeys([*self._by, *layout.keys]))
        if self._survey:
            tally = tally_with_design(dataset, keys, layout.weight, self._survey)
        else:
            tally = dataset.tally(keys, layout.weight)
        groups = by_groups(
            request.by, dataset, tally.columns, tally.first, tally.last, self._formats
        )
        for by, rows in groups:
            part = tally if rows is None else tally.take(rows)
            yield self._group(by, partial(CatmodCompiler._of_tally, by=by, tally=part))

    def _of_tally(self, adviser: Adviser, by: dict[str, Value], tally: Tally) -> Compiled:
        data = WideData(tally, self._dataset, self._layout, self._dataset.variables)
        return self._table_model(by, data, adviser)

    def _of_subjects(self, long: LongLayout) -> Iterator[ByGroup[Compiled]]:
        """The BY groups of long data, each of which is first made wide."""
        long.check_responses(self._layout.responses, self._span)
        dataset = self._dataset
        columns = dataset.load([*self._by, *self._widener(long).variables])

        def model(
            by: dict[str, Value], rows: Array | None, compiler: CatmodCompiler, adviser: Adviser
        ) -> Compiled:
            part = {key: c if rows is None else c.take(rows) for key, c in columns.items()}
            return compiler._table_model(by, compiler._widener(long)(part, adviser), adviser)

        order = np.arange(row_count(columns)) if dataset.ordered else None
        for by, rows in by_groups(self._request.by, dataset, columns, order, order, self._formats):
            yield self._group(by, partial(model, by, rows))

    def _widener(self, long: LongLayout) -> Widener:
        chosen = self._request.settings.span_of("incomplete")
        # An absent row is easily overlooked, as a missing value in a wide row is not.
        layout = replace(self._layout, row="subject", warns_of_incomplete=chosen is None)
        return Widener(long, layout, self._dataset, self._formats, self._log)

    @cached_property
    def _survey(self) -> SurveyVariables | None:
        statement, weight = self._request.survey, self._request.weight
        counts = [weight.variable] if weight else []
        return SurveyVariables.of(statement, self._dataset, counts) if statement else None

    @cached_property
    def _survey_design(self) -> SurveyDesign | None:
        """The design of the whole data set, which every BY group shares."""
        if self._survey is None:
            return None
        subject = self._spec.long.subject if self._spec.long else []
        subset = subset_by(self._dataset, self._request.by)
        return whole_design(self._survey, self._dataset, self._layout.weight, subject, subset)

    @cached_property
    def _layout(self) -> TableLayout:
        request, settings = self._request, self._request.settings
        responses = list(map(self._dataset.find, self._spec.responses))
        # As in SAS, the DIRECT variables come last.
        by_default = sorted(self._spec.predictors, key=self._spec.direct.__contains__)
        populations = self._spec.listed(request.population) or by_default
        checks.roles_are_distinct(
            self._spec.responses, responses, [*populations, *self._spec.predictors]
        )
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
            covariates=[name for name in self._spec.predictors if name not in populations],
            weight=self._dataset.find(request.weight.variable) if request.weight else None,
            survey=self._survey.names if self._survey else (),
            order=request.order,
            zero=settings.zero,
            missing=settings.missing,
            incomplete=incomplete,
            shared_levels=self._shared_levels(),
        )

    def _shared_levels(self) -> SharedLevels:
        """SAS gives each response its own levels. Only catpy's additions may pool them."""
        request, settings = self._request, self._request.settings
        if self._spec.long:
            return SharedLevels.ALWAYS  # they are all one variable
        if request.keyword in AGREEMENT or request.response_settings.scores:
            return SharedLevels.ALWAYS
        if is_user_function(request.keyword):
            return SharedLevels.IF_ALIKE  # so that a position means one level for them all
        if settings.shares_levels and by_level(request.keyword) and self._spec.compares_responses:
            return SharedLevels.IF_ALIKE
        return SharedLevels.NEVER

    def _table_model(self, by: dict[str, Value], data: WideData, adviser: Adviser) -> Compiled:
        request, log = self._request, self._log
        tally, dataset, layout = data.tally, data.dataset, data.layout
        domain = None
        if self._survey_design:
            table, domain = survey_table(data, self._survey_design, self._formats, log)
        else:
            table = tabulate(tally, dataset, layout, self._formats, log)
        mistakes.check_responses(request, table)
        response = self._response(table, data)
        checks.direct_is_numeric(request, self._spec.direct, table.predictors, log)
        checks.order_is_meant(request, response, table, data.variables, log)
        checks.report_filled_cells(request, log)
        checks.structural_zeros(response, table, log, self._span)
        if by_level(request.keyword) and self._spec.compares_responses:
            checks.levels_line_up(request, table, self._spec.averaged, adviser, log)

        loglinear = (
            response.kind == ResponseKind.GENERALIZED_LOGITS
            and bool(self._spec.effects)
            and all(RESPONSE in effect.crossed for effect in self._spec.effects)
            and not isinstance(request.within, nodes.Factors)
        )
        if self._spec.uses_within or not self._spec.long:
            checks.within_is_used(
                request, response, self._spec.uses_within, loglinear, log, dataset
            )
        s, between = len(table.populations), self._spec.between(table)
        for name in self._spec.predictors:
            if between[name].categorical:
                functions = 1 if self._spec.averaged else response.size
                mistakes.check_predictor(request, between[name].factor, table, functions, log)
        design: Design
        within: Within | None
        if loglinear:
            within = Within(table.responses, table.profiles, self._spec.loglin(layout.responses))
            coding = request.settings.param
            design = designs.loglinear(self._spec.effects, between, within, s, coding, self._span)
        else:
            design, within = self._spec.design(
                between, s, response, layout.responses, data.occasions
            )
            if within and not self._spec.long:
                mistakes.check_repeated(request, within, response, dataset, log)
        on_one_scale = replace(layout, shared_levels=SharedLevels.ALWAYS)
        return TableModel(
            request=request,
            adviser=adviser,
            by=by,
            response=response,
            design=design,
            within=within,
            loglinear=loglinear,
            table=table,
            variables=data.variables,
            occasions=data.occasions,
            survey=domain,
            aligned_table=partial(tabulate, tally, dataset, on_one_scale, self._formats, Log()),
        )

    def _response(self, table: Contingency, data: WideData) -> Response:
        request, settings = self._request, self._request.response_settings
        span = request.response.span if request.response else self._span
        declared = {factor.name: data.variables[factor.name].order for factor in table.responses}
        scoring = Scoring(settings.scores, settings.weights, declared)
        return compile_response(request.parts, table, scoring, span)

    # ---- Functions that are read

    def _read(self, read: nodes.Read) -> Iterator[ByGroup[Compiled]]:
        request, dataset = self._request, self._dataset
        if (
            self._spec.predictors
            or request.weight
            or self._spec.listed(request.population)
            or self._spec.long
        ):
            raise CatpyError(
                "With READ the functions form one population, so WEIGHT, POPULATION, SUBJECT= and "
                "predictors have no meaning. Use FACTORS with _RESPONSE_, or a design matrix.",
                self._span,
            )
        if request.survey:
            raise CatpyError(
                "With READ the functions bring their covariance, so SURVEY has no use. Remove it.",
                request.survey.span,
            )
        names = self._spec.listed(read)
        kind, name = (dataset.find(Name(read.span, key)) for key in ("_TYPE_", "_NAME_"))
        columns = dataset.load([*self._by, kind, name, *names])
        no_chain = Chain(ByProfile(np.eye(0)))
        response = Response(
            ResponseKind.READ, "read from the data", no_chain, len(names), names.__getitem__
        )

        def model(
            by: dict[str, Value], rows: Array | None, compiler: CatmodCompiler, adviser: Adviser
        ) -> Compiled:
            part = {key: c if rows is None else c.take(rows) for key, c in columns.items()}
            functions = read_functions(part, kind, name, names, read.span)
            checks.within_is_used(
                request, response, self._spec.uses_within, False, compiler._log, dataset
            )
            design, within = compiler._spec.design({}, 1, response)
            return ReadModel(
                request=compiler._request,
                adviser=adviser,
                by=by,
                response=response,
                design=design,
                within=within,
                functions=functions,
            )

        order = np.arange(row_count(columns))
        for by, rows in by_groups(request.by, dataset, columns, order, order, self._formats):
            yield self._group(by, partial(model, by, rows))
