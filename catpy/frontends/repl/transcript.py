"""Writes the statements that worked as a program."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.data.paths import Paths
from catpy.runtime.interactive import Done, Interactive
from catpy.syntax.nodes import String
from catpy.syntax.tokens import Kind, Token

_WITH_PATHS = frozenset(
    {"data", "proc", "set", "merge", "infile", "libname", "filename", "response", "output", "ods"}
)


def program_of(interpreter: Interactive, folder: Path) -> str:
    """The program that repeats what has worked. Its paths lead from `folder` to the same files."""
    lines: list[str] = []
    for entry in interpreter.transcript:
        if not isinstance(entry, Done):
            lines.append(f"data {entry.name}; set {_quoted(entry.path, folder)}; run;\n")
            continue
        statement, text = entry.statement, _moved(entry, interpreter.workspace.paths, folder)
        word = statement.words[0]
        indent = "" if word in ("data", "proc", "run", "title", "libname") else "  "
        lines.append(f"{indent}{text};\n" if word == "run" else f"{indent}{text};")
        if statement.data is not None:
            lines.append(statement.data.text + (";;;;" if text.endswith("4") else ";"))
    return "\n".join(lines)


def _moved(entry: Done, paths: Paths, folder: Path) -> str:
    """A statement's text, with its paths made to start at `folder`."""

    def spelling(token: Token) -> str:
        if token.kind is Kind.STRING and token.unquoted in paths.written:
            with suppress(CatpyError):  # a file from --data stood in for it
                path = paths.locate(String(token.span, token.unquoted), entry.folder)
                return _quoted(path, folder)
        return token.lexeme

    if entry.statement.words[0] not in _WITH_PATHS:
        return entry.statement.text.strip()
    return "".join(map(spelling, entry.statement.pieces)).strip()


def _quoted(path: Path, folder: Path) -> str:
    try:
        text = Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another drive
        text = str(path.resolve())
    return "'{}'".format(text.replace("'", "''"))
