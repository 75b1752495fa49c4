"""Invalidates what some code would have made, judged from its tokens alone since it did not run.

A later step that uses such a data set, format or macro variable fails, where it would otherwise
be given an older one of the same name. In doubt, too much is invalidated rather than too little.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from catpy.data.library import Library, Unusable
from catpy.runtime.inputs import protect_inputs
from catpy.runtime.workspace import Workspace
from catpy.syntax.outline import (
    Words,
    before,
    is_name,
    keys,
    keyword,
    names_after,
    outside_brackets,
)
from catpy.syntax.tokens import Kind, Token

UNNAMED = "DATAn"  # stands for a data set that SAS would have named itself

_OUTPUT_OPTIONS = ("base", "dupout", "cntlout", "ctable")  # beside those that start with OUT
_NOT_OUTPUT_OPTIONS = ("outcome", "outfile", "output", "outline", "outfill", "outside", "outlier")
# Statements in which "name =" is a comparison, an assignment or a label, and so not an option.
_EXPRESSIONS = (
    "",
    "where",
    "if",
    "else",
    "when",
    "otherwise",
    "label",
    "rename",
    "select",
    "create",
)
_SQL = (
    *(f"{verb} {noun}" for verb in ("create", "alter", "drop") for noun in ("table", "view")),
    *("update", "insert into", "delete from"),
)
# By procedure, the phrases after which it names a data set that it changes.
_CHANGES = {"sql": _SQL, "fedsql": _SQL, "iml": ("create", "edit", "sort")}
_HOUSEKEEPING = ("modify", "change", "exchange", "delete", "age", "select")
_SET_MACRO_VARIABLES = {"%let", "symput", "symputx", "into"}
_ALWAYS_MAKE_DATA = {"transpose", "standard", "stdize", "rank", "score", "surveyselect"}


def invalidate(code: Sequence[Words], reason: Unusable, workspace: Workspace) -> None:
    """Make sure that nothing older stands in for what these statements would have made.

    The files that they would have read are protected, as if they had been read.
    """
    protect_inputs(code, workspace.paths)
    for step in _steps(code):
        for name in data_sets_made(step):
            workspace.library.invalidate(name, reason)
        if "format" in _procedures(step):
            _invalidate_formats(step, workspace.library)
    for statement in code:
        for name in _macro_variables(statement):
            workspace.symbols.forget(name, needs_data=reason.needs_data)


def data_sets_made(step: Sequence[Words]) -> list[str]:
    """The data sets that one step would make or change, the newest last."""
    procedures = _procedures(step)
    if procedures & {"datasets", "copy"}:
        return _housekeeping(step)
    names = _data_statement(step[0]) if keyword(step[0]) == "data" else []
    for statement in step:
        changed = [*_output_options(statement), *_changed_by(procedures, statement)]
        names += map(_spelling, changed)
    has_output = any(keyword(statement) == "output" for statement in step)
    if procedures and not names and (procedures & _ALWAYS_MAKE_DATA or has_output):
        names = [UNNAMED]
    if keyword(step[0]) in ("%include", "%inc"):
        names = [UNNAMED]
    return [name for name in names if name.lower() != "_null_"]


def _steps(code: Sequence[Words]) -> list[list[Words]]:
    steps: list[list[Words]] = []
    for statement in filter(None, code):
        if not steps or keyword(statement) in ("data", "proc"):
            steps.append([])
        steps[-1].append(statement)
    return steps


def _procedures(step: Sequence[Words]) -> set[str]:
    """The step's procedure, and any other that a missing semicolon has drawn into it."""
    return {name.key for statement in step for name in names_after(statement, "proc")}


def _spelling(name: Token) -> str:
    return f"'{name.unquoted}'" if name.kind is Kind.STRING else name.lexeme


def _data_statement(statement: Words) -> list[str]:
    listed = before(list(outside_brackets(statement[1:])), "/")
    return [_spelling(word) for word in listed if is_name(word)] or [UNNAMED]


