"""The tokenizer: the one place that cuts program text into words, strings, comments and the rest.

Nothing is dropped, so the lexemes of a text's tokens add up to the text. Three kinds of text are
not read as code, since a lone quote in them opens no string: a comment statement, data lines, and
the body of a macro, which is tokenized by itself. Each is a single token.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from catpy.core.source import Source, Span


class Kind(Enum):
    """What a token is."""

    SPACE = auto()
    COMMENT = auto()  # /* ... */ or %* ... ;
    COMMENT_STATEMENT = auto()  # * ... or COMMENT ..., as far as its semicolon
    WORD = auto()
    NUMBER = auto()
    STRING = auto()
    OPEN_QUOTE = auto()  # a quote that nothing closes
    SYMBOL = auto()  # any other single character
    SEMICOLON = auto()  # its lexeme is empty where one is assumed, after a title
    REFERENCE = auto()  # &name, &name. or &&name&i
    MACRO = auto()  # %name
    MACRO_BODY = auto()  # between a %MACRO statement and its %MEND
    DATA_START = auto()  # the semicolon of DATALINES, and the rest of its line
    DATA = auto()  # the data lines


BLANKS = (Kind.SPACE, Kind.COMMENT)
# Most tokens are of these kinds, which every stage passes on without a second look.
PLAIN = (Kind.SPACE, Kind.SYMBOL, Kind.WORD, Kind.NUMBER)
_INSIGNIFICANT = (*BLANKS, Kind.COMMENT_STATEMENT)


class Token(NamedTuple):
    """A piece of a program. The `lexeme` has its meaning; the `span` serves messages only.

    The two differ once macros are expanded: the span of a macro variable's text is its reference.
    """

    kind: Kind
    lexeme: str
    span: Span

    @property
    def key(self) -> str:
        """The lexeme in lower case."""
        return self.lexeme.lower()

    @property
    def unquoted(self) -> str:
        """The text that a string stands for."""
        quote = self.lexeme[0]
        return self.lexeme[1:-1].replace(quote * 2, quote)


_NAME = r"[^\W\d]\w*"
_REFERENCE = rf"(?:&++{_NAME}\.*)+"
_BLOCK_COMMENT = r"/\*.*?(?:\*/|\Z)"
_STRING = r"""(?:'[^']*')+|(?:"[^"]*")+"""
_PATTERNS = {
    Kind.SPACE: r"\s+",
    Kind.NUMBER: r"(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?(?!\w)",
    Kind.WORD: r"\w+",
    Kind.SEMICOLON: ";",
    Kind.COMMENT: rf"{_BLOCK_COMMENT}|%\*[^;]*;?",
    Kind.STRING: _STRING,
    Kind.OPEN_QUOTE: "['\"]",
    Kind.REFERENCE: _REFERENCE,
    Kind.MACRO: f"%{_NAME}",
    Kind.SYMBOL: ".",
}
_KINDS = tuple(_PATTERNS)
_TOKEN = re.compile("|".join(f"({pattern})" for pattern in _PATTERNS.values()), re.S)
_IN_QUOTES = re.compile(rf"({_REFERENCE})|(%{_NAME})|&+|%|[^&%]+")
_COMMENT_STATEMENT = re.compile(r"(?:\*|comment\s(?!\s*=))[^;]*", re.I)
_OPENING = re.compile(r"\s*\(")
_BRACKET = re.compile(rf"{_STRING}|{_BLOCK_COMMENT}|[()]", re.S)
_MACRO_EDGE = re.compile(rf"{_BLOCK_COMMENT}|%(macro|mend)\b", re.I | re.S)
_TITLE = re.compile(r"(?:title|footnote)\d*")
_NEW_STATEMENT = re.compile(r"[ \t]*\n\s*[a-z]\w*\b(?!\s*=)", re.I)

# The word that starts data lines, and what ends them.
_DATA_ENDS = {
    **dict.fromkeys(["datalines", "cards", "lines"], ";"),
    **dict.fromkeys(["datalines4", "cards4", "lines4"], ";;;;"),
}
# These start a statement of their own. After a call of any other macro, a statement may start.
_MACRO_STATEMENTS = frozenset(
    ["%let", "%put", "%global", "%local", "%include", "%inc", "%macro", "%mend", "%if", "%do"]
)


def tokenize(text: Span, *, at_start: bool = True) -> Iterator[Token]:
    """The tokens of a stretch of source. `at_start` says whether a statement starts with it."""
    return _Tokenizer(text, at_start).tokens()


def tokenize_text(text: str, origin: Span | None = None, *, at_start: bool = True) -> list[Token]:
    """The tokens of text that is in no file. Messages about them point at `origin`, if given."""
    tokens = tokenize(Source("", text).whole, at_start=at_start)
    if origin is None:
        return list(tokens)
    # Data lines keep their own span, since a message about them names a line of the data.
    return [t if t.kind is Kind.DATA else Token(t.kind, t.lexeme, origin) for t in tokens]


def retokenize(token: Token, *, at_start: bool = True) -> list[Token]:
    """The tokens within one that was set aside whole, such as the body of a macro."""
    if token.span.text == token.lexeme:  # so each can have a place of its own
        return list(tokenize(token.span, at_start=at_start))
    return tokenize_text(token.lexeme, token.span, at_start=at_start)


