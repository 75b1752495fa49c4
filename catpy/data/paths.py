"""Turns the paths, filerefs and librefs of a program into files on this machine."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from catpy.core.errors import CatpyError, NeedsDataError
from catpy.core.log import Log
from catpy.core.source import Source, Span
from catpy.core.wording import suggestion
from catpy.syntax.nodes import Name, Option, Reference, String

_WINDOWS = re.compile(r"[a-z]:|\\\\", re.I)
_URL = re.compile(r"[a-z][a-z0-9+]+://", re.I)
_FOLDER_ENGINES = {"base", "v6", "v7", "v8", "v9", "xport"}


class Paths:
    """The files that a run can reach, and those that it has read.

    `mappings` replaces the start of a path from another machine. A dry run writes no file.
    """

    def __init__(self, log: Log, mappings: Mapping[str, Path], *, dry_run: bool = False) -> None:
        self.folder = Path()
        self.dry_run = dry_run
        self.inputs: set[Path] = set()
        self.written: set[str] = set()  # the quoted texts that have served as paths
        self.supplied: dict[str, Path] = {}  # by base name, the files given on the command line
        self.references: dict[tuple[str, str], String | None] = {}  # None if it was refused
        self._mappings = {_slashed(old).lower(): new for old, new in mappings.items()}
        self._log = log

    def supply(self, path: Path) -> None:
        """Let a file from the command line stand in for absent files of its name."""
        self.inputs.add(path.resolve())
        self.supplied[path.name.lower()] = path

    def assign(self, statement: Reference) -> None:
        """Carry out a LIBNAME or FILENAME statement."""
        key = statement.keyword, statement.name.key
        self.references[key] = None
        words = [part for part in statement.parts if not isinstance(part, String)]
        paths = [part for part in statement.parts if isinstance(part, String)]
        harmless = _FOLDER_ENGINES if statement.keyword == "libname" else {"disk"}
        for word in words:
            name = word.name if isinstance(word, Option) else word
            if name.key not in (*harmless, "clear", "lrecl", "termstr"):
                raise CatpyError(
                    f"{statement.keyword.upper()} {name.text.upper()} is refused: catpy reads "
                    "local files, runs no commands and makes no connections. Save the data to a "
                    "file, and give its quoted path alone.",
                    word.span,
                )
        if len(paths) > 1:
            raise CatpyError("Give one quoted path.", paths[1].span)
        if paths:
            _refuse_url(paths[0])
            self.references[key] = paths[0]
        else:
            del self.references[key]

    def reference(self, keyword: str, name: str, span: Span) -> String | None:
        """The path behind a libref or fileref, if one was assigned."""
        if (keyword, name) in self.references and self.references[keyword, name] is None:
            raise CatpyError(f"The {keyword.upper()} statement for {name} failed. Mend it.", span)
        return self.references.get((keyword, name))

    def resolve(self, file: Name | String) -> Path:
        """The path that a fileref or quoted text means. Its folder exists."""
        if isinstance(file, Name):
            assigned = self.reference("filename", file.key, file.span)
            if assigned is None:
                raise CatpyError(
                    f"No FILENAME statement assigns {file.text}. Add one, or put a path in quotes.",
                    file.span,
                )
            return self.resolve(String(file.span, assigned.value))
        self.written.add(file.value)
        return self.locate(file, self.folder)

    def locate(self, file: String, start: Path) -> Path:
        """The path that quoted text means, after any mapping, or else from the folder `start`."""
        _refuse_url(file)
        text = _slashed(file.value)
        for old in sorted(self._mappings, key=len, reverse=True):
            if f"{text.lower()}/".startswith(f"{old}/"):
                return self._mappings[old] / text[len(old) :].lstrip("/")
        path = start / os.path.expanduser(text)
        foreign = os.name != "nt" and _WINDOWS.match(file.value.strip())
        if not foreign and os.path.isdir(path.parent):
            return path
        written = PureWindowsPath(text)
        folder = file.value.strip()[: len(str(written.parent if written.suffix else written))]
        raise self.absent(
            f"The path {file.value} is not on this machine. Say where its folder is with "
            f"--map '{folder}=FOLDER'. A file to read can also be given with --data.",
            file.span,
        )

    def existing(self, file: Name | String, *, or_folder: bool = False) -> Path:
        """A file to read. One given with --data stands in for an absent one of the same name."""
        try:
            path = self.resolve(file)
            if not (os.path.isfile(path) or (or_folder and os.path.isdir(path))):
                folder = os.listdir(path.parent) if os.path.isdir(path.parent) else []
                hint = suggestion(path.name, sorted(folder), "files there")
                raise self.absent(f"There is no file {path}. {hint}", file.span)
        except CatpyError:
            text = self.references.get(("filename", file.key)) if isinstance(file, Name) else file
            name = PureWindowsPath(text.value.strip()).name.lower() if text else ""
            if name not in self.supplied:
                raise
            path = self.supplied[name]
            self._log.note(f"{path} is read in place of {text and text.value}.", file.span)
        self.inputs.add(path.resolve())
        return path

    def source(self, file: Name | String, encoding: str | None = None) -> Source:
        """The text of a file. Without an `encoding`, its bytes suggest one."""
        path = self.existing(file)
        try:
            return Source.of_file(path, encoding)
        except OSError as error:
            raise CatpyError(f"Cannot read {path}: {error.strerror}.", file.span) from None

    def absent(self, message: str, span: Span) -> CatpyError:
        """The error for data that is not there, which a dry run does not hold against a program."""
        return (NeedsDataError if self.dry_run else CatpyError)(message, span)


def _slashed(path: str) -> str:
    return path.strip().replace("\\", "/").replace("\0", "").rstrip("/") or path.strip()[:1]


def _refuse_url(path: String) -> None:
    if _URL.match(path.value.strip()):
        raise CatpyError(
            "A URL is refused: catpy makes no connections. Download the file, and give its path.",
            path.span,
        )
