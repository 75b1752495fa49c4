"""PROC FREQ: its statements, and the order in which their work is done."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.by import by_keys
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.procs.base import COMMON, DataProcedure, Takes
from catpy.procs.freq import charts, outputs
from catpy.procs.freq.analysis import Analysis
from catpy.procs.freq.counting import Counter, Weight, counters
from catpy.procs.freq.outputs import Part, StatisticsRequest
from catpy.procs.freq.plan import Plan, Shape, keyword_wishes, option_wishes, variable_lists
from catpy.procs.freq.settings import (
    ExactSettings,
    FreqSettings,
    OutputSettings,
    TablesSettings,
    WeightSettings,
)
from catpy.procs.freq.sheet import Sheet
from catpy.procs.freq.subjects import SubjectsCheck
from catpy.procs.freq.unsupported import supported
from catpy.report.table import Cells, Style, Table
from catpy.syntax.freq import CellWeight, ExactTests, Tables, ZTests
from catpy.syntax.nodes import By, Node, OutputTo

_FOR_OUT = {"outcum": Shape.ONE_WAY, "outexpect": Shape.TWO_WAY, "outpct": Shape.TWO_WAY}
_FOR_CROSSTABS = ("expected", "deviation", "cellchi2", "stdres")


@dataclass
class _Results:
    """What the BY groups leave behind them, for the data sets and the closing warnings."""

    counts: dict[int, list[Part]] = field(default_factory=dict)  # by the number of the plan
    statistics: list[Part] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)  # of the request that OUTPUT takes
    sizes: dict[int, list[list[int]]] = field(default_factory=dict)  # levels, in each group


class ProcFreq(DataProcedure[FreqSettings]):
    """Counts the levels of some variables, and tests and measures how they are associated."""

    language = "freq"
    settings_type = FreqSettings
    statements = (
        *COMMON,
        Takes("tables table", Tables, TablesSettings),
        Takes("weight", CellWeight, WeightSettings),
        Takes("test", ZTests),
        Takes("exact", ExactTests, ExactSettings),
        Takes("output", OutputTo, OutputSettings),
    )
    heading = "The FREQ Procedure"
    prints = True

    @classmethod
    def accept(cls, node: Node, title: str, log: Log) -> Node:
        """Refuse a wrong statement, and take out the requests for output that catpy lacks."""
        if isinstance(node, OutputTo):
            node = replace(node, options=supported(node.options, "output", log))
            StatisticsRequest.of(node)
            return node
        if isinstance(node, Tables):
            node = replace(node, options=supported(node.options, "tables", log))
        elif isinstance(node, ZTests):
            node = replace(node, keywords=supported(node.keywords, "test", log))
            keyword_wishes("TEST", node.keywords)
        elif isinstance(node, ExactTests):
            keywords, options = (
                supported(each, "exact", log) for each in (node.keywords, node.options)
            )
            node = replace(node, keywords=keywords, options=options)
            keyword_wishes("EXACT", keywords)
        return super().accept(node, title, log)

    def run(self, statements: Sequence[Node]) -> None:
        """Count, show each BY group's tables, and store the data sets."""
        dataset, by = self.dataset(statements), self.last(statements, By)
        if self.settings.order is Order.DATA and not dataset.ordered:
            raise CatpyError(
                f"The rows of {dataset.name} have no order for ORDER=DATA to follow. Give the "
                "order with a LEVELS statement.",
                self.settings.span_of("order"),
            )
        weight = self._weight(statements, dataset)
        plans = list(self._plans(statements, dataset, by, weight))
        output = self.last(statements, OutputTo)
        request = StatisticsRequest.of(output) if output else None
        tables = [plan.variables for plan in plans]
        formats, results = self.library.formats, _Results()

        groups = counters(dataset, tables, by, weight, formats, self.settings.order)
        check = SubjectsCheck.of(dataset, statements, self.log)
        self.each_group(
            groups, lambda counter, _: self._analyse(counter, plans, request, results, check)
        )
        _warn_of_unmet(plans, results.sizes, self.log)
        for number, parts in results.counts.items():
            if target := plans[number].settings.out:
                self.library.store(target, outputs.dataset_from(parts, dataset, self.log))
        if request:
            request.warn_of_absent(results.sheets, self.log)
            made = outputs.dataset_from(results.statistics, dataset, self.log)
            self.library.store(request.target, made)

    def _weight(self, statements: Sequence[Node], dataset: Dataset) -> Weight:
        statement = self.last(statements, CellWeight)
        if statement is None:
            return Weight()
        zeros = WeightSettings.read(statement.options).zeros
        return Weight(dataset.find(statement.variable), zeros)

    def _plans(
        self, statements: Sequence[Node], dataset: Dataset, by: By | None, weight: Weight
    ) -> Iterator[Plan]:
        """A plan for each table. Of a statement's tables, only the last has its OUT=."""
        exact_statements = [each for each in statements if isinstance(each, ExactTests)]
        exact = ExactSettings.read([o for each in exact_statements for o in each.options], self.log)
        tests = [wish for s in exact_statements for wish in keyword_wishes("EXACT", s.keywords)]
        for statement in statements:
            if isinstance(statement, ZTests):
                tests += keyword_wishes("TEST", statement.keywords)

        tables = [each for each in statements if isinstance(each, Tables)]
        for statement in tables:
            settings = TablesSettings.read(statement.options)
            wishes = [*option_wishes(settings), *tests]
            *earlier, last = variable_lists(statement.requests, dataset)
            _warn_of_idle_options(settings, [*earlier, last], self.log)
            for variables in earlier:
                yield Plan(variables, statement.span, replace(settings, out=None), wishes, exact)
            yield Plan(last, statement.span, settings, wishes, exact)
        if not tables:
            used = {weight.name, *(name for name, _ in (by_keys(by, dataset) if by else ()))}
            if not (names := [name for name in dataset.variables if name not in used]):
                raise CatpyError("There is no variable to count. Add TABLES.", self.header.span)
            for name in names:
                yield Plan((name,), self.header.span, TablesSettings(), tests, exact)

    def _analyse(
        self,
        counter: Counter,
        plans: Sequence[Plan],
        request: StatisticsRequest | None,
        results: _Results,
        check: SubjectsCheck,
    ) -> None:
        """Show one BY group's tables, and add its rows to the data sets."""
        by, silent, counts_only = counter.by, self.settings.noprint, counter.has_negative_weights
        if counts_only:
            self.log.warn(
                "Some weights are negative, so there are counts, but no percentages or statistics. "
                "Correct the weights, or leave those rows out with WHERE.",
                self.header.span,
            )
        if self.settings.nlevels:
            self.show([_levels_table(counter, plans)], by, silent=silent)
        for number, plan in enumerate(plans):
            crossing = counter.cross(plan.variables, counts_missing=plan.settings.missing)
            if crossing.counted.any():
                results.sizes.setdefault(number, []).append(crossing.complete.sizes)
                check.check(plan, crossing.complete.counts, counter.rows)
            output = request if plan is plans[-1] else None
            analysis = Analysis(
                plan, crossing, self.settings.order, self.log, counts_only=counts_only
            )
            sheets = []
            for sheet in analysis.sheets(is_printed=not silent, needs_every_stratum=bool(output)):
                self.show(sheet.tables, by, silent=silent)
                sheets.append(sheet)
            self.show(analysis.plots(), by, silent=silent)
            if plan.settings.out:
                part = outputs.counts_part(by, plan, crossing, counts_only=counts_only)
                results.counts.setdefault(number, []).append(part)
            if output:
                results.sheets += sheets
                results.statistics.append(output.part(by, crossing, sheets))


