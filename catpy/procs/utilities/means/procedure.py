"""PROC MEANS and PROC SUMMARY, which differ only in what they do unasked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.data.by import by_keys
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Memory, row_count
from catpy.data.levels import Order
from catpy.procs.base import READING, DataProcedure, Takes
from catpy.procs.utilities.means import output
from catpy.procs.utilities.means.cells import ClassVariable, Observations
from catpy.procs.utilities.means.settings import MeansSettings, SummaryClassSettings
from catpy.procs.utilities.means.statistics import OF_PRECISION, STATISTICS
from catpy.procs.utilities.means.table import summaries
from catpy.procs.utilities.selections import NumberedGroups, selected
from catpy.syntax.nodes import By, Class, Freq, Node, Selection, SummaryOutput, Weight
from catpy.syntax.variables import expand


class _Classing(NamedTuple):
    """How the levels of a CLASS variable are ordered, and whether missing values are among them."""

    order: Order
    keeps_missing: bool


class _Roles(NamedTuple):
    """The variables of a step, by the part that they play."""

    keys: list[str]
    classes: dict[str, _Classing]
    freq: str | None
    weight: str | None

    @property
    def names(self) -> list[str]:
        """All of them."""
        return [*self.keys, *self.classes, *filter(None, [self.freq, self.weight])]


class ProcMeans(DataProcedure[MeansSettings]):
    """Describes numeric variables, within the groups that BY and CLASS make."""

    language = "summary"
    settings_type = MeansSettings
    statements = (
        *READING,
        Takes("var", Selection),
        Takes("class classes", Class, SummaryClassSettings),
        Takes("freq", Freq),
        Takes("weight", Weight),
        Takes("output", SummaryOutput, output.SummaryOutputSettings),
    )
    lacks = (
        *("id", "types", "ways", "attrib"),
        *("mode", "skew", "skewness", "kurt", "kurtosis", "idgroup", "maxid", "minid"),
        *("chartype", "classdata", "completetypes", "descendtypes", "exclusive", "exclnpwgt"),
        *("mlf", "preloadfmt", "groupinternal", "printalltypes", "qmethod", "qntldef", "pctldef"),
        *("stackods", "stackodsoutput", "vardef", "levels", "autolabel"),
    )
    heading = "The MEANS Procedure"
    prints = True

    @property
    def _shows_table(self) -> bool:
        return not self.settings.noprint

    def _unlisted(self, dataset: Dataset, roles: _Roles) -> list[str]:
        """The variables to describe if there is no VAR statement."""
        others = (name for name in dataset.variables if name not in roles.names)
        return [name for name in others if not dataset.is_character(name)]

    def run(self, statements: Sequence[Node]) -> None:
        """Show a table for each BY group, and store a data set for each OUTPUT statement."""
        dataset, by = self.dataset(statements), self.last(statements, By)
        roles = self._roles(statements, dataset, by)
        analysed = list(dict.fromkeys(selected("var", statements, dataset)))
        analysed = analysed or self._unlisted(dataset, roles)
        if not analysed and not STATISTICS.keys().isdisjoint(self.settings.spans):
            raise CatpyError("These statistics have no variable to describe. Add VAR.")
        outputs = [s for s in statements if isinstance(s, SummaryOutput)]
        plans = [output.plan(s, analysed, [*roles.keys, *roles.classes], dataset) for s in outputs]
        if not plans and not self._shows_table:
            raise CatpyError(
                "This step would give nothing. Add an OUTPUT statement, or let it PRINT."
            )
        columns = dataset.load([*roles.names, *analysed] or list(dataset.variables)[:1])
        _check_numeric(columns, [*analysed, *filter(None, [roles.freq, roles.weight])])
        groups = NumberedGroups.of(by, dataset, columns, self.library.formats)
        observations = self._observations(dataset, columns, roles, groups.of_row)
        keywords = [each.keyword for plan in plans for each in plan.requested]
        if self._shows_table:
            keywords += self.settings.statistics
            for group, table in summaries(observations, analysed, self.settings):
                self.show([table], groups.values[group])
        if roles.weight and not OF_PRECISION.isdisjoint(keywords):
            self._check_weights(roles.weight, observations.weights)
        keys = {name: columns[name].take(groups.first_rows) for name in roles.keys}
        kept = {name: dataset.variables[name] for name in (*roles.keys, *roles.classes)}
        alpha, nway = self.settings.alpha, self.settings.nway
        for plan in plans:
            made = output.summarized(plan, observations, keys, alpha, nway=nway)
            self.library.store(plan.target, Memory("", made, kept))

    def _roles(self, statements: Sequence[Node], dataset: Dataset, by: By | None) -> _Roles:
        classes: dict[str, _Classing] = {}
        for statement in statements:
            if isinstance(statement, Selection) and statement.keyword != "var":
                raise CatpyError(
                    "ID is not supported here. Put the variable in CLASS.", statement.span
                )
            if isinstance(statement, Class):
                classes |= self._classes(statement, dataset, has_by=by is not None)
        count, weight = self.last(statements, Freq), self.last(statements, Weight)
        return _Roles(
            [name for name, _ in by_keys(by, dataset)] if by else [],
            classes,
            dataset.find(count.variable) if count else None,
            dataset.find(weight.variable) if weight else None,
        )

    def _classes(self, statement: Class, dataset: Dataset, *, has_by: bool) -> dict[str, _Classing]:
        settings = SummaryClassSettings.read(statement.options)
        order = settings.order or self.settings.order
        keeps_missing = settings.missing or self.settings.missing
        if any(typed is not None for _, typed in statement.items):
            raise CatpyError("Here the options of CLASS go after a slash.", statement.span)
        if order in (Order.DATA, Order.FREQ) and (has_by or keeps_missing):
            raise CatpyError(
                f"ORDER={order.upper()} is not supported with BY or MISSING. Remove one of them.",
                statement.span,
            )
        listed = [variables for variables, _ in statement.items]
        names = expand(listed, list(dataset.variables), dataset.is_character)
        return dict.fromkeys(map(dataset.find, names), _Classing(order, keeps_missing))

    def _observations(
        self, dataset: Dataset, columns: Columns, roles: _Roles, by_groups: Array
    ) -> Observations:
        """The rows with a count of 1 or more, a weight, and a level of each CLASS variable."""
        ones = np.ones(row_count(columns))
        counts = columns[roles.freq].dense() if roles.freq else ones
        weights = columns[roles.weight].dense() if roles.weight else ones
        if (counts % 1 > 0).any():
            self.log.warn(
                f"FREQ drops the fractions of {roles.freq}, as in SAS. To keep them, use WEIGHT.",
                self.header.span,
            )
        needed = [name for name, classing in roles.classes.items() if not classing.keeps_missing]
        needed += filter(None, [roles.freq, roles.weight])
        gaps = {name: gap for name in needed if (gap := columns[name].missing()).any()}
        incomplete = np.any([np.zeros(len(ones), bool), *gaps.values()], axis=0)
        if gaps:
            omitted = plural(int(incomplete.sum()), "row")
            self.log.note(f"Left out: {omitted} in which {listing(gaps, 20, 'or')} is missing.")
        rows = np.flatnonzero(~incomplete & (counts >= 1))
        if not rows.size:
            self.log.note(f"{dataset.name} has no rows to describe.", self.header.span)
        used, counts = {name: c.take(rows) for name, c in columns.items()}, np.floor(counts[rows])
        classes = [
            ClassVariable.of(
                used[name], dataset.variables[name], self.library.formats, order, counts
            )
            for name, (order, _) in roles.classes.items()
        ]
        if (weights[rows] < 0).any():
            self.log.warn(
                f"Negative values of {roles.weight} count as 0, as in SAS. Correct them, or leave "
                "them out with WHERE.",
                self.header.span,
            )
        return Observations(used, by_groups[rows], classes, counts, np.maximum(weights[rows], 0))

    def _check_weights(self, name: str, weights: Array) -> None:
        """Warn of weights that look like counts, which is what WEIGHT means in CATMOD and FREQ."""
        if (weights > 1).any() and not (weights % 1).any():
            self.log.warn(
                f"WEIGHT takes each row for one observation, as in SAS, so if {name} counts "
                f"subjects then N and the measures of spread are wrong. If so, write: freq {name};",
                self.header.span,
            )


class ProcSummary(ProcMeans):
    """PROC MEANS that prints only if it is asked to, and without VAR only counts."""

    heading = "The SUMMARY Procedure"

    @property
    def _shows_table(self) -> bool:
        return self.settings.print and not self.settings.noprint

    def _unlisted(self, dataset: Dataset, roles: _Roles) -> list[str]:
        return []


def _check_numeric(columns: Columns, names: Sequence[str]) -> None:
    for name in names:
        if columns[name].character:
            raise CatpyError(f"{name} is text, where a number is needed. Put it in CLASS.")
        if np.isinf(columns[name].dense()).any():
            raise CatpyError(f"{name} has an infinite value. Correct it, or make it missing.")
