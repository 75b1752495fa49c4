"""PROC CATMOD: a RUN group either refits, or asks more of the current fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from catpy.compiler.catmod.model import CatmodCompiler, CatmodModel, CatmodRequest
from catpy.compiler.design import FACTOR_OPTIONS
from catpy.compiler.response import keyword_of
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.procs.base import COMMON, DataProcedure, InputSettings, Takes
from catpy.procs.catmod import outputs, settings
from catpy.procs.catmod.analysis import Analysis
from catpy.procs.catmod.groups import SINGLE, InForce, check_order
from catpy.procs.datasets import dataset_of
from catpy.procs.environment import Environment
from catpy.procs.inference import contrasts
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.settings import option, switch


class CatmodSettings(InputSettings, owner="PROC CATMOD"):
    """The options of the PROC CATMOD statement."""

    order: Order = option(options.choice(Order), Order.INTERNAL)
    noprint: bool = switch()
    namelen: int | None = option(options.whole(24), None)


class ProcCatmod(DataProcedure[CatmodSettings]):
    language = "catmod"
    settings_type = CatmodSettings
    statements = (
        *COMMON,
        Takes("model", nodes.Model, settings.MODEL),
        Takes("response", nodes.Response, settings.RESPONSE),
        Takes("weight weights", nodes.Weight),
        Takes("population", nodes.Population),
        Takes("direct", nodes.Direct),
        Takes("loglin", nodes.Loglin, settings.LOGLIN),
        Takes("repeated factors factor", nodes.Factors, FACTOR_OPTIONS),
        Takes("restrict", nodes.Restrict),
        Takes("contrast", nodes.Contrast, contrasts.CONTRAST),
        Takes("compare", nodes.Compare, contrasts.COMPARE),
        Takes("homogeneity", nodes.Homogeneity, settings.HOMOGENEITY),
    )
    heading = "The CATMOD Procedure"
    prints = True

    def __init__(self, header: Node, environment: Environment) -> None:
        super().__init__(header, environment)
        self._state = InForce()
        self._analyses: list[Analysis] = []
        if self.settings.namelen:
            self.log.note("Names are never cut short, so NAMELEN= is not needed.", header.span)

    @classmethod
    def accept(cls, node: Node, title: str, log: Log) -> Node:
        if isinstance(node, nodes.Response) and isinstance(node.function, tuple):
            keyword_of(node.function)
        return super().accept(node, title, log)

    @property
    def in_force(self) -> Sequence[Node]:
        return self._state.statements

    def run(self, statements: Sequence[Node]) -> None:
        check_order(statements)
        for kinds in SINGLE.values():
            self.last(statements, *kinds)
        state, span = self._state.after(statements), (statements or [self.header])[0].span
        if state.failed:
            raise CatpyError(
                "This RUN group is not run, since a statement that it depends on failed above. "
                "Mend that first.",
                span,
            )
        if self._analyses and state == self._state:
            for analysis in self._analyses:
                analysis.answer(statements)
            return
        requests, dataset = self._requests(state), self.dataset(state.statements)
        analyses = [a for request in requests for a in self._analyse(request, dataset, statements)]
        self._state, self._analyses = state, analyses

    def abandon(self, statements: Sequence[Node], rejected: Sequence[str]) -> None:
        state = self._state.after(statements, rejected)
        if state != self._state:
            self._state, self._analyses = state, []

    def _requests(self, state: InForce) -> list[CatmodRequest]:
        model = state.last(nodes.Model)
        if model is None:
            raise CatpyError(
                "PROC CATMOD needs a MODEL statement before RUN, such as: model y = group;"
            )
        shared = CatmodRequest(
            model,
            settings.MODEL.read(model.options),
            weight=state.last(nodes.Weight),
            population=state.last(nodes.Population),
            direct=state.last(nodes.Direct),
            within=state.within,
            restrict=state.last(nodes.Restrict),
            by=state.last(nodes.By),
            order=self.settings.order,
        )
        return [
            replace(shared, response=r, scores=settings.RESPONSE.read(r.options).get("scores"))
            for r in state.all(nodes.Response)
        ] or [shared]

    def _analyse(
        self, request: CatmodRequest, dataset: Dataset, statements: Sequence[Node]
    ) -> list[Analysis]:
        """One for each BY group."""

        def analyse(model: CatmodModel, log_start: int) -> Analysis:
            analysis = Analysis(model, self, self.settings.noprint)
            analysis.run(dataset.name, statements, log_start)
            return analysis

        compiler = CatmodCompiler(request, dataset, self.library.formats, self.log)
        analyses = self.each_group(compiler.models(), analyse)
        given = settings.RESPONSE.read(request.response.options if request.response else ())
        for name in given:
            if name == "out":
                made = [outputs.predictions(analysis.results[-1]) for analysis in analyses]
                attributes = {k: v for k, v in dataset.variables.items() if k not in made[0].by}
                self.library.store(given[name], dataset_of(made, attributes))
            elif name == "outest":
                made = [outputs.estimates(result) for a in analyses for result in a.results]
                self.library.store(given[name], dataset_of(made))
        return analyses
