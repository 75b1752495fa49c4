"""`catpy check`: a dry run that writes nothing, and says what became of each step."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from catpy.core.errors import CatpyError
from catpy.core.log import LogEntry
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.frontends import streams
from catpy.runtime.interpreter import Interpreter
from catpy.runtime.programs import read_program
from catpy.runtime.step import SkippedStep, Step


class Verdict(Enum):
    """What would become of a step."""

    RUNS = "runs"
    NEEDS_DATA = "needs data"
    SKIPPED = "skipped"
    FAILS = "fails"


_IN_SUMMARY = {
    Verdict.RUNS: "would run",
    Verdict.NEEDS_DATA: "would need data",
    Verdict.SKIPPED: "would be skipped",
    Verdict.FAILS: "would fail",
}


class Finding(NamedTuple):
    """The verdict on a step, or on a statement between steps, and the reasons for it."""

    span: Span
    subject: str
    verdict: Verdict
    messages: list[str]


def check(arguments: Sequence[str], start: Callable[[], Interpreter]) -> int:
    """Check programs, each with a new interpreter. Returns 1 if anything would fail, else 0."""
    files = [file for argument in arguments for file in _programs(Path(argument))]
    totals: Counter[Verdict] = Counter()
    for file in files:
        interpreter = start()
        interpreter.run(read_program(file, interpreter.encoding))
        findings = list(_findings(interpreter))
        totals.update(finding.verdict for finding in findings)
        lines = [line for finding in findings for line in _lines(finding, file)]
        streams.write("\n".join([str(file), *lines, "\n"]))
    counts = [f"{totals[each]:,} {phrase}" for each, phrase in _IN_SUMMARY.items() if totals[each]]
    summary = listing(counts) or "there are none"
    streams.write(f"{plural(len(files), 'program')}: of their steps, {summary}.\n")
    return int(totals[Verdict.FAILS] > 0)


def _programs(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    programs = sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() in (".sas", ".cat") and file.is_file()
    )
    if not programs:
        raise CatpyError(f"There is no .sas or .cat file in {path}.")
    return programs


def _findings(interpreter: Interpreter) -> Iterator[Finding]:
    """Each step, and each statement between steps that has something to be said of it."""
    entries, position = interpreter.log.entries, 0
    for step in interpreter.steps:
        yield from _between_steps(entries[position : step.log_start])
        yield _of_step(step, entries[step.log_start : step.log_end])
        position = step.log_end
    yield from _between_steps(entries[position:])


def _between_steps(entries: Sequence[LogEntry]) -> Iterator[Finding]:
    for entry in entries:
        if entry.level != "note" and entry.span:
            verdict = Verdict.FAILS if entry.level == "error" else Verdict.SKIPPED
            verdict = Verdict.NEEDS_DATA if entry.needs_data else verdict
            yield Finding(entry.span, "statement", verdict, [entry.message])


def _of_step(step: Step, entries: Sequence[LogEntry]) -> Finding:
    messages = [_message(entry) for entry in entries if entry.level != "note"]
    errors = [entry for entry in entries if entry.level == "error"]
    if not all(error.needs_data for error in errors):
        verdict = Verdict.FAILS
    elif step.skipped:
        verdict = Verdict.SKIPPED
    else:
        verdict = Verdict.NEEDS_DATA if errors else Verdict.RUNS
    if isinstance(step, SkippedStep):
        messages = messages[1:]  # the first only says that it is skipped
    return Finding(step.span, step.title.removeprefix("the "), verdict, messages)


def _message(entry: LogEntry) -> str:
    line = f"line {entry.line}: " if entry.span else ""
    level = "warning: " if entry.level == "warning" else ""
    return line + level + entry.message


def _lines(finding: Finding, program: Path) -> Iterator[str]:
    file, line = finding.span.source.name, finding.span.line
    location = f"line {line}" if file == str(program) else f"{Path(file).name}:{line}"
    yield f"  {location:<10} {finding.subject:<18} {finding.verdict.value}"
    for message in finding.messages:
        yield textwrap.fill(message, 100, initial_indent=" " * 6, subsequent_indent=" " * 8)
