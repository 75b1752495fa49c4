"""What a program produced, as Python users see it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, has_content, write_text
from catpy.core.log import LogEntry
from catpy.core.wording import plural, suggestion
from catpy.data.dataset import Dataset
from catpy.data.library import Library, key_of
from catpy.report import formats
from catpy.report.document import Document
from catpy.report.table import Table

if TYPE_CHECKING:
    from catpy.api.fit import Fit


class Report:
    """The tables, log, fits and data sets of a program. `catpy.run` makes one.

    Printed, it is the text report and then any warnings; in a notebook, it is shown as HTML.
    """

    def __init__(
        self,
        document: Document,
        fits: Sequence[Fit],
        datasets: Mapping[str, pd.DataFrame],
        inputs: frozenset[Path],
    ) -> None:
        self._document = document
        self._fits = fits
        self._datasets = datasets
        self._inputs = inputs  # the files that `save` must not overwrite

    @property
    def tables(self) -> Sequence[Table]:
        """Every table, in print order."""
        return self._document.tables

    @property
    def log(self) -> Sequence[LogEntry]:
        """The notes, warnings and errors, in order."""
        return self._document.log

    @property
    def fits(self) -> Sequence[Fit]:
        """A `Fit` for each model, method and BY group, in order."""
        return self._fits

    @property
    def datasets(self) -> Mapping[str, pd.DataFrame]:
        """The data sets as the program left them, by name."""
        return self._datasets

    @property
    def program(self) -> str:
        """The text that was run."""
        return self._document.program

    def table(self, name: str, nth: int = 1) -> pd.DataFrame:
        """The nth table of this ODS name, counting from 1."""
        named = [table for table in self.tables if table.name.lower() == name.lower()]
        if not named:
            hint = suggestion(name, (table.name for table in self.tables), "tables")
            raise CatpyError(f"The report has no table {name}. {hint}")
        if not 1 <= nth <= len(named):
            raise CatpyError(
                f"The report has {plural(len(named), name + ' table')}; nth counts from 1."
            )
        return named[nth - 1].to_frame()

    def render(self, format: str = "text") -> str:
        """The report as text, json, html, markdown, latex or csv."""
        return formats.render(self._document, format)

    def save(self, path: str | Path, format: str | None = None) -> None:
        """Write the report, by default in the format that the file's ending suggests.

        A report that has no table does not replace a file that has something in it.
        """
        path = Path(path)
        check_destination(path, self._inputs)
        if not self.tables and has_content(path):
            raise CatpyError(f"There is no table yet, so {path} is left as it was.")
        write_text(path, self.render(format or formats.format_of(path)))

    def __repr__(self) -> str:
        alerts = [str(entry) for entry in self.log if entry.level != "note"]
        return "\n".join([self.render(), *alerts])

    def _repr_html_(self) -> str:
        from catpy.report.formats import html

        return html.fragment(self._document)


class Frames(Mapping[str, pd.DataFrame]):
    """A library's data sets as DataFrames, each converted when it is asked for."""

    def __init__(self, library: Library) -> None:
        self._sets = {
            name: held for name, held in library.sets.items() if isinstance(held, Dataset)
        }

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._sets[key_of(name)].frame()

    def __iter__(self) -> Iterator[str]:
        return iter(self._sets)

    def __len__(self) -> int:
        return len(self._sets)

    def __repr__(self) -> str:
        return f"<data sets: {', '.join(self)}>"
