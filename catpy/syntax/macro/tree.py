"""The constructs of the macro language.

A construct is a class here, a method in `parser` that builds it, and a case in `MacroProcessor`
that runs it. Each keeps the `tokens` it was made of, which tell what it would have made if it
cannot be run.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from catpy.core.source import Span
from catpy.syntax.tokens import Kind, Token

STATEMENTS = ("%let", "%put", "%global", "%local", "%symdel", "%return", "%include", "%inc")
UNSUPPORTED = ("%goto", "%abort", "%sysexec", "%syscall", "%sysget", "%window", "%display")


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
class Branch:
    """%IF condition %THEN action. The `span` is that of the %IF."""

    condition: Code
    action: Code
    span: Span


@dataclass(frozen=True)
class Conditional(Construct):
    """A %IF with each %ELSE %IF after it, and the action of the last %ELSE if there is one."""

    branches: Sequence[Branch]
    otherwise: Code


@dataclass(frozen=True)
class Counted:
    """index = start %TO stop %BY step, in a %DO."""

    index: Code
    start: Code
    stop: Code
    step: Code | None


@dataclass(frozen=True)
class Tested:
    """%WHILE(condition) or %UNTIL(condition), in a %DO."""

    condition: Code
    until: bool


@dataclass(frozen=True)
class Block(Construct):
    """From %DO to %END. Without a `repetition`, the body runs once."""

    repetition: Counted | Tested | None
    body: Code


@dataclass(frozen=True)
class Unsupported(Construct):
    """A construct that catpy lacks, through the end of its statement."""

    finished: bool


@dataclass(frozen=True)
class Malformed(Construct):
    """A construct with a mistake in it. More text could mend one that is `unfinished`."""

    message: str
    span: Span
    unfinished: bool = False


def tokens_of(code: Iterable[Element]) -> Iterator[Token]:
    """The tokens that some code was parsed from."""
    for element in code:
        yield from element.tokens if isinstance(element, Construct) else [element]


def through_semicolon(elements: Iterator[Element]) -> list[Element]:
    """Take elements up to and including the next semicolon."""
    taken = []
    for element in elements:
        taken.append(element)
        if is_semicolon(element):
            break
    return taken


def is_semicolon(element: Element) -> bool:
    """Whether an element ends a statement."""
    return isinstance(element, Token) and element.kind is Kind.SEMICOLON
