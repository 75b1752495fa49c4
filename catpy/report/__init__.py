"""Tables, and how they are shown. Nothing here computes a statistic."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, write_text
from catpy.core.log import LogEntry
from catpy.core.wording import listing, plural, suggestion
from catpy.report.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from catpy.api.fit import Fit

# Each format is a module here with a function render(report), and has these file endings.
FORMATS = {
    "text": (".txt", ".lst"),
    "json": (".json",),
    "html": (".html", ".htm"),
    "markdown": (".md",),
    "latex": (".tex",),
    "csv": (".csv",),
}


def format_of(path: Path) -> str:
    if path.suffix.lower() in (
        ".pdf",
        ".rtf",
        ".docx",
        ".xlsx",
        ".parquet",
        ".png",
        ".cat",
        ".sas",
    ):
        endings = listing((ends[0] for ends in FORMATS.values()), last="or")
        raise CatpyError(f"catpy writes no {path.suffix} report. End the name with {endings}.")
    return next((name for name, ends in FORMATS.items() if path.suffix.lower() in ends), "text")


@dataclass(frozen=True, repr=False)
class Report:
    """What a program produced: tables in print order, the log, fits, and data sets by name."""

    tables: Sequence[Table]
    log: Sequence[LogEntry]
    fits: Sequence[Fit]
    datasets: Mapping[str, pd.DataFrame]
    program: str = ""
    _inputs: frozenset[Path] = frozenset()

    def table(self, name: str, nth: int = 1) -> pd.DataFrame:
        """The nth table of this ODS name, counting from 1."""
        found = [table for table in self.tables if table.name.lower() == name.lower()]
        if not found:
            hint = suggestion(name, (table.name for table in self.tables), "tables")
            raise CatpyError(f"The report has no table {name}. {hint}")
        if not 1 <= nth <= len(found):
            raise CatpyError(
                f"The report has {plural(len(found), name + ' table')}; nth counts from 1."
            )
        return found[nth - 1].to_frame()

    def render(self, format: str = "text") -> str:
        """The report as text, json, html, markdown, latex or csv."""
        if format not in FORMATS:
            raise CatpyError(f"There is no format {format}. Choose {listing(FORMATS, last='or')}.")
        text: str = importlib.import_module(f"{__name__}.formats.{format}").render(self)
        return text

    def save(self, path: str | Path, format: str | None = None) -> None:
        """Write the report, in the format that the file's ending suggests."""
        path = Path(path)
        check_destination(path, self._inputs)
        write_text(path, self.render(format or format_of(path)))

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        from catpy.report.formats import html

        return html.fragment(self)