def _output_options(statement: Words) -> Iterator[Token]:
    """The data sets that options such as OUT= and OUTEST= name, or ODS OUTPUT does."""
    if ("ods", "output") in pairwise(keys(statement)):
        yield from names_after(list(outside_brackets(statement)), "=")
        return
    candidates = [
        index
        for index, option in enumerate(keys(statement[:-2]))
        if _is_output(option) and statement[index + 1].lexeme == "="
    ]
    in_expression = _expression_mask(statement) if candidates else []
    for index in candidates:
        option, _, value = statement[index : index + 3]
        # OUT= itself counts anywhere, since a semicolon may be missing or astray.
        if is_name(value) and (option.key in ("out", "outest") or not in_expression[index]):
            yield value


def _is_output(option: str) -> bool:
    if option.startswith("out"):
        return not option.startswith(_NOT_OUTPUT_OPTIONS)
    return option in _OUTPUT_OPTIONS


def _expression_mask(statement: Words) -> list[bool]:
    """For each word, whether it is in an expression or a model, where a name is a variable's."""
    if keyword(statement) in _EXPRESSIONS:
        return [True] * len(statement)
    spelt = keys(statement)
    model_length = len(before(statement, "/")) if keyword(statement) == "model" else 0
    mask, depth = [], 0  # of brackets within WHERE=( ) or RENAME=( )
    for index, key in enumerate(spelt):
        if key == "(" and (depth or spelt[index - 2 : index] in (["where", "="], ["rename", "="])):
            depth += 1
        elif key == ")" and depth:
            depth -= 1
        mask.append(depth > 0 or index < model_length)
    return mask


def _changed_by(procedures: set[str], statement: Words) -> list[Token]:
    """The data sets that a statement changes in place, or names in a procedure's own way."""
    started = keys(names_after(statement, "proc"))
    if "sort" in started and not names_after(statement, "out ="):
        return names_after(statement, "data =")
    if "delete" in started:
        listed = outside_brackets(statement)
        return [w for w in listed if is_name(w) and w.key not in ("proc", "delete", "data")]
    return names_after(statement, *(phrase for p in procedures for phrase in _CHANGES.get(p, ())))


def _housekeeping(step: Sequence[Words]) -> list[str]:
    """The data sets that PROC DATASETS or COPY would change. A member * is the whole library."""
    words = [word for statement in step for word in statement]
    copies = [name for each in step if "copy" in keys(each) for name in names_after(each, "out =")]
    libraries = [*keys(copies), *keys(names_after(words, "lib =", "library =")), "work"]
    members = [
        word.lexeme
        for statement in step
        if keyword(statement) in _HOUSEKEEPING
        for word in before(statement[1:], "/")
        if word.kind is Kind.WORD
    ]
    if {"kill", "save"} & set(keys(words)) or (copies and not members):
        members = ["*"]
    appended = map(_spelling, names_after(words, "base ="))
    return [*appended, *(f"{libraries[0]}.{member}" for member in members)]


def _invalidate_formats(step: Sequence[Words], library: Library) -> None:
    names = []
    for statement in step:
        match keys(statement):
            case ["value" | "picture", "$", name, *_]:
                names.append(f"${name}")
            case ["value" | "picture", name, *_]:
                names.append(name)
            case spelt if "cntlin" in spelt:  # a data set could define any of them
                names += library.formats.defined
    library.formats.defined |= dict.fromkeys(names)


def _macro_variables(statement: Words) -> list[str]:
    """Those that %LET, CALL SYMPUT or SQL's INTO would set."""
    if _SET_MACRO_VARIABLES.isdisjoint(keys(statement)):
        return []
    names = keys(names_after(statement, "%let"))
    routines = names_after(statement, "symput (", "symputx (")
    names += [name.unquoted.strip() for name in routines if name.kind is Kind.STRING]
    after_into = statement[len(before(statement, "into")) :]
    return names + keys(names_after(before(after_into, "from"), ":"))
