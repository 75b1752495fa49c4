"""CATMOD's statements, and which are in force as one RUN group follows another."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from catpy.compiler.catmod.model import CatmodRequest
from catpy.compiler.catmod.settings import LoglinSettings, ModelSettings, ResponseSettings
from catpy.compiler.catmod.within import FactorSettings
from catpy.compiler.survey import SurveySettings
from catpy.core.errors import CatpyError
from catpy.data.levels import Order
from catpy.procs.base import COMMON, Takes
from catpy.procs.catmod.homogeneity import HomogeneitySettings
from catpy.procs.inference import lsmeans
from catpy.procs.inference.comparisons import CompareSettings
from catpy.procs.inference.contrasts import ContrastSettings
from catpy.syntax import nodes
from catpy.syntax.nodes import Node

N = TypeVar("N", bound=Node)

STATEMENTS = (
    *COMMON,
    Takes("model", nodes.Model, ModelSettings),
    Takes("response", nodes.Response, ResponseSettings),
    Takes("weight weights", nodes.Weight),
    Takes("survey", nodes.Survey, SurveySettings),
    Takes("population", nodes.Population),
    Takes("direct", nodes.Direct),
    Takes("loglin", nodes.Loglin, LoglinSettings),
    Takes("repeated factors factor", nodes.Factors, FactorSettings),
    Takes("restrict", nodes.Restrict),
    Takes("contrast", nodes.Contrast, ContrastSettings),
    Takes("compare", nodes.Compare, CompareSettings),
    *lsmeans.STATEMENTS,
    Takes("homogeneity", nodes.Homogeneity, HomogeneitySettings),
)

# Of each of these sets of statements, only the last one counts.
RIVALS: tuple[tuple[type[Node], ...], ...] = (
    (nodes.Model,),
    (nodes.Weight,),
    (nodes.Survey,),
    (nodes.Population,),
    (nodes.Direct,),
    (nodes.Loglin, nodes.Factors),
    (nodes.Restrict,),
    (nodes.By,),
)
# Each of these is replaced, as a whole, by those of a later RUN group.
_REPLACEABLE: tuple[tuple[type[Node], ...], ...] = (*RIVALS, (nodes.Response,), (nodes.Where,))
_RENUMBERING = (nodes.Model, nodes.Loglin, nodes.Factors)  # which cancel a RESTRICT
# These are answered, and then forgotten.
_POST_FIT = (nodes.Contrast, nodes.Compare, nodes.Lsmeans, nodes.Slice, nodes.Homogeneity)


@dataclass(frozen=True)
class InForce:
    """The statements that define the model, and the first word of each that should but failed."""

    statements: tuple[Node, ...] = ()
    failed: frozenset[str] = frozenset()

    def after(self, group: Sequence[Node], rejected: Sequence[str] = ()) -> InForce:
        """What is in force after a RUN group, whose bad statements start with the `rejected`."""
        new = tuple(statement for statement in group if not isinstance(statement, _POST_FIT))
        kinds = set(map(type, new))
        replaced = tuple(kind for slot in _REPLACEABLE if kinds & set(slot) for kind in slot)
        cancelled = (nodes.Restrict,) if kinds & set(_RENUMBERING) else ()
        kept = tuple(old for old in self.statements if not isinstance(old, replaced + cancelled))
        mended = _keywords([*replaced, *kinds & {nodes.Levels}])
        failed = (self.failed - mended) | (set(rejected) - _keywords(_POST_FIT))
        return InForce(kept + new, failed)

    def requests(self, order: Order) -> list[CatmodRequest]:
        """One analysis for each RESPONSE statement, or the default one."""
        model = self._last(nodes.Model)
        if model is None:
            raise CatpyError(
                "PROC CATMOD needs a MODEL statement before RUN, such as: model y = group;"
            )
        within = [s for s in self.statements if isinstance(s, nodes.Loglin | nodes.Factors)]
        shared = CatmodRequest(
            model=model,
            weight=self._last(nodes.Weight),
            survey=self._last(nodes.Survey),
            population=self._last(nodes.Population),
            direct=self._last(nodes.Direct),
            within=within[-1] if within else None,
            restrict=self._last(nodes.Restrict),
            by=self._last(nodes.By),
            order=order,
        )
        responses = [s for s in self.statements if isinstance(s, nodes.Response)]
        return [replace(shared, response=response) for response in responses] or [shared]

    def _last(self, kind: type[N]) -> N | None:
        return next((s for s in reversed(self.statements) if isinstance(s, kind)), None)


def _keywords(kinds: Iterable[type[Node]]) -> set[str]:
    return {word for each in STATEMENTS if each.node in kinds for word in each.keywords}


def check_direct_comes_first(group: Sequence[Node]) -> None:
    """Refuse a DIRECT statement that no MODEL follows, since SAS would ignore it."""
    for position, statement in enumerate(group):
        if isinstance(statement, nodes.Direct) and nodes.Model not in map(type, group[position:]):
            raise CatpyError(
                "DIRECT must come before a MODEL statement in the same RUN group. Put MODEL "
                "after it.",
                statement.span,
            )
