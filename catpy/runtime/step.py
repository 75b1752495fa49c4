"""One DATA or PROC step, as its statements arrive and its RUN groups execute."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from catpy.core.errors import CatpyError, NeedsDataError
from catpy.core.source import Span
from catpy.core.wording import near_miss
from catpy.data.library import Unusable
from catpy.procs import registry
from catpy.procs.base import Procedure
from catpy.runtime.invalidation import invalidate
from catpy.runtime.workspace import Workspace
from catpy.syntax.datastep import Datalines
from catpy.syntax.nodes import Node
from catpy.syntax.outline import Words, outline
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement


class GroupEntry(NamedTuple):
    """A statement in a RUN group. It has no node if it was rejected, or its step is skipped."""

    statement: Statement
    node: Node | None


class Step(ABC):
    """A step and the group of statements since its last RUN.

    `procedure` is what runs the groups. A step lacks one if it is skipped, or its first statement
    is wrong.
    """

    def __init__(self, header: Statement, workspace: Workspace) -> None:
        self.header = header
        self.name = _name_of(header)
        self.procedure: Procedure[Any] | None = None
        self.group: list[GroupEntry] = []
        self.errors: list[CatpyError] = []  # in that group
        self.runs = 0
        self.cancelled = False
        self.skipped = False
        self.log_start = self.log_end = len(workspace.log.entries)
        self._workspace = workspace

    @property
    def span(self) -> Span:
        """Where the step's first statement stands."""
        return self.header.span

    @property
    def title(self) -> str:
        """The step's name in a message."""
        return "the DATA step" if self.name == "data" else f"PROC {self.name.upper()}"

    @property
    def stays_open(self) -> bool:
        """Whether the step takes more statements after a RUN."""
        return self.name in registry.RUN_GROUPS

    @property
    def code(self) -> list[Words]:
        """The outline of the first statement and of the group."""
        statements = [self.header, *(entry.statement for entry in self.group)]
        return [words for statement in statements for words in outline(statement.pieces)]

    @abstractmethod
    def open(self) -> None:
        """Act on the first statement."""

    @abstractmethod
    def add(self, statement: Statement) -> None:
        """Add a statement to the group. One that is wrong is added too, and raises an error."""

    @abstractmethod
    def abandon(self) -> None:
        """Make unusable whatever the group would have made, since it is skipped or has failed."""

    def execute(self) -> None:
        """Run the group, if there is a procedure to run it."""
        if self.procedure:
            with np.errstate(all="ignore"):
                self.procedure.run(self._nodes())
            if self.procedure.prints:
                self._workspace.ods.after_run()

    def _abandon_as_skipped(self) -> None:
        reason = self._unusable("is not supported. Make it another way, or give it with --data.")
        invalidate(self.code, reason, self._workspace)
        self._workspace.ods.invalidate(reason)

    def _nodes(self) -> list[Node]:
        return [entry.node for entry in self.group if entry.node]

    def _unusable(self, fate: str, needs_data: bool = False) -> Unusable:
        reason = f"{self.title} at line {self.span.line} would have made it, and {fate}"
        return Unusable(reason, needs_data)


class SupportedStep(Step):
    """The DATA step, or a procedure that catpy has."""

    def __init__(self, header: Statement, workspace: Workspace, kind: type[Procedure[Any]]) -> None:
        super().__init__(header, workspace)
        self._kind = kind
        self._keywords = kind.keywords()

    def open(self) -> None:
        """Start the procedure with the options of the first statement."""
        with self._skipping_if_lacking():
            self.procedure = self._kind(self._parse(self.header), self._workspace)

    def add(self, statement: Statement) -> None:
        """Parse and check a statement, and add it to the group whether or not it is right."""
        node: Node | None = None
        try:
            if statement.data is not None and self.name == "data":
                node = Datalines(statement.data)
            elif not self.skipped:
                with self._skipping_if_lacking():
                    log = self._workspace.log
                    node = self._kind.accept(self._parse(statement), self.title, log)
        finally:
            self.group.append(GroupEntry(statement, node))

    def execute(self) -> None:
        """Run the group, unless it asks for something that the procedure lacks."""
        with self._skipping_if_lacking():
            super().execute()

    def abandon(self) -> None:
        """Make unusable whatever the failed group would have made, and tell the procedure."""
        if self.skipped:
            self._abandon_as_skipped()
            return
        needs_data = bool(self.errors) and all(isinstance(e, NeedsDataError) for e in self.errors)
        reason = self._unusable(
            "needs data." if needs_data else "failed. Mend that first.", needs_data
        )
        invalidate(self.code, reason, self._workspace)
        if self._kind.prints:
            self._workspace.ods.invalidate(reason)
        if self.procedure:
            rejected = [statement.words[0] for statement, node in self.group if node is None]
            self.procedure.abandon(self._nodes(), rejected)

    @contextmanager
    def _skipping_if_lacking(self) -> Iterator[None]:
        """Step over the step, with a warning, if an error is at a word that the procedure lacks."""
        try:
            yield
        except CatpyError as error:
            word = re.split(r"\W", error.span.text)[0].lower() if error.span else ""
            if word not in self._kind.lacks:
                raise
            self.procedure, self.skipped = None, True
            self._workspace.log.warn(
                f"{word.upper()} is not supported in {self.title}, so the step is stepped over. "
                "Remove it to run the rest.",
                error.span,
            )

    def _parse(self, statement: Statement) -> Node:
        return parse(statement, self._kind.language, self.title, self._keywords)


class SkippedStep(Step):
    """A procedure that catpy lacks. Its statements are not parsed."""

    def open(self) -> None:
        """Warn that the step is skipped."""
        self.skipped = True
        hint = registry.SUBSTITUTES.get(self.name.lower())
        hint = hint or near_miss(self.name, map(str.upper, registry.NAMES))
        self._workspace.log.warn(
            f"{self.title} is not supported, and is stepped over. {hint}".rstrip(), self.span
        )

    def add(self, statement: Statement) -> None:
        """Keep a statement, since it may name a data set that the step would make."""
        self.group.append(GroupEntry(statement, None))

    def abandon(self) -> None:
        """Make unusable whatever the group would have made."""
        self._abandon_as_skipped()


def step_of(header: Statement, workspace: Workspace) -> Step:
    """The step that a DATA or PROC statement starts."""
    kind = registry.find(_name_of(header))
    return SupportedStep(header, workspace, kind) if kind else SkippedStep(header, workspace)


def _name_of(header: Statement) -> str:
    first, second = header.words
    return first if first == "data" else second
