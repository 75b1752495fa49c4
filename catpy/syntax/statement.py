"""A statement: the tokens before a semicolon, once macros are expanded."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, islice

from catpy.core.source import Span
from catpy.syntax.tokens import (
    BLANKS,
    Kind,
    Token,
    joined,
    retokenize,
    significant,
    span_from,
    text_of,
)

_WORD_KINDS = (Kind.WORD, Kind.NUMBER)
_AFTER_TARGET = frozenset("=[{+:")  # what follows the first word of an assignment or a label


class Statement:
    """The tokens of one statement, without its semicolon.

    `pieces` has them all, and spells `text`. `tokens` leaves out the white space. `words` is the
    first two words in lower case, or empty for an assignment, whose target may spell anything.
    `data` is the lines after a DATALINES statement.
    """

    def __init__(self, pieces: Sequence[Token], data: Span | None = None) -> None:
        self.pieces = pieces
        self.tokens = significant(pieces)
        self.text = text_of(pieces)
        self.words = _first_words(self.tokens)
        self.data = data

    @classmethod
    def of(cls, text: str, origin: Span) -> Statement:
        """A statement that no scanner has read. Messages about it point at or into `origin`."""
        draft = Draft()
        for token in retokenize(Token(Kind.WORD, text, origin)):
            draft.add(token)
        return Statement(draft.pieces)

    @property
    def span(self) -> Span:
        """Where the statement stands."""
        return span_from(self.tokens[0].span, self.tokens[-1].span)

    def locate(self, start: int, end: int) -> Span:
        """Where the characters start..end of the text came from."""
        return span_from(self._origin(start), self._origin(max(start, end - 1)))

    def split_at(self, offset: int) -> tuple[Sequence[Token], Sequence[Token]]:
        """The pieces before a character of the text, and those from it on."""
        if offset >= len(self.text):
            return self.pieces, []
        index = bisect_right(self._offsets, offset) - 1
        return self.pieces[:index], self.pieces[index:]

    @cached_property
    def _offsets(self) -> list[int]:
        return [0, *accumulate(len(piece.lexeme) for piece in self.pieces[:-1])]

    def _origin(self, offset: int) -> Span:
        index = bisect_right(self._offsets, offset) - 1
        _, lexeme, origin = self.pieces[index]
        if len(lexeme) != origin.end - origin.start:
            return origin  # substituted text points at the whole reference
        start = origin.start + offset - self._offsets[index]
        return Span(origin.source, start, start + 1)


class Draft:
    """The statement that is being gathered. What a macro call means depends on it."""

    def __init__(self) -> None:
        self.pieces: list[Token] = []

    @property
    def keyword(self) -> str:
        """The statement's first word in lower case, or nothing for an assignment."""
        return _first_words(piece for piece in self.pieces if piece.kind is not Kind.SPACE)[0]

    def add(self, token: Token) -> None:
        """Add a token. A comment becomes a blank, and the parts of a word are joined."""
        if token.kind in BLANKS:
            if self.pieces:
                is_space = token.kind is Kind.SPACE
                self.pieces.append(token if is_space else Token(Kind.SPACE, " ", token.span))
            return
        touches = token.kind in _WORD_KINDS and self.pieces and self.pieces[-1].kind in _WORD_KINDS
        if touches and (whole := joined(self.pieces[-1], token)):
            self.pieces[-1] = whole
        else:
            self.pieces.append(token)

    def take(self) -> list[Token]:
        """Hand over what has been gathered, and start afresh."""
        pieces, self.pieces = self.pieces, []
        return pieces


def _first_words(tokens: Iterable[Token]) -> tuple[str, str]:
    head = list(islice(tokens, 2))
    if not head or head[0].kind not in _WORD_KINDS:
        return "", ""
    if head[-1].lexeme in _AFTER_TARGET:
        return "", ""
    has_second = len(head) == 2 and head[1].kind in _WORD_KINDS
    return head[0].key, head[1].key if has_second else ""
