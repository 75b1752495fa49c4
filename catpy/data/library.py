"""The data sets that a program can name: in memory, in files and in LIBNAME folders."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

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
from catpy.syntax.options import OptionSet

# These describe a data set to SAS. catpy knows a TYPE=EST one by its variables, and Parquet files
# are always compressed.
_DESCRIPTIONS = {"type": options.word("data est"), "label": options.text}
_ON_INPUT = OptionSet(
    "An input data set",
    {"firstobs": options.whole(1), "obs": options.whole(0), "in": options.variable} | _DESCRIPTIONS,
)
_ON_OUTPUT = OptionSet("An output data set", _DESCRIPTIONS | {"compress": options.anything})
_MEMBERS = (".parquet", ".sas7bdat", ".xpt")


@dataclass(frozen=True)
class Unusable:
    """Stands where a skipped or failed step would have put a data set."""

    reason: str
    needs_data: bool = False


class Library:
    def __init__(self, paths: Paths, log: Log) -> None:
        self.paths = paths
        self.formats = Formats(log)
        self.sets: dict[str, Dataset | Unusable] = {}
        self._members: dict[Path, Dataset | Unusable] = {}
        self.supplied: set[str] = set()  # given from outside the program
        self.last: str | None = None
        self.rows: dict[str, int] = {}  # OPTIONS FIRSTOBS= and OBS=
        self.log = log

    def add(self, name: str, dataset: Dataset | Unusable, *, newest: bool = True) -> None:
        self.sets[key_of(name)] = dataset
        if place := self._place(key_of(name)):
            self._members[place] = dataset
        if newest:
            self.last = key_of(name)

    def invalidate(self, name: str, reason: Unusable) -> None:
        """A member of "*" is every data set of its library."""
        libref, _, member = key_of(name).rpartition(".")
        if member != "*":
            self.add(name, reason)
            return
        place = self._place(key_of(name))
        on_disk = (f"{libref}.{file.stem}" for file in place.parent.glob("*")) if place else ()
        for key in [*(key for key in self.sets if key.rpartition(".")[0] == libref), *on_disk]:
            self.add(key, reason, newest=False)

    def _place(self, key: str) -> Path | None:
        """Where a library's member is, since two librefs may name one folder."""
        libref, _, member = key.rpartition(".")
        assigned = self.paths.references.get(("libname", libref))
        with contextlib.suppress(CatpyError):
            return self.paths.resolve(assigned).resolve() / member if assigned else None
        return None

    def holds(self, target: DataSet) -> bool:
        return isinstance(self.sets.get(key_of(name_of(target.name))), Dataset)

    def view(self, dataset: Dataset, given: DataSet | None, statements: Sequence[Node]) -> Dataset:
        """A data set as a step sees it: with its options, and the step's WHERE statements."""
        changes = given.options if given else ()
        rows = self.rows | _ON_INPUT.read(o for o in changes if isinstance(o, Option))
        dataset = reshaped(dataset, changes)
        for where in (*(o for o in changes if isinstance(o, Where)), *_in_force(statements)):
            dataset = Filtered(dataset, where, self.formats, self.log)
        last = rows.get("obs")
        return sliced(dataset, rows.get("firstobs", 1), None if last == options.MAX else last)

    def find(self, given: DataSet | None, span: Span) -> Dataset:
        """The data set that is named, or else the newest."""
        name = given.name if given else Name(span, "_last_")
        key = self.last if isinstance(name, Name) and name.key == "_last_" else name_of(name)
        if key is None:
            raise self.paths.absent(
                "There is no data to use. Add a DATA step, write data='file.csv', or give a "
                "file with --data.",
                name.span,
            )
        key = key_of(key)
        place = None if key in self.supplied else self._place(key)
        found = self._members.get(place) if place else self.sets.get(key)
        if isinstance(found, Unusable):
            raise (NeedsDataError if found.needs_data else CatpyError)(
                f"The data set {key} cannot be used: {found.reason}", name.span
            )
        if found is not None:
            return found
        if isinstance(name, String):
            return io.read(self.paths.existing(name), self.log)
        libref, _, member = key.rpartition(".")
        if folder := self._folder(libref, name.span):
            return self._member(folder, member, name.span)
        made = [other for other, held in self.sets.items() if isinstance(held, Dataset)]
        hint = suggestion(key, made, "data sets")
        if libref:
            hint = f"Assign {libref} with LIBNAME, or give --data {key}=FILE."
        if libref and member in io.MODULES:
            hint = f"To read a file, put its name in quotes: '{name.span.text}'."
        raise self.paths.absent(f"There is no data set {key}. {hint}", name.span)

    def store(self, target: DataSet, dataset: Dataset) -> None:
        """Keep a step's result, and write it if it belongs in a folder."""
        name = name_of(target.name)
        _ON_OUTPUT.read(option for option in target.options if isinstance(option, Option))
        if name.lower() == "_null_":
            return
        dataset = reshaped(dataset, target.options, self.log)
        for where in (option for option in target.options if isinstance(option, Where)):
            dataset = Filtered(dataset, where, self.formats, self.log)
        columns = dataset.load()
        result = Memory(name, columns, dataset.variables)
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

    def _member(self, folder: Path, member: str, span: Span) -> Dataset:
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
        return io.read(path, self.log)


def name_of(name: Name | String) -> str:
    return name.text if isinstance(name, Name) else f"'{name.value}'"


def key_of(name: str) -> str:
    return name if name.startswith("'") else name.lower().removeprefix("work.")


def _in_force(statements: Iterable[Node]) -> list[Where]:
    """A WHERE replaces those before it, and a WHERE ALSO adds to them."""
    wheres: list[Where] = []
    for statement in statements:
        if isinstance(statement, Where):
            wheres = [*wheres, statement] if isinstance(statement, WhereAlso) else [statement]
    return [where for where in wheres if where.condition]
