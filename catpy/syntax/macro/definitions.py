"""A defined macro, and how the arguments of a call meet its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural, suggestion
from catpy.syntax.macro import tree
from catpy.syntax.tokens import Kind, Token, retokenize, significant, text_of


class Macro:
    """A macro's parameters, and its body.

    `unsupported` is the first statement in the body that catpy lacks, if there is one. A macro
    that `branches` may do something else at each call.
    """

    def __init__(self, definition: tree.Definition) -> None:
        self.name = definition.name
        self.positional = [
            text_of(significant(tree.tokens_of(parameter.value))).lower()
            for parameter in definition.parameters
            if parameter.name is None
        ]
        self.defaults = {p.name: p.value for p in definition.parameters if p.name is not None}
        self.body = definition.body
        self.tokens = retokenize(definition.body)
        keywords = [token for token in self.tokens if token.kind is Kind.MACRO]
        self.unsupported = next((word for word in keywords if word.key in tree.UNSUPPORTED), None)
        self.branches = any(word.key in ("%if", "%do") for word in keywords)

    def tokens_for(self, call: Span) -> list[Token]:
        """The tokens of the body for one call, which every message about them will show too."""
        source = replace(self.body.span.source, call=call)
        return retokenize(self.body._replace(span=self.body.span._replace(source=source)))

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
