"""Finds one data set in a SAS transport file, which may hold several.

The file is a run of 80-byte records: three that describe the library, and then the members, each
opened by a header record (SAS technical note TS-140).
"""

from __future__ import annotations

import re
from pathlib import Path

from catpy.core.errors import CatpyError
from catpy.core.wording import listing, suggestion

_RECORD = 80
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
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
