"""Writes the statements that worked as a program."""

from __future__ import annotations

import os
import re
from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.data.paths import Paths
from catpy.runtime.interactive import Done, Interactive
from catpy.syntax.nodes import String

_QUOTED = re.compile(r"""(['"])((?:(?!\1).|\1\1)*)\1""")
_WITH_PATHS = re.compile("data|proc|set|merge|infile|libname|filename|response|output|ods")


def program_of(interpreter: Interactive, folder: Path) -> str:
    """Its paths lead from `folder` to the same files."""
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
    def move(found: re.Match[str]) -> str:
        file = String(entry.statement.span, found[2].replace(found[1] * 2, found[1]))
        try:
            is_path = file.value in paths.written
            return _quoted(paths.locate(file, entry.folder), folder) if is_path else found[0]
        except CatpyError:  # a file from --data stood in for it
            return found[0]

    text = entry.statement.text.strip()
    return _QUOTED.sub(move, text) if _WITH_PATHS.fullmatch(entry.statement.words[0]) else text


def _quoted(path: Path, folder: Path) -> str:
    try:
        text = Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another drive
        text = str(path.resolve())
    return "'{}'".format(text.replace("'", "''"))
