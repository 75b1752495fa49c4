"""REPEATED and FACTORS: the factors that tell a population's response functions apart."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from catpy.compiler.contingency import describe
from catpy.compiler.effects import RESPONSE, Effect, expand_effects, factorial
from catpy.core.arrays import Array, group_rows
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.formats import plain
from catpy.data.levels import Factor
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Number, Option, String
from catpy.syntax.settings import Settings, option
from catpy.syntax.variables import find

_Profile = Sequence[Sequence[Name | Number | String]]


# The grammar gives these three options values of their own.
def _effects(option: Option) -> nodes.Effects:
    return cast(nodes.Effects, option.value)


def _rows(option: Option) -> _Profile:
    return cast(_Profile, option.value)


def _term(option: Option) -> nodes.Term:
    return cast(nodes.Term, option.value)


class FactorSettings(Settings, owner="REPEATED or FACTORS"):
    """The options of REPEATED and FACTORS."""

    effects: nodes.Effects | None = option(_effects, None, name="_response_")
    profile: _Profile | None = option(_rows, None)
    subject: nodes.Term | None = option(_term, None, aliases="sub")
    title: str | None = option(options.text, None)


@dataclass(frozen=True)
class Occasions:
    """The T occasions of repeated responses, as levels of the factors that tell them apart."""

    factors: list[Factor]
    codes: Array  # T x factors

    def __len__(self) -> int:
        return len(self.codes)

    def name(self, occasion: int) -> str:
        """One occasion in words, such as "eye=left, week=4"."""
        return describe(self.factors, self.codes[occasion])


@dataclass(frozen=True)
class Within:
    """Factors that vary within a population, and their effects, which _RESPONSE_ stands for.

    The q functions of a population are shared out in order, and equally, among the combinations.
    """

    factors: list[Factor]
    codes: Array  # combinations x factors
    effects: list[Effect]
    occasions: Occasions | None = None  # if some of the factors tell the responses apart
    function_factor: Factor | None = None  # the one that numbers the functions of each occasion

    @classmethod
    def of_functions(cls, q: int, span: Span) -> Within:
        """One factor, _RESPONSE_ itself, with a level for each of the q functions."""
        factor = Factor.numbered(RESPONSE, q)
        return cls([factor], np.arange(q)[:, None], [Effect((RESPONSE,), (), span)])

    @classmethod
    def of_statement(
        cls, statement: nodes.Factors, q: int, taken: Sequence[str], direct: Collection[str] = ()
    ) -> Within:
        """The factors that a statement gives to q functions. The names `taken` are not free."""
        settings = FactorSettings.read(statement.options)
        _check_factors(statement, taken, needs_sizes=settings.profile is None)
        names = [factor.name.text for factor in statement.factors]
        sizes = [int(factor.levels.value) if factor.levels else q for factor in statement.factors]
        combinations = len(settings.profile) if settings.profile else math.prod(sizes)
        if q % combinations:
            raise CatpyError(
                f"{statement.keyword.upper()} describes {plural(combinations, 'combination')} of "
                f"levels, which does not divide the {plural(q, 'response function')} of a "
                "population. Check the numbers of levels, and that every response has the same "
                "levels.",
                statement.span,
            )
        if settings.profile:
            factors, codes = _from_profile(statement, settings.profile)
        else:
            factors = list(map(Factor.numbered, names, sizes))
            codes = np.indices(sizes).reshape(len(sizes), -1).T
        return cls(factors, codes, effects_of(statement, names, direct))

    def with_roles(self, occasion: Array | None) -> Within:
        """The same, knowing which factors give the occasions and which numbers their functions.

        `occasion` is the response that each of the q functions belongs to, if each has just one.
        """
        if occasion is None:
            return self
        levels = np.repeat(self.codes, len(occasion) // len(self.codes), axis=0)
        _, first, sizes = np.unique(occasion, return_index=True, return_counts=True)
        position = np.arange(len(occasion)) - first[occasion]
        constant = (levels == levels[first[occasion]]).all(axis=0)
        # A lone function of each occasion is numbered only by a factor that comes after others.
        numbering = (levels == position[:, None]).all(axis=0)
        if sizes.max() == 1:
            numbering[: max(1, len(self.factors) - 1)] = False
        constant &= ~numbering
        factors = [f for f, is_constant in zip(self.factors, constant, strict=True) if is_constant]
        codes = levels[first][:, constant]
        told_apart = bool(factors) and len(group_rows(codes)[1]) == len(codes)
        return replace(
            self,
            occasions=Occasions(factors, codes) if told_apart else None,
            function_factor=self.factors[numbering.argmax()] if numbering.any() else None,
        )


def effects_of(
    statement: nodes.Factors, names: Sequence[str], direct: Collection[str]
) -> list[Effect]:
    """What _RESPONSE_ stands for: the statement's _RESPONSE_=, or the factorial of its factors."""
    written = FactorSettings.read(statement.options).effects
    if written is None:
        return factorial(names, statement.span)
    keyword = statement.keyword.upper()
    return expand_effects(written, names, lambda name: find(name, names, keyword), direct)


def offer_of_subject(variable: str) -> str:
    """The sentence for a factor that is named like a variable, as those of long data are."""
    return (
        f"If the data has a row for each {variable}, name its subjects, as in: repeated {variable} "
        "/ subject=id;"
    )


def _check_factors(statement: nodes.Factors, taken: Sequence[str], needs_sizes: bool) -> None:
    used = {name.lower() for name in (*taken, RESPONSE)}
    for factor in statement.factors:
        name = factor.name.text
        if factor.name.key in used:
            raise CatpyError(
                f"{name} is already the name of a variable. Call the factor something else. "
                + offer_of_subject(name),
                factor.span,
            )
        used.add(factor.name.key)
        if factor.levels and (factor.levels.value < 1 or factor.levels.value % 1):
            raise CatpyError(
                "The number of levels is a whole number, 1 or more.", factor.levels.span
            )
        if factor.levels is None and len(statement.factors) > 1 and needs_sizes:
            raise CatpyError(
                f"With several factors, each needs its number of levels, as in {name} 3.",
                factor.span,
            )


def _from_profile(statement: nodes.Factors, rows: _Profile) -> tuple[list[Factor], Array]:
    """The factors of PROFILE=, with their levels as they first appear, and each row's levels."""
    for row in rows:
        if len(row) != len(statement.factors):
            raise CatpyError(
                f"This row of PROFILE= has {plural(len(row), 'value')} for "
                f"{plural(len(statement.factors), 'factor')}. Separate rows with commas.",
                row[0].span,
            )
    factors, codes = [], []
    for factor, column in zip(statement.factors, zip(*rows, strict=True), strict=True):
        texts = [item.text if isinstance(item, Name) else plain(item.value) for item in column]
        levels = list(dict.fromkeys(texts))
        if factor.levels and len(levels) != factor.levels.value:
            raise CatpyError(
                f"PROFILE= gives {factor.name.text} {plural(len(levels), 'level')}, not "
                f"{factor.levels.value:g}. Make them agree.",
                factor.span,
            )
        values = shown = np.array(levels, object)
        if not factor.character and all(isinstance(item, Number) for item in column):
            values = shown.astype(float)
        factors.append(Factor(factor.name.text, values, shown))
        codes.append(list(map(levels.index, texts)))
    return factors, np.array(codes).T
