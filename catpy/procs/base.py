"""What the interpreter asks of a step, and the services that most steps share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.by import ByGroup
from catpy.data.dataset import Dataset
from catpy.data.listed import levels_of, with_levels
from catpy.data.view import described
from catpy.procs.environment import Environment
from catpy.report.chart import Plot
from catpy.report.document import Output
from catpy.report.table import Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.settings import Settings, option


@dataclass(frozen=True)
class Takes:
    """A statement that a procedure takes: how it starts, its node, and its options' record."""

    spellings: str  # of its first word, the usual one first
    node: type[Node]
    settings: type[Settings] | None = None

    @property
    def keywords(self) -> list[str]:
        """The words that may start the statement."""
        return self.spellings.split()


# The statements of every procedure that reads a data set.
READING = (
    Takes("where", nodes.Where),
    Takes("by", nodes.By),
    Takes("format", nodes.Format),
    Takes("label", nodes.Label),
)
# Those of every procedure that analyses one.
COMMON = (*READING, Takes("levels", nodes.Levels))

# Where to take a statement whose removal would change the analysis.
_ELSEWHERE: dict[type[Node], str] = {
    nodes.Subject: "For repeated measures use PROC GENMOD, with DIST=BINOMIAL or MULTINOMIAL.",
    nodes.MissModel: "Use PROC GEE, which takes it together with GENMOD's statements.",
}


class InputSettings(Settings):
    """The options of a PROC statement that can name its data."""

    data: nodes.DataSet | None = option(options.data_set, None)


S = TypeVar("S", bound=Settings)
D = TypeVar("D", bound=InputSettings)
N = TypeVar("N", bound=Node)
M = TypeVar("M")
R = TypeVar("R")


class Procedure(ABC, Generic[S]):
    """One kind of step. An instance lasts from the PROC statement to the end of the step.

    The class attributes declare what it takes, once, for the checks of a program, the parser's
    messages, help and completion.
    """

    language: ClassVar[str] = "utility"  # the grammar of its statements
    settings_type: type[S]  # the options of its PROC statement
    statements: ClassVar[Sequence[Takes]]
    # SAS's statements and options for want of which the step is stepped over, and does not fail.
    lacks: ClassVar[Sequence[str]] = ()
    heading: ClassVar[str] = ""  # above its tables
    prints: ClassVar[bool] = False  # whether ODS requests are for it

    def __init__(self, header: Node, environment: Environment) -> None:
        self.header = header
        self.environment = environment
        self.log = environment.log
        self.library = environment.library
        typed = header.options if isinstance(header, nodes.Proc) else ()
        self.settings = self.settings_type.read(typed, self.log)

    @classmethod
    def keywords(cls) -> list[str]:
        """The words that may start one of its statements."""
        return sorted(word for statement in cls.statements for word in statement.keywords)

    @classmethod
    def accept(cls, node: Node, title: str, log: Log) -> Node:
        """Refuse a wrong statement or option as soon as it is typed. `title` names the step."""
        declared = cls._declaration(node)
        if declared is None or isinstance(node, nodes.Proc):
            fix = _ELSEWHERE.get(type(node), "Remove it.")
            raise CatpyError(f"{title} does not support this statement. {fix}", node.span)
        if isinstance(node, nodes.Levels):
            levels_of(node)
        if declared.settings:
            declared.settings.read(vars(node)["options"], log)
        return node

    @classmethod
    def _declaration(cls, node: Node) -> Takes | None:
        return next((each for each in cls.statements if isinstance(node, each.node)), None)

    @abstractmethod
    def run(self, statements: Sequence[Node]) -> None:
        """Execute one RUN group. If this raises, the step must be as it was before."""

    def abandon(self, statements: Sequence[Node], rejected: Sequence[str]) -> None:
        """Take note that a group has failed. `rejected` has each bad statement's first word."""

    def check_data(self) -> None:
        """Refuse the step if the data that it names does not exist."""

    @property
    def in_force(self) -> Sequence[Node]:
        """The statements that a further RUN group would start from."""
        return ()

    def last(self, statements: Sequence[Node], *kinds: type[N]) -> N | None:
        """Of statements that replace one another, the one that counts. Warns of the others."""
        rivals = [statement for statement in statements if isinstance(statement, kinds)]
        for ignored in rivals[:-1]:
            self.log.warn(
                f"This {self.keyword_of(ignored)} statement is ignored, as in SAS: the one at line "
                f"{rivals[-1].span.line} replaces it before any RUN. To use both, put RUN; between "
                "them.",
                ignored.span,
            )
        return rivals[-1] if rivals else None

    def keyword_of(self, statement: Node) -> str:
        """A statement's name, for messages."""
        declared = self._declaration(statement)
        keyword: str = getattr(statement, "keyword", declared.keywords[0] if declared else "")
        return keyword.upper()

    def show(
        self,
        output: Iterable[Table | Plot],
        by: Mapping[str, Any],
        *subtitles: str,
        silent: bool = False,
    ) -> list[Output]:
        """Put tables and plots under this step's heading, emit them unless `silent`, and return
        them. Each is emitted as soon as it is made, so those before an error are shown.
        """
        page = self.environment.page(self.heading, *subtitles)
        placed: list[Output] = []
        for item in output:
            placed.append(replace(item, step=self.environment.step, by=by, page=page))
            if not silent:
                self.environment.emit(placed[-1])
        return placed


