"""Macro quoting, which keeps a comma, a semicolon or the like from having its usual meaning.

As in SAS, a masked character is replaced by a stand-in, which stays with the text through
variables and calls. The stand-ins are from one of Unicode's planes for private use.
"""

from __future__ import annotations

import re

_PRIVATE_PLANE = 0xF0000
_SPECIAL = " ;,'\"()+-*/<>=^~¬|#"
_TRIGGERS = "&%"
_MNEMONIC = re.compile(r"\b(?=(?:and|or|not|eq|ne|lt|le|gt|ge|in)\b)[a-z]", re.I | re.A)


def _stand_in(character: str) -> str:
    return chr(_PRIVATE_PLANE + ord(character))


_MASK = {ord(character): _stand_in(character) for character in _SPECIAL + _TRIGGERS}
_UNMASK_ALL = {_PRIVATE_PLANE + code: chr(code) for code in range(256)}
_UNMASK = {code: plain for code, plain in _UNMASK_ALL.items() if plain not in _TRIGGERS}


def mask(text: str) -> str:
    """Text with its blanks, its punctuation, its operators and its & and % masked."""
    text = _MNEMONIC.sub(lambda initial: _stand_in(initial[0]), text)
    return text.translate(_MASK)


def unmask(text: str, *, triggers: bool = True) -> str:
    """Text as it was before it was masked. Unless `triggers`, a masked & or % stays masked."""
    return text if text.isascii() else text.translate(_UNMASK_ALL if triggers else _UNMASK)


def unmask_within_quotes(text: str) -> str:
    """The text of a string in double quotes, in which a masked quote must not end the string."""
    return unmask(text.replace(_stand_in('"'), '""'))
