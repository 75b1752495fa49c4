"""A text file as a stream of whole lines in UTF-8, whatever its encoding and compression."""

from __future__ import annotations

import codecs
import importlib
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.progress import Progress
from catpy.core.source import WINDOWS, detect_encoding
from catpy.data.io import COMPRESSIONS, bits
from catpy.data.io.remarks import Remark, Remarks

BLOCK_BYTES = 2**22  # read at a time: enough to hide the cost of each call to numpy
LONGEST_ROW = 2**25  # in bytes, so that a file with no end to a row cannot fill the memory
_FIRST_BLOCK_BYTES = 2**16  # small, since opening a file needs only its first rows
_MARK_BYTES = 4096  # that are looked at for a byte-order mark, or the zeros of UTF-16

# The five bytes that cp1252 leaves undefined are read as Latin-1, so that they stay distinct.
_WINDOWS_TABLE = "".join(
    bytes([byte]).decode(WINDOWS, "ignore") or chr(byte) for byte in range(256)
)
_ESCAPED_BYTES = {0xDC00 + byte: _WINDOWS_TABLE[byte] for byte in range(128, 256)}


class TextFile:
    """A file that can be read from its start any number of times."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self._stamp = self._current_stamp()
        # A pipe can be read only once, and a small file costs nothing to keep.
        keep = not path.is_file() or path.stat().st_size <= BLOCK_BYTES
        self._content = path.read_bytes() if keep else None
        with self._open() as stored, self._decompressed(stored) as file:
            marked = detect_encoding(file.read(_MARK_BYTES), whole=False)
        if marked not in ("utf-8", WINDOWS):
            encoding = None if marked == "utf-8-sig" else marked
        self.encoding = encoding  # None is UTF-8, with cp1252 for each byte that is not valid

    def blocks(self, remarks: Remarks) -> Iterator[tuple[int, bytes]]:
        """Runs of lines that all end in a line feed, each with the number of its first line."""
        line = 1
        try:
            for block in self._whole_lines(self._transcoded(self._chunks())):
                if b"\0" in block:
                    raise CatpyError(
                        f"{self.path} is not a text file, or is damaged. If it is a workbook, name "
                        "it .xlsx."
                    )
                block = block.removeprefix(codecs.BOM_UTF8) if line == 1 else block
                yield line, block if self.encoding else _as_utf8(block, line, remarks)
                line += bits.count(block, ord("\n"))
        except UnicodeError:
            raise CatpyError(
                f"{self.path} is not valid {self.encoding} text. Check that it is whole, and name "
                "the encoding that it was saved in."
            ) from None

    def _current_stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def _open(self) -> IO[bytes]:
        if self._content is not None:
            return io.BytesIO(self._content)
        if self._current_stamp() != self._stamp:
            raise CatpyError(f"{self.path} has changed since it was opened. Load it again.")
        return self.path.open("rb")

    def _decompressed(self, stored: IO[bytes]) -> IO[bytes]:
        module = COMPRESSIONS.get(self.path.suffix.lower())
        file: IO[bytes] = importlib.import_module(module).open(stored) if module else stored
        return file

    def _chunks(self) -> Iterator[bytes]:
        with (
            self._open() as stored,
            self._decompressed(stored) as file,
            Progress(f"Reading {self.path.name}", self._stamp[0]) as progress,
        ):
            size = min(_FIRST_BLOCK_BYTES, BLOCK_BYTES)
            while chunk := file.read(size):
                yield chunk
                progress.update(stored.tell())
                size = BLOCK_BYTES

    def _transcoded(self, chunks: Iterable[bytes]) -> Iterable[bytes]:
        if self.encoding is None:
            return chunks
        return (text.encode() for text in codecs.iterdecode(chunks, self.encoding))

    def _whole_lines(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        rest = b""
        for chunk in chunks:
            # A return at the very end waits for the line feed that may follow it.
            cut = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                yield _with_line_feeds(b"".join([rest, memoryview(chunk)[:cut]]))
                rest = b""
            rest += chunk[cut:]
            if len(rest) > LONGEST_ROW:
                raise CatpyError(
                    f"{self.path} has a line of over {LONGEST_ROW // 2**20} MB. Check that it is "
                    "delimited text."
                )
        if rest := _with_line_feeds(rest.rstrip(b"\x1a")):  # DOS ends a file with Ctrl-Z
            yield rest if rest.endswith(b"\n") else rest + b"\n"


def _with_line_feeds(text: bytes) -> bytes:
    """Text in which a return stands only before a line feed, and so means nothing."""
    if b"\r" not in text:
        return text
    returns, line_feeds = bits.where(text, b"\r\n")
    if not (bits.delayed(returns) & ~line_feeds).any() and not text.endswith(b"\r"):
        return text
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_utf8(block: bytes, first_line: int, remarks: Remarks) -> bytes:
    """Read each byte that is not part of valid UTF-8 as cp1252."""
    if block.isascii():
        return block
    valid = block.decode(errors="ignore")
    if len(valid.encode()) == len(block):
        return block

    octets = np.frombuffer(block, np.uint8)
    line_ends = np.flatnonzero(octets == ord("\n"))
    if valid.isascii():  # no accent is in UTF-8, so the block can be converted at once
        converted = codecs.charmap_decode(block, "strict", _WINDOWS_TABLE)[0].encode()
        western = np.unique(np.searchsorted(line_ends, np.flatnonzero(octets > 127)))
    else:
        lines = block.split(b"\n")
        western = np.flatnonzero([line.decode(errors="ignore").encode() != line for line in lines])
        for line in western:
            escaped = lines[line].decode(errors="surrogateescape")
            lines[line] = escaped.translate(_ESCAPED_BYTES).encode()
        converted = b"\n".join(lines)
    garbled = np.intersect1d(western, np.searchsorted(line_ends, _not_western(octets)))
    remarks.add(Remark.WINDOWS_TEXT, first_line + western)
    remarks.add(Remark.GARBLED_TEXT, first_line + garbled)
    return converted


def _not_western(octets: Array) -> Array:
    """Where four bytes in a row are not ASCII, or a byte opens a kana in Shift-JIS."""
    high = np.flatnonzero(octets > 127)
    runs = high[:-3][high[3:] - high[:-3] == 3]
    return np.concatenate([runs, high[np.isin(octets[high], (0x81, 0x82, 0x83))]])
