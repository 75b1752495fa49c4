"""`catpy check`: a dry run that writes nothing, and says what became of each step."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from catpy.api.run import read_program
from catpy.core.errors import CatpyError
from catpy.core.log import LogEntry
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.runtime.interpreter import Interpreter
from catpy.runtime.step import Step

_VERDICTS = {
    "runs": "would run",
    "needs data": "would need data",
    "skipped": "would be skipped",
    "fails": "would fail",
}


def check(arguments: Sequence[str], start: Callable[[], Interpreter]) -> int:
    """Returns the exit status: 1 if anything would fail."""
    files = [file for argument in arguments for file in _programs(Path(argument))]
    totals: Counter[str] = Counter()
    for file in files:
        interpreter = start()
        interpreter.run(read_program(file))
        print(file)
        for span, what, verdict, messages in _findings(interpreter):
            totals[verdict] += 1
            place = (
                f"line {span.line}"
                if span.source.name == str(file)
                else f"{Path(span.source.name).name}:{span.line}"
            )
            print(f"  {place:<10} {what:<18} {verdict}".rstrip())
            for message in messages:
                print(
                    textwrap.fill(message, 100, initial_indent=" " * 6, subsequent_indent=" " * 8)
                )
        print()
    counts = [
        f"{totals[verdict]:,} {phrase}" for verdict, phrase in _VERDICTS.items() if totals[verdict]
    ]
    print(
        f"{plural(len(files), 'program')}: of their steps, {listing(counts) or 'there are none'}."
    )
    return int(totals["fails"] > 0)


def _programs(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() in (".sas", ".cat") and file.is_file()
    )
    if not found:
        raise CatpyError(f"There is no .sas or .cat file in {path}.")
    return found


def _findings(interpreter: Interpreter) -> Iterator[tuple[Span, str, str, list[str]]]:
    """Each step, and each statement between steps that has something to be said of it."""
    entries, position = interpreter.log.entries, 0
    for step in [*interpreter.steps, None]:
        for entry in entries[position : step.log_start if step else None]:
            if entry.level != "note" and entry.span:
                usual = "fails" if entry.level == "error" else "skipped"
                verdict = "needs data" if entry.needs_data else usual
                yield entry.span, "statement", verdict, [entry.message]
        if step:
            position = step.log_end
            own = [entry for entry in entries[step.log_start : position] if entry.level != "note"]
            yield (
                step.span,
                step.title.removeprefix("the "),
                _verdict(step, own),
                list(map(_line, own if step.kind else own[1:])),
            )


def _verdict(step: Step, entries: list[LogEntry]) -> str:
    errors = [entry for entry in entries if entry.level == "error"]
    if not all(entry.needs_data for entry in errors):
        return "fails"
    return "skipped" if step.kind is None else "needs data" if errors else "runs"


def _line(entry: LogEntry) -> str:
    return (
        (f"line {entry.line}: " if entry.span else "")
        + ("warning: " if entry.level == "warning" else "")
        + entry.message
    )
