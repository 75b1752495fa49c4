"""Expands bars, @ and variable lists into a list of effects."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.formats import plain
from catpy.syntax import nodes
from catpy.syntax.nodes import Bar, Effects, Name, Term
from catpy.syntax.variables import expand

RESPONSE = "_RESPONSE_"
Nest = tuple[str, str | float | None]  # a variable, and the one value meant, if any


@dataclass(frozen=True)
class Effect:
    """Variables are spelt as in the data. The last crossed one varies fastest over the columns."""

    crossed: tuple[str, ...]
    nested: tuple[Nest, ...]
    span: Span = field(compare=False)
    named: tuple[str, ...] = ()  # `crossed` as its name and labels have it, if that differs

    @property
    def variables(self) -> list[str]:
        return [*self.crossed, *(name for name, _ in self.nested)]

    @property
    def identity(self) -> tuple[tuple[str, ...], frozenset[Nest]]:
        return tuple(sorted(self.crossed)), frozenset(self.nested)

    @property
    def name(self) -> str:
        nests = [name if value is None else f"{name}={plain(value)}" for name, value in self.nested]
        return "*".join(self.named or self.crossed) + (f"({' '.join(nests)})" if nests else "")

    def ordered(self, names: Sequence[str]) -> Effect:
        """With its variables in the order of `names`."""
        nested = sorted(self.nested, key=lambda nest: names.index(nest[0]))
        return replace(
            self, crossed=tuple(sorted(self.crossed, key=names.index)), nested=tuple(nested)
        )


def effect_of(term: Term, find: Callable[[Name], str]) -> Effect:
    nested = ((find(n.variable), n.value.value if n.value else None) for n in term.nested)
    return Effect(tuple(map(find, term.crossed)), tuple(nested), term.span)


def mentioned(effects: Iterable[Effect]) -> list[str]:
    return list(dict.fromkeys(name for effect in effects for name in effect.variables))


def expand_effects(
    written: Effects,
    known: Sequence[str],
    find: Callable[[Name], str],
    continuous: Collection[str] = (),
) -> list[Effect]:
    """The effects in column order, each with its variables in order of first mention."""
    found: dict[object, Effect] = {}
    spelt_out, names = set(), []
    for item in written:
        bars = (
            [item.terms]
            if isinstance(item, Bar)
            else [(Term(n.span, (n,), ()),) for n in expand([item], known)]
        )
        for terms in bars:
            parts = [_checked(effect_of(term, find), continuous) for term in terms]
            names += mentioned(parts)
            if len(parts) == 1 and parts[0].identity in spelt_out:
                raise CatpyError(
                    f"The effect {parts[0].name} is there twice. Remove one.", parts[0].span
                )
            if len(parts) == 1:
                spelt_out.add(parts[0].identity)
            for effect in _bar(parts, _most(item), continuous):
                found.setdefault(effect.identity, effect)
                _check_count(found, effect.span)
    return [effect.ordered(names) for effect in found.values()]


def _most(item: nodes.Node) -> float:
    if not isinstance(item, Bar) or item.most is None:
        return float("inf")
    if item.most.value < 1 or item.most.value % 1:
        raise CatpyError("@ takes a whole number, 1 or more.", item.most.span)
    return item.most.value


def _checked(effect: Effect, continuous: Collection[str]) -> Effect:
    classes = [name for name in effect.variables if name not in continuous]
    if twice := [name for name in classes if classes.count(name) > 1]:
        raise CatpyError(
            f"{twice[0]} is in this effect twice. Only a continuous variable has a square.",
            effect.span,
        )
    for name, value in effect.nested:
        if name == RESPONSE or (name in continuous and value is None):
            raise CatpyError(
                f"Nothing can be nested within {name}. Cross it with * instead.", effect.span
            )
    return effect


def _bar(parts: list[Effect], most: float, continuous: Collection[str]) -> Iterator[Effect]:
    """a|b|c is a, b, a*b, c, a*c, b*c, a*b*c."""
    found: dict[object, Effect] = {}
    for part in parts:
        for other in [None, *found.values()]:
            effect = part
            if other is not None:
                new = [
                    name for name in part.crossed if name in continuous or name not in other.crossed
                ]
                effect = Effect(
                    (*other.crossed, *new),
                    tuple(dict.fromkeys(other.nested + part.nested)),
                    part.span,
                )
            if len(effect.variables) <= most and not any(
                name in effect.crossed for name, _ in effect.nested
            ):
                found.setdefault(effect.identity, effect)
                _check_count(found, part.span)
    return iter(found.values())


def _check_count(effects: Collection[object], span: Span) -> None:
    if len(effects) > limits.EFFECTS:
        raise CatpyError(
            f"This makes more than {limits.EFFECTS:,} effects, which is the limit. End the bars "
            "with @2 or @3 to leave out high-order interactions.",
            span,
        )


def factorial(names: Sequence[str], span: Span) -> list[Effect]:
    return list(_bar([Effect((name,), (), span) for name in names], float("inf"), ()))
