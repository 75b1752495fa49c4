"""Parses the macro language in a stream of tokens. Tokens of ordinary code pass through."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from catpy.core import limits
from catpy.syntax.macro.tree import (
    STATEMENTS,
    UNSUPPORTED,
    Argument,
    Block,
    Branch,
    Code,
    Conditional,
    Construct,
    Counted,
    Definition,
    Element,
    MacroCall,
    MacroStatement,
    Malformed,
    Tested,
    Unsupported,
    is_semicolon,
    tokens_of,
)
from catpy.syntax.tokens import BLANKS, Kind, Token, significant, span_from

# The words that only continue a construct, and what to say of one that stands alone.
_STRAYS = {
    "%then": "This %THEN has no %IF. Look for a semicolon before it.",
    "%else": "This %ELSE follows no %IF. Only one action may stand between them, so put several "
    "in %DO; ... %END;. At the prompt, type %ELSE on the line on which that action ends.",
    "%end": "This %END has no %DO. Remove it, or add the %DO.",
    **dict.fromkeys(
        ["%to", "%by", "%while", "%until"], "This belongs in a %DO statement. Add %DO."
    ),
}
_ACTIONS = ("%if", "%do", "%macro", *STATEMENTS, *UNSUPPORTED)  # they end themselves, after %THEN
_DO_FORMS = (
    "This %DO is not understood. Write %do; or %do i = 1 %to 9 %by 2; or %do %while(...); or "
    "%do %until(...);"
)


def parse(tokens: Iterable[Token]) -> Iterator[Element]:
    """The constructs in a stream of tokens, among the other tokens. It reads lazily."""
    return _Parser(tokens, 0).elements()


class _Parser:
    """Recursive descent over a stream into which tokens can be put back."""

    def __init__(self, tokens: Iterable[Token], depth: int) -> None:
        self._stream = iter(tokens)
        self._put_back: list[Token] = []  # the next one last
        self._depth = depth  # of constructs within constructs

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

    def _rest_of_statement(self, or_through: str | None = None) -> list[Token]:
        """The tokens through the next semicolon that is not in the brackets of a call."""
        taken = []
        while token := self._next():
            taken.append(token)
            if token.kind is Kind.SEMICOLON or token.key == or_through:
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
            message = f"Macro code is nested past the limit of {limits.MACRO_DEPTH}. Use %LET."
            return Malformed([keyword], message, keyword.span)
        if keyword.key in STATEMENTS or keyword.key in UNSUPPORTED:
            return self._statement(keyword)
        if keyword.key in _STRAYS:
            rest = self._action()[0] if keyword.key in ("%then", "%else") else []
            return Malformed([keyword, *rest], _STRAYS[keyword.key], keyword.span)
        builders = {"%macro": self._definition, "%if": self._conditional, "%do": self._block}
        return builders.get(keyword.key, self._call)(keyword)

    def _inner(self, keyword: Token) -> Construct:
        """A construct within another."""
        self._depth += 1
        construct = self._construct(keyword)
        self._depth -= 1
        return construct

    def _statement(self, keyword: Token) -> Construct:
        rest = self._rest_of_statement()
        finished = bool(rest) and is_semicolon(rest[-1])
        if keyword.key in UNSUPPORTED:
            return Unsupported([keyword, *rest], finished)
        operand = self._code(rest[:-1] if finished else rest)
        return MacroStatement([keyword, *rest], operand, finished)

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

    # ---- %IF and %DO

    def _conditional(self, keyword: Token) -> Construct:
        tokens, branches = [keyword], []
        otherwise: Code = ()
        while True:
            condition = self._rest_of_statement(or_through="%then")
            tokens += condition
            if tokens[-1].key != "%then":
                message = "This %IF has no %THEN. Write %if condition %then action;"
                return Malformed(tokens, message, keyword.span, not is_semicolon(tokens[-1]))
            taken, action = self._action()
            branches.append(Branch(self._code(condition[:-1]), action, keyword.span))
            alternative = self._accept(Kind.MACRO, "%else")
            chained = self._accept(Kind.MACRO, "%if") if alternative else []
            tokens += taken + alternative + chained
            if not chained:
                break
            keyword = chained[-1]
        if alternative:
            taken, otherwise = self._action()
            tokens += taken
        if fault := _first_fault(otherwise if alternative else action):
            return Malformed(tokens, fault.message, fault.span, fault.unfinished)
        return Conditional(tokens, branches, otherwise)

    def _action(self) -> tuple[list[Token], Code]:
        """What follows %THEN or %ELSE, as tokens and as code. Text loses its semicolon."""
        opening = self._accept(Kind.MACRO)
        if opening and opening[-1].key in _ACTIONS:
            construct = self._inner(opening[-1])
            return [*opening[:-1], *construct.tokens], [construct]
        self._unread(opening)
        taken = self._rest_of_statement()
        text = [at for at, token in enumerate(taken[:-1]) if token.kind not in BLANKS]
        return taken, self._code(taken[text[0] : text[-1] + 1]) if text else []

    def _block(self, keyword: Token) -> Construct:
        header = self._rest_of_statement()
        body: list[Element] = []
        while (token := self._next()) and token.key != "%end":
            body.append(self._inner(token) if token.kind is Kind.MACRO else token)
        tokens = [keyword, *header, *tokens_of(body)]
        if token is None:
            message = "This %DO is never closed. Add %END;."
            return Malformed(tokens, message, keyword.span, unfinished=True)
        tokens += [token, *self._accept(Kind.SEMICOLON)]
        repetition = self._tested(header[:-1]) or self._counted(header[:-1])
        if repetition is None and significant(header[:-1]):
            return Malformed(tokens, _DO_FORMS, keyword.span)
        return Block(tokens, repetition, body)

    def _tested(self, header: Sequence[Token]) -> Tested | None:
        match significant(header):
            case [first, Token(lexeme="("), *_, Token(lexeme=")")] if first.key in (
                "%while",
                "%until",
            ):
                condition = header[header.index(first) + 1 :]
                return Tested(self._code(condition), until=first.key == "%until")
        return None

    def _counted(self, header: Sequence[Token]) -> Counted | None:
        separators = ["=", "%to", "%by"]
        parts: list[list[Token]] = [[]]
        for token in header:
            if token.key in separators[len(parts) - 1 : len(parts)]:
                parts.append([])
            elif token.key in _STRAYS:
                return None
            else:
                parts[-1].append(token)
        if len(parts) < len(separators):
            return None
        index, start, stop, *step = map(self._code, parts)
        return Counted(index, start, stop, step[0] if step else None)


def _first_fault(code: Code) -> Malformed | None:
    return next((element for element in code if isinstance(element, Malformed)), None)


def _unclosed(tokens: Sequence[Token], bracket: Token) -> Malformed:
    unfinished = not is_semicolon(tokens[-1])
    return Malformed(tokens, "This bracket is never closed. Add a ).", bracket.span, unfinished)
