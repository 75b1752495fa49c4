"""The statements that may stand anywhere, and take effect at once."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby

from catpy.core.errors import CatpyError
from catpy.core.wording import listing
from catpy.runtime.workspace import Workspace
from catpy.syntax.nodes import OdsFilter, OdsOutput, Reference
from catpy.syntax.options import MAX
from catpy.syntax.outline import keys, outside_brackets
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement
from catpy.syntax.tokens import Kind, text_of

Handler = Callable[[Statement, Workspace], None]

_NUMBERED = re.compile(r"([a-z]{4,})\d{1,3}")  # as TITLE2 and AXIS1 are
_ROW_NUMBER = re.compile(r"\d{1,18}|max")
_LETTERS = re.compile("[A-Za-z_]+")
_CHANGE_RESULTS = ("_last_", "user", "yearcutoff", "invaliddata", "noreplace", "sortseq")


def handler_of(word: str) -> Handler | None:
    """What executes the global statement that starts with a lower-case word, if there is one."""
    numbered = _NUMBERED.fullmatch(word)
    return _HANDLERS.get(numbered[1] if numbered else word)


def _line(statement: Statement, workspace: Workspace) -> None:
    """TITLE or FOOTNOTE, which also cancels those with higher numbers."""
    word = statement.words[0]
    kind = word.rstrip("0123456789")
    number = int(word[len(kind) :] or 1)
    # Beside text in quotes, words such as COLOR=RED only say how SAS would draw it.
    quoted = [token.unquoted for token in statement.tokens if token.kind is Kind.STRING]
    text = ("".join(quoted) if quoted else text_of(statement.pieces[1:])).strip()
    kept = {other: line for other, line in workspace.lines[kind].items() if other < number}
    workspace.lines[kind] = kept | ({number: text} if text else {})


def _system_options(statement: Statement) -> Iterator[tuple[str, str]]:
    """The name of each option in an OPTIONS statement and its value, if any, in lower case."""
    runs: deque[str] = deque()  # of touching tokens, apart from the equals signs
    for is_break, tokens in groupby(
        outside_brackets(statement.pieces[1:]),
        lambda t: t.kind is Kind.SPACE or t.lexeme in ("=", ","),
    ):
        if not is_break:
            runs.append(text_of(tokens).lower())
        elif "=" in text_of(tokens):
            runs.append("=")
    while runs:
        name, value = runs.popleft(), ""
        if runs and runs[0] == "=":
            runs.popleft()
            value = runs.popleft() if runs else ""
        yield name, value


def _options(statement: Statement, workspace: Workspace) -> None:
    others = []
    for name, value in _system_options(statement):
        if name in ("obs", "firstobs"):
            if not _ROW_NUMBER.fullmatch(value) or (name, value) == ("firstobs", "0"):
                raise CatpyError(f"{name.upper()}= takes a row number, or MAX.", statement.span)
            workspace.library.rows[name] = MAX if value == "max" else int(value)
        elif name in ("fmterr", "nofmterr"):
            workspace.library.formats.strict = name == "fmterr"
        elif name in _CHANGE_RESULTS:
            raise CatpyError(
                f"OPTIONS {name.upper()} would change results, and is not supported. Remove it.",
                statement.span,
            )
        else:
            others.append(name.upper())
    if others:
        workspace.log.note(
            f"OPTIONS {listing(others, 20)}: SAS settings with no effect here.", statement.span
        )


def _reference(statement: Statement, workspace: Workspace) -> None:
    keyword, name = statement.words
    workspace.paths.references[keyword, name] = None
    if keyword == "libname":
        workspace.library.forget(name)
    if isinstance(node := parse(statement, "utility", keyword.upper()), Reference):
        workspace.paths.assign(node)


def _ods(statement: Statement, workspace: Workspace) -> None:
    words = keys(statement.tokens[1:3])
    if words[:1] in (["listing"], ["html"]) and words[1:] != ["output"]:
        words = words[1:]
    if words[:1] not in (["output"], ["select"], ["exclude"]):
        workspace.log.note(
            f"ODS {statement.words[1].upper()} has no effect here. Choose the report's form with "
            "--format or -o.",
            statement.span,
        )
        return
    match parse(statement, "utility", "ODS"):
        case OdsOutput() as request:
            workspace.ods.request_output(request)
        case OdsFilter() as selection:
            workspace.ods.filter(selection)


def _missing(statement: Statement, workspace: Workspace) -> None:
    """MISSING, which adds to the letters that INPUT reads as special missing values."""
    for token in statement.tokens[1:]:
        if not _LETTERS.fullmatch(token.lexeme):
            raise CatpyError("MISSING takes letters and _ alone, as in: missing R D;", token.span)
    letters = text_of(statement.tokens[1:]).upper()
    if not letters:
        workspace.log.note("This MISSING statement has no letters, and no effect.", statement.span)
    workspace.library.missing_letters.update(letters)


def _stepped_over(statement: Statement, workspace: Workspace) -> None:
    word = statement.words[0].upper()
    workspace.log.warn(
        f"{word} sets up SAS's graphics or windows, and is stepped over.", statement.span
    )


def _refused(statement: Statement, workspace: Workspace) -> None:
    raise CatpyError(
        f"The {statement.words[0].upper()} statement is refused: catpy runs no commands and makes "
        "no connections. Do that outside the program.",
        statement.span,
    )


_HANDLERS: dict[str, Handler] = {
    **dict.fromkeys(["title", "footnote"], _line),
    **dict.fromkeys(["options", "option"], _options),
    **dict.fromkeys(["libname", "filename"], _reference),
    "ods": _ods,
    "missing": _missing,
    **dict.fromkeys(
        ["goptions", "axis", "symbol", "legend", "pattern", "dm", "page", "skip"], _stepped_over
    ),
    **dict.fromkeys(["x", "systask", "signon", "rsubmit"], _refused),
}