def split_quoted(string: Token) -> list[Token]:
    """A string in double quotes as its macro references and calls, with text between them."""
    kinds = {1: Kind.REFERENCE, 2: Kind.MACRO, None: Kind.STRING}
    parts = _IN_QUOTES.finditer(string.lexeme)
    return [Token(kinds[part.lastindex], part[0], string.span) for part in parts]


def joined(first: Token, second: Token) -> Token | None:
    """The word or number that two touching tokens make, as x and 1 do in x&i, if they make one."""
    match = _TOKEN.fullmatch(first.lexeme + second.lexeme)
    if match is None or _kind_of(match) not in (Kind.WORD, Kind.NUMBER):
        return None
    return Token(_kind_of(match), match[0], span_from(first.span, second.span))


def span_from(first: Span, last: Span) -> Span:
    """From one place to another, or the first alone if a macro has put them out of order."""
    if first.source is last.source and first.start <= last.start:
        return Span(first.source, first.start, last.end)
    return first


def significant(tokens: Iterable[Token]) -> list[Token]:
    """The tokens that are neither white space nor comments."""
    return [t for t in tokens if t.kind not in _INSIGNIFICANT]


def text_of(tokens: Iterable[Token]) -> str:
    """The text that tokens spell."""
    return "".join(token.lexeme for token in tokens)


def _kind_of(match: re.Match[str]) -> Kind:
    return _KINDS[(match.lastindex or 0) - 1]


class _Tokenizer:
    """A cursor in the text, which remembers how the present statement began."""

    def __init__(self, text: Span, at_start: bool) -> None:
        self._source, self._at, self._end = text
        self._text = text.source.text
        # The first two tokens of the statement, which is enough to tell the special ones.
        self._head: list[Token] = [] if at_start else [Token(Kind.SYMBOL, "", text)]
        self._call_end = 0  # no statement starts or ends within the brackets of a macro call

    def tokens(self) -> Iterator[Token]:
        """Each token in turn."""
        while match := _TOKEN.match(self._text, self._at, self._end):
            kind = _kind_of(match)
            is_ordinary = kind in BLANKS or (kind in PLAIN and len(self._head) == 2)
            if is_ordinary or self._at < self._call_end:
                yield self._take(kind, match.end())
            elif kind is Kind.SEMICOLON:
                yield from self._end_statement()
            elif not self._head and (comment := self._match(_COMMENT_STATEMENT)):
                yield self._take(Kind.COMMENT_STATEMENT, comment.end())
            else:
                token = self._take(kind, match.end())
                self._remember(token)
                yield token
                if kind is Kind.STRING and self._title_lacks_semicolon():
                    self._head = []
                    yield Token(Kind.SEMICOLON, "", token.span)

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self._text, self._at, self._end)

    def _take(self, kind: Kind, end: int) -> Token:
        start, self._at = self._at, end
        return Token(kind, self._text[start:end], Span(self._source, start, end))

    def _remember(self, token: Token) -> None:
        if token.key == "%macro":
            self._head = []  # a definition may interrupt a statement
        elif token.kind is Kind.MACRO and token.key not in _MACRO_STATEMENTS:
            self._call_end = self._end_of_arguments()
            if not self._head:
                return
        if len(self._head) < 2:
            self._head.append(token)

    def _end_of_arguments(self) -> int:
        """Where the brackets at the cursor close, or the cursor if there are none that do."""
        depth = 0
        if self._match(_OPENING):
            for part in _BRACKET.finditer(self._text, self._at, self._end):
                depth += (part[0] == "(") - (part[0] == ")")
                if depth == 0:
                    return part.end()
        return self._at

    def _title_lacks_semicolon(self) -> bool:
        return bool(
            _TITLE.fullmatch(self._head[0].key)
            and self._head[-1].kind in (Kind.STRING, Kind.REFERENCE)
            and self._match(_NEW_STATEMENT)
        )

    def _end_statement(self) -> Iterator[Token]:
        head, self._head = [token.key for token in self._head], []
        if len(head) == 1 and head[0] in _DATA_ENDS:
            yield from self._data_lines(_DATA_ENDS[head[0]])
            return
        yield self._take(Kind.SEMICOLON, self._at + 1)
        if head[:1] == ["%macro"] and (end := self._end_of_body()) is not None:
            yield self._take(Kind.MACRO_BODY, end)

    def _data_lines(self, terminator: str) -> Iterator[Token]:
        """The data runs from the next line up to the first line that has the terminator."""
        text = self._text
        start = text.find("\n", self._at, self._end) + 1 or self._end
        stop = text.find(terminator, start, self._end)
        end = self._end if stop < 0 else max(start, text.rfind("\n", start, stop) + 1)
        yield self._take(Kind.DATA_START, start)
        yield self._take(Kind.DATA, end)

    def _end_of_body(self) -> int | None:
        """Where the %MEND of the macro that has just begun stands, if it has one."""
        depth = 1
        for edge in _MACRO_EDGE.finditer(self._text, self._at, self._end):
            if edge[1]:
                depth += 1 if edge[1].lower() == "macro" else -1
            if depth == 0:
                return edge.start()
        return None
