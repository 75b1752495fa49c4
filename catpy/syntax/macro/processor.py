"""Runs the macro language: a stream of tokens in, and a stream of expanded tokens out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source, Span
from catpy.syntax.macro import tree
from catpy.syntax.macro.definitions import Macro
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.nodes import Name, String
from catpy.syntax.statement import Draft
from catpy.syntax.tokens import (
    PLAIN,
    Kind,
    Token,
    retokenize,
    split_quoted,
    tokenize,
    tokenize_text,
)

Includer = Callable[[Name | String], Source]

_LONGEST_VALUE = 65_534  # characters of a macro variable or argument, as in SAS
_DISPLAY = re.compile(r"(title|footnote|[xy]?axis)\d*|label|ods")  # no result depends on their text
_FUNCTIONS = (
    *("%str", "%trim", "%left", "%cmpres", "%qscan", "%qsubstr", "%qupcase", "%qtrim"),
    *tree.UNSUPPORTED,
)


@dataclass(frozen=True)
class UnexpandedMacro:
    """Macro code that could not be run. Its `tokens` may tell which data sets it would have made.

    It is `harmless` if it is an unknown macro between statements, which is only stepped over.
    """

    problem: CatpyError
    span: Span
    tokens: Sequence[Token]
    harmless: bool = False


Expansion = Iterator[Token | UnexpandedMacro]


class _Frame(NamedTuple):
    """An expansion that is under way: where it was asked for, and the macro if it is a body.

    It is `conditional` if the code in it may differ from one pass to the next.
    """

    caller: Span
    macro: Macro | None = None
    conditional: bool = False


class _RunawayError(CatpyError):
    """Expansion that must be abandoned all the way out."""


class MacroProcessor:
    """Holds the macros and their variables. `include` reads the file that a %INCLUDE names."""

    def __init__(self, log: Log, include: Includer) -> None:
        self.symbols = Symbols()
        self._macros: dict[str, Macro] = {}
        self._log = log
        self._include = include
        self._draft: Draft | None = None  # None while making text, such as the value of a %LET
        self._frames: list[_Frame] = []  # the outermost first
        self._calls = self._characters = 0  # spent so far, of the limits

    def expand(self, tokens: Iterable[Token], draft: Draft) -> Expansion:
        """Expand a program. The reader keeps the statement that it is gathering in `draft`."""
        self._draft, self._frames = draft, []
        self._calls = self._characters = 0
        return self._run(tree.parse(tokens))

    @property
    def _between_statements(self) -> bool:
        return self._draft is not None and not self._draft.pieces

    @property
    def _statement_keyword(self) -> str:
        return self._draft.keyword if self._draft else ""

    def _run(self, code: Iterable[tree.Element]) -> Expansion:
        """Expand code. After a fault, go on from the next statement."""
        elements = iter(code)
        for element in elements:
            try:
                if not isinstance(element, Token):
                    yield from self._construct(element)
                elif element.kind in PLAIN:
                    yield element
                else:
                    yield from self._token(element)
            except CatpyError as error:
                if self._draft is None or (self._frames and isinstance(error, _RunawayError)):
                    raise
                lost = [element]
                if isinstance(element, Token | tree.MacroCall):
                    lost += tree.through_semicolon(elements)
                tokens = list(tree.tokens_of(lost))
                yield UnexpandedMacro(error, error.span or tokens[0].span, tokens)

    def _nested(self, code: Iterable[tree.Element], frame: _Frame) -> Expansion:
        unconditional = takewhile(lambda outer: not outer.conditional, reversed(self._frames))
        if frame.macro and any(outer.macro is frame.macro for outer in unconditional):
            raise _RunawayError(
                f"%{frame.macro.name} calls itself, and would go on past the limit of "
                f"{limits.MACRO_DEPTH} calls deep. Remove this call, or see whether a %MEND "
                "belongs before it.",
                frame.caller,
            )
        self._calls += 1
        if len(self._frames) >= limits.MACRO_DEPTH or self._calls > limits.MACRO_CALLS:
            raise _RunawayError(
                f"Macros and %INCLUDE may go {limits.MACRO_DEPTH} deep and be used "
                f"{limits.MACRO_CALLS:,} times; this is past the limit. Look for a macro that "
                "calls itself or a file that includes itself.",
                frame.caller,
            )
        self._frames.append(frame)
        try:
            yield from self._run(code)
        finally:
            del self._frames[-1:]

    def _as_text(self, code: tree.Code, caller: Span) -> str:
        """Expand code to plain text, such as the value of a %LET or of an argument."""
        draft, self._draft = self._draft, None
        try:
            parts = []
            for item in self._nested(code, _Frame(caller)):
                if isinstance(item, UnexpandedMacro):
                    raise item.problem
                parts.append(" " if item.kind is Kind.COMMENT else item.lexeme)
        finally:
            self._draft = draft
        text = "".join(parts).strip()
        if len(text) > _LONGEST_VALUE:
            raise _RunawayError(
                f"This macro value is longer than {_LONGEST_VALUE:,} characters, which is the "
                "limit. Look for a macro variable that repeats itself.",
                caller,
            )
        return text

    def _spend(self, characters: int, span: Span) -> None:
        self._characters += characters
        if self._characters > limits.MACRO_TEXT:
            raise _RunawayError(
                f"Macros add more than {limits.MACRO_TEXT:,} characters, which is the limit. "
                "Look for a macro or a macro variable that repeats itself.",
                span,
            )

    # ---- Tokens of ordinary code

    def _token(self, token: Token) -> Iterable[Token | UnexpandedMacro]:
        match token.kind:
            case Kind.REFERENCE:
                return self._substitute(token)
            case Kind.STRING if token.lexeme.startswith('"'):
                return [self._in_quotes(token)]
            case Kind.OPEN_QUOTE:
                raise CatpyError(
                    f"This quotation is never closed. Add a closing {token.lexeme}.", token.span
                )
            case Kind.COMMENT:
                _check_comment(token, self._log)
            case Kind.COMMENT_STATEMENT if self._between_statements:
                return []
            case Kind.COMMENT_STATEMENT:  # a macro has put it within a statement, so * multiplies
                return self._run(tree.parse(retokenize(token, at_start=False)))
        return [token]

    def _value(self, reference: Token) -> str:
        value, unknown = self.symbols.resolve(reference.lexeme)
        for name in unknown:
            self._log.warn(
                f"&{name} has no value and is left as it is. Set it with %LET.", reference.span
            )
        self._spend(len(value), reference.span)
        return value

    def _substitute(self, reference: Token) -> Iterable[Token | UnexpandedMacro]:
        value = self._value(reference)
        if ";" in value and "&" not in value:  # it holds statements
            code = tree.parse(tokenize_text(value, reference.span))
            return self._nested(code, _Frame(reference.span, conditional=True))
        return self._literal(value, reference.span)

    def _literal(self, text: str, origin: Span) -> list[Token]:
        """Text as tokens that are expanded no further, and that do not end the statement."""
        if self._draft is None:
            return [Token(Kind.WORD, text, origin)]  # it is about to be joined again
        return [
            token._replace(kind=Kind.SYMBOL) if token.kind is Kind.SEMICOLON else token
            for token in tokenize_text(text, origin, at_start=False)
        ]

    def _in_quotes(self, string: Token) -> Token:
        parts = split_quoted(string)
        for part, following in pairwise(parts):
            if part.kind is not Kind.MACRO or _DISPLAY.fullmatch(self._statement_keyword):
                continue
            is_function = part.key in _FUNCTIONS and following.lexeme.lstrip().startswith("(")
            if is_function or part.key[1:] in self._macros:
                raise CatpyError(
                    f"A macro call inside quotes, {part.lexeme}, is not supported. Write out its "
                    "value, or if it is meant as text, use single quotes.",
                    string.span,
                )
        texts = (self._value(p) if p.kind is Kind.REFERENCE else p.lexeme for p in parts)
        return string._replace(lexeme="".join(texts))

    def _resolved(self, tokens: Iterable[Token]) -> list[Token]:
        """Code that will not run, with its macro variables filled in where they have values."""
        resolved = []
        for token in tokens:
            if token.kind is Kind.REFERENCE:
                value = self.symbols.resolve(token.lexeme)[0]
                resolved += tokenize_text(value, token.span, at_start=False)
            elif token.kind is Kind.STRING and token.lexeme.startswith('"'):
                texts = (self.symbols.resolve(part.lexeme)[0] for part in split_quoted(token))
                resolved.append(token._replace(lexeme="".join(texts)))
            else:
                resolved.append(token)
        return resolved

    # ---- Constructs of the macro language

    def _construct(self, construct: tree.Construct) -> Expansion:
        match construct:
            case tree.MacroCall():
                yield from self._call(construct)
            case tree.MacroStatement():
                yield from self._statement(construct)
            case tree.Definition():
                self._macros[construct.name] = Macro(construct)
            case tree.Unsupported():
                yield _refusal(construct.keyword, construct.tokens)
            case tree.Malformed():
                raise CatpyError(construct.message, construct.span)

    def _statement(self, statement: tree.MacroStatement) -> Expansion:
        keyword, span = statement.keyword.key, statement.keyword.span
        text = self._as_text(statement.operand, span)
        if keyword == "%let":
            variable, equals, value = text.partition("=")
            if not equals or not variable.strip().isidentifier():
                raise CatpyError("%LET needs a name and a value, as in %let k = 3;", span)
            self.symbols.assign(variable, value.strip())
        elif keyword == "%put":
            self._log.note(text, span)
        elif keyword in ("%global", "%local"):
            for variable in text.split():
                self.symbols.declare(variable, local=keyword == "%local")
        else:
            for file in _included_files(text, span):
                code = tree.parse(tokenize(self._include(file).whole))
                yield from self._nested(code, _Frame(span))

    def _call(self, call: tree.MacroCall) -> Expansion:
        span = call.keyword.span
        macro = self._macros.get(call.keyword.key[1:])
        if call.keyword.key == "%str":
            texts = [self._as_text(argument.code, span) for argument in call.arguments]
            yield from self._literal(",".join(texts), span)
        elif macro is None:
            yield from self._undefined(call)
        elif call.detached and not macro.has_parameters:  # the brackets are ordinary code
            yield from self._invoke(macro, (), span)
            yield from self._run(tree.parse(call.tokens[1:]))
        else:
            yield from self._invoke(macro, call.arguments, span)

    def _undefined(self, call: tree.MacroCall) -> Expansion:
        name, span = call.keyword.key, call.keyword.span
        if self._statement_keyword.startswith(("title", "footnote")):
            yield from call.tokens
        elif self._between_statements:
            problem = CatpyError(f"The macro {name} is not defined, and is stepped over.", span)
            yield UnexpandedMacro(problem, span, self._resolved(call.tokens), harmless=True)
        else:
            raise CatpyError(
                f"The macro {name} is not defined. Define it with %MACRO or %INCLUDE its file.",
                span,
            )

    def _invoke(self, macro: Macro, arguments: Sequence[tree.Argument], span: Span) -> Expansion:
        values = {name: self._as_text(code, span) for name, code in macro.bind(arguments).items()}
        self._spend(macro.size, span)
        with self.symbols.scope(values):
            for name, default in macro.defaults.items():  # which may refer to the arguments
                if name not in values:
                    values[name] = self._as_text(default, span)
            if macro.unsupported:
                # None of the macro runs: half of it would compute something else.
                yield _refusal(macro.unsupported, self._resolved(macro.tokens))
            else:
                yield from self._nested(macro.body, _Frame(span, macro))


def _refusal(keyword: Token, code: Sequence[Token]) -> UnexpandedMacro:
    problem = CatpyError(
        f"{keyword.lexeme.upper()} is not supported. catpy's macro language is %LET, %PUT, "
        "%INCLUDE, %STR and %MACRO with parameters; write out the code that this would generate.",
        keyword.span,
    )
    return UnexpandedMacro(problem, keyword.span, code)


def _included_files(operand: str, span: Span) -> Iterator[Name | String]:
    """The paths and FILENAMEs of a %INCLUDE. Options after a slash only affect SAS's log."""
    tokens = tokenize_text(operand, at_start=False)
    for token in takewhile(lambda token: token.lexeme != "/", tokens):
        if token.kind is Kind.STRING:
            yield String(span, token.unquoted)
        elif token.kind is Kind.WORD:
            yield Name(span, token.lexeme)


def _check_comment(comment: Token, log: Log) -> None:
    text = comment.lexeme
    if not text.startswith("/*"):
        return
    if not text.endswith("*/"):
        log.warn("This comment runs to the end of the file. Close it with */.", comment.span)
    elif "/*" in text[2:-2] and ";" in text:
        log.warn(
            "This comment holds statements and another /*, and none of them run. "
            "If that is not meant, close it with */.",
            comment.span,
        )
