"""Reads the text of programs, in an encoding that the user names or else that they suggest."""

from __future__ import annotations

from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.core.source import Source, Span, detect_encoding


def read_program(path: Path, encoding: str | None = None) -> Source:
    """The text of a program file."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CatpyError(f"Cannot read the program {path}: {error.strerror}.") from None
    return decode_program(data, str(path), path.parent, encoding)


def decode_program(data: bytes, name: str, folder: Path, encoding: str | None) -> Source:
    """The text of a program. One that is plainly Unicode is read so, whatever the `encoding`.

    So a program from a modern editor can be run on data in an older encoding.
    """
    if encoding is None or _is_plainly_unicode(data):
        return Source.of_bytes(data, name, folder)
    try:
        return Source.of_text(data.decode(encoding), name, folder, encoding)
    except UnicodeDecodeError as error:
        before = Source.of_bytes(data[: error.start], name, folder, encoding)
        source = Source.of_bytes(data, name, folder, encoding)
        raise CatpyError(
            f"{name} is not {encoding} text. Name the encoding that it was saved in.",
            Span(source, len(before.text), len(before.text) + 1),
        ) from None


def _is_plainly_unicode(data: bytes) -> bool:
    """Whether bytes declare themselves Unicode, or are UTF-8 that other text would hardly be."""
    detected = detect_encoding(data)
    return detected.startswith("utf") and not (detected == "utf-8" and data.isascii())
