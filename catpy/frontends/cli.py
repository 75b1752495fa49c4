"""The command line."""

from __future__ import annotations

import argparse
import gc
import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from catpy.core.errors import CatpyError
from catpy.core.files import check_destination, has_content, named_file, shipped
from catpy.core.log import LogEntry
from catpy.core.progress import Progress
from catpy.core.version import VERSION
from catpy.core.wording import suggestion
from catpy.frontends import streams
from catpy.report.formats import FORMATS, format_of

if TYPE_CHECKING:
    from catpy.runtime.interpreter import Interpreter

AnyInterpreter = TypeVar("AnyInterpreter", bound="Interpreter")


class Command(StrEnum):
    """What a command line asks for."""

    RUN = "run"
    CHECK = "check"
    EXAMPLE = "example"
    REPL = "the REPL"


_FLAGS = {
    "data": "--data",
    "map": "--map",
    "encoding": "--encoding",
    "format": "--format",
    "output": "-o",
    "start": "-i",
}
_TAKES = {
    Command.RUN: ("data", "map", "encoding", "format", "output"),
    Command.CHECK: ("data", "map", "encoding"),
    Command.EXAMPLE: (),
    Command.REPL: ("data", "map", "encoding", "start"),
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
Exit status: 0 with at most warnings, 1 after an error, 2 for a wrong command line."""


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
        "--encoding", metavar="NAME", help="of the program and --data files, such as cp1251 or gbk"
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
    """Run the `catpy` command, and return its exit status."""
    # Start-up makes many objects and no garbage, and collecting among them costs a fifth of it.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Act on a command line, by default the process's own, and return the exit status."""
    streams.prepare()
    Progress.enabled = True
    try:
        return _dispatch(_parser(), argv)
    except CatpyError as error:
        streams.show(error.entry)
        return 2
    except streams.OutputError as error:
        streams.discard_output()
        streams.show(LogEntry("error", str(error)))
        return 1
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        streams.discard_output()
        return 141


def _command(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> Command:
    """Take the command from the front of the words, and check that the rest suits it."""
    words = arguments.words
    command = Command.RUN if words else Command.REPL
    if words and words[0] in list(Command):
        command = Command(words.pop(0))
    for name, flag in _FLAGS.items():
        if getattr(arguments, name) and name not in _TAKES[command]:
            parser.error(f"{flag} does not go with {command}")
    if command is Command.RUN and len(words) != 1:
        parser.error("run takes one program; give data files with --data")
    if command is Command.CHECK and not words:
        parser.error("check takes one or more files or folders")
    if command is Command.EXAMPLE and len(words) > 1:
        parser.error("example takes one name")
    if any("=" not in pair for pair in arguments.map):
        parser.error("--map takes OLD=NEW, as in --map 'C:\\study=data'")
    return command


def _dispatch(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    arguments = parser.parse_intermixed_args(argv)
    match _command(parser, arguments):
        case Command.EXAMPLE:
            return _example(arguments.words)
        case Command.CHECK:
            from catpy.frontends.check import check
            from catpy.runtime.interpreter import Interpreter

            return check(arguments.words, lambda: _prepared(Interpreter, arguments, dry_run=True))
        case Command.REPL:
            from catpy.frontends.repl import Repl
            from catpy.runtime.interactive import Interactive

            interpreter = _prepared(Interactive, arguments, listener=streams.show)
            return Repl(interpreter).run(arguments.start)
        case Command.RUN:
            return _run(arguments.words[0], arguments)


def _prepared(
    kind: Callable[..., AnyInterpreter], arguments: argparse.Namespace, **settings: Any
) -> AnyInterpreter:
    """An interpreter that has the command line's --map, --encoding and --data."""
    pairs = (pair.partition("=") for pair in arguments.map)
    mappings = {old: Path(new).absolute() for old, _, new in pairs}
    interpreter = kind(mappings=mappings, encoding=arguments.encoding, **settings)
    for argument in arguments.data:
        interpreter.supply(*named_file(argument))
    return interpreter


def _run(file: str, arguments: argparse.Namespace) -> int:
    from catpy.api.run import report_of
    from catpy.runtime.interpreter import Interpreter
    from catpy.runtime.programs import decode_program, read_program

    interpreter = _prepared(Interpreter, arguments, listener=streams.show)
    if file == "-":
        source = decode_program(sys.stdin.buffer.read(), "<stdin>", Path(), interpreter.encoding)
    else:
        source = read_program(Path(file), interpreter.encoding)
    output: Path | None = arguments.output
    form = arguments.format or (format_of(output) if output else "text")
    if output:
        check_destination(output, [Path(file), *interpreter.workspace.paths.inputs])
    interpreter.run(source)
    if not interpreter.steps and not interpreter.first_error:
        interpreter.log.warn(f"{source.name} has no DATA or PROC step, and no MODEL.")
    report = report_of(interpreter.workspace)
    try:
        if output is None:
            streams.write(report.render(form))
        elif report.tables or not has_content(output):
            report.save(output, form)
        else:
            interpreter.log.warn(f"The program made no table, so {output} is left as it was.")
    except CatpyError as error:
        streams.show(error.entry)
        return 1
    return int(interpreter.first_error is not None)


def _example(words: list[str]) -> int:
    files = [*sorted(shipped("examples").glob("*.cat")), *shipped("examples").glob("*.csv")]
    examples = {path.name.removesuffix(".cat"): path for path in files}
    if not words:
        for name, path in examples.items():
            summary = path.read_text("utf-8").partition("\n")[0].strip("/* ")
            streams.write(f"{name:<16}{summary}\n")
        streams.write("\nTo run one:  catpy example longitudinal | catpy -\n")
        return 0
    name = words[0].removesuffix(".cat")
    if name not in examples:
        raise CatpyError(f"There is no example {name}. {suggestion(name, examples, 'examples')}")
    streams.write(examples[name].read_text("utf-8"))
    return 0
