"""Parses the macro language in a stream of tokens. Tokens of ordinary code pass through.

A construct of the macro language is a class here, a method of `_Parser` that builds it, and a case
in `MacroProcessor` that runs it. Each keeps the `tokens` it was made of, which tell what it would
have made if it cannot be run.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from catpy.core import limits
from catpy.core.source import Span
from catpy.syntax.tokens import BLANKS, Kind, Token, significant, span_from

STATEMENTS = ("%let", "%put", "%global", "%local", "%include", "%inc")
UNSUPPORTED = (
    *("%if", "%else", "%do", "%end", "%goto", "%return", "%sysexec", "%syscall", "%symdel"),
    *("%window", "%display", "%sysfunc", "%qsysfunc", "%eval", "%sysevalf", "%scan", "%substr"),
    *("%length", "%index", "%upcase", "%lowcase", "%nrstr", "%quote", "%bquote", "%superq"),
    "%unquote",
)


@dataclass(frozen=True)
class Construct:
    """A piece of the macro language. Its first token is its %keyword."""

    tokens: Sequence[Token]

    @property
    def keyword(self) -> Token:
        """The %name that starts it."""
        return self.tokens[0]


Element = Token | Construct
Code = Sequence[Element]


@dataclass(frozen=True)
class Argument:
    """A value in the brackets of a call or a definition.

    `code` is all of it. If it has the form `name=value`, `name` and `value` are those parts;
    if not, `value` is the same as `code`.
    """

    code: Code
    name: str | None
    value: Code
    span: Span


@dataclass(frozen=True)
class MacroCall(Construct):
    """%name or %name(arguments). The brackets are `detached` if white space comes before them."""

    arguments: Sequence[Argument] = ()
    detached: bool = False


@dataclass(frozen=True)
class MacroStatement(Construct):
    """%LET, %PUT or the like, whose `operand` runs to a semicolon, if it is `finished`."""

    operand: Code
    finished: bool


@dataclass(frozen=True)
class Definition(Construct):
    """From %MACRO to %MEND."""

    name: str
    parameters: Sequence[Argument]
    body: Token


@dataclass(frozen=True)
class Unsupported(Construct):
    """A construct that catpy lacks, through the end of its statement or %DO block."""

    finished: bool


@dataclass(frozen=True)
class Malformed(Construct):
    """A construct with a mistake in it. More text could mend one that is `unfinished`."""

    message: str
    span: Span
    unfinished: bool = False


def parse(tokens: Iterable[Token]) -> Iterator[Element]:
    """The constructs in a stream of tokens, among the other tokens. It reads lazily."""
    return _Parser(tokens, 0).elements()


def tokens_of(code: Iterable[Element]) -> Iterator[Token]:
    """The tokens that some code was parsed from."""
    for element in code:
        yield from element.tokens if isinstance(element, Construct) else [element]


def through_semicolon(elements: Iterator[Element]) -> list[Element]:
    """Take elements up to and including the next semicolon."""
    taken = []
    for element in elements:
        taken.append(element)
        if _is_semicolon(element):
            break
    return taken


def _is_semicolon(element: Element) -> bool:
    return isinstance(element, Token) and element.kind is Kind.SEMICOLON


class _Parser:
    """Recursive descent over a stream into which tokens can be put back."""

    def __init__(self, tokens: Iterable[Token], depth: int) -> None:
        self._stream = iter(tokens)
        self._put_back: list[Token] = []  # the next one last
        self._depth = depth  # of calls within the arguments of calls

    def elements(self) -> Iterator[Element]:
        """Each element in turn."""
        while token := self._next():
            yield self._construct(token) if token.kind is Kind.MACRO else token

    def _next(self) -> Token | None:
        return self._put_back.pop() if self._put_back else next(self._stream, None)

    def _unread(self, tokens: Sequence[Token]) -> None:
        self._put_back += reversed(tokens)

    def _accept(self, kind: Kind, lexeme: str | None = None) -> list[Token]:
        """The next token, after any blanks before it, if it is as described. Else nothing."""
        taken = []
        while token := self._next():
            taken.append(token)
            if token.kind is kind and lexeme in (None, token.key):
                return taken
            if token.kind not in BLANKS:
                break
        self._unread(taken)
        return []

    def _rest_of_statement(self) -> list[Token]:
        """The tokens through the next semicolon that is not in the brackets of a call."""
        taken = []
        while token := self._next():
            taken.append(token)
            if token.kind is Kind.SEMICOLON:
                break
            if token.kind is Kind.MACRO and (opening := self._accept(Kind.SYMBOL, "(")):
                taken += opening + self._through_closing_bracket()
        return taken

    def _through_closing_bracket(self) -> list[Token]:
        """The tokens that complete an open bracket, or nothing if it is never closed."""
        taken, depth = [], 1
        while token := self._next():
            taken.append(token)
            depth += (token.lexeme == "(") - (token.lexeme == ")")
            if depth == 0:
                return taken
        self._unread(taken)
        return []

    def _code(self, tokens: Sequence[Token]) -> Code:
        return list(_Parser(tokens, self._depth + 1).elements())

    def _construct(self, keyword: Token) -> Construct:
        if self._depth >= limits.MACRO_DEPTH:
            message = f"Macro calls are nested past the limit of {limits.MACRO_DEPTH}. Use %LET."
            return Malformed([keyword], message, keyword.span)
        if keyword.key == "%macro":
            return self._definition(keyword)
        if keyword.key in STATEMENTS:
            rest = self._rest_of_statement()
            finished = bool(rest) and _is_semicolon(rest[-1])
            operand = self._code(rest[:-1] if finished else rest)
            return MacroStatement([keyword, *rest], operand, finished)
        if keyword.key in UNSUPPORTED:
            return self._unsupported(keyword)
        return self._call(keyword)

    def _call(self, keyword: Token) -> Construct:
        opening = self._accept(Kind.SYMBOL, "(")
        if not opening:
            return MacroCall([keyword])
        inside = self._through_closing_bracket()
        tokens = [keyword, *opening, *inside]
        if not inside:
            return _unclosed(tokens + self._rest_of_statement(), opening[-1])
        return MacroCall(tokens, self._arguments(inside), detached=len(opening) > 1)

    def _arguments(self, inside: Sequence[Token]) -> list[Argument]:
        """Split the tokens in brackets, the closing one included, at the outermost commas."""
        arguments: list[Argument] = []
        if all(token.kind is Kind.SPACE for token in inside[:-1]):
            return arguments
        start = depth = 0
        for index, token in enumerate(inside):
            depth += (token.lexeme == "(") - (token.lexeme == ")")
            if depth < 0 or (depth == 0 and token.lexeme == ","):
                arguments.append(self._argument(inside[start:index], token))
                start = index + 1
        return arguments

    def _argument(self, tokens: Sequence[Token], ending: Token) -> Argument:
        span = span_from(tokens[0].span, tokens[-1].span) if tokens else ending.span
        code = self._code(tokens)
        match significant(tokens):
            case [Token(kind=Kind.WORD) as name, Token(lexeme="=") as equals, *_]:
                return Argument(code, name.key, code[code.index(equals) + 1 :], span)
        return Argument(code, None, code, span)

    def _definition(self, keyword: Token) -> Construct:
        name = self._accept(Kind.WORD)
        opening = self._accept(Kind.SYMBOL, "(")
        inside = self._through_closing_bracket() if opening else []
        tokens = [keyword, *name, *opening, *inside, *self._rest_of_statement()]
        body = self._accept(Kind.MACRO_BODY)
        if body:
            tokens += body + self._rest_of_statement()  # which is the %MEND
        if not name:
            message = "%MACRO needs a name, as in %macro fit(y);"
            return Malformed(tokens, message, keyword.span, unfinished=not body)
        if opening and not inside:
            return _unclosed(tokens, opening[-1])
        if not body:
            message = f"%MACRO {name[-1].lexeme} is never closed. Add %MEND;."
            return Malformed(tokens, message, keyword.span, unfinished=True)
        return Definition(tokens, name[-1].key, self._arguments(inside), body[-1])

    def _unsupported(self, keyword: Token) -> Unsupported:
        """As far as the first semicolon or %END that is outside every %DO."""
        tokens, depth = [], 0
        self._unread([keyword])
        while token := self._next():
            tokens.append(token)
            depth += (token.key == "%do") - (token.key == "%end")
            if depth <= 0 and token.key == "%end":
                return Unsupported(tokens + self._accept(Kind.SEMICOLON), finished=True)
            if depth <= 0 and token.kind is Kind.SEMICOLON:
                return Unsupported(tokens, finished=True)
        return Unsupported(tokens, finished=False)


def _unclosed(tokens: Sequence[Token], bracket: Token) -> Malformed:
    unfinished = not _is_semicolon(tokens[-1])
    return Malformed(tokens, "This bracket is never closed. Add a ).", bracket.span, unfinished)
