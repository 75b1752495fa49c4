"""Builds the LALR parser of each kind of step, and keeps it in the user's cache between runs."""

import contextlib
import os
import re
import zlib
from functools import cache
from pathlib import Path

import lark
from lark.lexer import PatternRE, TerminalDef

from catpy.core.errors import CatpyError
from catpy.core.files import replacing, shipped, user_folder

_FILES = {
    "catmod": ("catmod", "effects", "common"),
    "regression": ("regression", "effects", "common"),
    "freq": ("freq", "common"),
    "data": ("data", "common"),
    "summary": ("summary", "common"),
    "utility": ("utility", "common"),
}


@cache
def parser_of(language: str) -> lark.Lark:
    """The parser of one statement in a language, such as catmod, data or utility."""
    files = (shipped("grammar") / f"{name}.lark" for name in _FILES[language])
    grammar = "\n".join(file.read_text(encoding="utf-8") for file in files)
    stamp = zlib.crc32(f"{lark.__version__}{grammar}".encode() + Path(__file__).read_bytes())
    saved = user_folder("cache") / f"{language}-{stamp:08x}.parser"
    # Building the tables takes longer than a small analysis. Any fault in the copy is a miss.
    with contextlib.suppress(Exception), saved.open("rb") as file:
        if not hasattr(os, "getuid") or os.fstat(file.fileno()).st_uid == os.getuid():
            return lark.Lark.load(file)  # a pickle, so only the user's own
    parser = lark.Lark(grammar, parser="lalr", propagate_positions=True, edit_terminals=_whole_word)
    with contextlib.suppress(OSError, CatpyError):
        saved.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(saved) as scratch, scratch.open("wb") as copy:
            parser.save(copy, exclude_options=["edit_terminals"])
    return parser


@cache
def keywords(language: str) -> list[str]:
    """The words that may start a statement in a language."""
    parser = parser_of(language)
    terminals = parser.parse_interactive().accepts()  # type: ignore[no-untyped-call]
    patterns = (parser.get_terminal(name).pattern.value for name in terminals)
    words = {word for pattern in patterns for word in re.findall(r"(?<!\\)[a-z]{2,}", pattern)}
    return sorted(words - {"also", "same", "and", "proc"})


def _whole_word(terminal: TerminalDef) -> None:
    """Make a keyword match whole words only, ahead of NAME."""
    if terminal.pattern.value.isalpha():
        terminal.pattern = PatternRE(rf"{terminal.pattern.value}\b", terminal.pattern.flags)
        terminal.priority = 2
