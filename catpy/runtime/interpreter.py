"""Runs a program step by step. A failure invalidates its outputs, and later steps still run."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from catpy.core.errors import CatpyError, NeedsDataError, as_error
from catpy.core.log import Log, LogEntry
from catpy.core.source import WINDOWS, Source, Span
from catpy.core.wording import near_miss
from catpy.data import io
from catpy.data.dataset import Dataset
from catpy.data.io import encodings, frames
from catpy.data.library import Unusable, key_of
from catpy.data.paths import Paths
from catpy.procs import registry
from catpy.runtime.global_statements import Handler, handler_of
from catpy.runtime.inputs import protect_inputs
from catpy.runtime.invalidation import invalidate
from catpy.runtime.step import SkippedStep, Step, step_of
from catpy.runtime.workspace import Workspace
from catpy.syntax.formulas import formula_error
from catpy.syntax.macro.unexpanded import UnexpandedMacro
from catpy.syntax.outline import keys, outline
from catpy.syntax.statement import Statement
from catpy.syntax.syntax_errors import with_swallowed_run
from catpy.syntax.tokens import tokenize

# The global statements that are executed even within a skipped step, such as PROC IML.
_GLOBAL_ANYWHERE = ("title", "footnote", "option", "ods", "libname", "filename")
# Text that is often mistaken for a statement, and what to do about it.
_STRAYS = {
    r"\S+\.(cat|sas)$": "If it names a program, pass it as a Path.",
    r"[\w.]+(\s+[-\d.]+)+$": "If it is data, put the semicolon on a line of its own below it.",
    r"#|//": "Write a comment as /* ... */.",
    r"class\b": "CATMOD needs no CLASS: every variable is categorical unless DIRECT names it.",
    r"data\s*=": "DATA= goes on a PROC line, as in: proc catmod data='trial.csv';",
    r"[^\n=]*,.*\n.*,": "If this is a data file, give it with --data, beside a program.",
}


class Interpreter:
    """Sends each statement to its step, and runs a step's statements at each RUN.

    `mappings` says where another machine's folders are on this one. The `listener` hears each
    entry of the log as it is made. A `dry_run` writes no file. `encoding` is that of program files
    and of the data files that are supplied, if it is not to be inferred. Statements outside any
    step belong to the `implied` procedure.
    """

    def __init__(
        self,
        *,
        mappings: Mapping[str, Path] | None = None,
        listener: Callable[[LogEntry], None] | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
        implied: str = "catmod",
    ) -> None:
        self._implied = implied
        self.log = Log(listener)
        self.encoding = None if encoding is None else encodings.codec(str(encoding))
        paths = Paths(self.log, mappings or {}, dry_run=dry_run)
        self.workspace = Workspace(self.log, paths, self.encoding)
        self.steps: list[Step] = []
        self.step: Step | None = None
        self.first_error: CatpyError | None = None

    def supply(self, name: str, data: Any, *, newest: bool = True) -> None:
        """Make a frame or a file available as a data set."""
        if not isinstance(name, str) or not re.fullmatch(r"([^\W\d]\w*\.)?[^\W\d]\w*", name):
            raise CatpyError(f"{name!r} cannot name a data set. Use letters, digits and _.")
        library = self.workspace.library
        if isinstance(data, str | os.PathLike):
            self._supply_file(name, Path(data))
        else:
            library.add(name, frames.wrap(name, data, self.log), newest=newest)
        library.supplied.add(key_of(name))

    def _supply_file(self, name: str, path: Path) -> None:
        self.workspace.paths.supply(path)
        try:
            self.workspace.library.add(name, self._read_data(path))
        except CatpyError as error:
            if not os.path.isfile(path):
                raise
            # It is no table, but INFILE may yet read it.
            self.workspace.library.add(name, Unusable(error.message))

    def _read_data(self, path: Path) -> Dataset:
        return io.read(path, self.log, io.FileLayout(encoding=self.encoding))

    def run(self, source: Source) -> None:
        """Run a whole program. Errors go to the log, and the first is kept in `first_error`."""
        self._read(source)
        self._close()

    def _read(self, source: Source) -> None:
        self.workspace.paths.folder = source.folder
        self.workspace.paths.inputs.add(Path(source.name).resolve())
        self.workspace.programs.append(source.text)
        self._note_encoding(source)
        for item in self.workspace.scanner.scan(source):
            if isinstance(item, UnexpandedMacro):
                self._unexpanded(item)
            elif item.words[0] == "endsas":
                self._protect_unread(source)
                break
            else:
                self._statement(item)

    def _note_encoding(self, source: Source) -> None:
        """Say how a program is read, unless it is in the usual way or the one that was named."""
        if not source.encoding.startswith("utf-8") and source.encoding != self.encoding:
            is_guess = source.encoding == WINDOWS
            remedy = " If it is not, name its encoding with --encoding." if is_guess else ""
            self.log.note(f"{source.name} is read as {source.encoding} text.{remedy}")

    def _protect_unread(self, source: Source) -> None:
        """Protect the files that a program names, when it is not read to its end."""
        protect_inputs(outline(tokenize(source.whole)), self.workspace.paths)

    def _statement(self, statement: Statement) -> None:
        (word, second), step = statement.words, self.step
        if step and step.name == "data" and _is_array_assignment(statement):
            word = ""
        handler = handler_of(word)
        if word in ("data", "proc"):
            self._close()
            self._open(statement)
        elif (word, second) == ("run", "cancel") and step:
            step.cancelled = True
            protect_inputs(step.code, self.workspace.paths)
            self._end_group(step)
        elif word == "run":
            self._run()
        elif word == "quit":
            self._close()
        elif handler and (not isinstance(step, SkippedStep) or word.startswith(_GLOBAL_ANYWHERE)):
            self._global_statement(statement, handler)
        elif step or word in _keywords(self._implied):
            self._step_statement(statement)
        else:
            protect_inputs(outline(statement.pieces), self.workspace.paths)
            with self._guard(statement.span):
                raise _stray(statement, self._implied)

    def _global_statement(self, statement: Statement, handler: Handler) -> None:
        with self._guard(statement.span):
            handler(statement, self.workspace)
            self._succeeded([statement])
            return
        reason = f"the statement at line {statement.span.line} failed. Mend that first."
        invalidate(outline(statement.pieces), Unusable(reason), self.workspace)

    def _step_statement(self, statement: Statement) -> None:
        start = statement.span._replace(end=statement.span.start)
        step = self.step or self._open(Statement.of(f"proc {self._implied}", start))
        with self._guard(statement.span, step):
            step.add(statement)
        if statement.data is not None and step.name == "data":
            self._run()

    def _unexpanded(self, macro: UnexpandedMacro) -> None:
        step = self.step
        if macro.harmless and not (step and step.name == "data"):
            self.log.warn(macro.problem.message, macro.span)
        else:
            with self._guard(macro.span, step):
                raise macro.problem
            if step and step.procedure:
                step.procedure.abandon([], ["%"])  # it may have held any statement
        reason = f"the macro code at line {macro.span.line} may make it, and could not be run."
        needs_data = isinstance(macro.problem, NeedsDataError)
        invalidate(outline(macro.tokens), Unusable(reason, needs_data), self.workspace)

    def _open(self, header: Statement) -> Step:
        self.workspace.step += 1
        self.step = step = step_of(header, self.workspace)
        self.steps.append(step)
        with self._guard(step.span, step):
            step.open()
        return step

    def _run(self) -> None:
        """Execute the open step's group of statements, as RUN does."""
        step = self.step
        if step is None:
            return
        if step.group or not (step.runs or step.cancelled):
            if not step.errors:
                with self._guard(step.span, step):
                    step.execute()
            if step.errors or not step.procedure:
                step.abandon()
            if not step.errors:
                header = [] if step.runs else [step.header]
                statements = [entry.statement for entry in step.group]
                self._succeeded([*header, *statements, Statement.of("run", step.span)])
            step.runs += 1
        self._end_group(step)

    def _end_group(self, step: Step) -> None:
        step.group, step.errors, step.log_end = [], [], len(self.log.entries)
        if not step.stays_open:
            self.step = None
            self.workspace.ods.after_step()

    def _close(self) -> None:
        self._run()
        self.step = None
        self.workspace.ods.after_step()

    @contextmanager
    def _guard(self, span: Span, step: Step | None = None) -> Iterator[None]:
        """Turn any exception into a failure of the step, by default at `span`."""
        try:
            yield
        except Exception as caught:
            error = with_swallowed_run(as_error(caught))
            error.span = error.span or span
            self._failed(error, step)

    def _failed(self, error: CatpyError, step: Step | None) -> None:
        if step:
            step.errors.append(error)
        self.first_error = self.first_error or error
        self.log.add(error.entry)

    def _succeeded(self, statements: list[Statement]) -> None:
        """Take note of statements that have taken effect. Only the REPL keeps them."""


def _keywords(procedure: str) -> list[str]:
    """The words that start the statements of a procedure."""
    kind = registry.find(procedure)
    return kind.keywords() if kind else []


def _is_array_assignment(statement: Statement) -> bool:
    """Whether a statement has the form x(i) = 1, and so is not the X statement."""
    spelt = keys(statement.tokens)
    return spelt[1:2] == ["("] and any(pair in ((")", "="), (")", "+")) for pair in pairwise(spelt))


def _stray(statement: Statement, implied: str) -> CatpyError:
    kind = registry.find(implied)
    if formula := kind and formula_error(statement, kind.language):
        return formula
    word, text = statement.words[0], statement.text.strip()
    advice = (advice for pattern, advice in _STRAYS.items() if re.match(pattern, text, re.I))
    known = map(str.upper, ["data", "proc", "title", "libname", *_keywords(implied)])
    hint = (
        next(advice, "")
        or near_miss(word, known)
        or "Start a step with DATA or PROC, or check for a RUN above it."
    )
    return CatpyError(f"This statement is outside any step. {hint}", statement.span)