class DataProcedure(Procedure[D]):
    """A procedure that reads a data set: the one in DATA=, or else the newest."""

    def __init__(self, header: Node, environment: Environment) -> None:
        super().__init__(header, environment)
        # The data is chosen now, but its absence is reported after any faults in the statements.
        self.data: Dataset | CatpyError
        try:
            self.data = self.library.find(self.settings.data, header.span)
        except CatpyError as error:
            self.data = error

    def check_data(self) -> None:
        """Refuse the step if the data that it names does not exist."""
        self._source()

    def _source(self) -> Dataset:
        if isinstance(self.data, CatpyError):
            raise self.data
        return self.data

    def dataset(self, statements: Sequence[Node], *, keeps_unused_levels: bool = False) -> Dataset:
        """The data, as its options and the WHERE, FORMAT, LABEL and LEVELS statements leave it.

        A listed level that is not in the data is noted as left out, unless the analysis keeps it.
        """
        dataset = self.library.view(self._source(), self.settings.data, statements)
        attributes = [s for s in statements if isinstance(s, nodes.Format | nodes.Label)]
        dataset = described(dataset, attributes, self.library.formats)
        levels = [s for s in statements if isinstance(s, nodes.Levels)]
        log = Log() if keeps_unused_levels else self.log
        return with_levels(dataset, levels, self.library.formats, log)

    def each_group(self, groups: Iterable[ByGroup[M]], analyse: Callable[[M, int], R]) -> list[R]:
        """Compile and analyse each BY group, and return the results.

        `analyse` gets a group's model, and the place in the log where the group's entries start.
        After a group fails the others are still shown, and then the step fails.
        """
        results: list[R] = []
        failures: dict[tuple[str, Span | None], list[str]] = {}
        log_start = len(self.log.entries)
        for group in groups:
            if group.values:
                self.log.note(f"BY group {group.label}")
            try:
                results.append(analyse(group.compile(), log_start))
            except CatpyError as error:
                if not group.values:
                    raise
                failures.setdefault((error.message, error.span), []).append(f"({group.label})")
            log_start = len(self.log.entries)
        if failures:
            self._fail(failures, some_shown=bool(results))
        return results

    def _fail(self, failures: dict[tuple[str, Span | None], list[str]], some_shown: bool) -> None:
        """Give one error for each cause, naming the groups that it stopped."""
        *earlier, last = (
            CatpyError(f"BY {listing(groups)}: {message}", span)
            for (message, span), groups in failures.items()
        )
        for error in earlier:
            self.log.add(error.entry)
        if some_shown:
            self.log.note(
                "The other BY groups are shown, but the step makes no data set. To have those, "
                "leave out the groups that failed with WHERE."
            )
        raise last
