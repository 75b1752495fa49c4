"""What pyreadstat misses in a SAS transport file: its members, and special missing values.

The file is a run of 80-byte records: three that describe the library, and then the members, each
opened by a header record (SAS technical note TS-140).
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, suggestion
from catpy.data import missing

_RECORD = 80
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS(  |V8)   HEADER RECORD!{7}")
_NAME_START = 2 * _RECORD + 8  # from the start of the member
_NAME_WIDTH = {b"ER": 8, b"V8": 32}  # in versions 5 and 8 of the format


def extract(path: Path, member: str | None) -> bytes:
    """A transport file that holds `member` alone. A file's only member answers to any name."""
    content = path.read_bytes()
    starts = {}
    for header in _MEMBER_HEADER.finditer(content):
        if header.start() % _RECORD == 0:
            at = header.start() + _NAME_START
            name = content[at : at + _NAME_WIDTH[header[1]]]
            starts[header.start()] = name.decode("latin-1").strip(" \0").lower()
    if len(starts) < 2:
        return content

    names, bounds = list(starts.values()), [*starts, len(content)]
    wanted = (member or path.stem).lower()
    if wanted in names:
        index = names.index(wanted)
        return content[: bounds[0]] + content[bounds[index] : bounds[index + 1]]
    if member:
        hint = suggestion(member, names, "data sets there")
        raise CatpyError(f"{path} has no data set {member}. {hint}")
    raise CatpyError(
        f"{path} holds the data sets {listing(names)}. To pick one, write: "
        f"libname lib xport '{path}'; and then use lib.{names[0]}."
    )


def with_letters(content: bytes, values: Array, offset: int, row_width: int) -> Array:
    """A numeric column of a member, with the special missing values that pyreadstat leaves plain.

    A missing value's first byte is its letter. The column starts `offset` bytes into each row.
    """
    rows = np.flatnonzero(np.isnan(values))
    headers = (each.start() for each in _ROWS_HEADER.finditer(content))
    start = next(header for header in headers if header % _RECORD == 0) + _RECORD
    first_bytes = np.frombuffer(content, np.uint8)[start + offset + rows * row_width]
    lettered = values.copy()
    lettered[rows] = missing.from_letters(map(chr, range(256)))[first_bytes]
    return lettered


def is_whole(content: bytes) -> bool:
    """Whether a transport file ends at the end of a record. Its header does not count the rows."""
    return len(content) % _RECORD == 0
