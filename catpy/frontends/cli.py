"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, named_file, shipped
from catpy.core.log import LogEntry
from catpy.core.progress import Progress
from catpy.core.source import Source
from catpy.core.version import VERSION
from catpy.core.wording import suggestion
from catpy.report.formats import FORMATS, format_of

if TYPE_CHECKING:
    from catpy.runtime.interpreter import Interpreter

Kind = TypeVar("Kind", bound="Interpreter")
_FLAGS = {"data": "--data", "map": "--map", "format": "--format", "output": "-o", "start": "-i"}
_TAKES = {
    "run": ("data", "map", "format", "output"),
    "check": ("data", "map"),
    "example": (),
    "the REPL": ("data", "map", "start"),
}
_USAGE = """catpy [run] FILE [--data [NAME=]FILE]... [--format FORMAT] [-o FILE]
       catpy check FILE_OR_FOLDER...
       catpy example [NAME]
       catpy [-i FILE] [--data [NAME=]FILE]..."""
_ABOUT = """Runs PROC CATMOD programs, and others for categorical data.

  run       run a .cat or .sas file; - is standard input
  check     say what in each program would run, be skipped or fail
  example   list the examples, or print one:  catpy example drugs | catpy -
  (none)    start the REPL

The report goes to standard output and the log to standard error.
Exit status: 0 with at most warnings, 1 if a step failed, 2 for a wrong command line."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "catpy",
        _USAGE,
        _ABOUT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument(
        "--data", action="append", default=[], metavar="[NAME=]FILE", help="load a data file first"
    )
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="find another machine's folder OLD at NEW",
    )
    parser.add_argument(
        "--format", choices=FORMATS, help="by default from the ending of -o, else text"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the report to a file"
    )
    parser.add_argument(
        "-i", dest="start", type=Path, metavar="FILE", help="run a program, then start the REPL"
    )
    parser.add_argument("--version", action="version", version=f"catpy {VERSION}")
    return parser


def console() -> int:
    """The `catpy` command."""
    # Start-up makes many objects and no garbage, and collecting among them costs a fifth of it.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    Progress.enabled = True
    try:
        status = _dispatch(_parser(), argv)
        sys.stdout.flush()
    except CatpyError as error:
        show(error.entry)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python must not flush again on its way out.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def show(entry: LogEntry) -> None:
    print(entry, file=sys.stderr, flush=True)


def _command(parser: argparse.ArgumentParser, given: argparse.Namespace) -> str:
    """Take the command from the front of the words, and check that the rest suits it."""
    words, command = given.words, "run" if given.words else "the REPL"
    if words and words[0] in _TAKES:
        command = words.pop(0)
    for name, flag in _FLAGS.items():
        if getattr(given, name) and name not in _TAKES[command]:
            parser.error(f"{flag} does not go with {command}")
    if command == "run" and len(words) != 1:
        parser.error("run takes one program; give data files with --data")
    if command == "check" and not words:
        parser.error("check takes one or more files or folders")
    if command == "example" and len(words) > 1:
        parser.error("example takes one name")
    if any("=" not in pair for pair in given.map):
        parser.error("--map takes OLD=NEW, as in --map 'C:\\study=data'")
    return str(command)


def _dispatch(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    given = parser.parse_intermixed_args(argv)
    command, words = _command(parser, given), given.words
    if command == "example":
        return _example(words)
    if command == "check":
        from catpy.frontends.check import check
        from catpy.runtime.interpreter import Interpreter

        return check(words, lambda: _prepared(Interpreter, given, dry_run=True))
    if command == "the REPL":
        from catpy.frontends.repl import Repl
        from catpy.runtime.interactive import Interactive

        return Repl(_prepared(Interactive, given, listener=show)).run(given.start)
    return _run(words[0], given)


def _prepared(kind: Callable[..., Kind], given: argparse.Namespace, **settings: Any) -> Kind:
    """An interpreter that has the command line's --map and --data."""
    pairs = (pair.partition("=") for pair in given.map)
    interpreter = kind(mappings={old: Path(new).absolute() for old, _, new in pairs}, **settings)
    for argument in given.data:
        interpreter.supply(*named_file(argument))
    return interpreter


def _run(file: str, given: argparse.Namespace) -> int:
    from catpy.api.run import read_program, report_of
    from catpy.runtime.interpreter import Interpreter

    source = (
        Source.of_bytes(sys.stdin.buffer.read(), "<stdin>")
        if file == "-"
        else read_program(Path(file))
    )
    interpreter = _prepared(Interpreter, given, listener=show)
    if given.output:
        given.format = given.format or format_of(given.output)
        check_destination(given.output, [Path(file), *interpreter.workspace.paths.inputs])
    interpreter.run(source)
    if not interpreter.steps and not interpreter.first_error:
        interpreter.log.warn(f"{source.name} has no DATA or PROC step, and no MODEL.")
    report = report_of(interpreter.workspace)
    try:
        if given.output:
            report.save(given.output, given.format)
        else:
            sys.stdout.write(report.render(given.format or "text"))
    except CatpyError as error:
        show(error.entry)
        return 1
    return int(interpreter.first_error is not None)


def _example(words: list[str]) -> int:
    files = [*sorted(shipped("examples").glob("*.cat")), *shipped("examples").glob("*.csv")]
    examples = {path.name.removesuffix(".cat"): path for path in files}
    if not words:
        for name, path in examples.items():
            summary = path.read_text("utf-8").partition("\n")[0].strip("/* ")
            print(f"{name:<16}{summary}")
        print("\nTo run one:  catpy example longitudinal | catpy -")
        return 0
    name = words[0].removesuffix(".cat")
    if name not in examples:
        raise CatpyError(f"There is no example {name}. {suggestion(name, examples, 'examples')}")
    sys.stdout.write(examples[name].read_text("utf-8"))
    return 0
