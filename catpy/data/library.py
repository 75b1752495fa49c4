"""The data sets that a program can name: in memory, in files and in LIBNAME folders."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from catpy.core.errors import CatpyError, NeedsDataError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import plural, suggestion
from catpy.data import io
from catpy.data.dataset import Dataset, Memory, row_count
from catpy.data.formats import Formats
from catpy.data.paths import Paths
from catpy.data.view import Filtered, reshaped, sliced
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Name, Node, Option, String, Where, WhereAlso
from catpy.syntax.settings import Settings, option

_MEMBERS = (".parquet", ".sas7bdat", ".xpt")


class DataSetSettings(Settings):
    """The options of a data set, other than KEEP=, DROP=, RENAME= and WHERE=.

    TYPE= and LABEL= describe it to SAS. catpy knows a TYPE=EST data set by its variables.
    """

    type: str = option(options.word("data est"), "data")
    label: str = option(options.text, "")

    @classmethod
    def of(cls, reference: DataSet | None) -> Self:
        """The options in the brackets after a data set's name."""
        changes = reference.options if reference else ()
        return cls.read(change for change in changes if isinstance(change, Option))


class RetrievalSettings(DataSetSettings, owner="An input data set"):
    """The options of a data set that is read."""

    firstobs: int | None = option(options.whole(1), None)
    obs: int | None = option(options.whole(0), None)
    in_: Name | None = option(options.variable, None, name="in")


class StorageSettings(DataSetSettings, owner="An output data set"):
    """The options of a data set that is written."""

    compress: object = option(options.anything, None)  # Parquet files are always compressed


@dataclass(frozen=True)
class Unusable:
    """Why a data set cannot be used. It stands where a failed step would have put one."""

    reason: str
    needs_data: bool = False


