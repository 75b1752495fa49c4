"""The names of text encodings, as SAS and others spell them, and Python's codec for each."""

from __future__ import annotations

import codecs
import re

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import near_miss
from catpy.syntax import options
from catpy.syntax.nodes import Name, Option, String

# Names that Python lacks or takes too narrowly, without their hyphens. Files that are called
# Shift-JIS, GB2312, EUC-KR or Big5 mostly come from Windows, whose code pages extend them.
_CODECS = {
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
    "wlatin1": "cp1252",
    "wgreek": "cp1253",
    "wturkish": "cp1254",
    "whebrew": "cp1255",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
    "wvietnamese": "cp1258",
    "latin9": "iso8859-15",
    "aroman": "mac-roman",
    "shiftjis": "cp932",
    "sjis": "cp932",
    "euccn": "gbk",
    "gb2312": "gbk",
    "euckr": "cp949",
    "big5": "cp950",
    "utf16le": "utf-16-le",
    "utf16be": "utf-16-be",
    "utf32le": "utf-32-le",
    "utf32be": "utf-32-be",
}
_CODE_PAGE = re.compile(r"(?:windows|win|pcoem|msdos|ms)(\d+)")
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7", "charmap"}
_EXAMPLES = ("utf-8", "wlatin1", "wlatin2", "wcyrillic", "shift-jis", "gbk", "euc-kr", "big5")


def codec(name: str, span: Span | None = None) -> str:
    """Python's codec for an encoding that has a SAS name, such as wlatin1, or a common one."""
    bare = re.sub(r"[-_ ]", "", name.lower())
    page = _CODE_PAGE.fullmatch(bare)
    candidate = f"cp{page[1]}" if page else _CODECS.get(bare, name.strip())
    try:
        "a".encode(candidate)  # fails for codecs that are not of text, such as base64
        if (standard := codecs.lookup(candidate).name) not in _NOT_FOR_FILES:
            return standard
    except (LookupError, ValueError):
        pass
    hint = near_miss(name, [*_CODECS, *_EXAMPLES]) or f"Use a name such as {', '.join(_EXAMPLES)}."
    raise CatpyError(f"There is no encoding called {name}. {hint}", span)


def read_option(option: Option) -> str:
    """Read the value of ENCODING=, with or without quotes, as a Python codec."""
    if isinstance(option.value, String):
        return codec(option.value.value, option.span)
    if isinstance(option.value, Name):
        return codec(option.value.text, option.span)
    raise options.wrong(option, "the name of an encoding, such as 'utf-8' or 'wlatin1'")
