"""From the SURVEY statement and the data to the `Sample` that an analysis has.

The design is read from the whole data set, before WHERE, BY and missing values take any rows. An
analysis is then of a domain of that sample, in which a cluster may be empty.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array, compress
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.column import Column, Columns, concatenate
from catpy.data.dataset import Dataset
from catpy.data.formats import plain
from catpy.data.tally import Tally
from catpy.estimators.survey.sample import Sample
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Option
from catpy.syntax.settings import Settings, option

_WHOLE = 1e-9  # a count this near a whole number, relatively, is one but for rounding
_STRATA_NAMED = 4  # in a message


def _variables(typed: Option) -> tuple[Name, ...]:
    items = typed.value if isinstance(typed.value, tuple) else (typed.value,)
    names = [i.name if isinstance(i, Option) and i.value is None else i for i in items]
    if not names or not all(isinstance(name, Name) for name in names):
        raise options.wrong(typed, "a variable, or several of them in brackets")
    return tuple(name for name in names if isinstance(name, Name))


class SurveySettings(Settings, owner="SURVEY"):
    """The options of SURVEY."""

    weight: Name | None = option(options.variable, None)
    strata: tuple[Name, ...] = option(_variables, (), aliases="stratum")
    cluster: tuple[Name, ...] = option(_variables, (), aliases="clusters")


def is_weighted(statement: nodes.Survey | None) -> bool:
    """Whether there is a SURVEY statement that names a sampling weight."""
    return statement is not None and SurveySettings.read(statement.options).weight is not None


@dataclass(frozen=True)
class SurveyVariables:
    """The variables of a design, as the data set spells them."""

    span: Span
    weight: str | None
    strata: list[str]
    cluster: list[str]

    @classmethod
    def of(
        cls, statement: nodes.Survey, dataset: Dataset, counts: Sequence[Name | None]
    ) -> SurveyVariables:
        """Resolve a statement's names. `counts` are the variables of any WEIGHT and FREQ."""
        settings = SurveySettings.read(statement.options)
        if not settings.spans:
            raise CatpyError(
                "SURVEY needs WEIGHT=, STRATA= or CLUSTER=, as in: survey weight=w cluster=town;",
                statement.span,
            )
        weight = dataset.find(settings.weight) if settings.weight else None
        for count in filter(None, counts):
            if dataset.find(count) == weight:
                raise CatpyError(
                    f"{weight} is SURVEY's sampling weight, and this statement makes it a count of "
                    "subjects as well. Remove this statement.",
                    count.span,
                )
        strata, cluster = (
            list(map(dataset.find, names)) for names in (settings.strata, settings.cluster)
        )
        return cls(statement.span, weight, strata, cluster)

    @property
    def units(self) -> list[str]:
        """The variables that together tell a cluster, whose values are read within strata."""
        return list(dict.fromkeys([*self.strata, *self.cluster]))

    @property
    def names(self) -> list[str]:
        """All the variables."""
        return list(dict.fromkeys([*self.units, *filter(None, [self.weight])]))


@dataclass(frozen=True)
class SurveyDomain:
    """The part of a sample that one analysis uses."""

    variables: SurveyVariables
    sample: Sample
    total_weight: float  # on the user's scale


