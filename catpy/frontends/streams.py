"""Standard output, which has the report, and standard error, which has the log."""

import contextlib
import errno
import io
import os
import sys
from typing import TextIO

from catpy.core.log import LogEntry


class OutputError(Exception):
    """Standard output takes no more. Unlike a CatpyError, it ends the REPL too."""


def prepare() -> None:
    """Make both streams able to carry any text: as UTF-8, unless they are a terminal's."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def write(text: str) -> None:
    """Write to standard output at once, all of the text or else raise an `OutputError`."""
    stream = sys.stdout
    try:
        if stream is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        if isinstance(getattr(stream, "buffer", None), io.RawIOBase):
            # Under python -u, a write that fills the disk would be cut short without a word.
            with open(
                stream.fileno(), "w", encoding=stream.encoding, errors=stream.errors, closefd=False
            ) as buffered:
                buffered.write(text)
        else:
            stream.write(text)
            stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(
            f"Cannot write to standard output: {error.strerror}. What is there is incomplete. "
            "Make room on its disk, or send it elsewhere."
        ) from None


def discard_output() -> None:
    """Give up on standard output, so that Python does not try it again on its way out."""
    _discard(sys.stdout)


def _discard(stream: TextIO | None) -> None:
    if stream is not None:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(entry: LogEntry) -> None:
    """Write an entry of the log to standard error. If that is full, the run goes on."""
    try:
        print(entry, file=sys.stderr, flush=True)
    except BrokenPipeError:
        raise
    except OSError:
        _discard(sys.stderr)
