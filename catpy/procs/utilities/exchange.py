"""PROC IMPORT and PROC EXPORT."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.core.files import write_text
from catpy.data import io
from catpy.data.column import Value
from catpy.data.dataset import Dataset
from catpy.data.io import FileLayout
from catpy.procs.base import Procedure
from catpy.report.formats.csv import lines
from catpy.syntax import options
from catpy.syntax.nodes import Node, Option
from catpy.syntax.options import Options, OptionSet

_YES_NO = options.word("yes no")
_KINDS = {"excel": "xlsx", "excelcs": "xlsx", "spss": "sav", "stata": "dta"}


def _delimiter(option: Option) -> str:
    if len(text := options.text(option) or " ") > 1 or text in '"\r\n':
        raise options.wrong(option, "one character, such as ';' or '09'x")
    return text


_IMPORT = OptionSet(
    "PROC IMPORT",
    {
        "getnames": _YES_NO,
        "datarow": options.whole(1),
        "delimiter": _delimiter,
        "sheet": options.text,
        "guessingrows": options.whole(1),  # every row is looked at, which is never fewer
        "mixed": _YES_NO,  # text among numbers is always kept
    },
)
_EXPORT = OptionSet("PROC EXPORT", {"delimiter": _delimiter, "putnames": _YES_NO})


def _required(given: Options, names: Sequence[str], header: Node) -> None:
    if absent := [name for name in names if name not in given]:
        raise CatpyError(f"This procedure needs {absent[0].upper()}=. Add it.", header.span)


class Import(Procedure):
    statements = (Option,)
    option_set = OptionSet(
        "PROC IMPORT",
        {
            "datafile": options.file,
            "out": options.data_set,
            "dbms": options.word(" ".join(io.MODULES), **_KINDS),
            "replace": options.flag,
        },
        {"file": "datafile"},
    )

    def run(self, statements: Sequence[Node]) -> None:
        _required(self.options, ("datafile", "out"), self.header)
        given = _IMPORT.read(statements)
        kind = self.options.get("dbms")
        target = self.options["out"]
        if "replace" not in self.options and self.library.holds(target):
            raise CatpyError(
                "This data set exists already. Add REPLACE to overwrite it.", target.span
            )
        path = self.workspace.paths.existing(self.options["datafile"])
        family = io.MODULES.get(kind or path.suffix.lower()[1:])
        suited = {"delimited": given.keys() - {"sheet"}, "workbook": given.keys() - {"delimiter"}}
        if wrong := [name for name in given if name not in suited.get(family or "", ())]:
            raise CatpyError(
                f"{wrong[0].upper()}= has no meaning for this kind of file. Remove it.",
                given.spans[wrong[0]],
            )
        delimiter = given.get("delimiter", "\t" if kind == "tab" else None)
        layout = FileLayout(
            kind, delimiter, given.get("getnames") != "no", given.get("datarow"), given.get("sheet")
        )
        dataset = io.read(path, self.log, layout)
        self.library.store(target, dataset)


class Export(Procedure):
    statements = (Option,)
    option_set = OptionSet(
        "PROC EXPORT",
        {
            "data": options.data_set,
            "outfile": options.file,
            "dbms": options.word("csv tab dlm parquet"),
        }
        | options.flags("replace label"),
        {"file": "outfile"},
    )

    def run(self, statements: Sequence[Node]) -> None:
        _required(self.options, ("outfile",), self.header)
        given, dataset, paths = _EXPORT.read(statements), self.dataset(()), self.workspace.paths
        path, span = paths.resolve(self.options["outfile"]), self.options.spans["outfile"]
        endings = {".csv": "csv", ".tsv": "tab", ".txt": "tab", ".parquet": "parquet"}
        kind = self.options.get("dbms") or endings.get(path.suffix.lower())
        if kind is None or (kind == "parquet" and given):
            raise CatpyError(
                "PROC EXPORT writes CSV, TAB and DLM files, and plain PARQUET. Say which with "
                "DBMS=.",
                span,
            )
        if paths.dry_run:
            return
        if path.exists() and "replace" not in self.options:
            raise CatpyError(f"{path} exists already. Add REPLACE to overwrite it.", span)
        if kind == "parquet":
            from catpy.data.io import parquet

            parquet.write(dataset, path, self.library.formats)
        else:
            self._write(
                dataset,
                path,
                given.get("delimiter", {"csv": ",", "tab": "\t", "dlm": " "}[kind]),
                given,
            )
        self.log.note(f"{dataset.name} is written to {path}.", span)

    def _write(self, dataset: Dataset, path: Path, delimiter: str, given: Options) -> None:
        def cells(name: str, values: list[Value]) -> list[Value]:
            if write := self.library.formats.current(dataset.variables[name].format, name):
                return [_number_or_text(write(value)) for value in values]
            return [
                None if v != v else int(v) if isinstance(v, float) and v % 1 == 0 else v
                for v in values
            ]

        columns = [cells(name, column.dense().tolist()) for name, column in dataset.load().items()]
        names = [
            ("label" in self.options and v.label) or v.name for v in dataset.variables.values()
        ]
        header = [names] if given.get("putnames") != "no" else []
        write_text(path, lines([*header, *zip(*columns, strict=True)], delimiter))


def _number_or_text(text: str) -> Value:
    """A formatted number stays a number, so that a minus sign is not taken for a formula."""
    return None if text == "." else Decimal(text) if re.fullmatch(r"-\d+(\.\d+)?", text) else text