@dataclass(frozen=True)
class SurveyDesign:
    """The strata of the whole sample, and the number of clusters that were drawn in each."""

    variables: SurveyVariables
    strata: Columns  # a row for each
    sampled: Array
    subset: str  # what keeps an analysis to part of the sample, such as "WHERE", if anything does

    @classmethod
    def of(
        cls, variables: SurveyVariables, columns: Columns, subjects: Array, subset: Sequence[str]
    ) -> SurveyDesign:
        """The design of a whole data set, whose rows each stand for some `subjects`."""
        known = subjects > 0
        for name in variables.units:
            known &= ~columns[name].missing()
        rows = np.flatnonzero(known)
        units, copies = _taken(columns, variables.units, rows), subjects[rows]
        if variables.cluster:
            _, units = Tally.distinct(units, len(rows))
            copies = np.ones(len(units[variables.cluster[0]]))
        stratum, strata = Tally.distinct({n: units[n] for n in variables.strata}, len(copies))
        return cls(variables, strata, np.round(np.bincount(stratum, copies)), listing(subset))

    def usable(self, columns: Columns, rows: Array, log: Log) -> Array:
        """Which rows have a place in the design and a positive weight. Warns of the others.

        Each stands for a number of `rows` of the data. One that stands for none is not checked.
        """
        variables, usable = self.variables, np.ones(len(rows), bool)
        faults = [
            (columns[name].missing(), f"no value of {name}", "Fill it in")
            for name in variables.units
        ]
        if variables.weight:
            weight, name = self._weights(columns[variables.weight], rows), variables.weight
            faults += [
                (np.isnan(weight), f"no value of the sampling weight {name}", "Fill it in"),
                (weight == 0, f"a sampling weight {name} of 0", "Correct it"),
            ]
        for faulty, fault, fix in faults:
            if count := rows[faulty & usable].sum():
                log.warn(
                    f"{plural(count, 'row')} had {fault}, and took no part. {fix}, or leave such "
                    "rows out with WHERE.",
                    variables.span,
                )
            usable &= ~faulty | (rows == 0)
        if not rows[usable].any():
            raise CatpyError(
                f"No row in use has a usable value of {listing(variables.names)}. Check SURVEY's "
                "variables, and that text is read with $.",
                variables.span,
            )
        return usable

    def _weights(self, column: Column, rows: Array) -> Array:
        name, span = self.variables.weight, self.variables.span
        if column.character:
            raise CatpyError(f"{name} is text, so it cannot be a sampling weight.", span)
        weight = column.dense()
        for bad, fault in ((weight < 0, "negative"), (np.isinf(weight), "infinite")):
            if count := rows[bad].sum():
                raise CatpyError(
                    f"The sampling weight {name} is {fault} in {plural(count, 'row')}, and must be "
                    "a positive number. Correct it, or leave such rows out with WHERE.",
                    span,
                )
        return weight

    def scaled_weights(self, columns: Columns, subjects: Array) -> tuple[Array, float]:
        """The weight of one subject of each usable row, at a mean of 1, and the original mean."""
        if not self.variables.weight:
            return np.ones(len(subjects)), 1.0
        weight = columns[self.variables.weight].dense()
        mean = float(weight @ subjects / subjects.sum())
        return weight / mean, mean

    def domain(
        self, columns: Columns, subjects: Array, cell: Array, log: Log, squares: Array | None = None
    ) -> SurveyDomain:
        """The sample that some usable rows make, each of some `subjects` who are in one `cell`.

        If their weights differ, a row has their mean, and `squares` has the sum of their squares.
        """
        variables, size = self.variables, len(subjects)
        unit, units = Tally.distinct({name: columns[name] for name in variables.units}, size)
        stratum, present = compress(self._strata_of(units, unit.max() + 1), len(self.sampled))
        self._check_strata(present)
        weight, mean = self.scaled_weights(columns, subjects)
        spread = None
        if squares is not None:
            spread = np.maximum(squares / mean**2 - subjects * weight**2, 0)
        sample = Sample(
            cell=cell,
            subjects=subjects,
            weight=weight * subjects,
            spread=spread,
            stratum=stratum[unit],
            cluster=unit if variables.cluster else None,
            sampled=self.sampled[present],
        )
        self._check_domain(sample, log)
        return SurveyDomain(variables, sample, mean * sample.size)

    def _strata_of(self, columns: Columns, size: int) -> Array:
        """The position of each row's stratum among those of the design."""
        known = len(self.sampled)
        both = {name: concatenate([self.strata[name], columns[name]]) for name in self.strata}
        number, _ = Tally.distinct(both, known + size)
        return np.asarray(np.argsort(number[:known])[number[known:]])

    def _check_strata(self, present: Array) -> None:
        """Refuse a stratum with one cluster, which says nothing of how clusters vary."""
        variables, lonely = self.variables, present[self.sampled[present] < 2]
        if not lonely.size:
            return
        unit = f"cluster of {'*'.join(variables.cluster)}" if variables.cluster else "subject"
        if not variables.strata:
            raise CatpyError(
                f"The sample has just one {unit}, so no variance can be estimated. Check SURVEY.",
                variables.span,
            )
        values = {name: column.take(lonely).dense() for name, column in self.strata.items()}
        names = [
            f"({', '.join(f'{name}={plain(each[k])}' for name, each in values.items())})"
            for k in range(len(lonely))
        ]
        raise CatpyError(
            f"{plural(len(lonely), 'stratum has', 'strata have')} just one {unit}, so the variance "
            f"there cannot be estimated: {listing(names, _STRATA_NAMED)}. In a DATA step, merge "
            "each with a similar stratum, keeping their clusters distinct. If the data set is "
            "part of a sample, read all of it, and choose the part with WHERE.",
            variables.span,
        )

    def _check_domain(self, sample: Sample, log: Log) -> None:
        """Say how part of a sample is analysed, and refuse a part that leaves no df."""
        units = "clusters" if self.variables.cluster else "subjects"
        if sample.df < 1:
            raise CatpyError(
                f"The rows in use come from only one of the {units} of any stratum, which leaves "
                "no degrees of freedom. Analyse a larger part of the sample.",
                self.variables.span,
            )
        sampled = round(sample.sampled.sum())
        cause = f"Under {self.subset}" if self.subset else "Without the rows that took no part"
        message = f"{cause}, the analysis is of a domain within the whole survey design."
        if sample.clusters < sampled:
            log.note(
                f"{message} It has {sample.clusters:,} of the {sampled:,} {units} of its strata. "
                "The others still count in the standard errors, but not in the degrees of freedom.",
                self.variables.span,
            )
        elif self.subset:
            log.note(message, self.variables.span)


