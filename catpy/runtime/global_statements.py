"""The statements that may stand anywhere, and take effect at once."""

from __future__ import annotations

import re
from collections.abc import Callable

from catpy.core.errors import CatpyError
from catpy.core.wording import listing
from catpy.runtime.workspace import Workspace
from catpy.syntax.nodes import OdsFilter, OdsOutput, Reference
from catpy.syntax.options import MAX
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement

Handler = Callable[[Statement, Workspace], None]
_QUOTED = re.compile(r"""'((?:[^']|'')*)'|"((?:[^"]|"")*)\"""")
_OPTION = re.compile(r"""(\w+)(?:\s*=\s*('[^']*'|"[^"]*"|\([^)]*\)|\S+))?""")


def handler_of(word: str) -> Handler | None:
    return _HANDLERS.get(word if word in _HANDLERS else re.sub(r"(?<=[a-z]{4})\d{1,3}$", "", word))


def _line(statement: Statement, workspace: Workspace) -> None:
    """TITLE or FOOTNOTE, which also cancels those with higher numbers."""
    word = statement.words[0]
    kind = word.rstrip("0123456789")
    number, text = int(word[len(kind) :] or 1), statement.text.strip()[len(word) :].strip()
    if quoted := _QUOTED.findall(text):
        text = "".join(
            single.replace("''", "'") + double.replace('""', '"') for single, double in quoted
        )
    kept = {place: line for place, line in workspace.lines[kind].items() if place < number}
    workspace.lines[kind] = kept | ({number: text.strip()} if text.strip() else {})


def _options(statement: Statement, workspace: Workspace) -> None:
    others = []
    for name, value in _OPTION.findall(statement.text.lower())[1:]:
        if name in ("obs", "firstobs"):
            if not re.fullmatch(r"\d{1,18}|max", value) or (name, value) == ("firstobs", "0"):
                raise CatpyError(f"{name.upper()}= takes a row number, or MAX.", statement.span)
            workspace.library.rows[name] = MAX if value == "max" else int(value)
        elif name in ("fmterr", "nofmterr"):
            workspace.library.formats.strict = name == "fmterr"
        elif name in ("_last_", "user", "yearcutoff", "invaliddata", "noreplace", "sortseq"):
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
    node = parse(statement, "utility", keyword.upper())
    assert isinstance(node, Reference)
    workspace.paths.assign(node)


def _ods(statement: Statement, workspace: Workspace) -> None:
    if re.match(r"\s*ods\s+(output|((listing|html)\s+)?(select|exclude))\b", statement.text, re.I):
        node = parse(statement, "utility", "ODS")
        assert isinstance(node, OdsOutput | OdsFilter)
        workspace.ods.obey(node)
    else:
        workspace.log.note(
            f"ODS {statement.words[1].upper()} has no effect here. Choose the report's form with "
            "--format or -o.",
            statement.span,
        )


def _missing(statement: Statement, workspace: Workspace) -> None:
    workspace.log.note(
        "catpy has one kind of missing value. INPUT reads these letters as it, with a warning.",
        statement.span,
    )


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
