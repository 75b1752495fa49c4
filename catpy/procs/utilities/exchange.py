"""PROC IMPORT and PROC EXPORT."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from catpy.core.errors import CatpyError
from catpy.data import io
from catpy.data.io import Family, FileLayout, encodings
from catpy.procs.base import DataProcedure, InputSettings, Procedure, Takes
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Name, Node, Option, String
from catpy.syntax.settings import Settings, option, switch

T = TypeVar("T")

_KINDS = {"excel": "xlsx", "excelcs": "xlsx", "spss": "sav", "stata": "dta"}
_OF_CELLS = {"getnames", "datarow", "guessingrows", "mixed"}
_STATEMENTS_FOR = {
    Family.DELIMITED: {*_OF_CELLS, "delimiter", "encoding"},
    Family.WORKBOOK: {*_OF_CELLS, "sheet"},
    Family.STATISTICAL: {"encoding"},
    Family.PARQUET: set(),
}
_EXPORT_KINDS = {".csv": "csv", ".tsv": "tab", ".txt": "tab", ".parquet": "parquet"}
_DELIMITERS = {"csv": ",", "tab": "\t", "dlm": " "}


def _delimiter(option: Option) -> str:
    if len(text := options.text(option) or " ") > 1 or text in '"\r\n':
        raise options.wrong(option, "one character, such as ';' or '09'x")
    return text


class ImportSettings(Settings, owner="PROC IMPORT"):
    """The options of the PROC IMPORT statement."""

    datafile: Name | String | None = option(options.file, None, aliases="file")
    out: DataSet | None = option(options.data_set, None)
    dbms: str | None = option(options.word(" ".join(io.MODULES), **_KINDS), None)
    encoding: str | None = option(encodings.read_option, None)
    replace: bool = switch()


class ImportStatements(Settings, owner="PROC IMPORT"):
    """The statements of PROC IMPORT, each of which is written like an option."""

    getnames: bool = option(options.yes_or_no, True)
    datarow: int | None = option(options.whole(1), None)
    delimiter: str | None = option(_delimiter, None)
    sheet: str | None = option(options.text, None)
    member: str | None = option(options.text, None)
    encoding: str | None = option(encodings.read_option, None)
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


def _applies(statement: str, kind: str) -> bool:
    """Whether a statement of PROC IMPORT means anything for a kind of file."""
    if kind not in io.MODULES:
        return True  # the ending is the fault, and the reader says so
    if statement == "member":
        return kind == "xpt"
    return kind != "por" and statement in _STATEMENTS_FOR[io.MODULES[kind]]


class ProcImport(Procedure[ImportSettings]):
    """Reads a file as a data set."""

    settings_type = ImportSettings
    statements = (Takes(" ".join(ImportStatements.declared), Option),)

    def run(self, statements: Sequence[Node]) -> None:
        """Read the file, and store it under OUT=."""
        file = _required(self.settings.datafile, "DATAFILE", self.header)
        target = _required(self.settings.out, "OUT", self.header)
        about = ImportStatements.read(statements)
        if not self.settings.replace and self.library.holds(target):
            raise CatpyError(
                "This data set exists already. Add REPLACE to overwrite it.", target.span
            )
        path = self.library.paths.existing(file, or_folder=True)
        kind = self.settings.dbms or io.kind_of(path)
        spans = dict(about.spans)
        if span := self.settings.span_of("encoding"):
            spans["encoding"] = span
        for name, span in spans.items():
            if not _applies(name, kind):
                raise CatpyError(
                    f"{name.upper()}= has no meaning for this kind of file. Remove it.", span
                )
        layout = FileLayout(
            kind=kind,
            delimiter=about.delimiter or ("\t" if self.settings.dbms == "tab" else None),
            header=about.getnames,
            first_row=about.datarow,
            sheet=about.sheet,
            encoding=about.encoding or self.settings.encoding,
            member=about.member,
        )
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
        kind = self.settings.dbms or _EXPORT_KINDS.get(path.suffix.lower())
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
            from catpy.data.io import export

            variables = dataset.variables.values() if about.putnames else ()
            names = [(self.settings.label and each.label) or each.name for each in variables]
            delimiter = about.delimiter or _DELIMITERS[kind]
            export.write(dataset, path, delimiter, names, self.library.formats, self.log)
        self.log.note(f"{dataset.name} is written to {path}.", span)