def check_counts(counts: Array, name: str, span: Span) -> None:
    """Refuse a WEIGHT beside SURVEY that does not count subjects."""
    if (abs(counts - np.round(counts)) > _WHOLE * counts).any():
        raise CatpyError(
            f"Beside SURVEY, WEIGHT counts subjects, but {name} is not a whole number. "
            f"If it is a sampling weight, remove the WEIGHT statement and add WEIGHT={name} to "
            "SURVEY.",
            span,
        )


def tally_with_design(
    dataset: Dataset, keys: Sequence[str], count: str | None, variables: SurveyVariables
) -> Tally:
    """The distinct rows of some keys and of the design, with their subjects as the `weight`.

    Only the sum of the sampling weights matters, and without clusters that of their `squares`. So
    unless there is a `count` they are not told apart, and a row has their mean.
    """
    weight, keys = variables.weight, list(dict.fromkeys([*keys, *variables.units]))
    if weight is None or weight in keys or count:
        return dataset.tally(list(dict.fromkeys([*keys, *variables.names])), count)
    tally = dataset.tally(keys, weight, squares=not variables.cluster)
    columns = tally.columns | {weight: Column(tally.weight / tally.rows)}
    return replace(tally, columns=columns, weight=tally.rows.astype(float))


def subset_by(dataset: Dataset, by: nodes.By | None) -> list[str]:
    """The statements that keep an analysis to part of a data set."""
    return [*(["WHERE"] if dataset.unfiltered() is not dataset else []), *(["BY"] if by else [])]


def _taken(columns: Columns, names: Sequence[str], rows: Array) -> Columns:
    return {name: columns[name].take(rows) for name in names}
