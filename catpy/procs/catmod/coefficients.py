"""The Coefficients table: agreement or association as observed, whether or not a model fits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.coefficients import Coefficients, pair_names
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.chain import Chain
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import EstimatedValues, NoEstimateError
from catpy.estimators.gsk.coefficients import ZeroIfUndefined, limits_in_range, null_errors
from catpy.estimators.gsk.functions import Functions, observe
from catpy.estimators.gsk.incomplete import em
from catpy.estimators.pairs import OfMeanTable
from catpy.estimators.survey.fits import within_populations
from catpy.procs.catmod.backends.job import check_size_of_moments
from catpy.report.table import Cells, Style, Table, beside

# The variance from a pair's table of n subjects is too small by a share 1 / n.
_LEAST_IN_PAIR = 10


@dataclass(frozen=True)
class ObservedCoefficients:
    """The `coefficients` of a model in each of s populations: `values` is s x q."""

    model: TableModel
    coefficients: Coefficients
    values: EstimatedValues

    @classmethod
    def of(cls, model: Compiled) -> ObservedCoefficients | None:
        """Those of a model that has any. There are none if EM fails, which the fit will explain."""
        coefficients = model.response.coefficients
        if coefficients is None or not isinstance(model, TableModel):
            return None
        check_size_of_moments(model, model.table.counts)
        step = coefficients.step
        try:
            functions = _functions(model, Chain(step.source, [ZeroIfUndefined(step)]))
        except NoEstimateError:
            return None
        exists = np.isfinite(step.of_counts(model.table.counts))
        return cls(model, coefficients, EstimatedValues(functions.F, functions.se).where(exists))

    def table(self) -> Table:
        """A row for each population and coefficient."""
        model, coefficients, (s, q) = self.model, self.coefficients, self.values.value.shape
        population = np.repeat(np.arange(s), q)
        df = np.full((s, q), model.survey.sample.df) if model.survey else self._subjects - 1
        values = replace(self.values, df=np.where(df > 0, df, np.nan))
        lower, upper = limits_in_range(values, coefficients.least, model.settings.alpha)
        columns: dict[str, Cells] = {
            "Coefficient": coefficients.labels * s,
            "N": self._subjects.ravel(),
            "Estimate": values.value.ravel(),
            "StdErr": values.se.ravel(),
            "LowerCL": lower.ravel(),
            "UpperCL": upper.ravel(),
            "ProbNull": self._null_probabilities().ravel(),
        }
        levels = model.table.population_columns(population)
        data = beside({"Sample": population + 1}, levels, columns)
        hidden = ("Sample",) if self._is_tested else ("Sample", "ProbNull")
        style = Style(len(levels) + 2, {"ProbNull": "Pr > |Z|"}, hidden=hidden)
        title = f"Coefficients: {coefficients.title}"
        return Table("Coefficients", title, data, [*coefficients.notes, *self._notes()], style)

    def check_overlap(self, log: Log) -> None:
        """Warn if one coefficient for all the raters rests in part on a pair with few subjects."""
        model, step, both = self.model, self.coefficients.step, self._with_both
        if not isinstance(step, OfMeanTable) or model.table.counts.complete or _by_em(model):
            return
        thin = (both > 0) & (both < np.minimum(_LEAST_IN_PAIR, self._subjects))
        if thin.any():
            population, pair = np.argwhere(thin)[0]
            where = f" in {model.population_name(population)}" if len(both) > 1 else ""
            log.warn(
                f"The pair {pair_names(model.table, step.source)[pair]} has only "
                f"{plural(both[population, pair], 'subject')}{where}, yet it counts as much as any "
                f"other in {step.name}, whose standard error may then be too small. If it does not "
                "matter who rated, give each subject's ratings as a first, a second and so on; or "
                "leave out the raters who saw few subjects.",
                model.span,
            )

    @cached_property
    def _unweighted(self) -> Counts:
        """The table's counts, without any sampling weights."""
        counts, survey = self.model.table.counts, self.model.survey
        if survey is None:
            return counts
        return replace(counts, weight=np.bincount(survey.sample.cell, survey.sample.subjects))

    @cached_property
    def _with_both(self) -> Array:
        """The number of subjects who have both responses of each pair: s x pairs."""
        frequencies = self.coefficients.step.source.frequencies(self._unweighted)
        return np.asarray(frequencies.sum(axis=(2, 3)))

    @cached_property
    def _subjects(self) -> Array:
        """The number of subjects behind each coefficient: s x q."""
        counts = self._unweighted
        if counts.complete or _by_em(self.model):
            return np.broadcast_to(counts.n[:, None], self.values.value.shape)
        if not isinstance(self.coefficients.step, OfMeanTable):
            return self._with_both
        in_some_pair = (counts.levels >= 0).sum(axis=1) > 1
        return counts.populations.sum(counts.weight * in_some_pair)[:, None]

    @property
    def _is_tested(self) -> bool:
        """Whether there is a variance under independence, which needs a simple random sample."""
        return self.coefficients.has_null_test and not (self.model.survey or _by_em(self.model))

    def _null_probabilities(self) -> Array:
        if not self._is_tested:
            return np.full(self.values.value.shape, np.nan)
        errors = null_errors(self.coefficients.step, self.model.table.counts)
        return EstimatedValues(self.values.value, errors).p

    def _notes(self) -> Iterator[str]:
        model, settings, values = self.model, self.model.settings, self.values
        errors = "the survey design" if model.survey else "the delta method"
        yield (
            f"Standard errors are from {errors}. The {100 * (1 - settings.alpha):g}% limits are "
            "from t, on the scale of Fisher's z."
        )
        if self._is_tested:
            yield "The test of zero takes the variance that independent responses would give."
        if _by_em(model):
            yield "These are from the ML joint table, by EM, which assumes missing at random."
        elif not model.table.counts.complete:
            yield (
                "Each pair is from the subjects who have both, which assumes missing completely "
                "at random."
            )
        if settings.addcell or settings.smooth:
            yield "These are of the data alone, without what ADDCELL= or SMOOTH adds to the fit."
        if (values.se == 0).any():
            yield (
                "A standard error of 0, as under perfect agreement, means that the sample shows "
                "no variation. The coefficient is still uncertain, but the method gives no limits."
            )
        if np.isnan(values.value).any():
            yield "There is no coefficient if its responses do not vary, or nobody has both."


def _by_em(model: TableModel) -> bool:
    return model.settings.incomplete is Incomplete.EM and not model.table.counts.complete


def _functions(model: TableModel, chain: Chain) -> Functions:
    if _by_em(model):
        return em(model.table.counts, chain)
    functions = observe(model.table.counts, chain)
    return within_populations(functions, model.survey.sample) if model.survey else functions
