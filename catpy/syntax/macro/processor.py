"""Runs the macro language: a stream of tokens in, and a stream of expanded tokens out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError, NeedsDataError
from catpy.core.log import Log
from catpy.core.source import Source, Span
from catpy.syntax.macro import control, functions, tree
from catpy.syntax.macro.budget import Budget, RunawayError, check_length, too_deep
from catpy.syntax.macro.context import Context, StepFunctions
from catpy.syntax.macro.definitions import Macro
from catpy.syntax.macro.parser import parse
from catpy.syntax.macro.quoting import unmask, unmask_within_quotes
from catpy.syntax.macro.statements import included_files, run_statement
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.macro.unexpanded import UnexpandedMacro, resolved, with_bodies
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
Expansion = Iterator[Token | UnexpandedMacro]

_TRIGGER = re.compile(r"([&%][^\W\d]\w*)(\s*\()?")
_STATEMENT_WORDS = ("%macro", "%if", "%do", *tree.STATEMENTS)


class _Frame(NamedTuple):
    """An expansion that is under way: where it was asked for, and the macro if it is a body.

    It is `conditional` if the code in it may differ from one pass to the next.
    """

    caller: Span
    macro: Macro | None = None
    conditional: bool = False


class _Return(Exception):
    """%RETURN, on its way out to the call."""


class MacroProcessor:
    """Holds the macros and their variables.

    `include` reads the file that a %INCLUDE names, and `step_functions` serves %SYSFUNC.
    """

    def __init__(self, log: Log, include: Includer, step_functions: StepFunctions | None) -> None:
        self.symbols = Symbols()
        self._macros: dict[str, Macro] = {}
        self._log = log
        self._include = include
        self._context = Context(self.symbols, self._as_text, self._warn, step_functions)
        self._draft: Draft | None = None  # None while making text, such as the value of a %LET
        self._frames: list[_Frame] = []  # the outermost first
        self._budget = Budget()
        self._warned: set[tuple[str, int]] = set()
        self._abandoned: dict[str, list[Token]] = {}  # the macros that an error is leaving

    def expand(self, tokens: Iterable[Token], draft: Draft) -> Expansion:
        """Expand a program. The reader keeps the statement that it is gathering in `draft`."""
        self._draft, self._frames = draft, []
        self._budget, self._warned, self._abandoned = Budget(), set(), {}
        return self._open_code(parse(tokens))

    @property
    def _between_statements(self) -> bool:
        return self._draft is not None and not self._draft.pieces

    @property
    def _in_title(self) -> bool:
        return self._draft is not None and self._draft.keyword.startswith(("title", "footnote"))

    def _warn(self, message: str, span: Span) -> None:
        """Warn once, however often a loop comes by."""
        if (message, span.start) not in self._warned:
            self._warned.add((message, span.start))
            self._log.warn(message, span)

    def _open_code(self, elements: Iterator[tree.Element]) -> Expansion:
        """Expand a file. A fault ends every macro and loop that it is in, and the file goes on."""
        for element in elements:
            if isinstance(element, Token) and element.kind in PLAIN:
                yield element
                continue
            if not self._frames:
                self._budget.start_construct()
            starts_statement = self._between_statements
            try:
                yield from self._within_the_stack(element)
            except CatpyError as error:
                if self._draft is None or (self._frames and isinstance(error, RunawayError)):
                    raise
                lost = [element]
                if self._is_part_of_statement(element, starts_statement):
                    lost += tree.through_semicolon(elements)
                yield self._unexpanded(error, list(tree.tokens_of(lost)))

    def _within_the_stack(self, element: tree.Element) -> Expansion:
        try:
            yield from self._run([element])
        except RecursionError:
            raise too_deep(next(tree.tokens_of([element])).span) from None

    def _is_part_of_statement(self, element: tree.Element, starts_statement: bool) -> bool:
        """Whether the rest of a statement is lost with an element that has failed."""
        if isinstance(element, tree.MacroCall):
            return not (starts_statement and element.keyword.key[1:] in self._macros)
        if isinstance(element, tree.Conditional | tree.Block):
            return not starts_statement
        return isinstance(element, Token)

    def _unexpanded(self, error: CatpyError, lost: list[Token]) -> UnexpandedMacro:
        abandoned, self._abandoned = self._abandoned, {}
        tokens = with_bodies(lost, abandoned, self._macros, self.symbols)
        return UnexpandedMacro(error, error.span or lost[0].span, tokens)

    def _run(self, code: Iterable[tree.Element]) -> Expansion:
        for element in code:
            if not isinstance(element, Token):
                yield from self._construct(element)
            elif element.kind in PLAIN:
                yield element
            else:
                yield from self._token(element)
                if element.kind in (Kind.SEMICOLON, Kind.DATA) and self._draft is not None:
                    self._budget.end_statement()

    @contextmanager
    def _entering(self, frame: _Frame) -> Iterator[None]:
        unconditional = takewhile(lambda outer: not outer.conditional, reversed(self._frames))
        if frame.macro and any(outer.macro is frame.macro for outer in unconditional):
            raise RunawayError(
                f"%{frame.macro.name} calls itself, and would go on past the limit of "
                f"{limits.MACRO_DEPTH} calls deep. Remove this call, or see whether a %MEND "
                "belongs before it.",
                frame.caller,
            )
        self._budget.enter(len(self._frames), frame.caller)
        frames = self._frames
        frames.append(frame)
        try:
            yield
        finally:
            frames.pop()

    def _as_text(self, code: Iterable[tree.Element], caller: Span) -> str:
        """Expand code to text, such as the value of a %LET or of an argument."""
        return self._joined(self._run(code), caller)

    def _joined(self, expansion: Expansion, caller: Span) -> str:
        """The text of an expansion that has not yet begun."""
        draft, self._draft = self._draft, None
        try:
            parts = []
            for item in expansion:
                if isinstance(item, UnexpandedMacro):
                    raise item.problem
                parts.append(_spelling(item))
        finally:
            self._draft = draft
        text = "".join(parts)
        check_length(text.strip(), caller)
        return text

    # ---- Tokens of ordinary code

    def _token(self, token: Token) -> Iterable[Token | UnexpandedMacro]:
        match token.kind:
            case Kind.REFERENCE:
                return self._insert(self._value(token), token.span)
            case Kind.STRING if token.lexeme.startswith('"') and _TRIGGER.search(token.lexeme):
                return [self._in_quotes(token)]
            case Kind.OPEN_QUOTE:
                raise CatpyError(
                    f"This quotation is never closed. Add a closing {token.lexeme}.", token.span
                )
            case Kind.COMMENT:
                _check_comment(token, self._warn)
            case Kind.COMMENT_STATEMENT if self._between_statements:
                return []
            case Kind.COMMENT_STATEMENT:  # a macro has put it within a statement, so * multiplies
                return self._run(parse(retokenize(token, at_start=False)))
        return [token]

    def _value(self, reference: Token) -> str:
        value, unknown = self.symbols.resolve(reference.lexeme)
        for name in unknown:
            if name.lower() in self.symbols.awaiting_data:
                raise NeedsDataError(
                    f"&{name} comes from data that is not at hand.", reference.span
                )
            self._warn(
                f"&{name} has no value and is left as it is. Set it with %LET.", reference.span
            )
        return value

    def _insert(self, text: str, origin: Span) -> Expansion:
        """Put a variable's value or a function's result into the program, and expand that too."""
        self._budget.spend(len(text), origin)
        is_code = self._has_macro_code(text)
        if self._draft is None:
            if is_code:
                yield from self._rescan(text, origin)
            else:
                yield Token(Kind.WORD, text, origin)  # it is about to be joined again
        elif is_code or ";" in (text if self._in_title else unmask(text)):
            for item in self._rescan(unmask(text, triggers=False), origin):
                yield item._replace(lexeme=unmask(item.lexeme)) if isinstance(item, Token) else item
        else:
            for token in tokenize_text(unmask(text), origin, at_start=False):
                yield token._replace(kind=Kind.SYMBOL) if token.kind is Kind.SEMICOLON else token

    def _has_macro_code(self, text: str) -> bool:
        """Whether text names a variable, a macro, a function or a statement that is known."""
        return any(
            self.symbols.get(name[1:]) is not None
            if name[0] == "&"
            else self._is_callable(name, bool(bracket)) or name.lower() in _STATEMENT_WORDS
            for name, bracket in _TRIGGER.findall(text)
        )

    def _is_callable(self, name: str, has_brackets: bool) -> bool:
        return name[1:].lower() in self._macros or (
            has_brackets and name.lower() in functions.NAMES
        )

    def _rescan(self, text: str, origin: Span) -> Expansion:
        tokens = tokenize_text(text, origin)
        if self._draft is None:  # where a lone quote, as in O'Brien, is only a character
            tokens = [
                t._replace(kind=Kind.SYMBOL) if t.kind is Kind.OPEN_QUOTE else t for t in tokens
            ]
        with self._entering(_Frame(origin, conditional=True)):
            yield from self._run(parse(tokens))

    def _in_quotes(self, string: Token) -> Token:
        """A string with its variables and calls expanded. Any other % in it is text."""
        parts = split_quoted(string)
        for at, part in enumerate(parts):
            if part.kind is Kind.MACRO:
                has_brackets = "(" in [after.lexeme.strip() for after in parts[at + 1 : at + 3]]
                if not self._is_callable(part.lexeme, has_brackets):
                    parts[at] = part._replace(kind=Kind.WORD)
        text = self._as_text(parse(parts), string.span)
        return string._replace(lexeme=text if self._draft is None else unmask_within_quotes(text))

    # ---- Constructs of the macro language

    def _construct(self, construct: tree.Construct) -> Iterable[Token | UnexpandedMacro]:
        match construct:
            case tree.MacroCall():
                return self._call(construct)
            case tree.MacroStatement():
                return self._statement(construct)
            case tree.Conditional():
                return self._run(control.chosen(construct, self._context))
            case tree.Block():
                return self._block(construct)
            case tree.Definition():
                self._macros[construct.name] = Macro(construct)
            case tree.Unsupported():
                raise _refusal(construct.keyword)
            case tree.Malformed():
                raise CatpyError(construct.message, construct.span)
        return []

    def _block(self, block: tree.Block) -> Expansion:
        span, size = block.keyword.span, sum(len(token.lexeme) for token in block.tokens)
        for _ in control.passes(block, self._context):
            if block.repetition:
                self._budget.repeat(span)
                self._budget.spend(size, span)
            yield from self._run(block.body)

    def _statement(self, statement: tree.MacroStatement) -> Expansion:
        keyword, span = statement.keyword.key, statement.keyword.span
        text = self._context.text(statement.operand, span)
        if keyword == "%return":
            if any(frame.macro for frame in self._frames):
                raise _Return
            raise CatpyError("%RETURN is outside any macro. Remove it, or use ENDSAS.", span)
        if keyword not in ("%include", "%inc"):
            run_statement(statement.keyword, text, self.symbols, self._log)
            return
        for file in included_files(unmask(text), span):
            source = self._include(file)
            with self._entering(_Frame(span)):
                yield from self._open_code(parse(tokenize(source.whole)))

    def _call(self, call: tree.MacroCall) -> Expansion:
        span = call.keyword.span
        macro = self._macros.get(call.keyword.key[1:])
        if macro is None and call.keyword.key in functions.NAMES:
            text = functions.result(call, self._context)
            check_length(text, span)
            yield from self._insert(text, span)
        elif macro is None:
            yield from self._undefined(call)
        elif call.detached and not macro.has_parameters:  # the brackets are ordinary code
            yield from self._invoke(macro, (), span)
            yield from self._run(parse(call.tokens[1:]))
        elif self._draft is None:  # the blanks that lay out its body are no part of its value
            text = self._joined(self._invoke(macro, call.arguments, span), span)
            yield Token(Kind.WORD, text.strip(), span)
        else:
            yield from self._invoke(macro, call.arguments, span)

    def _undefined(self, call: tree.MacroCall) -> Expansion:
        name, span = call.keyword.key, call.keyword.span
        if self._in_title:
            yield from call.tokens
        elif self._between_statements:
            problem = CatpyError(f"The macro {name} is not defined, and is stepped over.", span)
            yield UnexpandedMacro(problem, span, resolved(call.tokens, self.symbols), harmless=True)
        else:
            raise CatpyError(
                f"The macro {name} is not defined. Define it with %MACRO or %INCLUDE its file.",
                span,
            )

    def _invoke(self, macro: Macro, arguments: Sequence[tree.Argument], span: Span) -> Expansion:
        text = self._context.text
        values = {name: text(code, span) for name, code in macro.bind(arguments).items()}
        self._budget.spend(len(macro.body.lexeme), span)
        frame = _Frame(span, macro, macro.branches)
        with self._entering(frame), self.symbols.scope(values), suppress(_Return):
            for name, default in macro.defaults.items():  # which may refer to the arguments
                if name not in values:
                    values[name] = text(default, span)
            tokens = macro.tokens_for(span)
            try:
                if macro.unsupported:  # so none of it runs: half would compute something else
                    raise _refusal(tokens[macro.tokens.index(macro.unsupported)])
                yield from self._run(parse(tokens))
            except CatpyError:
                if macro.name not in self._abandoned:
                    self._abandoned[macro.name] = resolved(macro.tokens, self.symbols)
                raise


def _spelling(token: Token) -> str:
    """A token as part of a value, in which comments and line breaks are blanks."""
    if token.kind is Kind.SPACE:
        return " " * len(token.lexeme)
    return " " if token.kind is Kind.COMMENT else token.lexeme


def _refusal(keyword: Token) -> CatpyError:
    advice = {
        "%goto": "Use %IF with %DO, or %RETURN.",
        "%abort": "Use %RETURN.",
    }.get(keyword.key, "A program runs no commands and opens no windows; remove it.")
    return CatpyError(f"{keyword.lexeme.upper()} is not supported. {advice}", keyword.span)


def _check_comment(comment: Token, warn: Callable[[str, Span], None]) -> None:
    text = comment.lexeme
    if not text.startswith("/*"):
        return
    if not text.endswith("*/"):
        warn("This comment runs to the end of the file. Close it with */.", comment.span)
    elif "/*" in text[2:-2] and ";" in text:
        warn(
            "This comment holds statements and another /*, and none of them run. "
            "If that is not meant, close it with */.",
            comment.span,
        )
