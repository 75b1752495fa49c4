"""The data sets of OUT= and of the OUTPUT statement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, group
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.column import Column, Columns, Value, concatenate
from catpy.data.dataset import Dataset, Memory, Variable
from catpy.estimators.tables.association import Measure
from catpy.procs.freq.counting import Crossing
from catpy.procs.freq.counts import shares
from catpy.procs.freq.plan import Plan, keyword_of
from catpy.procs.freq.settings import OutputSettings
from catpy.procs.freq.sheet import Sheet
from catpy.syntax.nodes import DataSet, Option, OutputTo

_RATIOS = "MHOR LGOR MHRRC1 LGRRC1 MHRRC2 LGRRC2 BDCHI"
_GROUPS = {
    "CHISQ": "N PCHI LRCHI AJCHI MHCHI FISHER PHI CONTGY CRAMV",
    "MEASURES": f"{' '.join(Measure)} RROR RRC1 RRC2",
    "RELRISK": "RROR RRC1 RRC2",
    "CMH": f"CMHCOR CMHRMS CMHGA {_RATIOS}",
    "CMH1": f"CMHCOR {_RATIOS}",
    "CMH2": f"CMHCOR CMHRMS {_RATIOS}",
    "AGREE": "MCNEM TSYMM KAPPA WTKAP EQKAP EQWKP COCHQ",
    "RISKDIFF1": "RSK11 RSK21 RSK1 RDIF1",
    "RISKDIFF2": "RSK12 RSK22 RSK2 RDIF2",
    "BINOMIAL": "BIN",
    "OR": "RROR",
    "COMOR": "MHOR",
    "EXACT": "FISHER",
}
_GROUPS["RISKDIFF"] = f"{_GROUPS['RISKDIFF1']} {_GROUPS['RISKDIFF2']}"
_GROUPS["ALL"] = f"{_GROUPS['CHISQ']} {_GROUPS['MEASURES']} {_GROUPS['CMH']}"
# The figures that each keyword of OUTPUT stands for, by their own keywords.
_KEYWORDS = {key: key for key in f"NMISS TREND JT {' '.join(_GROUPS.values())}".split()} | _GROUPS


class Part(NamedTuple):
    """One BY group's rows of a data set: its table's variables, and then its numbers."""

    by: Mapping[str, Value]
    variables: Sequence[tuple[str, Column]]
    numbers: Mapping[str, Array]


def counts_part(
    by: Mapping[str, Value], plan: Plan, crossing: Crossing, *, counts_only: bool
) -> Part:
    """The rows of OUT=: each cell with its count, its percentages and its expected count."""
    settings = plan.settings
    crossing = crossing.filled(plan.span) if settings.sparse else crossing
    overall = shares(crossing)
    numbers = {"COUNT": overall["Frequency"], "PERCENT": overall["Percent"]}
    if settings.outcum and len(crossing.axes) == 1:
        numbers |= {"CUM_FREQ": overall["CumFrequency"], "CUM_PCT": overall["CumPercent"]}
    if len(crossing.axes) > 1 and (settings.outexpect or settings.outpct):
        counts = np.where(crossing.counted, crossing.counts, np.nan)
        table, row, column = (_totals(crossing, *kept) for kept in ((), (-2,), (-1,)))
        if settings.outexpect:
            numbers["EXPECTED"] = row * column / table
        if settings.outpct and len(crossing.axes) > 2:
            numbers["PCT_TABL"] = 100 * counts / table
        if settings.outpct:
            numbers |= {"PCT_ROW": 100 * counts / row, "PCT_COL": 100 * counts / column}
    if counts_only:
        numbers |= {name: numbers[name] * np.nan for name in numbers.keys() - {"COUNT", "CUM_FREQ"}}
    pairs = zip(crossing.axes, crossing.codes, strict=True)
    return Part(by, [(a.name, Column(a.factor.values, codes)) for a, codes in pairs], numbers)


def _totals(crossing: Crossing, *kept: int) -> Array:
    """For each counted cell, the total of its stratum, or within that of its row or column."""
    keys = [crossing.strata[0], *(crossing.codes[axis] for axis in kept)]
    sizes = [crossing.shape[0], *(crossing.sizes[axis] for axis in kept)]
    margin = group(keys, sizes, len(crossing.counts))[0]
    totals = np.bincount(margin, crossing.counts * crossing.counted)[margin]
    return np.where(crossing.counted, totals, np.nan)


class StatisticsRequest(NamedTuple):
    """An OUTPUT statement: its data set, and each keyword with those of the figures it names."""

    target: DataSet
    keywords: Sequence[tuple[Option, Sequence[str]]]

    @classmethod
    def of(cls, statement: OutputTo) -> StatisticsRequest:
        """Read the statement."""
        named = [each for each in statement.options if each.name.key != "out"]
        target = OutputSettings.read(each for each in statement.options if each not in named).out
        if target is None or not named:
            raise CatpyError(
                "OUTPUT needs a data set and some statistics, as in: output out=tests chisq; For "
                "the counts, add / OUT= to TABLES.",
                statement.span,
            )
        meanings = (_KEYWORDS[keyword_of(each, _KEYWORDS, "OUTPUT")].split() for each in named)
        return cls(target, list(zip(named, meanings, strict=True)))

    def part(self, by: Mapping[str, Value], crossing: Crossing, sheets: Sequence[Sheet]) -> Part:
        """A row for each stratum, and then one for the figures that are of the whole table."""
        wanted = {key for _, keys in self.keywords for key in keys}

        def figures_of(some: Sequence[Sheet]) -> dict[str, float]:
            kept = (sheet.figures[key] for sheet in some for key in sheet.figures if key in wanted)
            return {figure.name: figure.value for figures in kept for figure in figures}

        strata = [sheet for sheet in sheets if sheet.stratum and sheet.figures]
        rows = [figures_of([sheet]) for sheet in strata]
        whole = figures_of([sheet for sheet in sheets if not sheet.stratum])
        has_summary = not strata or bool(whole.keys() - {"N"})
        rows += [whole] * has_summary
        variables = []
        for position, axis in enumerate(crossing.axes[:-2]):
            levels = (sheet.stratum[position] for sheet in strata)
            values = [own.factor.values[level] for own, level in levels]
            values += [Column(axis.factor.values).blank] * has_summary
            variables.append((axis.name, Column.of(values, character=axis.factor.character)))
        names = dict.fromkeys(name for row in rows for name in _with_both_tails(row))
        numbers = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
        return Part(by, variables, numbers)

    def warn_of_absent(self, sheets: Sequence[Sheet], log: Log) -> None:
        """Warn of each keyword that found nothing among the sheets of all the BY groups."""
        computed = {key for sheet in sheets for key in sheet.figures}
        for typed, keys in self.keywords:
            if not computed & (set(keys) - {"N"} or {"N"}):
                log.warn(
                    f"OUTPUT has nothing for {typed.name.text.upper()}. It takes the last table of "
                    "the last TABLES statement, which needs the option for that statistic.",
                    typed.span,
                )


def _with_both_tails(names: Mapping[str, float]) -> list[str]:
    """Some names, with the left and the right tail wherever there is one, whichever it was."""
    both = []
    for name in names:
        left = name.replace("PR_", "PL_")
        both += [left, left.replace("PL_", "PR_")]
    return both


def dataset_from(parts: Sequence[Part], source: Dataset, log: Log) -> Memory:
    """The parts one under another. The variables keep their labels, formats and orders."""
    names = list(dict.fromkeys(name for part in parts for name in part.numbers))
    sizes = [len(next(iter(part.numbers.values()), np.zeros(0))) for part in parts]
    taken, renamed = {name.lower() for name in names}, []
    columns: Columns = {}
    variables: dict[str, Variable] = {}
    for name, column in _identifiers(parts, sizes):
        key = name
        while key.lower() in taken:
            key += "_"
        taken.add(key.lower())
        renamed += [f"{name} is {key}"] * (key != name)
        columns[key] = column
        variables[key] = _described(source.variables[name], key, is_raw=name not in parts[0].by)
    if renamed:
        log.note(f"In PROC FREQ's data set {listing(renamed)}, since the name is taken.")
    for name in names:
        pieces = (
            p.numbers.get(name, np.full(n, np.nan)) for p, n in zip(parts, sizes, strict=True)
        )
        values = np.concatenate(list(pieces))
        columns[name] = Column(np.where(np.isfinite(values), values, np.nan))
    return Memory("", columns, variables)


def _identifiers(parts: Sequence[Part], sizes: Sequence[int]) -> list[tuple[str, Column]]:
    """The BY variables, and then those of the table that are not among them."""
    columns = []
    for name, example in parts[0].by.items():
        values = Column.of([part.by[name] for part in parts], character=isinstance(example, str))
        columns.append((name, values.take(np.repeat(np.arange(len(parts)), sizes))))
    for position, (name, _) in enumerate(parts[0].variables):
        if name not in parts[0].by:
            pieces = [Column(part.variables[position][1].dense()) for part in parts]
            columns.append((name, concatenate(pieces)))
    return columns


def _described(variable: Variable, name: str, *, is_raw: bool) -> Variable:
    """A variable under a name. A BY value is formatted already, so it has no format."""
    if is_raw or variable.format is None:
        return replace(variable, name=name)
    return Variable(name, variable.label)
