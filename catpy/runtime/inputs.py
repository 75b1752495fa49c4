"""Finds the files that code would have read, so that no report is written over them.

Code that runs registers each file as it opens it. This is for code that failed or was skipped, in
which anything may be misspelt, so every name counts unless it is plainly that of an output.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.data.paths import Paths
from catpy.syntax.nodes import String
from catpy.syntax.outline import Words, is_name, keys, keyword, names_after
from catpy.syntax.tokens import Kind, Token

_READ_NOTHING = ("title", "footnote", "ods", "file", "goptions")
_OUTPUT_OPTIONS = ("out =", "outfile =", "file =", "print =", "log =")


def protect_inputs(code: Iterable[Words], paths: Paths) -> None:
    """Count as inputs the files that statements name: by path, by FILENAME or in a library."""
    names = {name.lexeme: name for statement in code for name in _possible_inputs(statement)}
    for name in names.values():
        with suppress(CatpyError, OSError):  # then there is no such file to protect
            files = _files(name, paths)
            paths.inputs.update(file.resolve() for file in files if os.path.isfile(file))


def _possible_inputs(statement: Words) -> Iterator[Token]:
    if keyword(statement).rstrip("0123456789") in _READ_NOTHING:
        return
    if keys(statement[:2]) == ["proc", "export"]:
        yield from names_after(statement, "data =")
        return
    outputs = names_after(statement, *_OUTPUT_OPTIONS)
    yield from (word for word in statement if is_name(word) and word not in outputs)


def _files(name: Token, paths: Paths) -> Iterator[Path]:
    if name.kind is Kind.STRING:
        yield paths.locate(String(name.span, name.unquoted), paths.folder)
        return
    if assigned := paths.references.get(("filename", name.key)):
        yield paths.locate(assigned, paths.folder)
    libref, _, member = name.key.partition(".")
    if member:
        yield paths.folder / name.lexeme  # a file's name whose quotes are missing
    if member and (assigned := paths.references.get(("libname", libref))):
        library = paths.locate(assigned, paths.folder)
        yield library  # which may be a transport file
        yield from (file for file in library.iterdir() if file.stem.lower() == member)
