"""The REPL: the interpreter of files, a submission at a time, with a few commands beside it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from catpy.api.run import report_of
from catpy.core.errors import as_error
from catpy.core.source import Source
from catpy.core.version import VERSION
from catpy.frontends import streams
from catpy.frontends.repl.commands import Commands, command_of, submissions
from catpy.runtime.interactive import Interactive
from catpy.runtime.programs import decode_program

_WELCOME = f"catpy {VERSION}. End statements with ; and fit with run;  Type help, or exit."


class Repl:
    """Reads from a terminal or a pipe, executes, and prints what each submission makes."""

    def __init__(self, interpreter: Interactive) -> None:
        self._interpreter = interpreter
        self._commands = Commands(interpreter)

    def run(self, start: Path | None) -> int:
        """Run until the input ends. The exit status for piped input is 1 if anything failed."""
        terminal = sys.stdin.isatty() and sys.stdout.isatty()
        self._interpreter.attended = terminal
        if terminal:
            from catpy.frontends.repl.prompt import typed

            streams.write(f"{_WELCOME}\n")
        if start:
            self._execute(f"load {start}")
        for text in typed(self._interpreter) if terminal else _piped(self._interpreter.encoding):
            if command_of(text) == ("exit", ""):
                break
            self._execute(text)
        if terminal:
            return 0
        self._execute("quit;")
        return int(any(entry.level == "error" for entry in self._interpreter.log.entries))

    def _execute(self, text: str) -> None:
        interpreter = self._interpreter
        start = interpreter.workspace.position()
        try:
            if command := command_of(text):
                streams.write(self._commands.execute(*command))
            else:
                interpreter.submit(Source.of_text(text, "<input>"))
            if shown := report_of(interpreter.workspace, start).render():
                streams.write(f"\n{shown}\n")
        except (BrokenPipeError, streams.OutputError):
            raise
        except Exception as error:
            interpreter.log.add(as_error(error).entry)
        except KeyboardInterrupt:
            print("\nInterrupted.", file=sys.stderr)


def _piped(encoding: str | None) -> Iterator[str]:
    lines = (decode_program(line, "<input>", Path(), encoding).text for line in sys.stdin.buffer)
    return submissions(lines, eager=True)
