"""A CATMOD analysis as it is asked for, and as every back end takes it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.compiler.catmod.remedies import Adviser
from catpy.compiler.catmod.settings import LoglinSettings, ModelSettings, ResponseSettings
from catpy.compiler.catmod.within import FactorSettings, Occasions, Within
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import Design
from catpy.compiler.response import Part, Response, keyword_of
from catpy.compiler.survey import SurveyDomain
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.column import Value
from catpy.data.dataset import Variable
from catpy.data.levels import Order
from catpy.estimators import linalg
from catpy.estimators.gsk.functions import Functions
from catpy.syntax import nodes


@dataclass(frozen=True, kw_only=True)
class CatmodRequest:
    """The statements in force for one analysis."""

    model: nodes.Model
    response: nodes.Response | None = None
    weight: nodes.Weight | None = None
    survey: nodes.Survey | None = None
    population: nodes.Population | None = None
    direct: nodes.Direct | None = None
    within: nodes.Loglin | nodes.Factors | None = None
    restrict: nodes.Restrict | None = None
    by: nodes.By | None = None
    order: Order = Order.INTERNAL

    @cached_property
    def settings(self) -> ModelSettings:
        """MODEL's options."""
        return ModelSettings.read(self.model.options)

    @cached_property
    def response_settings(self) -> ResponseSettings:
        """RESPONSE's options."""
        return ResponseSettings.read(self.response.options if self.response else ())

    @property
    def parts(self) -> tuple[Part, ...]:
        """The chain of the RESPONSE statement, as it is written. READ has none."""
        function = self.response.function if self.response else ()
        return function if isinstance(function, tuple) else ()

    @property
    def keyword(self) -> str | None:
        """The response function that the chain ends in, if it ends in one."""
        return keyword_of(self.parts)

    @property
    def titles(self) -> list[str]:
        """The text of each TITLE= option."""
        titles = [self.settings.title, self.response_settings.title]
        if self.within:
            kind = LoglinSettings if isinstance(self.within, nodes.Loglin) else FactorSettings
            titles.append(kind.read(self.within.options).title)
        return [title for title in titles if title is not None]


@dataclass(frozen=True, kw_only=True)
class CatmodModel:
    """The model F = X b of one BY group, with q functions F in each of s populations."""

    request: CatmodRequest
    adviser: Adviser  # for the remedies that messages offer
    by: dict[str, Value]
    response: Response
    design: Design
    within: Within | None = None  # what a REPEATED, FACTORS or LOGLIN statement describes
    loglinear: bool = False

    @property
    def settings(self) -> ModelSettings:
        """MODEL's options."""
        return self.request.settings

    @property
    def span(self) -> Span:
        """The MODEL statement, which messages point to."""
        return self.request.model.span

    def population_name(self, population: int) -> str:
        """What messages call a population."""
        return "the data"

    @cached_property
    def restrictions(self) -> dict[int, float]:
        """The value of each parameter, from 0, that RESTRICT fixes."""
        restrictions, d = {}, len(self.design.parameters)
        for pair in self.request.restrict.values if self.request.restrict else ():
            name = re.fullmatch(r"b(\d{1,9})", pair.name.key)
            if not name or not 1 <= int(name[1]) <= d or not isinstance(pair.value, nodes.Number):
                raise CatpyError(
                    "RESTRICT takes pairs such as B2=0, and this model has "
                    + (f"B1 to B{d}." if d else "no parameters."),
                    pair.span,
                )
            restrictions[int(name[1]) - 1] = pair.value.value
        return restrictions

    @cached_property
    def reduced(self) -> linalg.Reduced:
        """The design without its restricted and redundant parameters."""
        return linalg.reduce(self.design.X, self.restrictions)


@dataclass(frozen=True, kw_only=True)
class TableModel(CatmodModel):
    """A model of functions of a table of counts."""

    table: Contingency
    variables: Mapping[str, Variable]  # of the data set, with their formats and declared orders
    aligned_table: Callable[[], Contingency]  # the same, with every response on one scale
    occasions: Occasions | None = None  # of the responses of long data, whatever the design
    survey: SurveyDomain | None = None  # under which the table's counts are weighted

    @cached_property
    def subjects(self) -> Array:
        """The number of subjects in each population, whatever their sampling weights."""
        counts = self.table.counts
        if self.survey is None:
            return counts.n
        return np.bincount(counts.population[self.survey.sample.cell], self.survey.sample.subjects)

    def population_name(self, population: int) -> str:
        """What messages call a population."""
        return self.table.population_name(population)


@dataclass(frozen=True, kw_only=True)
class ReadModel(CatmodModel):
    """A model of functions that RESPONSE READ takes from a data set, as one population."""

    functions: Functions


Compiled = TableModel | ReadModel
