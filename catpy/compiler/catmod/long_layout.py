"""REPEATED with SUBJECT=: which variables of long data give its subjects and its occasions."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.catmod.within import FactorSettings, Occasions, Within, effects_of
from catpy.compiler.effects import effect_of
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.dataset import Dataset
from catpy.data.levels import Factor
from catpy.syntax import nodes
from catpy.syntax.variables import find


@dataclass(frozen=True)
class LongLayout:
    """The roles of the variables of a data set that has a row for each subject and occasion."""

    statement: nodes.Factors
    subject: list[str]  # the variables that together name a subject
    occasion: list[str]  # the factors that are variables
    function_factor: str | None  # a last factor that is not

    @classmethod
    def of(cls, statement: nodes.Node | None, dataset: Dataset) -> LongLayout | None:
        """The layout that a statement describes, or None if it has no SUBJECT=."""
        if not isinstance(statement, nodes.Factors):
            return None
        settings = FactorSettings.read(statement.options)
        if settings.subject is None:
            return None
        if not statement.factors:
            raise CatpyError(
                "In CATMOD, REPEATED first names the variable of the occasions, as in: repeated "
                "visit / subject=patient;",
                statement.span,
            )
        if settings.profile:
            raise CatpyError(
                "With SUBJECT= the occasions come from the data. Remove PROFILE=.",
                settings.span_of("profile"),
            )
        subject = effect_of(settings.subject, dataset.find)
        if any(value is not None for _, value in subject.nested):
            raise CatpyError(
                "SUBJECT= takes variables without values, as in id(arm).", subject.span
            )
        names = [factor.name for factor in statement.factors]
        function_factor = None
        if len(names) > 1 and names[-1].key not in map(str.lower, dataset.variables):
            function_factor = names.pop().text
        occasion = [find_variable(name, dataset.variables, dataset.name) for name in names]
        variables = [*subject.variables, *occasion]
        if twice := [name for name in variables if variables.count(name) > 1]:
            raise CatpyError(
                f"{twice[0]} is in this statement twice. The factors give a subject's occasions, "
                "and SUBJECT= names the subject, as in: repeated visit / subject=patient;",
                statement.span,
            )
        return cls(statement, subject.variables, occasion, function_factor)

    @property
    def span(self) -> Span:
        """The REPEATED statement, which messages point to."""
        return self.statement.span

    @property
    def factors(self) -> list[str]:
        """The names of all the repeated factors."""
        return [*self.occasion, *filter(None, [self.function_factor])]

    def check_responses(self, responses: Sequence[str], span: Span) -> None:
        """Refuse any but one response, which has no other role."""
        if len(responses) > 1:
            raise CatpyError(
                "With SUBJECT= each row has one response, and MODEL names that one variable. If "
                f"{listing(responses)} are a subject's occasions, remove SUBJECT=.",
                span,
            )
        if responses[0] in (*self.subject, *self.occasion):
            raise CatpyError(
                f"{responses[0]} is the response, so it cannot also give the subjects or the "
                "occasions.",
                self.span,
            )

    def within(self, occasions: Occasions, q: int, direct: Collection[str]) -> Within:
        """The repeated factors of q functions, which run by occasion."""
        T = len(occasions)
        if q % T:
            raise CatpyError(
                f"The {plural(q, 'response function')} of a population cannot be shared among "
                f"{T} occasions. Give each occasion the same functions, or type a design matrix.",
                self.span,
            )
        factors = [_scored(f) if f.name in direct else f for f in occasions.factors]
        occasions, codes, numbering = replace(occasions, factors=factors), occasions.codes, None
        if self.function_factor:
            numbering = Factor.numbered(self.function_factor, q // T)
            factors = [*factors, numbering]
            codes = np.column_stack([np.repeat(codes, q // T, axis=0), np.arange(q) % (q // T)])
        for factor, written in zip(factors, self.statement.factors, strict=True):
            if written.levels and written.levels.value != len(factor):
                raise CatpyError(
                    f"{factor.name} has {plural(len(factor), 'level')} here "
                    f"({listing(factor.labels)}), not {written.levels.value:g}. With SUBJECT= the "
                    "number is not needed.",
                    written.span,
                )
        effects = effects_of(self.statement, self.factors, direct)
        return Within(factors, codes, effects, occasions, numbering)


def find_variable(name: nodes.Name, known: Iterable[str], where: str) -> str:
    """A name in a model of long data, as it is known. One that is not may be meant for the cuts."""
    try:
        return find(name, known, where)
    except CatpyError as error:
        hint = f"If {name.text} numbers the functions of an occasion, put it last in REPEATED."
        raise CatpyError(f"{error.message} {hint}", error.span) from None


def _scored(factor: Factor) -> Factor:
    """A factor that can enter by its values. Those of text are 1, 2, ..."""
    return replace(factor, values=np.arange(1.0, len(factor) + 1)) if factor.character else factor
