"""A CATMOD analysis, from its statements to the model that every back end takes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from catpy.compiler import design as designs
from catpy.compiler.catmod.given import read_functions
from catpy.compiler.coding import Regressor
from catpy.compiler.contingency import Contingency, TableLayout, tabulate
from catpy.compiler.design import Design, Within
from catpy.compiler.effects import RESPONSE, Effect, expand_effects, factorial, mentioned
from catpy.compiler.response import OF_MARGINS, Response, compile_response, keyword_of
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.by import ByGroup, by_groups, by_keys
from catpy.data.column import Value
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import Formats
from catpy.data.tally import Tally
from catpy.data.view import require_order
from catpy.estimators import linalg
from catpy.estimators.chain import ByProfile, Chain
from catpy.estimators.gsk.moments import Functions
from catpy.syntax import nodes
from catpy.syntax.nodes import Name, Number
from catpy.syntax.options import Options
from catpy.syntax.variables import expand, find


@dataclass(frozen=True)
class CatmodRequest:
    """The statements in force for one analysis. `options` are MODEL's."""

    model: nodes.Model
    options: Options
    response: nodes.Response | None = None
    scores: tuple[float, ...] | None = None
    weight: nodes.Weight | None = None
    population: nodes.Population | None = None
    direct: nodes.Direct | None = None
    within: nodes.Loglin | nodes.Factors | None = None
    restrict: nodes.Restrict | None = None
    by: nodes.By | None = None
    order: str = "internal"

    @property
    def parts(self) -> tuple[Name | nodes.Matrix | nodes.Addition, ...]:
        function = self.response.function if self.response else ()
        return function if isinstance(function, tuple) else ()


@dataclass(frozen=True)
class CatmodModel:
    """With RESPONSE READ there is no table, and the functions are `given`."""

    request: CatmodRequest
    by: dict[str, Value]
    table: Contingency | None
    response: Response
    design: Design
    within: Within | None
    loglinear: bool = False
    given: Functions | None = None
    aligned: Callable[[], Contingency] | None = (
        None  # the table, with levels shared by all responses
    )

    @cached_property
    def restrictions(self) -> dict[int, float]:
        restrictions, d = {}, len(self.design.parameters)
        for option in self.request.restrict.values if self.request.restrict else ():
            found = re.fullmatch(r"b(\d{1,9})", option.name.key)
            if not found or not 1 <= int(found[1]) <= d or not isinstance(option.value, Number):
                raise CatpyError(
                    "RESTRICT takes pairs such as B2=0, and this model has "
                    + (f"B1 to B{d}." if d else "no parameters."),
                    option.span,
                )
            restrictions[int(found[1]) - 1] = option.value.value
        return restrictions

    @cached_property
    def reduced(self) -> linalg.Reduced:
        return linalg.reduce(self.design.X, self.restrictions)


