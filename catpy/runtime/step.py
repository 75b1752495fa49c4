"""One DATA or PROC step, as its statements arrive and its RUN groups execute."""

from __future__ import annotations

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
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement


class Entry(NamedTuple):
    statement: Statement
    node: Node | None  # None if it was rejected, or its step is skipped


class Step:
    """It has no `kind` if catpy skips it, and no `procedure` if its first statement is wrong."""

    def __init__(self, header: Statement, workspace: Workspace) -> None:
        first, second = header.words
        self.header, self.name = header, first if first == "data" else second
        self.kind = registry.find(self.name)
        self.procedure: Procedure[Any] | None = None
        self.group: list[Entry] = []  # the statements since the last RUN
        self.errors: list[CatpyError] = []  # in that group
        self.runs, self.cancelled = 0, False
        self.log_start = self.log_end = len(workspace.log.entries)
        self._workspace = workspace

    @property
    def span(self) -> Span:
        return self.header.span

    @property
    def title(self) -> str:
        return "the DATA step" if self.name == "data" else f"PROC {self.name.upper()}"

    @property
    def stays_open(self) -> bool:
        return self.name in registry.RUN_GROUPS

    def open(self) -> None:
        if self.kind:
            self.procedure = self.kind(
                parse(self.header, self.kind.language, self.title), self._workspace
            )
            return
        hint = near_miss(self.name, map(str.upper, registry.NAMES))
        self._workspace.log.warn(
            f"{self.title} is not supported, and is stepped over. {hint}".rstrip(), self.span
        )

    def add(self, statement: Statement) -> None:
        node: Node | None = None
        try:
            if statement.data is not None and self.name == "data":
                node = Datalines(statement.data)
            elif self.kind:
                parsed = parse(statement, self.kind.language, self.title)
                node = self.kind.accept(parsed, self.title, self._workspace.log)
        finally:
            self.group.append(Entry(statement, node))

    def execute(self) -> None:
        assert self.procedure is not None
        with np.errstate(all="ignore"):
            self.procedure.run([node for _, node in self.group if node])
        if self.procedure.prints:
            self._workspace.ods.after_run()

    def abandon(self) -> None:
        """The group is skipped or has failed, so whatever it would have made is unusable."""
        needs_data = bool(self.errors) and all(isinstance(e, NeedsDataError) for e in self.errors)
        fate = "needs data." if needs_data else "failed. Mend that first."
        if self.kind is None:
            fate = "is not supported. Make it another way, or give it with --data."
        reason = Unusable(
            f"{self.title} at line {self.span.line} would have made it, and {fate}", needs_data
        )
        code = [self.header.text, *(entry.statement.text for entry in self.group)]
        invalidate(";".join(code), reason, self._workspace)
        if self.kind is None or self.kind.prints:
            self._workspace.ods.invalidate(reason)
        if self.procedure:
            rejected = [statement.words[0] for statement, node in self.group if node is None]
            self.procedure.abandon([node for _, node in self.group if node], rejected)