class Library:
    """The data sets and formats of a run, by name, and the settings that govern reading."""

    def __init__(self, paths: Paths, log: Log) -> None:
        self.paths = paths
        self.formats = Formats(log)
        self.sets: dict[str, Dataset | Unusable] = {}
        self._members: dict[Path, Dataset | Unusable] = {}
        self.supplied: set[str] = set()  # given from outside the program
        self.last: str | None = None
        self.rows: dict[str, int] = {}  # OPTIONS FIRSTOBS= and OBS=
        self.missing_letters: set[str] = set()  # that INPUT reads as .A to .Z, or as ._
        self.log = log

    def add(self, name: str, dataset: Dataset | Unusable, *, newest: bool = True) -> None:
        """Keep a data set under a name. The `newest` is the one that a step uses by default."""
        self.sets[key_of(name)] = dataset
        if path := self._member_path(key_of(name)):
            self._members[path] = dataset
        if newest:
            self.last = key_of(name)

    def invalidate(self, name: str, reason: Unusable) -> None:
        """Make a data set unusable. A member of "*" is every data set of its library."""
        libref, _, member = key_of(name).rpartition(".")
        if member != "*":
            self.add(name, reason)
            return
        path = self._member_path(key_of(name))
        on_disk = (f"{libref}.{file.stem}" for file in path.parent.glob("*")) if path else ()
        for key in [*(key for key in self.sets if key.rpartition(".")[0] == libref), *on_disk]:
            self.add(key, reason, newest=False)

    def _member_path(self, key: str) -> Path | None:
        """Where a library's member is, since two librefs may name one folder."""
        libref, _, member = key.rpartition(".")
        assigned = self.paths.references.get(("libname", libref))
        with contextlib.suppress(CatpyError):
            return self.paths.resolve(assigned).resolve() / member if assigned else None
        return None

    def holds(self, target: DataSet) -> bool:
        """Whether a usable data set has this name."""
        return isinstance(self.sets.get(key_of(name_of(target.name))), Dataset)

    def row_limits(self, firstobs: int | None, obs: int | None) -> tuple[int, int | None]:
        """The first row to read, from 1, and the last if any. OPTIONS gives those left out."""
        first = self.rows.get("firstobs", 1) if firstobs is None else firstobs
        last = self.rows.get("obs") if obs is None else obs
        return first, None if last == options.MAX else last

    def view(
        self, dataset: Dataset, reference: DataSet | None, statements: Sequence[Node]
    ) -> Dataset:
        """A data set as a step sees it: with its options, and the step's WHERE statements."""
        changes = reference.options if reference else ()
        settings = RetrievalSettings.of(reference)
        dataset = self._filtered(reshaped(dataset, changes), [*changes, *_in_force(statements)])
        return sliced(dataset, *self.row_limits(settings.firstobs, settings.obs))

    def _filtered(self, dataset: Dataset, changes: Iterable[Node]) -> Dataset:
        for change in changes:
            if isinstance(change, Where) and change.condition:
                dataset = Filtered(dataset, change.condition, self.formats, self.log)
        return dataset

    def find(self, reference: DataSet | None, span: Span) -> Dataset:
        """The data set that is named, or else the newest."""
        name = reference.name if reference else Name(span, "_last_")
        key = self.last if isinstance(name, Name) and name.key == "_last_" else name_of(name)
        if key is None:
            raise self.paths.absent(
                "There is no data to use. Add a DATA step, write data='file.csv', or give a "
                "file with --data.",
                name.span,
            )
        key = key_of(key)
        path = None if key in self.supplied else self._member_path(key)
        held = self._members.get(path) if path else self.sets.get(key)
        if isinstance(held, Unusable):
            raise (NeedsDataError if held.needs_data else CatpyError)(
                f"The data set {key} cannot be used: {held.reason}", name.span
            )
        if held is not None:
            return held
        if isinstance(name, String):
            return io.read(self.paths.existing(name, or_folder=True), self.log)
        libref, _, member = key.rpartition(".")
        if folder := self._folder(libref, name.span):
            return self._read_member(folder, member, name.span)
        raise self.paths.absent(f"There is no data set {key}. {self._hint(key, name)}", name.span)

    def _hint(self, key: str, name: Name) -> str:
        """What to do about a data set that does not exist."""
        libref, _, member = key.rpartition(".")
        if libref and member in io.MODULES:
            return f"To read a file, put its name in quotes: '{name.text}'."
        if libref:
            return f"Assign {libref} with LIBNAME, or give --data {key}=FILE."
        made = [other for other, held in self.sets.items() if isinstance(held, Dataset)]
        return suggestion(key, made, "data sets")

    def store(self, target: DataSet, dataset: Dataset) -> None:
        """Keep a step's result, and write it if it belongs in a folder."""
        name = name_of(target.name)
        StorageSettings.of(target)
        if name.lower() == "_null_":
            return
        dataset = reshaped(dataset, target.options, self.log)
        dataset = self._filtered(dataset, target.options)
        columns = dataset.load()
        # The order of LEVELS is kept, as that of a Categorical is, but it binds only its own step.
        variables = {k: replace(v, order_is_fixed=False) for k, v in dataset.variables.items()}
        result = Memory(name, columns, variables)
        if path := self._destination(target.name):
            if not self.paths.dry_run:
                from catpy.data.io import parquet

                parquet.write(result, path, self.formats)
            name = str(path)
        self.add(result.name, result)
        rows = plural(row_count(columns), "row")
        self.log.note(f"{name} has {rows} and {plural(len(columns), 'variable')}.", target.span)

    def _destination(self, name: Name | String) -> Path | None:
        if isinstance(name, String):
            path = self.paths.resolve(name)
            if path.suffix.lower() != ".parquet":
                raise CatpyError(
                    "Data sets are written as Parquet. End the name with .parquet, or use "
                    "PROC EXPORT.",
                    name.span,
                )
            return path
        libref, _, member = key_of(name.text).rpartition(".")
        folder = self._folder(libref, name.span)
        if folder is None and libref:
            self.log.warn(
                f"No LIBNAME assigns {libref}, so {name.text} is kept in memory and is not saved. "
                f"To save it, add: libname {libref} 'FOLDER';",
                name.span,
            )
        if folder and folder.is_file():
            raise CatpyError(f"The library {libref} is a file. Write to a folder.", name.span)
        return folder and folder / f"{member}.parquet"

    def forget(self, libref: str) -> None:
        """Drop what is remembered of a library whose LIBNAME has changed."""
        for key in [key for key in self.sets if key.startswith(f"{libref}.")]:
            if key not in self.supplied:
                del self.sets[key]

    def _folder(self, libref: str, span: Span) -> Path | None:
        """The folder or transport file that a libref names, if it is assigned."""
        assigned = self.paths.reference("libname", libref, span)
        if assigned is None:
            return None
        folder = self.paths.resolve(String(span, assigned.value))
        if not os.path.exists(folder):
            raise self.paths.absent(
                f"The library {libref} is the folder {assigned.value}, which does not exist. "
                f"Make it, or say where it is with --map '{assigned.value}=FOLDER'.",
                span,
            )
        return folder

    def _read_member(self, folder: Path, member: str, span: Span) -> Dataset:
        files = (
            [p for p in folder.iterdir() if p.suffix.lower() in _MEMBERS] if folder.is_dir() else []
        )
        matches = [path for path in files if path.stem.lower() == member]
        if folder.is_file():
            matches = [folder]  # a transport file
        if not matches:
            hint = suggestion(member, sorted(path.stem for path in files), "data sets there")
            raise self.paths.absent(f"{folder} has no data set {member}. {hint}", span)
        path = max(matches, key=lambda match: match.stat().st_mtime)
        if len(matches) > 1:
            self.log.note(f"{path} is read, as the newest file of its name.", span)
        self.paths.inputs.add(path.resolve())
        return io.read(path, self.log, io.FileLayout(member=member))


def name_of(name: Name | String) -> str:
    """A data set's name as it is shown. That of a file keeps its quotes."""
    return name.text if isinstance(name, Name) else f"'{name.value}'"


def key_of(name: str) -> str:
    """A data set's name as it is looked up: in lower case, and without WORK."""
    return name if name.startswith("'") else name.lower().removeprefix("work.")


def _in_force(statements: Iterable[Node]) -> list[Where]:
    """The WHERE statements that apply: the last one, and each WHERE ALSO that follows it."""
    wheres: list[Where] = []
    for statement in statements:
        if isinstance(statement, Where):
            wheres = [*wheres, statement] if isinstance(statement, WhereAlso) else [statement]
    return wheres
