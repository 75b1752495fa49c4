"""The terminal side of the REPL: editing, highlighting, completion and history."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.filters import Condition
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer

from catpy.core.files import user_folder
from catpy.frontends.repl.commands import COMMANDS, PLOTS, command_of, submissions
from catpy.frontends.repl.help import TOPICS
from catpy.frontends.repl.vocabulary import candidates
from catpy.runtime.interpreter import Interpreter
from catpy.syntax.scanner import is_complete

_IN_DATA = re.compile(r"\b(datalines|cards|lines)4?\s*;[^;]*\Z", re.I)
_TOKENS = re.compile(
    r"""(?P<comment>/\*.*?(?:\*/|\Z)|(?:^|(?<=;))\s*\*[^;]*)|(?P<string>'[^']*'?|"[^"]*"?)
      | (?P<data>(?:^|(?<=;))\s*(?:datalines|cards)\s*;[^;]*)
      | (?P<keyword>(?:^|(?<=;))\s*(?:proc\s+\w+|[a-z]\w*\b(?!\s*=)))
      | (?P<special>[%&]\w+|\b_\w+_\b)|(?P<number>\b\d+\.?\d*)|\w+|;|\s+|.""",
    re.I | re.S | re.X,
)
_STYLES = {
    "comment": "ansibrightblack italic",
    "string": "ansimagenta",
    "keyword": "ansiblue bold",
    "special": "ansiyellow",
    "number": "ansicyan",
}


def typed(interpreter: Interpreter) -> Iterator[str]:
    """Each submission, until Ctrl-D."""
    keys = KeyBindings()

    @keys.add("enter")
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        *_, last = "", *_split(buffer.text)
        if command_of(last) or is_complete(last):
            buffer.validate_and_handle()
        else:
            buffer.insert_text("\n")

    @keys.add(
        "tab",
        filter=Condition(
            lambda: bool(_IN_DATA.search(prompt.default_buffer.document.text_before_cursor))
        ),
    )
    def _(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("\t")

    prompt: PromptSession[str] = PromptSession(
        "catpy> ",
        multiline=True,
        prompt_continuation="  ...> ",
        rprompt=lambda: (
            "waiting for ;  Ctrl-C cancels" if "\n" in prompt.default_buffer.text else ""
        ),
        key_bindings=keys,
        lexer=_Highlighter(),
        completer=_Completer(interpreter),
        complete_while_typing=False,
        history=_history(),
    )
    while True:
        try:
            yield from _split(prompt.prompt())
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


def _split(text: str) -> Iterator[str]:
    return submissions(text.splitlines(keepends=True), eager=False)


def _history() -> History:
    """It holds whatever data was typed, so only its owner may read it."""
    path = user_folder("state") / "history"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
    except OSError:
        return InMemoryHistory()
    return FileHistory(path)


class _Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        tokens: StyleAndTextTuples = [
            (_STYLES.get(t.lastgroup or "", ""), t[0]) for t in _TOKENS.finditer(document.text)
        ]
        lines = list(split_lines(tokens))
        return lambda number: lines[number] if number < len(lines) else []


class _Completer(Completer):
    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter

    def get_completions(
        self, document: Document, complete_event: CompleteEvent
    ) -> Iterator[Completion]:
        text = document.text_before_cursor
        if file := re.fullmatch(r"\s*(?:load|save)\s+(?:\w+=)?(.*)", text, re.I):
            yield from PathCompleter(expanduser=True).get_completions(
                Document(file[1]), complete_event
            )
            return
        start = re.split(r"\W", text)[-1]
        before = text[: len(text) - len(start)]
        sets = self._interpreter.workspace.library.sets
        after_command = {"help": [*TOPICS, *COMMANDS], "show": list(sets), "plot": list(PLOTS)}
        words = after_command.get(before.strip().lower()) or candidates(before, self._interpreter)
        for word in dict.fromkeys([*words, *(COMMANDS if not before.strip() else ())]):
            if word.lower().startswith(start.lower()):
                yield Completion(word, -len(start))
