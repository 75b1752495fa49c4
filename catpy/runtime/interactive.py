"""The interpreter for the REPL and notebooks, in which a failure changes nothing."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.data.dataset import Dataset
from catpy.data.library import key_of
from catpy.procs.base import DataProcedure
from catpy.runtime.inputs import protect_inputs
from catpy.runtime.interpreter import Interpreter
from catpy.runtime.step import GroupEntry, SkippedStep, Step
from catpy.syntax.outline import keys, outline
from catpy.syntax.statement import Statement
from catpy.syntax.tokens import Kind, tokenize


class Done(NamedTuple):
    """A statement that worked, and the folder at which its paths started."""

    statement: Statement
    folder: Path


class Loaded(NamedTuple):
    """A data file that was loaded, and the name that it was given."""

    name: str
    path: Path


class Interactive(Interpreter):
    """An error stops a submission, and what the submission had begun is withdrawn."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.transcript: list[Done | Loaded] = []
        self.attended = True  # whether someone sees an error before sending the next line
        self._doubtful: Step | None = None  # it had an error since its last RUN
        self._running = False
        self._dropped: Step | None = None  # it failed, and the rest of it may be yet to come
        self._suspended: Step | None = None  # it was open when a skipped procedure began

    def submit(self, source: Source, *, then_run: bool = False) -> bool:
        """Run some text, which may leave a step open. Returns whether it went without error."""
        before, pending = self.step, list(self.step.group) if self.step else []
        self._running = False
        try:
            self._read(source)
            if then_run:
                self._run()
            self._check_for_swallowed_run()
            if isinstance(self.step, SkippedStep) and self.step.runs and not self.step.group:
                self.log.note(f"Statements are stepped over until QUIT; ends {self.step.title}.")
        except CatpyError as error:
            self._withdraw(before, pending, error)
        except KeyboardInterrupt:
            self._withdraw(before, pending, CatpyError("Interrupted. Nothing was changed."))
        else:
            return True
        self._protect_unread(source)
        if then_run or _ends_step(source):
            self._dropped = None
        return False

    def leave_step(self) -> None:
        """Leave an idle step, so that bare statements start afresh on the newest data set."""
        if self.step and not self.step.group:
            self.step = None
        self._dropped = self._suspended = None

    def _supply_file(self, name: str, path: Path) -> None:
        self.workspace.paths.inputs.add(path.resolve())  # even if it cannot be read
        self.workspace.library.add(name, self._read_data(path))
        self.workspace.paths.supply(path)
        self.transcript.append(Loaded(name, path))

    def _statement(self, statement: Statement) -> None:
        dropped, word = self._dropped, statement.words[0]
        if dropped is None or word in ("data", "proc"):
            self._dropped, before = None, self.step
            super()._statement(statement)
            self._step_over(before)
        elif word in ("run", "quit") or statement.data is not None:
            self._dropped = None
        else:
            # It must not go to an earlier step, or to other data.
            self.log.warn(
                f"This belongs to {dropped.title}, which failed, and is not run. Start that step "
                "again, or leave it with RUN;",
                statement.span,
            )

    def _step_over(self, before: Step | None) -> None:
        """Return after a skipped procedure to the step that it interrupted, and so to its model.

        `before` is the step that was open before the last statement.
        """
        if isinstance(self.step, SkippedStep):
            if before and before.procedure and before.procedure.in_force:
                self._suspended = before
            return
        suspended, self._suspended = self._suspended, None
        if self.step is None and suspended and self._has_its_data(suspended):
            self.step = suspended
            self.log.note(f"{suspended.title} is still open, with its data and its model.")

    def _has_its_data(self, step: Step) -> bool:
        """Whether a step's data set is still what its name would give."""
        procedure = step.procedure
        if not isinstance(procedure, DataProcedure) or not isinstance(procedure.data, Dataset):
            return False
        sets = self.workspace.library.sets
        return sets.get(key_of(procedure.data.name), procedure.data) is procedure.data

    def _check_for_swallowed_run(self) -> None:
        """Refuse a last statement that ends in RUN, where silence would look like a hang."""
        step = self.step
        if not step or not step.group or not isinstance(step.procedure, DataProcedure):
            return
        words, data = step.group[-1].statement.tokens, step.procedure.data
        if len(words) < 3 or words[-1].key != "run" or words[-2].lexeme in ("*", "|", ","):
            return
        statements = (" ".join(keys(words)) for words in step.code)
        names = " ".join([*statements, *(node.span.text for node in step.procedure.in_force)])
        is_variable = isinstance(data, Dataset) and "run" in map(str.lower, data.variables)
        names_a_factor = len(re.findall(r"\brun\b", names, re.I)) > 1
        names_an_output = words[-2].lexeme == "=" and words[0].key != "model"
        if not (is_variable or names_a_factor or names_an_output):
            self._running = False
            raise CatpyError(
                "Is a semicolon missing before RUN? It is read as part of this statement.",
                words[-1].span,
            )

    def _open(self, header: Statement) -> Step:
        step = super()._open(header)
        if step.procedure:
            step.procedure.check_data()
        return step

    def _run(self) -> None:
        self._running = True
        fits = len(self.workspace.fits)
        try:
            super()._run()
        except (CatpyError, KeyboardInterrupt):
            del self.workspace.fits[fits:]
            self.workspace.ods.withdraw()
            raise
        self._running = False

    def _close(self) -> None:
        # Someone who starts again after an error does not mean the unfinished step to run.
        if self.step and self.step is self._doubtful:
            if self.step.group:
                self.log.note(f"The statements of {self.step.title} that had not run are dropped.")
            self.step = None
        super()._close()

    def _end_group(self, step: Step) -> None:
        self._doubtful = None
        super()._end_group(step)

    def _failed(self, error: CatpyError, step: Step | None) -> None:
        raise error from None

    def _succeeded(self, statements: list[Statement]) -> None:
        if isinstance(self.step, SkippedStep) and statements[-1].words[0] == "run":
            return  # in a saved program, it would end the step that stays open here
        self.transcript += (Done(each, self.workspace.paths.folder) for each in statements)

    def _withdraw(self, before: Step | None, pending: list[GroupEntry], error: CatpyError) -> None:
        """Return to the step and the statements that were there before the submission."""
        self.log.add(error.entry)
        step = self.step
        if step is None:
            return
        protect_inputs(step.code, self.workspace.paths)
        earlier = [entry for entry in step.group if entry in pending]
        span = error.span if error.span and not error.span.is_empty else None
        blamed = [entry for entry in earlier if span and entry.statement.span.covers(span)]
        if self._running and step.runs and not blamed and len(earlier) == len(step.group):
            blamed = earlier  # the fault shows in an older statement, but it came with these
        step.group = [entry for entry in earlier if entry not in blamed]
        self._doubtful = step
        hopeless = not step.stays_open and (blamed or not self.attended)
        if not step.runs and (step is not before or hopeless):
            last = next((other for other in reversed(self.steps) if other.runs), None)
            self.step = last if last and last.procedure and last.stays_open else None
            self._dropped = None if step.span.is_empty else step  # a bare statement is not a step
        elif blamed:
            waiting = f" Still waiting for RUN: {_text(step.group)}" if step.group else ""
            self.log.note(f"Withdrawn: {_text(blamed)}{waiting}")


def _ends_step(source: Source) -> bool:
    """Whether some text has a RUN, a QUIT or data lines."""
    tokens = list(tokenize(source.whole))
    has_data = any(token.kind is Kind.DATA for token in tokens)
    return has_data or any(
        keys(words[-1:]) in (["run"], ["quit"]) for words in outline(tokens)[:-1]
    )


def _text(entries: list[GroupEntry]) -> str:
    return " ".join(f"{entry.statement.text.strip()};" for entry in entries)