class CatmodCompiler:
    """Resolves a request's names once, and then makes a model for each BY group."""

    def __init__(
        self, request: CatmodRequest, dataset: Dataset, formats: Formats, log: Log
    ) -> None:
        self._request, self._dataset, self._formats, self._log = request, dataset, formats, log
        self._span, self._names = request.model.span, list(dataset.variables)
        self._by = [name for name, _ in by_keys(request.by, dataset)] if request.by else []
        self._direct = self._listed(request.direct)
        written = request.model.design
        self._typed = written if isinstance(written, nodes.TypedDesign) else None
        self._effects = (
            expand_effects(written, self._names, self._find, self._direct)
            if isinstance(written, tuple)
            else []
        )
        self._predictors = [name for name in mentioned(self._effects) if name != RESPONSE]
        self._averaged = "averaged" in request.options or any(
            RESPONSE in e.crossed for e in self._effects
        )

    def _find(self, name: Name) -> str:
        within = self._request.within
        if name.key == RESPONSE.lower():
            return RESPONSE
        factors = [f.name.key for f in within.factors] if isinstance(within, nodes.Factors) else []
        if name.key in factors and name.key not in map(str.lower, self._names):
            raise CatpyError(
                f"{name.text} is a repeated factor. In MODEL, write _RESPONSE_ for it.", name.span
            )
        return self._dataset.find(name)

    def _listed(self, statement: nodes.Direct | nodes.Population | nodes.Read | None) -> list[str]:
        names = expand(
            statement.variables or () if statement else (), self._names, self._dataset.is_character
        )
        return list(dict.fromkeys(map(self._dataset.find, names)))

    def models(self) -> Iterator[ByGroup[CatmodModel]]:
        request = self._request
        read = request.response.function if request.response else None
        if isinstance(read, nodes.Read) != (
            [name.key for name in request.model.responses] == ["_f_"]
        ):
            raise CatpyError(
                "RESPONSE READ and MODEL _F_ = go together. Use both, or neither.", self._span
            )
        if isinstance(read, nodes.Read):
            yield from self._given(read)
            return
        layout = self._layout()
        if request.direct:
            self._check_direct(layout, request.direct.span)
        tally = self._dataset.tally(list(dict.fromkeys([*self._by, *layout.keys])), layout.weight)
        for by, rows in by_groups(
            request.by, self._dataset, tally.columns, tally.first, tally.last, self._formats
        ):
            part = tally if rows is None else tally.take(rows)
            yield ByGroup(by, partial(self._tabulated, by, part, layout))

    def _tabulated(self, by: dict[str, Value], tally: Tally, layout: TableLayout) -> CatmodModel:
        request, dataset, formats = self._request, self._dataset, self._formats
        table = tabulate(tally, dataset, layout, formats, self._log)
        span = request.response.span if request.response else self._span
        response = compile_response(request.parts, table, request.scores, span)
        self._check_table(table, response)
        aligned = partial(
            tabulate, tally, dataset, replace(layout, shared_levels="always"), formats, Log()
        )
        return replace(self._model(by, table, response), aligned=aligned)

    def _layout(self) -> TableLayout:
        request, given = self._request, self._request.options
        responses = list(map(self._dataset.find, request.model.responses))
        populations = self._listed(request.population) or sorted(
            self._predictors, key=self._direct.__contains__
        )
        for place, name in enumerate(responses):
            if name in (*responses[:place], *populations, *self._predictors):
                role = (
                    "there twice"
                    if name in responses[:place]
                    else "both a response and a predictor"
                )
                raise CatpyError(
                    f"{name} is {role}. Effects among the responses go in a LOGLIN statement.",
                    request.model.responses[place].span,
                )
        keyword, shared = keyword_of(request.parts), ""
        incomplete = given.get("incomplete", "drop") != "drop"
        if incomplete and given.get("missing", "structural") != "structural":
            raise CatpyError(
                "MISSING= lists complete profiles, so it does not go with INCOMPLETE=. Remove one.",
                given.spans["missing"],
            )
        extended = "smooth" in given or incomplete or set(given.get("method", ())) - {"wls"}
        if keyword == "kappa" or request.scores:
            shared = "always"
        elif extended and keyword in OF_MARGINS - {"means"} and (self._averaged or self._typed):
            shared = "if alike"
        if request.order == "data":
            require_order(self._dataset, "ORDER=DATA needs")
        return TableLayout(
            self._span,
            responses,
            populations,
            covariates=[name for name in self._predictors if name not in populations],
            weight=self._dataset.find(request.weight.variable) if request.weight else None,
            order=request.order,
            zero=given.get("zero", "structural"),
            missing=given.get("missing", "structural"),
            incomplete=incomplete,
            shared_levels=shared,
        )

    def _given(self, read: nodes.Read) -> Iterator[ByGroup[CatmodModel]]:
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
        response = Response(
            "read", "read from the data", Chain(ByProfile(np.eye(0))), len(names), names.__getitem__
        )

        def model(by: dict[str, Value], rows: Array | None) -> CatmodModel:
            part = {key: c if rows is None else c.take(rows) for key, c in columns.items()}
            given = read_functions(part, kind, name, names, read.span)
            return replace(self._model(by, None, response), given=given)

        order = np.arange(row_count(columns))
        for by, rows in by_groups(request.by, dataset, columns, order, order, self._formats):
            yield ByGroup(by, partial(model, by, rows))

    def _model(
        self, by: dict[str, Value], table: Contingency | None, response: Response
    ) -> CatmodModel:
        request, statement = self._request, self._request.within
        shape = (len(table.populations) if table else 1, response.size)
        loglinear = (
            response.kind == "default"
            and bool(self._effects)
            and all(RESPONSE in e.crossed for e in self._effects)
        )
        loglinear &= not isinstance(statement, nodes.Factors)
        self._check_within(response, loglinear)
        if self._typed:
            return CatmodModel(
                request, by, table, response, designs.typed(self._typed, shape, self._span), None
            )

        param = request.options.get("param", "effect")
        between = {
            factor.name: Regressor(factor, codes, None if factor.name in self._direct else param)
            for factor, codes in (
                zip(table.predictors, table.populations.T, strict=True) if table else ()
            )
        }
        within: Within | None
        if loglinear:
            assert table is not None
            within = Within(
                table.responses, table.profiles, self._loglin([f.name for f in table.responses])
            )
            design = designs.build(
                self._effects, between, within, (shape[0], shape[1] + 1), param, self._span
            )
            design = designs.against_last(design)
        else:
            statement = statement if isinstance(statement, nodes.Factors) else None
            taken = self._predictors + [
                factor.name for factor in (table.responses if table else ())
            ]
            within = (
                designs.within_of(statement, response.size, taken, self._span)
                if self._averaged
                else None
            )
            intercept = [] if "noint" in request.options else [Effect((), (), self._span)]
            effects = intercept + self._effects
            design = designs.build(effects, between, within, shape, param, self._span)
        return CatmodModel(
            request,
            by,
            table,
            response,
            design,
            within if statement or loglinear else None,
            loglinear,
        )

    def _loglin(self, names: Sequence[str]) -> list[Effect]:
        statement = self._request.within
        if not isinstance(statement, nodes.Loglin):
            self._log.note("There is no LOGLIN statement, so the model is saturated.", self._span)
            return factorial(names, self._span)
        effects = expand_effects(
            statement.effects, names, lambda name: find(name, names, "the left side of MODEL")
        )
        return [effect.ordered(names) for effect in effects]

    def _check_direct(self, layout: TableLayout, span: Span) -> None:
        if responses := [name for name in self._direct if name in layout.responses]:
            self._log.warn(
                f"DIRECT has no effect on {listing(responses)}: a response is always categorical. "
                "For scores in a log-linear model, use PROC GENMOD with DIST=POISSON.",
                span,
            )
        if (unused := set(self._direct) - {*layout.keys}) and not self._typed:
            self._log.note(
                f"DIRECT names {listing(sorted(unused))}, which MODEL does not use.", span
            )

    def _check_within(self, response: Response, loglinear: bool) -> None:
        statement = self._request.within
        if statement is None:
            return
        keyword = statement.keyword if isinstance(statement, nodes.Factors) else "loglin"
        if not any(RESPONSE in effect.crossed for effect in self._effects):
            say = self._log.note if self._typed or self._averaged else self._log.warn
            say(f"MODEL has no _RESPONSE_, so {keyword.upper()} adds no effects.", statement.span)
        elif keyword == "loglin" and not loglinear:
            raise CatpyError(
                "LOGLIN needs the default response functions, and _RESPONSE_ in every effect of "
                "MODEL, as in: model a*b = _response_;",
                statement.span,
            )
        elif keyword == "repeated" and response.kind == "default" and response.links is None:
            raise CatpyError(
                "REPEATED cannot describe the default logits of the joint profiles. Add a RESPONSE "
                "statement, such as: response marginals;",
                statement.span,
            )

    def _check_table(self, table: Contingency, response: Response) -> None:
        for factor in (factor for factor in table.predictors if factor.name in self._direct):
            assert self._request.direct is not None
            if factor.character:
                raise CatpyError(
                    f"{factor.name} is text, and DIRECT needs numbers. Remove it from DIRECT.",
                    self._request.direct.span,
                )
            if factor.merged:
                self._log.warn(
                    f"A format groups the values of {factor.name}, so each group enters the model "
                    "at its smallest value. To use every value, remove the format.",
                    self._request.direct.span,
                )
        keyword, first = keyword_of(self._request.parts), table.responses[0]
        ordinal = keyword in ("clogits", "alogits", "cumulative") and len(first) > 2
        if ordinal and first.character and not self._dataset.variables[first.name].order:
            self._log.note(
                f"The levels of {first.name} are text, and are taken in the order "
                f"{' < '.join(first.labels)}. If that is not their order, recode them as numbers.",
                self._span,
            )
        if isinstance(response.chain.first, ByProfile) and table.counts.complete:
            if absent := math.prod(table.counts.sizes) - len(table.profiles):
                self._log.note(
                    f"{plural(absent, 'response profile has', 'response profiles have')} no "
                    "subjects, and "
                    f"{'is a structural zero' if absent == 1 else 'are structural zeros'}: left "
                    "out of the table and its df. To keep empty cells as sampling zeros, add "
                    "ZERO=SAMPLING MISSING=SAMPLING to MODEL.",
                    self._span,
                )
        elif keyword in OF_MARGINS - {"means"} and (self._averaged or self._typed):
            self._check_alignment(table)

    def _check_alignment(self, table: Contingency) -> None:
        first, *rest = table.responses
        others = [factor for factor in rest if factor.labels != first.labels]
        repeated = isinstance(self._request.within, nodes.Factors) or self._averaged
        if others and (repeated or set(first.labels) & set(others[0].labels)):
            fix = (
                "Pool levels, or use SMOOTH or METHOD=PML, which give every response all the "
                "levels."
            )
            if all(set(other.labels) == set(first.labels) for other in others):
                fix = "Remove ORDER=, or recode the levels as numbers."
            levels = "; ".join(f"{f.name} has {listing(f.labels)}" for f in [first, *others[:3]])
            self._log.warn(
                f"The responses do not have the same levels in the same order ({levels}), so their "
                "margins do not line up, and the model may compare "
                f"unlike functions. {fix}",
                self._span,
            )
