"""Expands bars, @ and variable lists into a list of effects."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.formats import plain
from catpy.syntax.nodes import Bar, Effects, Name, Term
from catpy.syntax.variables import expand

RESPONSE = "_RESPONSE_"
Nest = tuple[str, str | float | None]  # a variable, and the one value meant, if any


@dataclass(frozen=True)
class Effect:
    """Variables that are crossed with one another, and nested in others. The intercept has none.

    They are spelt as in the data. The last crossed one varies fastest over the columns.
    """

    crossed: tuple[str, ...]
    nested: tuple[Nest, ...]
    span: Span = field(compare=False)
    named: tuple[str, ...] = ()  # `crossed` as its name and labels have it, if that differs

    @property
    def variables(self) -> list[str]:
        """The crossed variables, and then the nests."""
        return [*self.crossed, *(name for name, _ in self.nested)]

    @property
    def identity(self) -> tuple[tuple[str, ...], frozenset[Nest]]:
        """What makes two effects the same, in whatever order they are written."""
        return tuple(sorted(self.crossed)), frozenset(self.nested)

    @property
    def name(self) -> str:
        """As it is printed, such as a*b(c). The intercept's is empty."""
        nests = [name if value is None else f"{name}={plain(value)}" for name, value in self.nested]
        return "*".join(self.named or self.crossed) + (f"({' '.join(nests)})" if nests else "")

    def ordered(self, names: Sequence[str]) -> Effect:
        """The same effect, with its variables in the order of `names`."""
        nested = sorted(self.nested, key=lambda nest: names.index(nest[0]))
        return replace(
            self, crossed=tuple(sorted(self.crossed, key=names.index)), nested=tuple(nested)
        )


def effect_of(term: Term, find: Callable[[Name], str]) -> Effect:
    """The effect that a term of a program stands for. `find` gives each name's spelling."""
    nested = ((find(n.variable), n.value.value if n.value else None) for n in term.nested)
    return Effect(tuple(map(find, term.crossed)), tuple(nested), term.span)


def mentioned(effects: Iterable[Effect]) -> list[str]:
    """The variables of some effects, in order of first mention."""
    return list(dict.fromkeys(name for effect in effects for name in effect.variables))


def expand_effects(
    written: Effects,
    known: Sequence[str],
    find: Callable[[Name], str],
    continuous: Collection[str] = (),
) -> list[Effect]:
    """The effects in column order, each with its variables in order of first mention."""
    effects: dict[object, Effect] = {}
    spelt_out, names = set(), []
    for terms, most in _bars(written, known):
        parts = [_checked(effect_of(term, find), continuous) for term in terms]
        names += mentioned(parts)
        if len(parts) == 1:
            if parts[0].identity in spelt_out:
                raise CatpyError(
                    f"The effect {parts[0].name} is there twice. Remove one.", parts[0].span
                )
            spelt_out.add(parts[0].identity)
        for effect in _bar(parts, most, continuous):
            effects.setdefault(effect.identity, effect)
            _check_count(effects, effect.span)
    return [effect.ordered(names) for effect in effects.values()]


def _bars(written: Effects, known: Sequence[str]) -> Iterator[tuple[Sequence[Term], float]]:
    """The terms of each bar, and its limit on the size of an effect. A range is bars of one."""
    for item in written:
        if isinstance(item, Bar):
            yield item.terms, _most(item)
        else:
            for name in expand([item], known):
                yield [Term(name.span, (name,), ())], math.inf


def _most(item: Bar) -> float:
    if item.most is None:
        return math.inf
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


def _bar(parts: list[Effect], most: float, continuous: Collection[str]) -> list[Effect]:
    """The effects of a|b|c: a, b, a*b, c, a*c, b*c and a*b*c, if they have few enough variables."""
    effects: dict[object, Effect] = {}
    for part in parts:
        for effect in [part, *(_product(other, part, continuous) for other in effects.values())]:
            nested_in_itself = any(name in effect.crossed for name, _ in effect.nested)
            if len(effect.variables) <= most and not nested_in_itself:
                effects.setdefault(effect.identity, effect)
                _check_count(effects, part.span)
    return list(effects.values())


def _product(first: Effect, second: Effect, continuous: Collection[str]) -> Effect:
    """Two effects crossed. Only a continuous variable can be there twice."""
    added = [name for name in second.crossed if name in continuous or name not in first.crossed]
    nested = tuple(dict.fromkeys(first.nested + second.nested))
    return Effect((*first.crossed, *added), nested, second.span)


def _check_count(effects: Collection[object], span: Span) -> None:
    if len(effects) > limits.EFFECTS:
        raise CatpyError(
            f"This makes more than {limits.EFFECTS:,} effects, which is the limit. End the bars "
            "with @2 or @3 to leave out high-order interactions.",
            span,
        )


def factorial(names: Sequence[str], span: Span) -> list[Effect]:
    """The main effects of some variables and all their interactions, as bars would give them."""
    return _bar([Effect((name,), (), span) for name in names], math.inf, ())
