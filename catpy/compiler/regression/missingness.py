"""Compiles MISSMODEL: who is at risk of dropping out, and the rows of the occasions they missed.

As in SAS, every subject has a row for each occasion, with a missing response after it leaves.
MISSMODEL's variables are needed only where a subject is at risk: not at the first occasion, nor
after the first that it misses.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.design import Design, design_of
from catpy.compiler.effects import Effect, mentioned
from catpy.compiler.regression.predictors import regressor_of
from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.subjects import ClusteredModel, SubjectRequest
from catpy.core import limits
from catpy.core.arrays import Array, Segments
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.dataset import Dataset
from catpy.data.levels import MISSING
from catpy.estimators.dropout import RiskSet
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.correlation import Independent
from catpy.estimators.likelihood.glm import Glm
from catpy.syntax import nodes


def missingness_effects(
    statement: nodes.MissModel, request: RegressionRequest, dataset: Dataset
) -> list[Effect]:
    """MISSMODEL's effects, which are written and ordered as MODEL's are."""
    model = replace(request.statement, effects=statement.effects)
    return replace(request, statement=model).effects(dataset)


@dataclass(frozen=True)
class Schedule:
    """The n subjects by T occasions of a clustered model, whether or not they have responses."""

    clustered: ClusteredModel
    subjects: SubjectRequest
    span: Span  # of MISSMODEL
    row: Array  # n x T: each one's position among the model's `all_rows`
    risk: RiskSet

    @classmethod
    def of(cls, clustered: ClusteredModel, subjects: SubjectRequest, span: Span) -> Schedule:
        """Lay out the rows. A subject that lacks one, or leaves and returns, is refused."""
        model, clusters = clustered.model, clustered.clusters
        n, T, p = len(clusters.groups), clusters.occasions, len(model.design.parameters)
        advice = "Check SUBJECT= and WITHIN=."
        limits.check_size(n * p * (3.0 * T + 3 * p), "The weighted equations", advice, span)
        cluster_of_subject = np.full(clustered.subject.max() + 1, MISSING)
        cluster_of_subject[clustered.subject[model.positions]] = clusters.groups.of
        cluster, occasion = cluster_of_subject[clustered.subject], clustered.occasion
        planned = np.flatnonzero((cluster != MISSING) & (occasion != MISSING) & (occasion < T))
        row = np.full((n, T), MISSING)
        row[cluster[planned], occasion[planned]] = planned
        row[clusters.groups.of, clusters.occasion] = model.positions
        risk = RiskSet.of(clusters.wide(np.ones(len(model.rows))) > 0, clusters.copies)
        schedule = cls(clustered, subjects, span, row, risk)
        schedule._refuse(
            risk.gaps,
            "MISSMODEL is for drop-out alone, as in SAS, but there is no usable response for {}, "
            "and there is a later one. Leave out such subjects, or set their later responses to "
            "missing. PROC CATMOD's INCOMPLETE=WEIGHTED takes gaps.",
        )
        schedule._refuse(
            row == MISSING,
            "MISSMODEL needs a row for every occasion of every subject, and there is none for {}. "
            "Add the rows that were missed, with their predictors and a missing response.",
        )
        return schedule

    @property
    def occasion_names(self) -> list[str]:
        """Each occasion in words, such as "visit=2"."""
        factor = self.clustered.occasions
        return [f"{factor.name}={factor.label(t)}" for t in range(self.row.shape[1])]

    def describe(self, marked: Array) -> str:
        """The first of some subjects and occasions (n x T) in words, such as "id=3 at visit=2"."""
        cluster, occasion = np.argwhere(marked)[0]
        first_row = self.clustered.clusters.groups.starts[cluster]
        subject = self.clustered.model.rows.describe(self.subjects.subject, first_row)
        return f"{subject} at {self.occasion_names[occasion]}"

    def _refuse(self, marked: Array, message: str) -> None:
        if marked.any():
            raise CatpyError(message.replace("{}", self.describe(marked)), self.span)

    def dropout_design(self, effects: Sequence[Effect]) -> Design:
        """The design for the log odds of staying, with a row wherever a subject is at risk."""
        model, at_risk = self.clustered.model, self.risk.at_risk
        for name in mentioned(effects):
            self._refuse(
                at_risk & model.all_rows.missing(name)[self.row],
                f"MISSMODEL needs {name} wherever a subject could drop out, but it is missing for "
                "{}. Use only what was known before that occasion.",
            )
        rows, copies = (
            model.all_rows.take(self.row[at_risk]),
            self.risk.copies[at_risk.nonzero()[0]],
        )
        regressors = {n: regressor_of(model.request, n, rows, copies) for n in mentioned(effects)}
        return design_of([Effect((), (), self.span), *effects], regressors, len(rows), 1, self.span)

    @property
    def planned_clusters(self) -> Clusters:
        """The clusters, with every occasion."""
        cluster, occasion = np.indices(self.row.shape).reshape(2, -1)
        return Clusters(Segments(cluster), occasion, self.risk.copies)

    def planned_glm(self) -> Glm:
        """The model on the rows of `planned_clusters`. A missing response repeats the first."""
        model, clusters = self.clustered.model, self.clustered.clusters
        answered, first_row = self.risk.answered, clusters.groups.starts[:, None]
        source = (first_row + np.where(answered, np.arange(answered.shape[1]), 0)).ravel()
        data, design = model.data.take(source), model.glm.design
        if self.subjects.correlation == Independent():  # so a missed row counts for nothing
            design = replace(design, Z=design.Z[source], offset=design.offset[source])
            return Glm(model.distribution, data, design)
        X, offset = (each[self.row.ravel()] for each in model.design_of_all_rows())
        trials = self._planned_values(model.request.statement.trials)
        weight = self._planned_values(model.request.weight)
        known = np.isfinite(X[:, 0].sum(axis=1) + offset) & (trials > 0) & (weight > 0)
        self._refuse(
            ~known.reshape(answered.shape),
            "With MISSMODEL, this working correlation needs the variables of MODEL at the "
            "occasions that were missed too, but one is missing, or has a new level, for {}. Fill "
            "it in, or use TYPE=IND.",
        )
        offset = np.broadcast_to(offset[:, None], X.shape[:2])
        design = replace(design, Z=X @ design.transform, offset=offset)
        return Glm(model.distribution, data._replace(trials=trials, weight=weight), design)

    def _planned_values(self, variable: nodes.Name | None) -> Array:
        """A variable on the rows of `planned_clusters`, or 1 if there is none."""
        rows = self.clustered.model.all_rows.take(self.row.ravel())
        return rows.values(rows.dataset.find(variable)) if variable else np.ones(len(rows))
