"""A defined macro, and how the arguments of a call meet its parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from catpy.core.errors import CatpyError
from catpy.core.wording import plural, suggestion
from catpy.syntax.macro import tree
from catpy.syntax.tokens import Kind, Token, retokenize, significant, split_quoted, text_of


class Macro:
    """A macro's parameters, and its body parsed once for all its calls.

    `unsupported` is the first construct in the body that catpy lacks, if there is one.
    """

    def __init__(self, definition: tree.Definition) -> None:
        self.name = definition.name
        self.positional = [
            text_of(significant(tree.tokens_of(parameter.value))).lower()
            for parameter in definition.parameters
            if parameter.name is None
        ]
        self.defaults = {p.name: p.value for p in definition.parameters if p.name is not None}
        self.size = len(definition.body.lexeme)
        self.tokens = retokenize(definition.body)
        self.body = list(tree.parse(self.tokens))
        self.unsupported = next(_unsupported(self.tokens), None)

    @property
    def has_parameters(self) -> bool:
        """Whether a call may have arguments."""
        return bool(self.positional or self.defaults)

    def bind(self, arguments: Sequence[tree.Argument]) -> dict[str, tree.Code]:
        """The value of each parameter in a call, but for those that take their defaults."""
        values: dict[str, tree.Code] = dict.fromkeys(self.positional, ())
        names = [*values, *self.defaults]
        for position, argument in enumerate(arguments):
            if argument.name in names:
                values[argument.name] = argument.value
            elif argument.name is not None:
                hint = suggestion(argument.name, names, "parameters")
                raise CatpyError(
                    f"%{self.name} has no parameter {argument.name}. {hint}", argument.span
                )
            elif position < len(self.positional):
                values[self.positional[position]] = argument.value
            else:
                raise CatpyError(
                    f"%{self.name} takes {plural(len(self.positional), 'positional argument')}. "
                    "Remove this one, or give it as name=value.",
                    argument.span,
                )
        return values


def _unsupported(tokens: Sequence[Token]) -> Iterator[Token]:
    for token in tokens:
        if token.kind is Kind.MACRO and token.key in tree.UNSUPPORTED:
            yield token
        elif token.kind is Kind.STRING and token.lexeme.startswith('"'):
            yield from (part for part in split_quoted(token) if part.key in tree.UNSUPPORTED)
