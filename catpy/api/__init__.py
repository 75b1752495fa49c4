"""The two ways in from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from catpy.api.fit import Fit
from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.core.wording import plural
from catpy.report import Report
from catpy.runtime.interpreter import Interpreter


def run(
    program: str | os.PathLike[str],
    data: Mapping[str, Any] | None = None,
    *,
    paths: Mapping[str, str | os.PathLike[str]] | None = None,
) -> Report:
    """Run a program, given as text or as a Path.

    `data` names the data sets that it may use: frames, or paths of files. `paths` says where
    folders from another machine are on this one. If a step fails, the others still run, and then
    the first error is raised, with the whole report as its `report`.
    """
    if not isinstance(program, str | os.PathLike):
        raise CatpyError(
            f"The program must be text or a Path, and is a {type(program).__name__}. Check the "
            "order of the arguments."
        )
    if data is not None and not isinstance(data, Mapping):
        raise CatpyError('Give each frame a name, as in data={"trial": frame}.')
    source = (
        Source.of_text(program, "<program>")
        if isinstance(program, str)
        else read_program(Path(program))
    )
    interpreter = Interpreter(mappings={old: Path(new) for old, new in (paths or {}).items()})
    for name, frame in (data or {}).items():
        interpreter.supply(name, frame)
    interpreter.run(source)
    report = interpreter.report()
    if error := interpreter.first_error:
        error.report = report
        raise error
    return report


def catmod(frame: Any, statements: str) -> Fit:
    """Fit one CATMOD model to a frame. The fit's `summary()` has its tables and its log."""
    fits = run(statements, {"data": frame}).fits
    if len(fits) != 1:
        raise CatpyError(
            f"These statements make {plural(len(fits), 'fit')}, and catmod() returns one. Give one "
            "MODEL, RESPONSE and method, or use catpy.run(...).fits."
        )
    return fits[0]


def read_program(path: Path) -> Source:
    try:
        return Source.of_file(path)
    except OSError as error:
        raise CatpyError(f"Cannot read the program {path}: {error.strerror}.") from None
