"""The %%catpy cell magic."""

from __future__ import annotations

from typing import Any, NamedTuple

from catpy.api.report import Report
from catpy.api.run import report_of
from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.core.wording import suggestion
from catpy.data.dataset import Dataset
from catpy.procs.base import DataProcedure
from catpy.runtime.interactive import Interactive
from catpy.syntax.outline import keys, outline
from catpy.syntax.tokens import Kind, retokenize, tokenize_text


def load_ipython_extension(shell: Any) -> None:
    """Register the cell magic. `%load_ext catpy` calls this."""
    shell.register_magic_function(_Notebook(shell).cell, "cell", "catpy")


class _Loan(NamedTuple):
    """A frame of the notebook, and the data set that was made of it."""

    frame: Any
    dataset: object


class _Notebook:
    """One interpreter for all the cells of a notebook."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._interpreter = Interactive()
        self._loans: dict[str, _Loan] = {}

    def cell(self, line: str, cell: str) -> Report:
        """Run catpy statements. Data sets and the model in force carry over to the next cell.

        The notebook's frames are data sets of the same names. `%%catpy NAME` makes one the data
        for statements that name none. The value of the cell is a catpy.Report.
        """
        from IPython.core.error import UsageError
        from IPython.display import display

        interpreter = self._interpreter
        start = interpreter.workspace.position()
        try:
            self._lend(line.strip(), _data_names(cell))
        except CatpyError as error:
            raise UsageError(error.message) from None
        sound = interpreter.submit(Source.of_text(cell, "<cell>"), then_run=True)
        report = report_of(interpreter.workspace, start)
        if not sound:
            display(report)
            raise UsageError(
                report.log[-1].message if report.log[-1].level == "error" else "The cell failed."
            )
        return report

    def _lend(self, chosen: str, words: set[str]) -> None:
        """Supply the frames that a cell names or has used before. `chosen` becomes the newest."""
        frames = self._frames(chosen)
        interpreter = self._interpreter
        if len(frames) == 1 and interpreter.workspace.library.last is None:
            chosen = next(iter(frames))
        # Of two names that differ only by case, the one that the cell spells goes last, and wins.
        for name in sorted(frames, key=lambda name: name in (chosen, *words)):
            if name == chosen or self._is_wanted(name, frames[name], words):
                self._supply(name, frames[name], newest=name == chosen)
        procedure = self._procedure()
        if chosen and not (procedure and procedure.data is self._loans[chosen].dataset):
            interpreter.leave_step()

    def _frames(self, chosen: str) -> dict[str, Any]:
        frames = {
            name: value
            for name, value in self._shell.user_ns.items()
            if not name.startswith("_") and _is_frame(value)
        }
        if chosen and chosen not in frames:
            raise CatpyError(
                f"The notebook has no frame {chosen}. {suggestion(chosen, frames, 'frames')}"
            )
        return frames

    def _is_wanted(self, name: str, frame: Any, words: set[str]) -> bool:
        loan = self._loans.get(name)
        if loan is None:
            return name.lower() in map(str.lower, words)
        # What a DATA step has made stays, until the Python name is bound to something new.
        held = self._interpreter.workspace.library.sets.get(name.lower())
        return loan.frame is not frame or held is loan.dataset

    def _supply(self, name: str, frame: Any, *, newest: bool) -> None:
        """Make a frame a data set. An open procedure that used the old one goes on with it."""
        self._interpreter.supply(name, frame, newest=newest)
        fresh = self._interpreter.workspace.library.sets[name.lower()]
        procedure, loan = self._procedure(), self._loans.get(name)
        if procedure and loan and procedure.data is loan.dataset and isinstance(fresh, Dataset):
            procedure.data = fresh
        self._loans[name] = _Loan(frame, fresh)

    def _procedure(self) -> DataProcedure[Any] | None:
        step = self._interpreter.step
        return step.procedure if step and isinstance(step.procedure, DataProcedure) else None


def _data_names(cell: str) -> set[str]:
    """The words that stand where a data set could."""
    tokens = []
    for token in tokenize_text(cell):
        tokens += retokenize(token) if token.kind is Kind.MACRO_BODY else [token]
    names = set()
    for statement in outline(tokens):
        for index, word in enumerate(statement):
            is_data_option = keys(statement[index : index + 2]) == ["data", "="]
            if is_data_option or word.key in ("set", "merge") or word.kind is Kind.MACRO:
                later = (each for each in statement[index:] if each.kind is Kind.WORD)
                names |= {each.lexeme.rpartition(".")[2] for each in later}
                break
    return names


def _is_frame(value: Any) -> bool:
    return type(value).__name__ in ("DataFrame", "LazyFrame", "DuckDBPyRelation") or (
        type(value).__name__ == "Table" and type(value).__module__.startswith("pyarrow")
    )
