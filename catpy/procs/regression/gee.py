"""PROC GEE: GENMOD's fit by GEE, which MISSMODEL weights for drop-out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from catpy.compiler.effects import mentioned
from catpy.compiler.regression.missingness import missingness_effects
from catpy.compiler.regression.request import RegressionRequest
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.procs.base import Takes
from catpy.procs.regression.genmod import ProcGenmod
from catpy.procs.regression.genmod_settings import GenmodModelSettings, GenmodSettings
from catpy.procs.regression.missmodel import MissModelSettings
from catpy.syntax import nodes
from catpy.syntax.nodes import Node


class ProcGeeSettings(GenmodSettings, owner="PROC GEE"):
    """The options of PROC GEE, which are GENMOD's."""


class ProcGee(ProcGenmod):
    """Marginal models for repeated responses, by GEE or weighted GEE."""

    settings_type = ProcGeeSettings
    heading = "The GEE Procedure"
    statements = (*ProcGenmod.statements, Takes("missmodel", nodes.MissModel, MissModelSettings))

    def request(
        self,
        statement: nodes.Regression,
        settings: GenmodModelSettings,
        statements: Sequence[Node],
        dataset: Dataset,
    ) -> RegressionRequest:
        """GENMOD's request, with MISSMODEL's variables. There must be a REPEATED statement."""
        if not any(isinstance(each, nodes.Subject) for each in statements):
            raise CatpyError(
                "PROC GEE needs a REPEATED statement, such as: repeated subject=id / within=visit;",
                statement.span,
            )
        request = super().request(statement, settings, statements, dataset)
        if missmodel := self.last(statements, nodes.MissModel):
            names = mentioned(missingness_effects(missmodel, request, dataset))
            return replace(request, also_loaded=list(names))
        return request
