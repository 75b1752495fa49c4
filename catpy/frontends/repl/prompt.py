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
from catpy.frontends.repl.highlighting import highlighted
from catpy.frontends.repl.topics import TOPICS
from catpy.frontends.repl.vocabulary import candidates
from catpy.runtime.interpreter import Interpreter
from catpy.syntax.scanner import is_complete
from catpy.syntax.tokens import Kind, tokenize_text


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

    @Condition
    def in_data_lines() -> bool:
        tokens = tokenize_text(prompt.default_buffer.document.text_before_cursor)
        return bool(tokens) and tokens[-1].kind is Kind.DATA

    @keys.add("tab", filter=in_data_lines)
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
    """The history file. It holds whatever data was typed, so only its owner may read it."""
    path = user_folder("state") / "history"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
    except OSError:
        return InMemoryHistory()
    return FileHistory(path)


class _Highlighter(Lexer):
    """Colours the text as it is typed."""

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        """A function from a line's number to its styled pieces."""
        tokens: StyleAndTextTuples = [*highlighted(document.text)]
        lines = list(split_lines(tokens))
        return lambda number: lines[number] if number < len(lines) else []


class _Completer(Completer):
    """Completes commands, paths, and the words that fit a place in a statement."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter

    def get_completions(
        self, document: Document, complete_event: CompleteEvent
    ) -> Iterator[Completion]:
        """The completions of the word before the cursor."""
        text = document.text_before_cursor
        if file := re.fullmatch(r"\s*(?:load|save)\s+(?:\w+=)?(.*)", text, re.I):
            yield from PathCompleter(expanduser=True).get_completions(
                Document(file[1]), complete_event
            )
            return
        start = "".join(t.lexeme for t in tokenize_text(text)[-1:] if t.kind is Kind.WORD)
        before = text[: len(text) - len(start)]
        sets = self._interpreter.workspace.library.sets
        after_command = {"help": [*TOPICS, *COMMANDS], "show": list(sets), "plot": list(PLOTS)}
        words = after_command.get(before.strip().lower()) or candidates(before, self._interpreter)
        for word in dict.fromkeys([*words, *(COMMANDS if not before.strip() else ())]):
            if word.lower().startswith(start.lower()):
                yield Completion(word, -len(start))
