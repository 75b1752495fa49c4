"""What PROC GENMOD and PROC LOGISTIC do alike: read their statements, and fit each BY group."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypeVar

from catpy.compiler.regression.glm import Glm, GlmRequest, compile_models
from catpy.compiler.regression.long_format import Ordering
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.estimators.newton import BoundaryError
from catpy.procs.base import COMMON, DataProcedure, InputSettings, Takes
from catpy.procs.environment import FitRecord
from catpy.procs.inference import parameters as parameter_tables
from catpy.procs.regression import output
from catpy.procs.regression.result import GlmResult, refusal
from catpy.procs.regression.tables import description
from catpy.report.chart import Plot
from catpy.report.table import Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.options import Options, OptionSet
from catpy.syntax.settings import option, switch
from catpy.syntax.variables import expand

ORDER = options.word("data formatted freq internal")
_LEVEL = options.level
_ORDERING = {"order": ORDER, "descending": options.flag, "ref": _LEVEL}
_SHORT = {"desc": "descending", "reference": "ref"}
_CLASS = OptionSet(
    "CLASS", _ORDERING | {"param": options.word("effect reference glm", ref="reference")}, _SHORT
)
_RESPONSE = OptionSet("The response", _ORDERING | {"event": _LEVEL}, _SHORT)
MODEL = options.flags("noint covb corrb") | {
    "offset": options.variable,
    "alpha": options.probability,
    "maxiter": options.whole(1),
}
STATEMENTS = (
    *COMMON,
    Takes("class classes", nodes.Class, _CLASS),
    Takes("freq frequency", nodes.Freq),
    Takes("weight scwgt", nodes.Weight),
    Takes("output", nodes.OutputTo, output.OPTIONS),
)


class RegressionSettings(InputSettings):
    """The options that PROC GENMOD and PROC LOGISTIC share."""

    order: Order = option(options.choice(Order), Order.FORMATTED)
    plots: str | None = option(options.word("none"), None)
    descending: bool = switch(aliases="desc descend")


S = TypeVar("S", bound=RegressionSettings)


class Regression(DataProcedure[S]):
    model_options: ClassVar[OptionSet]
    language = "regression"
    prints = True

    @abstractmethod
    def request(
        self, model: nodes.Regression, given: Options, statements: Sequence[Node], dataset: Dataset
    ) -> GlmRequest:
        """The distribution and link, and the procedure's defaults for ordering the response."""

    @abstractmethod
    def class_defaults(self) -> Ordering: ...

    @abstractmethod
    def analyse(self, model: Glm, statements: Sequence[Node]) -> tuple[GlmResult, list[Table]]: ...

    def run(self, statements: Sequence[Node]) -> None:
        model = self.last(statements, nodes.Regression)
        if model is None:
            raise CatpyError(
                f"{self.settings.owner} needs a MODEL statement, such as: model y = x;",
                self.header.span,
            )
        dataset = self.dataset(statements)
        request = self._request(model, statements, dataset)
        models = compile_models(request, dataset, self.library.formats, self.log)
        fits = self.each_group(models, partial(self._fit, statements))
        for statement in statements:
            if isinstance(statement, nodes.OutputTo):
                output.write(statement, fits, self.library)

    def _fit(self, statements: Sequence[Node], model: Glm, log_start: int) -> GlmResult:
        silent = getattr(self.settings, "noprint", False)
        opening = self.show(description(model), model.by, silent=silent)
        try:
            fit, tables = self.analyse(model, statements)
        except BoundaryError:
            raise refusal(model) from None
        if "covb" in model.request.options:
            tables.append(
                parameter_tables.covariance_table(fit.design, fit.estimate, "Parameter Estimates")
            )
        if "corrb" in model.request.options:
            tables.append(
                parameter_tables.correlation_table(fit.design, fit.estimate, "Parameter Estimates")
            )
        charts = fit.charts()
        plots = [Plot(kind, chart) for kind, chart in charts.items()]
        shown = opening + self.show([*tables, *plots], model.by, silent=silent)
        log = self.log.entries[log_start:]
        self.environment.record(FitRecord(fit, shown, log, charts, fit.contrasts))
        return fit

    def _request(
        self, model: nodes.Regression, statements: Sequence[Node], dataset: Dataset
    ) -> GlmRequest:
        given = self.model_options.read(model.options)
        request = self.request(model, given, statements, dataset)
        own, classes = _RESPONSE.read(model.response_options), _classes(statements, dataset)
        if (own or request.response.descending) and (
            model.trials or request.family in ("poisson", "normal")
        ):
            self.log.warn(
                "EVENT=, REF=, ORDER= and DESCENDING have no effect on a response that is a "
                "number or a count of events.",
                model.response.span,
            )
        # As in SAS, a response that is in CLASS takes its order and reference from there too.
        event = own.pop("event", None)
        ordering = classes.get(dataset.find(model.response), {}) | own
        freq, weight = self.last(statements, nodes.Freq), self.last(statements, nodes.Weight)
        return replace(
            request,
            event=event,
            response=replace(request.response, **ordering),
            classes={name: replace(self.class_defaults(), **own) for name, own in classes.items()},
            freq=freq.variable if freq else None,
            weight=weight.variable if weight else None,
            by=self.last(statements, nodes.By),
        )


def _classes(statements: Sequence[Node], dataset: Dataset) -> dict[str, dict[str, Any]]:
    """Each CLASS variable's options. Those after the slash of any statement apply to all."""
    declared = [statement for statement in statements if isinstance(statement, nodes.Class)]
    shared = _CLASS.read(option for statement in declared for option in statement.options)
    return {
        dataset.find(name): shared | _CLASS.read(own)
        for statement in declared
        for items, own in statement.items
        for name in expand([items], list(dataset.variables), dataset.is_character)
    }
