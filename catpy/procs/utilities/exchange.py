"""PROC IMPORT and PROC EXPORT."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from catpy.core.errors import CatpyError
from catpy.core.files import write_text
from catpy.data import io
from catpy.data.column import Value
from catpy.data.dataset import Dataset
from catpy.data.io import FileLayout
from catpy.procs.base import DataProcedure, InputSettings, Procedure, Takes
from catpy.report.formats.csv import lines
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Name, Node, Option, String
from catpy.syntax.settings import Settings, option, switch

T = TypeVar("T")

_KINDS = {"excel": "xlsx", "excelcs": "xlsx", "spss": "sav", "stata": "dta"}


def _delimiter(option: Option) -> str:
    if len(text := options.text(option) or " ") > 1 or text in '"\r\n':
        raise options.wrong(option, "one character, such as ';' or '09'x")
    return text


class ImportSettings(Settings, owner="PROC IMPORT"):
    """The options of the PROC IMPORT statement."""

    datafile: Name | String | None = option(options.file, None, aliases="file")
    out: DataSet | None = option(options.data_set, None)
    dbms: str | None = option(options.word(" ".join(io.MODULES), **_KINDS), None)
    replace: bool = switch()


class ImportStatements(Settings, owner="PROC IMPORT"):
    """The statements of PROC IMPORT, each of which is written like an option."""

    getnames: bool = option(options.yes_or_no, True)
    datarow: int | None = option(options.whole(1), None)
    delimiter: str | None = option(_delimiter, None)
    sheet: str | None = option(options.text, None)
    guessingrows: int | None = option(options.whole(1), None)  # every row is looked at
    mixed: bool = option(options.yes_or_no, True)  # text among numbers is always kept


class ExportSettings(InputSettings, owner="PROC EXPORT"):
    """The options of the PROC EXPORT statement."""

    outfile: Name | String | None = option(options.file, None, aliases="file")
    dbms: str | None = option(options.word("csv tab dlm parquet"), None)
    replace: bool = switch()
    label: bool = switch()


class ExportStatements(Settings, owner="PROC EXPORT"):
    """The statements of PROC EXPORT, each of which is written like an option."""

    delimiter: str | None = option(_delimiter, None)
    putnames: bool = option(options.yes_or_no, True)


def _required(value: T | None, name: str, header: Node) -> T:
    if value is None:
        raise CatpyError(f"This procedure needs {name}=. Add it.", header.span)
    return value


class ProcImport(Procedure[ImportSettings]):
    """Reads a file as a data set."""

    settings_type = ImportSettings
    statements = (Takes(" ".join(ImportStatements.declared), Option),)

    def run(self, statements: Sequence[Node]) -> None:
        """Read the file, and store it under OUT=."""
        file = _required(self.settings.datafile, "DATAFILE", self.header)
        target = _required(self.settings.out, "OUT", self.header)
        about, kind = ImportStatements.read(statements), self.settings.dbms
        if not self.settings.replace and self.library.holds(target):
            raise CatpyError(
                "This data set exists already. Add REPLACE to overwrite it.", target.span
            )
        path = self.library.paths.existing(file)
        family = io.MODULES.get(kind or path.suffix.lower()[1:])
        unsuited = {"delimited": ["sheet"], "workbook": ["delimiter"]}
        if wrong := [n for n in about.spans if n in unsuited.get(family or "", about.spans)]:
            raise CatpyError(
                f"{wrong[0].upper()}= has no meaning for this kind of file. Remove it.",
                about.spans[wrong[0]],
            )
        delimiter = about.delimiter or ("\t" if kind == "tab" else None)
        layout = FileLayout(kind, delimiter, about.getnames, about.datarow, about.sheet)
        self.library.store(target, io.read(path, self.log, layout))


class ProcExport(DataProcedure[ExportSettings]):
    """Writes a data set as delimited text or Parquet."""

    settings_type = ExportSettings
    statements = (Takes(" ".join(ExportStatements.declared), Option),)

    def run(self, statements: Sequence[Node]) -> None:
        """Write the file."""
        file = _required(self.settings.outfile, "OUTFILE", self.header)
        about, dataset = ExportStatements.read(statements), self.dataset(())
        path, span = self.library.paths.resolve(file), self.settings.span_of("outfile")
        endings = {".csv": "csv", ".tsv": "tab", ".txt": "tab", ".parquet": "parquet"}
        kind = self.settings.dbms or endings.get(path.suffix.lower())
        if kind is None or (kind == "parquet" and statements):
            raise CatpyError(
                "PROC EXPORT writes CSV, TAB and DLM files, and plain PARQUET. Say which with "
                "DBMS=.",
                span,
            )
        if self.library.paths.dry_run:
            return
        if path.exists() and not self.settings.replace:
            raise CatpyError(f"{path} exists already. Add REPLACE to overwrite it.", span)
        if kind == "parquet":
            from catpy.data.io import parquet

            parquet.write(dataset, path, self.library.formats)
        else:
            delimiter = about.delimiter or {"csv": ",", "tab": "\t", "dlm": " "}[kind]
            self._write(dataset, path, delimiter, about.putnames)
        self.log.note(f"{dataset.name} is written to {path}.", span)

    def _write(self, dataset: Dataset, path: Path, delimiter: str, with_names: bool) -> None:
        def cells(name: str, values: list[Value]) -> list[Value]:
            if write := self.library.formats.current(dataset.variables[name].format, name):
                return [_number_or_text(write(value)) for value in values]
            return [
                None if v != v else int(v) if isinstance(v, float) and v % 1 == 0 else v
                for v in values
            ]

        columns = [cells(name, column.dense().tolist()) for name, column in dataset.load().items()]
        names = [(self.settings.label and v.label) or v.name for v in dataset.variables.values()]
        header = [names] if with_names else []
        write_text(path, lines([*header, *zip(*columns, strict=True)], delimiter))


def _number_or_text(text: str) -> Value:
    """A formatted number stays a number, so that a minus sign is not taken for a formula."""
    return None if text == "." else Decimal(text) if re.fullmatch(r"-\d+(\.\d+)?", text) else text
