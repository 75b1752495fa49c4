"""Which statements are in force as one RUN group follows another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from catpy.core.errors import CatpyError
from catpy.syntax import nodes
from catpy.syntax.nodes import Node

N = TypeVar("N", bound=Node)

# Statements of which only the last counts, by the first words that they may have.
SINGLE: dict[str, tuple[type[Node], ...]] = {
    "model": (nodes.Model,),
    "weight weights": (nodes.Weight,),
    "population": (nodes.Population,),
    "direct": (nodes.Direct,),
    "loglin repeated factors factor": (nodes.Loglin, nodes.Factors),
    "restrict": (nodes.Restrict,),
    "by": (nodes.By,),
}
_SLOTS = SINGLE | {"response": (nodes.Response,), "where": (nodes.Where,)}
QUESTIONS = (nodes.Contrast, nodes.Compare, nodes.Homogeneity)  # asked of a fit, and then forgotten


@dataclass(frozen=True)
class InForce:
    """`failed` has the first word of each bad statement that would have been in force."""

    statements: tuple[Node, ...] = ()
    failed: frozenset[str] = frozenset()

    def after(self, group: Sequence[Node], rejected: Sequence[str] = ()) -> InForce:
        new = tuple(statement for statement in group if not isinstance(statement, QUESTIONS))
        kinds = set(map(type, new))
        slots = {words: slot for words, slot in _SLOTS.items() if kinds & set(slot)}
        replaced = tuple(kind for slot in slots.values() for kind in slot)
        if kinds & {nodes.Model, nodes.Loglin, nodes.Factors}:
            replaced += (nodes.Restrict,)
        kept = tuple(old for old in self.statements if not isinstance(old, replaced))
        failed = self.failed - set(" ".join(slots).split())
        return InForce(
            kept + new, failed | (set(rejected) - {"contrast", "compare", "homogeneity"})
        )

    def all(self, kind: type[N]) -> list[N]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    def last(self, kind: type[N]) -> N | None:
        return next(reversed(self.all(kind)), None)

    @property
    def within(self) -> nodes.Loglin | nodes.Factors | None:
        found = (
            s for s in reversed(self.statements) if isinstance(s, nodes.Loglin | nodes.Factors)
        )
        return next(found, None)


def check_order(group: Sequence[Node]) -> None:
    for place, statement in enumerate(group):
        if isinstance(statement, nodes.Direct) and nodes.Model not in map(type, group[place:]):
            raise CatpyError(
                "DIRECT must come before a MODEL statement in the same RUN group. Put MODEL "
                "after it.",
                statement.span,
            )
