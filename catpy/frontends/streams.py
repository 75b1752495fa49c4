"""Standard output, which has the report, and standard error, which has the log."""

import contextlib
import io
import os
import sys

from catpy.core.log import LogEntry


def prepare() -> None:
    """Make both streams able to carry any text: as UTF-8, unless they are a terminal's."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def write(text: str) -> None:
    """Write to standard output at once."""
    sys.stdout.write(text)
    sys.stdout.flush()


def discard_output() -> None:
    """Give up on standard output, so that Python does not try it again on its way out."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(entry: LogEntry) -> None:
    """Write an entry of the log to standard error."""
    print(entry, file=sys.stderr, flush=True)