def _levels_table(counter: Counter, plans: Sequence[Plan]) -> Table:
    """The table of NLEVELS."""
    names = list(dict.fromkeys(name for plan in plans for name in plan.variables))
    axes = [counter.cross([name], counts_missing=True).axes[0] for name in names]
    data: dict[str, Cells] = {
        "TableVar": names,
        "NLevels": [len(axis) for axis in axes],
        "NMissLevels": [axis.blanks for axis in axes],
        "NNonMissLevels": [len(axis) - axis.blanks for axis in axes],
    }
    headers = dict(zip(data, ("Variable", "Levels", "Missing", "Not Missing"), strict=True))
    return Table("NLevels", "Number of Levels", data, style=Style(headers=headers))


def _warn_of_idle_options(
    settings: TablesSettings, tables: Sequence[Sequence[str]], log: Log
) -> None:
    """Warn of options of TABLES that have nothing to act on."""
    for name, span in settings.spans.items():
        needs = ""
        if name in _FOR_OUT and not (settings.out and _FOR_OUT[name].fits([2] * len(tables[-1]))):
            needs = f"OUT=, and that the last request is {_FOR_OUT[name]}"
        elif name in _FOR_CROSSTABS and (settings.listed or max(map(len, tables)) == 1):
            needs = "a crosstabulation, as of a*b without LIST"
        elif name in ("testp", "testf") and min(map(len, tables)) > 1:
            needs = Shape.ONE_WAY
        if needs:
            log.warn(f"{name.upper()} has no effect here. It needs {needs}.", span)


def _warn_of_unmet(
    plans: Sequence[Plan], sizes: Mapping[int, Sequence[Sequence[int]]], log: Log
) -> None:
    """Tell of each statistic or plot that some table lacks: a warning if every one does."""
    misfits: dict[tuple[str, Span, Shape], list[str]] = {}
    met = set[tuple[str, Span]]()
    for number, groups in sizes.items():
        plan = plans[number]
        needs = [(wish.span.text, wish.span, wish.meaning.shape) for wish in plan.wishes]
        if span := plan.settings.span_of("plots"):
            kinds = sorted(plan.settings.plots & charts.SHAPES.keys())
            needs += [(kind, span, charts.SHAPES[kind]) for kind in kinds]
        for word, span, shape in needs:
            for each in groups:
                if shape.fits(each):
                    met.add((word, span))
                else:
                    actual = " x ".join(map(str, each[-2:])) if len(each) > 1 else "one-way"
                    misfits.setdefault((word, span, shape), []).append(f"{plan.name} is {actual}")
    for (word, span, shape), tables in misfits.items():
        message = f"{word.upper()} needs {shape}, and {listing(dict.fromkeys(tables), 4)}."
        if shape is Shape.SQUARE:
            message += (
                " Give a level that one rater lacks a row of weight 0, and use WEIGHT / ZEROS."
            )
        (log.note if (word, span) in met else log.warn)(message, span)
