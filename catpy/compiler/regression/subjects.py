"""Compiles SUBJECT= and WITHIN= to clusters: each row's subject and occasion, in sorted rows.

Subjects are found by their values, so the data needs no sorting. As in SAS, occasions are numbered
before any row is left out, so that a missing response leaves a gap.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.request import ClassVariable
from catpy.compiler.regression.rows import Classified, Ordering, Rows
from catpy.core.arrays import Array, Segments, group
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.data.levels import Factor, Order
from catpy.data.order import check_order
from catpy.data.view import require_order
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.structure import NamedStructure


@dataclass(frozen=True)
class ClusteredModel:
    """A model whose rows are sorted into clusters."""

    model: RegressionModel
    clusters: Clusters
    occasions: Factor  # the levels of WITHIN=, or else the numbers of a subject's rows
    subject: Array  # the number of the subject of each of the model's `all_rows`
    occasion: Array  # and its occasion, or MISSING


@dataclass(frozen=True)
class SubjectRequest:
    """The variables that tell subjects apart, the one that tells occasions, and their use."""

    subject: Sequence[str]
    within: str | None
    correlation: NamedStructure
    span: Span
    drop_out: bool = False  # whether it is modelled, so that the order of the occasions matters

    @property
    def variables(self) -> list[str]:
        """The variables that together identify a row."""
        return list(dict.fromkeys([*self.subject, self.within] if self.within else self.subject))

    def compile(self, model: RegressionModel, log: Log) -> ClusteredModel:
        """Sort a model's rows by subject and occasion."""
        subjects = self._subjects(model.all_rows)
        occasions = self._occasions(model, subjects, log)
        subject, occasion = subjects, occasions.codes
        if len(model.rows) < len(model.all_rows):
            used = model.positions
            subject, occasion = subject[used], occasion[used]
        key = subject * len(occasions.factor) + occasion
        if (np.diff(key) < 0).any():
            sequence = np.argsort(key)
            model = model.reordered(sequence)
            key, subject, occasion = key[sequence], subject[sequence], occasion[sequence]
        if (repeats := np.flatnonzero(np.diff(key) == 0)).size:
            raise CatpyError(
                f"There are two rows with {model.rows.describe(self.variables, repeats[0])}. If "
                "subjects in different groups share a number, write subject=id(group); otherwise "
                "check WITHIN=, or remove the duplicate.",
                self.span,
            )
        groups = Segments(np.cumsum(np.diff(subject, prepend=subject[0]) != 0))
        clusters = Clusters(groups, occasion, self._frequencies(model, groups))
        return ClusteredModel(model, clusters, occasions.factor, subjects, occasions.codes)

    def _subjects(self, rows: Rows) -> Array:
        """Each row's subject, numbered in the order of the variables' values."""
        keys = [rows.classified(name, Ordering(Order.INTERNAL)) for name in self.subject]
        # The first code is for MISSING.
        codes, sizes = [key.codes + 1 for key in keys], [len(key.factor) + 1 for key in keys]
        return group(codes, sizes, len(rows))[0]

    def _occasions(self, model: RegressionModel, subject: Array, log: Log) -> Classified:
        rows = model.all_rows
        if self.within:
            ordering = model.request.classes.get(self.within, ClassVariable()).ordering
            occasions = rows.classified(self.within, ordering)
            if self.correlation.uses_lags or self.drop_out:
                correlations = f"The {self.correlation.title} correlations"
                purpose = "The weights for drop-out" if self.drop_out else correlations
                variable, option = (
                    rows.dataset.variables[self.within],
                    self.within + "(ORDER={}) in CLASS",
                )
                check_order(
                    occasions.factor, variable, ordering.order, purpose, log, self.span, option
                )
            return occasions
        if self.correlation.uses_occasions or self.drop_out:
            option = f"{self.correlation.option}={self.correlation.name}".upper()
            user = "MISSMODEL" if self.drop_out else option
            require_order(rows.dataset, f"Without WITHIN=, {user} needs")
            log.note(
                "There is no WITHIN=, so a subject's occasions are taken in the order of the rows.",
                self.span,
            )
        sequence = np.argsort(subject, kind="stable")
        groups, occasion = Segments(subject[sequence]), np.empty(len(rows), int)
        occasion[sequence] = np.arange(len(rows)) - groups.starts[groups.of]
        return Classified(Factor.numbered("Occasion", groups.sizes.max()), occasion)

    def _frequencies(self, model: RegressionModel, groups: Segments) -> Array:
        """Each subject's frequency, which all of its rows must share."""
        freq: Array = model.data.freq[groups.starts]
        if (varying := np.flatnonzero(model.data.freq != freq[groups.of])).size:
            raise CatpyError(
                "With REPEATED, FREQ counts whole subjects, but it varies within "
                f"{model.rows.describe(self.subject, varying[0])}. Give all of a subject's rows "
                "one frequency, or use WEIGHT.",
                self.span,
            )
        return freq
