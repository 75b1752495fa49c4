"""The %%catpy cell magic."""

from __future__ import annotations

import re
from typing import Any

from catpy.api.report import Report
from catpy.api.run import report_of
from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.core.wording import suggestion
from catpy.data.dataset import Dataset
from catpy.procs.base import DataProcedure
from catpy.runtime.interactive import Interactive


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext catpy` calls."""
    shell.register_magic_function(_Notebook(shell).cell, "cell", "catpy")


class _Notebook:
    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._interpreter = Interactive()
        self._lent: dict[str, tuple[Any, object]] = {}  # each frame, and the data set made of it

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
        frames = {
            name: value
            for name, value in self._shell.user_ns.items()
            if not name.startswith("_") and _is_frame(value)
        }
        if chosen and chosen not in frames:
            raise CatpyError(
                f"The notebook has no frame {chosen}. {suggestion(chosen, frames, 'frames')}"
            )
        interpreter, library = self._interpreter, self._interpreter.workspace.library
        running = interpreter.step.procedure if interpreter.step else None
        procedure = running if isinstance(running, DataProcedure) else None
        if len(frames) == 1 and library.last is None:
            chosen = next(iter(frames))
        # Of two names that differ only by case, the one that the cell spells goes last, and wins.
        for name, frame in sorted(frames.items(), key=lambda f: f[0] in (chosen, *words)):
            lent, dataset = self._lent.get(name, (None, None))
            # What a DATA step has made stays, until the Python name is bound to something new.
            overwritten = lent is frame and library.sets.get(name.lower()) is not dataset
            if name == chosen or (
                (dataset or name.lower() in map(str.lower, words)) and not overwritten
            ):
                interpreter.supply(name, frame, newest=name == chosen)
                self._lent[name] = frame, (fresh := library.sets[name.lower()])
                if procedure and procedure.data is dataset and isinstance(fresh, Dataset):
                    procedure.data = fresh
        if chosen and not (procedure and procedure.data is self._lent[chosen][1]):
            interpreter.leave_step()


def _data_names(cell: str) -> set[str]:
    """The words that stand where a data set could."""
    places = re.findall(r"\b(?:data\s*=|set\s|merge\s)[^;]*|%[^;]*", cell, re.I)
    return set(re.findall(r"\w+", " ".join(places)))


def _is_frame(value: Any) -> bool:
    return type(value).__name__ in ("DataFrame", "LazyFrame", "DuckDBPyRelation") or (
        type(value).__name__ == "Table" and type(value).__module__.startswith("pyarrow")
    )
