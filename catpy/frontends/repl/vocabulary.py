"""The words that fit a place in a statement, for completion and help."""

from __future__ import annotations

from collections.abc import Sequence

from catpy.compiler.response import keywords
from catpy.data.dataset import Dataset
from catpy.procs import registry
from catpy.procs.base import DataProcedure
from catpy.runtime.interpreter import Interpreter
from catpy.syntax.outline import Words, keys, keyword, names_after, outline
from catpy.syntax.settings import Settings
from catpy.syntax.tokens import Kind, tokenize_text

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


def options_of(step: str, statement: str) -> type[Settings] | None:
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
    statements = outline(tokenize_text(text))
    step, current = _step_name(statements, interpreter), keys(statements[-1])
    if not current:
        kind = registry.find(step)
        return [*(kind.keywords() if kind else ()), *_ANYWHERE]
    if current == ["proc"]:
        return registry.NAMES
    if _expects_data_set(current):
        return list(interpreter.workspace.library.sets)
    if current[0] in ("proc", "infile") or ("/" in current and step != "data"):
        words = _option_words(options_of(step, current[0]), current)
        return words or _variables(statements, interpreter)
    if current[0] == "response":
        return keywords()
    if current[0] in ("contrast", "compare", "lsmeans", "slice") and interpreter.workspace.fits:
        terms = interpreter.workspace.fits[-1].model.design.effect_terms
        names = [term.name for term in terms]
        return [*names, "all_parms"] if current[0] == "contrast" else names
    among_effects = step == "catmod" and current[0] == "model" and "=" in current
    return _variables(statements, interpreter) + (["_response_"] if among_effects else [])


def _step_name(statements: Sequence[Words], interpreter: Interpreter) -> str:
    """The step that the last statement is in."""
    for words in reversed(statements):
        if keyword(words) == "data":
            return "data"
        if keyword(words) == "proc" and len(words) > 1:
            return words[1].key
    return interpreter.step.name if interpreter.step else "catmod"


def _expects_data_set(current: list[str]) -> bool:
    if current[0] in ("set", "merge") and "(" not in current:
        return True
    return current[-2:] in (["data", "="], ["out", "="], ["outest", "="])


def _option_words(options: type[Settings] | None, current: list[str]) -> list[str]:
    """The values of the option that is being typed, or else the names of the options."""
    if options is None:
        return []
    if "(" in current:
        opening = len(current) - 1 - current[::-1].index("(")
        if ")" not in current[opening:]:  # within a list of values
            current = current[:opening]
    if current[-1:] != ["="] or len(current) < 2:
        return list(options.declared)
    return options.choices(current[-2])


def _variables(statements: Sequence[Words], interpreter: Interpreter) -> list[str]:
    """The variables of the data set last named, or else of the one in use or the newest."""
    library, step = interpreter.workspace.library, interpreter.step
    waiting = step.code[1:] if step else []
    named = [
        name.key
        for words in (*waiting, *statements)
        for name in names_after(words, "data =", "set", "merge")
        if name.kind is Kind.WORD
    ]
    data: object = library.sets.get(named[-1] if named else library.last or "")
    if not named and step and isinstance(step.procedure, DataProcedure):
        data = step.procedure.data
    return list(data.variables) if isinstance(data, Dataset) else []
