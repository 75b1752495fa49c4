"""The words that fit a place in a statement, for completion and help."""

from __future__ import annotations

import re

from catpy.compiler.response import KEYWORDS
from catpy.data.dataset import Dataset
from catpy.procs import registry
from catpy.procs.base import DataProcedure
from catpy.procs.catmod.settings import METHODS
from catpy.runtime.interpreter import Interpreter
from catpy.syntax.options import OptionSet
from catpy.syntax.settings import Settings

_ANYWHERE = [
    "data",
    "proc",
    "run",
    "quit",
    "title",
    "footnote",
    "ods",
    "libname",
    "filename",
    "options",
]


def options_of(step: str, statement: str) -> type[Settings] | OptionSet | None:
    """The record of a statement's options, if it has any."""
    kind = registry.find(step)
    if kind is None:
        return None
    if statement == "proc":
        settings: type[Settings] = kind.settings_type
        return settings
    return next((each.settings for each in kind.statements if statement in each.keywords), None)


def candidates(text: str, interpreter: Interpreter) -> list[str]:
    """The words that could come next in `text`, which stops just before a word."""
    *earlier, current = text.lower().split(";")
    step = interpreter.step.name if interpreter.step else "catmod"
    words = re.findall(r"\w+", current)
    for found in (re.match(r"\s*(?:proc\s+(\w+)|(data)\b)", part) for part in [*earlier, current]):
        step = (found[1] or found[2]) if found else step
    if not words:
        kind = registry.find(step)
        return [*(kind.keywords() if kind else ()), *_ANYWHERE]
    if words == ["proc"]:
        return registry.NAMES
    if re.search(r"\b(data|out|outest)\s*=\s*$", current) or (
        words[0] in ("set", "merge") and "(" not in current
    ):
        return list(interpreter.workspace.library.sets)
    if words[0] == "proc" or ("/" in current and step != "data") or words[0] == "infile":
        return _option_words(options_of(step, words[0]), current) or _variables(text, interpreter)
    if words[0] == "response":
        return [*KEYWORDS, "log", "exp", "read"]
    extra = ["_response_"] if words[0] == "model" and "=" in current and step == "catmod" else []
    if words[0] in ("contrast", "compare") and interpreter.workspace.fits:
        terms = interpreter.workspace.fits[-1].model.design.terms
        names = [term.name for term in terms if term.effect]
        return [*names, "all_parms"] if words[0] == "contrast" else names
    return _variables(text, interpreter) + extra


def _option_words(options: type[Settings] | OptionSet | None, current: str) -> list[str]:
    if options is None:
        return []
    found = re.search(r"(\w+)\s*=\s*(\([\w\s]*)?$", current)
    if found is None:
        return list(options.declared)
    return list(METHODS) if found[1] == "method" else options.choices(found[1])


def _variables(text: str, interpreter: Interpreter) -> list[str]:
    library, step = interpreter.workspace.library, interpreter.step
    typed = "".join(f"{statement.text};" for statement, _ in step.group) + text if step else text
    named = re.findall(r"\b(?:data\s*=|set\s|merge\s)\s*([\w.]+)", typed.lower())
    in_use = step and isinstance(step.procedure, DataProcedure) and step.procedure.data
    found = library.sets.get(named[-1]) if named else in_use or library.sets.get(library.last or "")
    return list(found.variables) if isinstance(found, Dataset) else []
