"""The ways in from Python: a whole program, or one model of a frame."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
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
from catpy.syntax.outline import keys, keyword, names_after, outline
from catpy.syntax.tokens import Kind, tokenize

_UNNAMED = "data"  # the name of a lone frame, unless the program calls it something


def run(
    program: str | os.PathLike[str],
    data: Any = None,
    *,
    paths: Mapping[str, str | os.PathLike[str]] | None = None,
    encoding: str | None = None,
) -> Report:
    """Run a program, given as text or as a Path.

    `data` is a frame or the path of a file, or a mapping from the names of data sets to those.
    `paths` says where folders from another machine are on this one. `encoding` is that of the
    program's file and of the files in `data`, such as "cp1251". If a step fails, the others still
    run, and then the first error is raised, with the whole report as its `report`.

    >>> import catpy
    >>> answers = {"y": ["no", "yes"], "n": [30, 10]}
    >>> report = catpy.run("weight n; response marginals; model y = ;", answers)
    >>> report.table("Estimates").Estimate.round(2).tolist()
    [0.75]
    """
    mappings = {old: Path(new) for old, new in (paths or {}).items()}
    interpreter = Interpreter(mappings=mappings, encoding=encoding)
    source = _source_of(program, interpreter.encoding)
    if data is None or _names_data_sets(data):
        return _execute(interpreter, source, data or {})
    return _execute(interpreter, source, {_first_input(source): data})


def catmod(frame: Any, statements: str) -> Fit:
    """Fit one CATMOD model to a frame. The fit's `summary()` has its tables and its log.

    >>> import catpy
    >>> trial = {"arm": [1, 1, 2, 2], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
    >>> fit = catpy.catmod(trial, "weight n; response means; model y = arm;")
    >>> fit.params.round(3).to_dict()
    {'Intercept': 0.375, 'arm[1]': -0.125}
    """
    return _fit("catmod", frame, statements)


def genmod(frame: Any, statements: str) -> Fit:
    """Fit one generalized linear model to a frame, or with REPEATED one GEE, as PROC GENMOD does.

    >>> import catpy
    >>> trial = {"arm": ["new", "old"], "falls": [10, 20]}
    >>> fit = catpy.genmod(trial, "class arm; model falls = arm / dist=poisson;")
    >>> fit.predict({"arm": ["old"]}).Estimate.round(3).item()
    20.0
    """
    return _fit("genmod", frame, statements)


def logistic(frame: Any, statements: str) -> Fit:
    """Fit one logistic regression to a frame, as PROC LOGISTIC does.

    >>> import catpy
    >>> trial = {"dose": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
    >>> fit = catpy.logistic(trial, "freq n; model y(event='1') = dose;")
    >>> fit.params.round(3).to_dict()
    {'Intercept': -1.099, 'dose': 1.099}
    """
    return _fit("logistic", frame, statements)


def freq(frame: Any, statements: str) -> Report:
    """Count the levels of a frame's variables and test their association, as PROC FREQ does.

    >>> import catpy
    >>> trial = {"arm": [1, 1, 2, 2], "y": [0, 1, 0, 1], "n": [30, 10, 20, 20]}
    >>> report = catpy.freq(trial, "weight n; tables arm*y / chisq relrisk;")
    >>> report.table("RelativeRisks").Value.round(3).tolist()
    [3.0, 1.5, 0.5]
    """
    source = _source_of(statements, None)
    return _execute(Interpreter(implied="freq"), source, {_first_input(source): frame})


def _fit(procedure: str, frame: Any, statements: str) -> Fit:
    """The one fit that some statements of a procedure make, with the log of all of them."""
    interpreter, source = Interpreter(implied=procedure), _source_of(statements, None)
    report = _execute(interpreter, source, {_first_input(source): frame})
    if len(report.fits) != 1:
        raise CatpyError(
            f"These statements make {plural(len(report.fits), 'fit')}, and {procedure}() returns "
            "one. Give one model, by one method and without BY, or use catpy.run(...).fits."
        )
    record = replace(interpreter.workspace.fits[0], log=report.log)
    return Fit(record, frozenset(interpreter.workspace.paths.inputs))


def _source_of(program: object, encoding: str | None) -> Source:
    if isinstance(program, str):
        return Source.of_text(program, "<program>")
    if isinstance(program, os.PathLike):
        return read_program(Path(program), encoding)
    raise CatpyError(
        f"The program must be text or a Path, and is a {type(program).__name__}. Check the order "
        "of the arguments."
    )


def _names_data_sets(data: object) -> bool:
    """Whether `data` maps names to data sets, and is not one data set or a mapping of columns."""
    return isinstance(data, Mapping) and not (data and all(map(_is_column, data.values())))


def _is_column(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1


def _first_input(source: Source) -> str:
    """What a program calls the first data set that it reads, which a lone frame stands for."""
    for words in outline(tokenize(source.whole)):
        reads = keyword(words) in ("proc", "set", "merge", "model")
        if reads and keys(words[:2]) != ["proc", "format"]:
            names = names_after(words, "data =") or names_after(words[:2], "set", "merge")
            is_plain = names and names[0].kind is Kind.WORD and names[0].key[0].isalpha()
            return names[0].lexeme if is_plain and "." not in names[0].key else _UNNAMED
    return _UNNAMED


def _execute(interpreter: Interpreter, source: Source, data: Mapping[str, Any]) -> Report:
    for name, frame in data.items():
        interpreter.supply(name, frame)
    interpreter.run(source)
    report = report_of(interpreter.workspace)
    if error := interpreter.first_error:
        error.report = report
        raise error
    return report


def report_of(workspace: Workspace, since: Position | None = None) -> Report:
    """All that a workspace has produced, or what it has since a position."""
    since = since or Position()
    inputs = frozenset(workspace.paths.inputs)
    fits = [Fit(record, inputs) for record in workspace.fits[since.fits :]]
    return Report(workspace.document(since), fits, Frames(workspace.library), inputs)
