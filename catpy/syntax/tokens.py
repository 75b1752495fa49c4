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
    SYMBOL = auto()  # any other single character, or an escape such as %' within %STR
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
_ESCAPE = r"""%['"()%]"""  # in %STR, a quote or a bracket that has no partner, or a % itself
_IN_QUOTES = re.compile(rf"({_REFERENCE})|(%{_NAME})|(\w+)|( +)|&+|.", re.S)
_IN_QUOTED_STR = re.compile(rf"{_ESCAPE}|{_IN_QUOTES.pattern}", re.S)
_COMMENT_STATEMENT = re.compile(r"(?:\*|comment\s(?!\s*=))[^;]*", re.I)
_BLOCK_END = re.compile(r"%end\s*\Z", re.I)
# The quoting functions, and what is a mere symbol within the brackets of each.
_QUOTING = {
    **dict.fromkeys(["%str", "%nrstr", "%quote", "%nrquote"], re.compile(_ESCAPE)),
    **dict.fromkeys(["%bquote", "%nrbquote"], re.compile("['\"]")),
}
_OPENING = re.compile(r"\s*\(")
_MACRO_EDGE = re.compile(rf"{_BLOCK_COMMENT}|%(macro|mend)\b", re.I | re.S)
_TITLE = re.compile(r"(?:title|footnote)\d*")
_NEW_STATEMENT = re.compile(r"[ \t]*\n\s*[a-z]\w*\b(?!\s*=)", re.I)

# The word that starts data lines, and what ends them.
_DATA_ENDS = {
    **dict.fromkeys(["datalines", "cards", "lines"], ";"),
    **dict.fromkeys(["datalines4", "cards4", "lines4"], ";;;;"),
}
# These interrupt the statement that they stand in, which goes on after their semicolon. After a
# call of any other macro, a statement may start.
_MACRO_STATEMENTS = frozenset(
    [
        *("%let", "%put", "%global", "%local", "%symdel", "%return", "%include", "%inc"),
        *("%macro", "%mend", "%if", "%else", "%do", "%end"),
    ]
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
    """A string in double quotes as its macro references and calls, its words, and its symbols."""
    kinds = {1: Kind.REFERENCE, 2: Kind.MACRO, 3: Kind.WORD, 4: Kind.SPACE, None: Kind.SYMBOL}
    has_escapes = re.search(r"%(nr)?(str|quote)\(", string.lexeme, re.I)
    parts = (_IN_QUOTED_STR if has_escapes else _IN_QUOTES).finditer(string.lexeme)
    return [Token(kinds[part.lastindex], part[0], string.span) for part in parts]


def is_escape(token: Token) -> bool:
    """Whether a token is a character that a % marks as mere text, as in %str(%')."""
    return token.kind is Kind.SYMBOL and len(token.lexeme) == 2 and token.lexeme[0] == "%"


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
        self._interrupted: list[Token] | None = None  # the head, while a macro statement is read
        self._open_blocks = 0  # of %DO
        self._unclosed = False  # whether a call's brackets have been followed to the end in vain

    def tokens(self) -> Iterator[Token]:
        """Each token in turn."""
        while match := _TOKEN.match(self._text, self._at, self._end):
            kind = _kind_of(match)
            if kind in BLANKS or (kind in PLAIN and len(self._head) == 2):
                yield self._take(kind, match.end())
            elif kind is Kind.SEMICOLON:
                yield from self._end_statement()
            elif kind is Kind.MACRO:
                yield from self._macro_word(self._take(kind, match.end()))
            elif not self._head and (comment := self._match(_COMMENT_STATEMENT)):
                yield self._take(Kind.COMMENT_STATEMENT, self._end_of_comment(comment))
            else:
                token = self._take(kind, match.end())
                self._head = [*self._head, token][:2]
                yield token
                if kind is Kind.STRING and self._title_lacks_semicolon():
                    self._head = []
                    yield Token(Kind.SEMICOLON, "", token.span)

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self._text, self._at, self._end)

    def _take(self, kind: Kind, end: int) -> Token:
        start, self._at = self._at, end
        return Token(kind, self._text[start:end], Span(self._source, start, end))

    def _macro_word(self, word: Token) -> list[Token]:
        """A %name that has just been taken, with the brackets after it if it is a call."""
        if word.key not in _MACRO_STATEMENTS:
            if self._head:
                self._head = [*self._head, word][:2]
            return [word, *self._arguments(word)]
        self._open_blocks += (word.key == "%do") - (word.key == "%end")
        if self._interrupted is None:
            self._interrupted = self._head
        if word.key == "%macro" or not self._head or self._head[0].key not in ("%put", "%let"):
            self._head = [word]
        return [word]

    def _arguments(self, name: Token) -> list[Token]:
        """The tokens of the brackets at the cursor, if they close. No statement ends in them."""
        if self._unclosed or not self._match(_OPENING):
            return []
        start = self._at
        tokens: list[Token] = []
        symbols: list[re.Pattern[str] | None] = [None]  # as in _QUOTING, for each open bracket
        while match := _TOKEN.match(self._text, self._at, self._end):
            symbol = symbols[-1] and self._match(symbols[-1])
            token = self._take(Kind.SYMBOL if symbol else _kind_of(match), (symbol or match).end())
            tokens.append(token)
            if token.lexeme == "(":
                symbols.append(_QUOTING.get(name.key, symbols[-1]))
            elif token.lexeme == ")":
                symbols.pop()
                if len(symbols) == 1:
                    return tokens
            if token.kind is not Kind.SPACE:
                name = token
        self._at, self._unclosed = start, True
        return []

    def _end_of_comment(self, comment: re.Match[str]) -> int:
        """Where a comment statement ends. In `%do ...; *x&i %end;` the %END is no part of it."""
        ending = _BLOCK_END.search(comment[0]) if self._open_blocks > 0 else None
        return comment.start() + ending.start() if ending else comment.end()

    def _title_lacks_semicolon(self) -> bool:
        return bool(
            _TITLE.fullmatch(self._head[0].key)
            and self._head[-1].kind in (Kind.STRING, Kind.REFERENCE)
            and self._match(_NEW_STATEMENT)
        )

    def _end_statement(self) -> Iterator[Token]:
        head = [token.key for token in self._head]
        resumes = head[:1] not in (["%macro"], ["%mend"], ["%include"], ["%inc"])
        self._head = (self._interrupted or []) if resumes else []
        self._interrupted = None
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
