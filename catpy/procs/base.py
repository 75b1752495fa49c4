"""What the interpreter asks of a step, and the services that most steps share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.by import ByGroup
from catpy.data.dataset import Dataset
from catpy.data.view import described
from catpy.report.table import Table
from catpy.runtime.workspace import Workspace
from catpy.syntax import nodes
from catpy.syntax.nodes import Node
from catpy.syntax.options import OptionSet

N = TypeVar("N", bound=Node)
M = TypeVar("M")
R = TypeVar("R")
COMMON = (nodes.Where, nodes.By, nodes.Format, nodes.Label)


class Procedure(ABC):
    language: ClassVar[str] = "utility"  # the grammar of its statements
    statements: ClassVar[tuple[type[Node], ...]] = (Node,)
    option_set: ClassVar[OptionSet]  # of the PROC statement
    statement_options: ClassVar[Mapping[str, OptionSet]] = {}  # by the statement's first word
    prints: ClassVar[bool] = False

    def __init__(self, header: Node, workspace: Workspace) -> None:
        self.header, self.workspace, self.log = header, workspace, workspace.log
        self.library = workspace.library
        self.options = self.option_set.read(
            header.options if isinstance(header, nodes.Proc) else (), self.log
        )
        # The data is chosen now, but its absence is reported after any faults in the statements.
        self.data: Dataset | CatpyError | None = None
        if "data" in self.option_set.readers:
            try:
                self.data = self.library.find(self.options.get("data"), header.span)
            except CatpyError as error:
                self.data = error

    @classmethod
    def accept(cls, node: Node, word: str, title: str, log: Log) -> Node:
        """Refuse a statement or an option as soon as it is typed."""
        if not isinstance(node, cls.statements) or isinstance(node, nodes.Proc):
            raise CatpyError(f"{title} does not support this statement. Remove it.", node.span)
        if word in cls.statement_options:
            cls.statement_options[word].read(vars(node)["options"], log)
        return node

    @abstractmethod
    def run(self, statements: Sequence[Node]) -> None:
        """Execute one RUN group. If this raises, the step must be as it was before."""

    def abandon(self, statements: Sequence[Node], rejected: Sequence[str]) -> None:  # noqa: B027
        """In a program, a group has failed. `rejected` has the first word of each bad statement."""

    @property
    def in_force(self) -> Sequence[Node]:
        """The statements that a further RUN group would start from."""
        return ()

    def check_data(self) -> None:
        if isinstance(self.data, CatpyError):
            raise self.data

    def dataset(self, statements: Sequence[Node]) -> Dataset:
        """DATA=, as WHERE, FORMAT and LABEL statements leave it."""
        self.check_data()
        assert isinstance(self.data, Dataset)
        dataset = self.library.view(self.data, self.options.get("data"), statements)
        attributes = [s for s in statements if isinstance(s, nodes.Format | nodes.Label)]
        return described(dataset, attributes, self.library.formats)

    def each_group(self, groups: Iterable[ByGroup[M]], analyse: Callable[[M, int], R]) -> list[R]:
        """`analyse` gets a group's model, and the place in the log where its entries start.

        After a group fails the others are still shown, and then the step fails.
        """
        done, start = [], len(self.log.entries)
        failures: dict[tuple[str, Span | None], list[str]] = {}
        for group in groups:
            if group.values:
                self.log.note(f"BY group {group.label}")
            try:
                done.append(analyse(group.compile(), start))
            except CatpyError as error:
                if not group.values:
                    raise
                failures.setdefault((error.message, error.span), []).append(group.label)
            start = len(self.log.entries)
        errors = [
            CatpyError(f"BY {listing(map('({})'.format, labels))}: {message}", span)
            for (message, span), labels in failures.items()
        ]
        for earlier in errors[:-1]:
            self.log.add(earlier.entry)
        if errors and done:
            self.log.note(
                "The other BY groups are shown, but the step makes no data set. To have those, "
                "leave out the groups that failed with WHERE."
            )
        if errors:
            raise errors[-1]
        return done

    def show(
        self, tables: Iterable[Table], by: Mapping[str, Any], *subtitles: str, silent: bool = False
    ) -> list[Table]:
        name = self.option_set.owner.split()[1]
        page = self.workspace.page("" if name == "PRINT" else f"The {name} Procedure", *subtitles)
        shown = []
        for table in tables:
            shown.append(replace(table, step=self.workspace.step, by=by, page=page))
            if not silent and "noprint" not in self.options:
                self.workspace.emit(shown[-1])
        return shown

    def last(self, statements: Sequence[Node], *kinds: type[N]) -> N | None:
        """Of statements that replace one another, the one that counts."""
        found = [statement for statement in statements if isinstance(statement, kinds)]
        for statement in found[:-1]:
            word = statement.span.text.split()[0].upper()
            self.log.warn(
                f"This {word} statement is ignored, as in SAS: the one at line "
                f"{found[-1].span.line} replaces it before any RUN. To use both, put RUN; between "
                "them.",
                statement.span,
            )
        return found[-1] if found else None
