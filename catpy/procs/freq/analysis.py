"""The analysis of one request in one BY group: its counts, its strata and their summaries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from catpy.core.log import Log
from catpy.core.progress import Progress
from catpy.core.wording import listing
from catpy.data.levels import Order
from catpy.estimators.tables.ratios import has_both_margins
from catpy.procs.freq import agreement, association, charts, chi_square, counts, one_way, risks
from catpy.procs.freq.counting import MOST_CELLS, Crossing
from catpy.procs.freq.exactness import is_whole
from catpy.procs.freq.figures import Figure, count
from catpy.procs.freq.ordering import check_orders
from catpy.procs.freq.plan import Family, Plan
from catpy.procs.freq.sheet import Remarks, Sheet
from catpy.procs.freq.stratum import TwoWay
from catpy.procs.freq.summaries import add_cmh
from catpy.report.chart import Plot

_MOST_STRATA = 200  # that are printed one by one
_MOST_PRINTED_CELLS = 20_000  # in the crosstabulations of one request
_MOST_KAPPAS = 2_000  # strata that an overall kappa averages
_OF_COUNTS_ALONE = dict.fromkeys(["nopercent", "norow", "nocol"], True) | dict.fromkeys(
    ["expected", "deviation", "cellchi2", "stdres"], False
)


class Analysis:
    """One request's results. `plan` has only the wishes that suit the shape of its table."""

    def __init__(
        self, plan: Plan, crossing: Crossing, order: Order, log: Log, *, counts_only: bool
    ) -> None:
        self.crossing, self._order, self._counts_only = crossing, order, counts_only
        self._complete = crossing.complete
        sizes = self._complete.sizes
        self.plan = replace(plan, wishes=[w for w in plan.wishes if w.meaning.shape.fits(sizes)])
        if counts_only:
            settings = replace(plan.settings, **_OF_COUNTS_ALONE)  # type: ignore[arg-type]
            self.plan = replace(plan, wishes=[], settings=settings)
        self._remarks = Remarks(log, plan)
        self._shown = crossing if plan.settings.missprint else self._complete
        self._missing = float(crossing.counts[~crossing.counted].sum())

    def sheets(self, *, is_printed: bool, needs_every_stratum: bool) -> Iterator[Sheet]:
        """The results of each stratum in turn, and then any that are of the whole table."""
        prints_counts = is_printed and not self.plan.settings.noprint
        if self._missing:
            self._remarks.note(f"{self._missing_note[0].lower()}{self._missing_note[1:]}")
        if not len(self._shown.counts):
            self._remarks.warn(
                "there are no rows to count. Check WHERE, WEIGHT and missing values."
            )
            return
        self._check_statistics()
        if len(self.crossing.axes) == 1:
            yield self._one_way(prints_counts)
            return
        is_listed = self.plan.settings.listed or (prints_counts and self._is_too_large_to_cross())
        if prints_counts and is_listed:
            yield self._list()
        has_crosstabs = prints_counts and not is_listed
        if has_crosstabs or any(w.meaning.family is not Family.CMH for w in self.plan.wishes):
            yield from self._strata(has_crosstabs, needs_every_stratum)
        yield self._summary()

    def plots(self) -> list[Plot]:
        """The plots that are asked for and suit the table."""
        complete = self._complete
        kinds = charts.kinds_for(self.plan, complete.sizes)
        if not kinds or self._counts_only or complete.total <= 0:
            return []
        if max(complete.sizes[-2:]) > charts.MOST_LEVELS or not self._fits_in_memory:
            self._remarks.warn(
                f"it is too large to plot. A variable may have {charts.MOST_LEVELS} levels."
            )
            return []
        if len(complete.axes) == 1:
            return [charts.one_way_plot(complete.axes[0], complete.counts)]
        occupied = np.flatnonzero(self._whole.counts.any(axis=(1, 2)))[:_MOST_STRATA]
        strata = [(_conditions(complete, k), self._stratum(k)) for k in occupied]
        return list(charts.two_way_plots(self.plan, kinds, strata, self._whole))

    @property
    def _missing_note(self) -> str:
        if not self._missing:
            return ""
        return f"Frequency missing = {count(self._missing)}, left out of totals and statistics."

    @property
    def _fits_in_memory(self) -> bool:
        return len(self.crossing.axes) == 1 or math.prod(self._complete.shape) <= MOST_CELLS

    def _check_statistics(self) -> None:
        """Give up the statistics if the table can have none, and warn of what may mislead."""
        complete, axes = self._complete, self._complete.axes[-2:]
        if not self.plan.wishes:
            return
        if obstacle := self._obstacle():
            self._remarks.warn(f"there are no statistics, since {obstacle}")
            self.plan = replace(self.plan, wishes=[])
            return
        if not is_whole(complete.counts):
            self._remarks.warn(
                "its counts are not whole, and the tests and limits take them for numbers of "
                "subjects. For sampling weights, use the SURVEY statement of PROC CATMOD."
            )
        if len(axes) == 2:
            check_orders(self.plan, axes[0], axes[1], self._order, self._remarks)
            if self.plan.wants(Family.AGREE):
                agreement.check_pairing(self._remarks, *axes)

    def _obstacle(self) -> str:
        axes = self._complete.axes
        if self._complete.total <= 0:
            return "its total is 0."
        if len(axes) > 1 and (constant := [axis.name for axis in axes[-2:] if len(axis) < 2]):
            return f"there is only one level of {listing(dict.fromkeys(constant))}."
        if not self._fits_in_memory:
            return f"it has over {MOST_CELLS:,} cells. {self._advice}"
        return ""

    @property
    def _advice(self) -> str:
        widest = max(self._complete.axes, key=len)
        return f"{widest.name} has {len(widest):,} levels: leave it out, or group it with a format."

    def _is_too_large_to_cross(self) -> bool:
        strata, rows, columns = self._shown.shape
        cells = min(strata, _MOST_STRATA) * rows * columns
        if cells <= _MOST_PRINTED_CELLS and strata * rows * columns <= MOST_CELLS:
            return False
        self._remarks.warn(f"it is too large to crosstabulate, and is listed. {self._advice}")
        return True

    def _sheet(self, subject: str = "") -> Sheet:
        """A sheet for the whole table."""
        titled = (
            f"{axis.name} ({axis.variable.label})" if axis.variable.label else axis.name
            for axis in self.crossing.axes
        )
        name = f"Table {' * '.join(self.plan.variables)}"
        return Sheet(self.plan, self._remarks, name, subject or " by ".join(titled))

    def _list(self) -> Sheet:
        sheet = self._sheet()
        listed = self._shown.filled(self.plan.span) if self.plan.settings.sparse else self._shown
        counts.add_list(sheet, listed, [self._missing_note])
        return sheet

    def _one_way(self, prints_counts: bool) -> Sheet:
        sheet = self._list() if prints_counts else self._sheet()
        axis, frequencies = self._complete.axes[0], self._complete.counts
        self._record_size(sheet, self._complete.total)
        if self.plan.wants(Family.CHISQ):
            one_way.add_goodness_of_fit(sheet, axis, frequencies)
        if self.plan.wants(Family.BINOMIAL):
            one_way.add_binomial(sheet, axis, frequencies)
        return sheet

    def _record_size(self, sheet: Sheet, total: float) -> None:
        sheet.record("N", [Figure("N", "", total)])
        if not sheet.stratum:
            sheet.record("NMISS", [Figure("NMISS", "", self._missing)])

    @cached_property
    def _whole(self) -> TwoWay:
        complete = self._complete
        rows, columns = complete.axes[-2:]
        return TwoWay(complete.cube(complete.counts), rows, columns, self.plan.settings.scores)

    def _stratum(self, number: int) -> TwoWay:
        return replace(self._whole, counts=self._whole.counts[number])

    def _strata(self, has_crosstabs: bool, needs_all: bool) -> Iterator[Sheet]:
        shown = self._shown if has_crosstabs else self._complete
        stratum_of_cell, levels = shown.strata
        size = levels.shape[1]
        if size > _MOST_STRATA and (has_crosstabs or not needs_all):
            self._remarks.warn(
                f"only the first {_MOST_STRATA} of its {size:,} strata are shown. Any summary has "
                "them all. NOPRINT in TABLES hides their counts."
            )
        if has_crosstabs:
            every, counted = shown.cube(shown.counts), shown.cube(shown.counts * shown.counted)
        # Under MISSPRINT a stratum may be shown that has no counted cell, and so no statistics.
        is_counted = np.bincount(stratum_of_cell, shown.counted) > 0
        position = np.cumsum(is_counted) - 1
        with Progress(f"Strata of {self.plan.name}", size) as progress:
            for number in range(size if needs_all else min(size, _MOST_STRATA)):
                progress.update(number)
                sheet = self._stratum_sheet(shown, number)
                if has_crosstabs and number < _MOST_STRATA:
                    notes = [] if sheet.stratum else [self._missing_note]
                    counts.add_crosstab(
                        sheet, every[number], counted[number], shown.axes[-2:], notes
                    )
                if self.plan.wishes and is_counted[number]:
                    self._add_statistics(sheet, self._stratum(position[number]))
                yield sheet if number < _MOST_STRATA else replace(sheet, tables=[])

    def _stratum_sheet(self, crossing: Crossing, number: int) -> Sheet:
        if len(crossing.axes) == 2:
            return self._sheet()
        rows, columns = self.plan.variables[-2:]
        stratum = list(zip(crossing.axes, crossing.strata[1][:, number].tolist(), strict=False))
        subject = f"{rows} by {columns}, for {_conditions(crossing, number)}"
        name = f"Table {number + 1} of {rows} * {columns}"
        return Sheet(self.plan, self._remarks, name, subject, stratum)

    def _add_statistics(self, sheet: Sheet, table: TwoWay) -> None:
        plan = self.plan
        self._record_size(sheet, table.counts.sum())
        has_fisher = plan.wants(Family.CHISQ) and chi_square.has_fisher_unasked(table)
        has_ratios = plan.wants(Family.MEASURES) and table.is_fourfold
        steps = [
            (plan.wants(Family.CHISQ), chi_square.add_chi_squares),
            (plan.wants(Family.FISHER) or has_fisher, chi_square.add_fisher),
            (plan.wants(Family.MEASURES), association.add_measures),
            (plan.wants(Family.RISKDIFF), risks.add_risk_differences),
            (plan.wants(Family.RELRISK) or has_ratios, risks.add_relative_risks),
            (plan.wants(Family.TREND), association.add_trend),
            (plan.wants(Family.JT), association.add_jonckheere),
        ]
        wanted = [add for is_wanted, add in steps if is_wanted]
        if has_both_margins(table.counts[None]).all():
            for add in wanted:
                add(sheet, table)
        elif wanted:
            self._remarks.note(
                f"there are no statistics for {sheet.subject}, which has an empty row or column. "
                "To leave out the empty levels, use BY or WHERE, without ZEROS."
            )
        if plan.wants(Family.AGREE) and table.counts.any():
            agreement.add_agreement(sheet, table)

    def _summary(self) -> Sheet:
        *controls, rows, columns = self.plan.variables
        subject = f"{rows} by {columns}, controlling for {listing(controls)}" if controls else ""
        sheet = self._sheet(subject)
        self._record_size(sheet, self._complete.total)
        if self.plan.wants(Family.CMH):
            add_cmh(sheet, self._whole)
        if self.plan.wants(Family.AGREE) and controls:
            occupied = np.flatnonzero(self._whole.counts.any(axis=(1, 2)))
            if len(occupied) > _MOST_KAPPAS:
                self._remarks.warn(f"there is no overall kappa of over {_MOST_KAPPAS:,} strata.")
            elif len(occupied) > 1:
                agreement.add_overall_kappas(sheet, list(map(self._stratum, occupied.tolist())))
            if set(self._complete.sizes) == {2}:
                agreement.add_cochran_q(sheet, self._complete)
        return sheet


def _conditions(crossing: Crossing, stratum: int) -> str:
    """A stratum as in "site=2, sex=F"."""
    levels = zip(crossing.axes, crossing.strata[1][:, stratum].tolist(), strict=False)
    return ", ".join(axis.condition(level) for axis, level in levels)
