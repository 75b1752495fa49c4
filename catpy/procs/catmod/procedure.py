"""PROC CATMOD: a RUN group either refits, or asks more of the current fit."""

from __future__ import annotations

from collections.abc import Sequence

from catpy.compiler.catmod.compile import CatmodCompiler
from catpy.compiler.catmod.model import CatmodRequest, Compiled, TableModel
from catpy.compiler.coefficients import COEFFICIENTS
from catpy.compiler.response import keyword_of
from catpy.compiler.survey import is_weighted
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.data.listed import variables_of
from catpy.procs.base import DataProcedure, InputSettings
from catpy.procs.catmod import outputs
from catpy.procs.catmod.analysis import Analysis, PostFitRequests
from catpy.procs.catmod.requests import RIVALS, STATEMENTS, InForce, check_direct_comes_first
from catpy.procs.catmod.trial import can_fit
from catpy.procs.environment import Environment
from catpy.procs.inference.by_groups import PositionalNumbers
from catpy.procs.inference.sampling_weights import SamplingWeightCheck
from catpy.procs.inference.subject_rows import SubjectRowsCheck
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.settings import option, switch


class CatmodSettings(InputSettings, owner="PROC CATMOD"):
    """The options of the PROC CATMOD statement."""

    order: Order = option(options.choice(Order), Order.INTERNAL)
    noprint: bool = switch()
    namelen: int | None = option(options.whole(24), None)


class ProcCatmod(DataProcedure[CatmodSettings]):
    """Fits linear models to functions of the response proportions."""

    language = "catmod"
    settings_type = CatmodSettings
    statements = STATEMENTS
    heading = "The CATMOD Procedure"
    prints = True

    def __init__(self, header: Node, environment: Environment) -> None:
        super().__init__(header, environment)
        self._in_force = InForce()
        self._analyses: list[Analysis] = []  # of the statements in force
        if self.settings.namelen:
            self.log.note("Names are never cut short, so NAMELEN= is not needed.", header.span)

    @classmethod
    def accept(cls, node: Node, title: str, log: Log) -> Node:
        """Refuse a wrong statement, option or response function as soon as it is typed."""
        if isinstance(node, nodes.Response) and isinstance(node.function, tuple):
            keyword_of(node.function)
        return super().accept(node, title, log)

    @property
    def in_force(self) -> Sequence[Node]:
        """The statements that a further RUN group would start from."""
        return self._in_force.statements

    def run(self, statements: Sequence[Node]) -> None:
        """Fit the model again if the group has changed it, and answer what the group asks."""
        check_direct_comes_first(statements)
        for kinds in RIVALS:
            self.last(statements, *kinds)
        in_force = self._in_force.after(statements)
        if in_force.failed:
            raise CatpyError(
                "This RUN group is not run, since a statement that it depends on failed above. "
                "Mend that first.",
                (statements or [self.header])[0].span,
            )
        if self._analyses and in_force == self._in_force:
            for analysis in self._analyses:
                analysis.answer(PostFitRequests.of(statements, analysis.model))
            return
        requests = in_force.requests(self.settings.order)
        of_coefficients = all(request.keyword in COEFFICIENTS for request in requests)
        dataset = self.dataset(in_force.statements, keeps_unused_levels=of_coefficients)
        analyses = [a for request in requests for a in self._analyse(request, dataset, statements)]
        self._in_force, self._analyses = in_force, analyses

    def abandon(self, statements: Sequence[Node], rejected: Sequence[str]) -> None:
        """Keep a failed group's statements in force, so that no older model stands in for them."""
        # No later LEVELS could replace one that names no variable, so it counts as rejected.
        misnamed = [s for s in statements if isinstance(s, nodes.Levels) and not self._finds(s)]
        kept = [statement for statement in statements if statement not in misnamed]
        in_force = self._in_force.after(kept, [*rejected, *["levels"] * len(misnamed)])
        if in_force != self._in_force:
            self._in_force, self._analyses = in_force, []

    def _finds(self, statement: nodes.Levels) -> bool:
        """Whether the data has the variables that a statement names."""
        try:
            variables_of(statement, self.dataset(()))
        except CatpyError:
            return False
        return True

    def _analyse(
        self, request: CatmodRequest, dataset: Dataset, statements: Sequence[Node]
    ) -> list[Analysis]:
        """Analyse each BY group, and write the data sets that RESPONSE asks for."""
        numbers = PositionalNumbers(self.log)
        rows = SubjectRowsCheck(dataset, [*self.in_force, *statements], "weight", self.log)
        weights = None
        if request.weight and not is_weighted(request.survey):
            weights = SamplingWeightCheck(dataset, request.weight.variable, "WEIGHT", self.log)

        def analyse(model: Compiled, log_start: int) -> Analysis:
            if isinstance(model, TableModel) and weights:
                weights.check(model.table.counts.weight, model.table.observations)
            if isinstance(model, TableModel):
                responses = [factor.name for factor in model.table.responses]
                rows.check(responses, model.table.observations, request.model.span)
            analysis = Analysis(model, self, numbers, silent=self.settings.noprint)
            analysis.run(dataset.name, PostFitRequests.of(statements, model), log_start)
            return analysis

        compiler = CatmodCompiler(request, dataset, self.library.formats, self.log, can_fit)
        analyses = self.each_group(compiler.models(), analyse)
        fits = [analysis.fits for analysis in analyses]
        outputs.write(request.response_settings, fits, dataset, self.library)
        return analyses
