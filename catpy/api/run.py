"""The two ways in from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from catpy.api.fit import Fit
from catpy.api.report import Frames, Report
from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.core.wording import plural
from catpy.runtime.interpreter import Interpreter
from catpy.runtime.programs import read_program
from catpy.runtime.workspace import Position, Workspace


def run(
    program: str | os.PathLike[str],
    data: Mapping[str, Any] | None = None,
    *,
    paths: Mapping[str, str | os.PathLike[str]] | None = None,
    encoding: str | None = None,
) -> Report:
    """Run a program, given as text or as a Path.

    `data` names the data sets that it may use: frames, or paths of files. `paths` says where
    folders from another machine are on this one. `encoding` is that of the program's file and of
    the files in `data`, such as "cp1251". If a step fails, the others still run, and then the
    first error is raised, with the whole report as its `report`.

    >>> import catpy
    >>> answers = {"y": ["no", "yes"], "n": [30, 10]}
    >>> report = catpy.run("weight n; response marginals; model y = ;", {"answers": answers})
    >>> report.table("Estimates").Estimate.round(2).tolist()
    [0.75]
    """
    if not isinstance(program, str | os.PathLike):
        raise CatpyError(
            f"The program must be text or a Path, and is a {type(program).__name__}. Check the "
            "order of the arguments."
        )
    if data is not None and not isinstance(data, Mapping):
        raise CatpyError('Give each frame a name, as in data={"trial": frame}.')
    mappings = {old: Path(new) for old, new in (paths or {}).items()}
    interpreter = Interpreter(mappings=mappings, encoding=encoding)
    source = (
        Source.of_text(program, "<program>")
        if isinstance(program, str)
        else read_program(Path(program), interpreter.encoding)
    )
    for name, frame in (data or {}).items():
        interpreter.supply(name, frame)
    interpreter.run(source)
    report = report_of(interpreter.workspace)
    if error := interpreter.first_error:
        error.report = report
        raise error
    return report


def catmod(frame: Any, statements: str) -> Fit:
    """Fit one CATMOD model to a frame. The fit's `summary()` has its tables and its log.

    >>> import catpy
    >>> trial = {"arm": [1, 1, 2, 2], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
    >>> fit = catpy.catmod(trial, "weight n; response means; model y = arm;")
    >>> fit.params.round(3).to_dict()
    {'Intercept': 0.375, 'arm[1]': -0.125}
    """
    fits = run(statements, {"data": frame}).fits
    if len(fits) != 1:
        raise CatpyError(
            f"These statements make {plural(len(fits), 'fit')}, and catmod() returns one. Give one "
            "MODEL, RESPONSE and method, or use catpy.run(...).fits."
        )
    return fits[0]


def report_of(workspace: Workspace, since: Position | None = None) -> Report:
    """All that a workspace has produced, or what it has since a position."""
    since = since or Position()
    inputs = frozenset(workspace.paths.inputs)
    fits = [Fit(record, inputs) for record in workspace.fits[since.fits :]]
    return Report(workspace.document(since), fits, Frames(workspace.library), inputs)
