"""Typed settings: each statement's options fill a frozen record, so none is accepted and ignored.

    class SortSettings(Settings, owner="PROC SORT"):
        out: DataSet | None = option(options.data_set, None)
        noduprecs: bool = switch(aliases="nodup nodups")

`SortSettings.read(node.options)` checks the options that were typed, and returns the record.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import suggestion
from catpy.syntax import options
from catpy.syntax.nodes import Node, Option
from catpy.syntax.options import Reader

T = TypeVar("T")
U = TypeVar("U")


class Declaration(NamedTuple):
    """One option of a statement: the field that it fills, and how its value is read."""

    field: str
    reader: Reader[Any]


def option(reader: Reader[T], default: U, *, name: str = "", aliases: str = "") -> T | U:
    """Declare a field that an option fills. A program calls it `name`, by default the field's."""
    return field(default=default, metadata={"reader": reader, "name": name, "aliases": aliases})


def switch(*, name: str = "", aliases: str = "") -> bool:
    """Declare a field that is true if an option without a value is given."""
    return option(options.flag, False, name=name, aliases=aliases)


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Frozen:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, repr=False)(cls)


class Settings(_Frozen):
    """The options of one statement. A subclass names its `owner` for messages, or inherits it."""

    owner: ClassVar[str] = "This statement"
    declared: ClassVar[Mapping[str, Declaration]] = {}  # by the option's name
    aliases: ClassVar[Mapping[str, str]] = {}  # other spellings of those names

    # Where the options that were typed stand, by field, in the order typed.
    spans: Mapping[str, Span] = field(default_factory=dict, compare=False)

    def __init_subclass__(cls, owner: str = "") -> None:
        super().__init_subclass__()
        declared, aliases = {}, dict[str, str]()
        for each in fields(cls):
            if each.metadata:
                name = each.metadata["name"] or each.name
                declared[name] = Declaration(each.name, each.metadata["reader"])
                aliases |= dict.fromkeys(each.metadata["aliases"].split(), name)
        cls.owner, cls.declared, cls.aliases = owner or cls.owner, declared, aliases

    @classmethod
    def read(cls, typed: Iterable[Node] | None, log: Log | None = None) -> Self:
        """Check and convert options. Of one given twice the last counts, and a `log` is warned."""
        values: dict[str, Any] = {}
        spans: dict[str, Span] = {}
        for node in typed or ():
            if not isinstance(node, Option):
                raise CatpyError(f"Expected an option of {cls.owner} here.", node.span)
            name, reader = cls._declaration(node)
            value = reader(node)
            if log and name in values:
                earlier = spans[name]
                if earlier.text.lower() != node.span.text.lower() and values[name] != value:
                    log.warn(f"{earlier.text} is ignored, since {node.span.text} follows.", earlier)
            values[name], spans[name] = value, node.span
        return cls(**values, spans=spans)

    @classmethod
    def choices(cls, spelling: str) -> list[str]:
        """The words that an option takes, if it takes words. For completion."""
        declaration = cls.declared.get(cls.aliases.get(spelling, spelling))
        return list(getattr(declaration.reader, "choices", ())) if declaration else []

    def span_of(self, name: str) -> Span | None:
        """Where the option for a field was typed, or None if the field has its default."""
        if not hasattr(self, name):
            raise AttributeError(f"{type(self).__name__} has no field {name}")
        return self.spans.get(name)

    @classmethod
    def _declaration(cls, node: Option) -> Declaration:
        name = cls.aliases.get(node.name.key, node.name.key)
        if name not in cls.declared:
            # NOINT is no answer to INT, however alike they are.
            others = [other.upper() for other in sorted(cls.declared) if other != f"no{name}"]
            hint = suggestion(name, others, "supported options")
            raise CatpyError(
                f"{cls.owner} does not support the option {node.name.text.upper()}. {hint}",
                node.name.span,
            )
        return cls.declared[name]
