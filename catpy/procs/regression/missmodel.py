"""PROC GEE's MISSMODEL statement: its options, the weights, and their tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.design import Design
from catpy.compiler.regression.missingness import Schedule, missingness_effects
from catpy.compiler.regression.subjects import ClusteredModel, SubjectRequest
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.dropout import DropoutFit
from catpy.estimators.gee.equations import Gee
from catpy.estimators.gee.weighted import WeightedGee
from catpy.procs.inference import columns
from catpy.procs.inference.diagnostics import check_lost_terms
from catpy.procs.inference.dropout import DropoutWeighting
from catpy.procs.inference.parameters import ParameterTable
from catpy.procs.regression.tables import GEE_LAYOUT, genmod_labels
from catpy.report.table import Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Option
from catpy.syntax.settings import Settings, option

_ADVICE = "Simplify MISSMODEL, or leave out the last occasions."


def _largest_weight(typed: Option) -> float:
    if (weight := options.number(0)(typed)) < 1:
        raise options.wrong(typed, "a number of at least 1")
    return weight


class MissModelSettings(Settings, owner="MISSMODEL"):
    """The options of MISSMODEL. Each response has a weight of its own, which is SAS's default."""

    maxweight: float = option(_largest_weight, np.inf)
    level: str = option(options.word("obslevel"), "obslevel", name="type")


@dataclass(frozen=True)
class RowWeighting(DropoutWeighting):
    """The weights of a GEE's rows, with their subjects and occasions."""

    schedule: Schedule

    @classmethod
    def of(
        cls,
        statement: nodes.MissModel,
        clustered: ClusteredModel,
        subjects: SubjectRequest,
        log: Log,
    ) -> RowWeighting:
        """Fit the drop-out model, and say what is amiss with its weights."""
        model, settings = clustered.model, MissModelSettings.read(statement.options)
        schedule = Schedule.of(clustered, subjects, statement.span)
        effects = missingness_effects(statement, model.request, model.rows.dataset)
        if schedule.risk.leaves.any():
            design = schedule.dropout_design(effects)
            fit = DropoutFit.of(schedule.risk, design.X[:, 0])
            check_lost_terms(design, fit.estimate, log)
        else:
            design = Design.empty()
            fit = DropoutFit.of(schedule.risk.where_some_leave(), design.X[:, 0])
        weights = np.minimum(fit.weights, settings.maxweight)
        weighting = cls(fit, weights, schedule.occasion_names, design, schedule)
        weighting._check(log)
        return weighting

    def _check(self, log: Log) -> None:
        span = self.schedule.span
        if self.unrepresented:
            cause = self.describe_unrepresented(self.schedule.describe(self.fit.unrepresented))
            log.warn(f"{cause} From then on the estimates leave them out. {_ADVICE}", span)
        self.check(log, span, f"{_ADVICE} MAXWEIGHT= caps the weights, at the cost of some bias.")
        if capped := (self.fit.risk.copies @ (self.weights < self.fit.weights)).sum():
            log.note(
                f"MAXWEIGHT= lowers {plural(capped, 'weight')}, of which the largest was "
                f"{self.fit.weights.max():,.4g}. So some of the bias from drop-out remains.",
                span,
            )

    def weighted(self, gee: Gee) -> WeightedGee:
        """The GEE of the same responses under these weights."""
        schedule = self.schedule
        planned = replace(gee, glm=schedule.planned_glm(), clusters=schedule.planned_clusters)
        return WeightedGee(
            *(gee.glm, gee.clusters, gee.correlation, gee.iterations),
            planned=planned,
            dropout=self.fit,
            weights=self.weights,
        )

    def tables(self, alpha: float) -> Iterator[Table]:
        """MissModelPEst, if anybody drops out, and DropoutWeights."""
        if self.design.parameters:
            labels = genmod_labels(self.design, "Parm")
            table = ParameterTable(
                name="MissModelPEst",
                title="Parameter Estimates for Missingness Model",
                layout=GEE_LAYOUT,
                headers={name: "Level" for name in labels if name.startswith("Level")},
                redundant_as_zero=True,
            )
            yield table.of(
                self.fit.estimate, labels, alpha, [*self.notes(), columns.limits_note(alpha)]
            )
        yield self.table()
