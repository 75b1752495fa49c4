"""The keywords of RESPONSE for coefficients of agreement and association."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.compiler.contingency import Contingency
from catpy.compiler.scales import Scale, scale_of
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import abridged, listing, plural
from catpy.data.column import Value
from catpy.estimators.chain import Chain
from catpy.estimators.pairs import OfEachPair, OfMeanTable, PairCoefficients, PairTables
from catpy.estimators.tables.coefficients import (
    Coefficient,
    CohenKappa,
    Correlation,
    FleissKappa,
    Gamma,
    GwetAC1,
    TauB,
    Weighting,
    agreement_weights,
)

_NAMED_RATERS = 6  # in the label of one coefficient for them all
_NAMED_LEVELS = 12  # in a footnote


@dataclass(frozen=True)
class Scoring:
    """What a program says of the responses' levels: SCORES=, WEIGHTS=, and each declared order."""

    scores: tuple[float, ...] | None
    weighting: Weighting | None
    declared: Mapping[str, Sequence[Value]]


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    """The coefficients of a table, before any further step of a chain."""

    step: PairCoefficients
    title: str
    labels: list[str]
    notes: list[str]  # on the levels and scores that were used
    ordinal: str = ""  # what rests on the order of the levels, as a message calls it
    least: float = -1.0  # of the range, whose greatest is 1
    has_null_test: bool = True  # whether they are about 0 for independent responses
    scale: Scale | None = None  # that all the responses are on, if it is agreement

    @property
    def chain(self) -> Chain:
        """The chain whose functions they are."""
        return Chain(self.step.source, [self.step])


def pair_tables(table: Contingency, keyword: str, span: Span) -> PairTables:
    """The first operator of a keyword that needs the tables of all pairs of responses."""
    if len(table.responses) < 2:
        raise CatpyError(
            f"{keyword.upper()} needs two or more responses, as in: model a*b = ; For a row for "
            "each rating, write: repeated rater / subject=id;",
            span,
        )
    first = PairTables(len(table.responses), max(table.counts.sizes))
    widest = max(table.responses, key=len)
    advice = f"{widest.name} has {len(widest):,} levels: group them with a format."
    limits.check_size(8.0 * len(table.populations) * first.width, "The tables", advice, span)
    return first


def pair_names(table: Contingency, first: PairTables) -> list[str]:
    """Each pair of responses, as "a, b"."""
    return [f"{table.responses[t].name}, {table.responses[u].name}" for t, u in first.pairs.T]


@dataclass(frozen=True)
class _Request:
    """One keyword's request of a table."""

    table: Contingency
    first: PairTables
    scoring: Scoring
    span: Span

    @cached_property
    def shared_scale(self) -> Scale:
        """The scale of responses that all have the same levels."""
        declared = max(self.scoring.declared.values(), key=len)
        return scale_of(self.table.responses[0], declared, self.scoring.scores, self.span)

    @property
    def scales(self) -> list[Scale]:
        """The scale of each response. SCORES= has put them all on one."""
        if self.scoring.scores:
            return [self.shared_scale] * self.first.occasions
        declared = self.scoring.declared
        return [scale_of(f, declared[f.name], None, self.span) for f in self.table.responses]

    @property
    def weights(self) -> Array:
        """The agreement weights of the levels that are in the data."""
        scale = self.shared_scale
        return agreement_weights(scale.scores, self.scoring.weighting)[np.ix_(*[scale.used] * 2)]

    def each_pair(self, coefficient: Coefficient, name: str) -> tuple[OfEachPair, list[str]]:
        """A coefficient of each pair, with their labels."""
        labels = [f"{name}({pair})" for pair in pair_names(self.table, self.first)]
        return OfEachPair(self.first, coefficient, name), labels

    def all_raters(self, coefficient: Coefficient, name: str) -> tuple[OfMeanTable, list[str]]:
        """One coefficient for all the raters, with its label."""
        raters = [factor.name for factor in self.table.responses]
        if len(raters) > _NAMED_RATERS:
            raters[2:-1] = ["..."]
        return OfMeanTable(self.first, coefficient, name), [f"{name}({', '.join(raters)})"]

    def weighted(self, name: str) -> str:
        """A coefficient's name, which says so if it is weighted."""
        return f"weighted {name}" if self.scoring.weighting else name

    def of_each_response(self, descriptions: Sequence[str]) -> str:
        """What is said of each response, once for all those of which it is the same."""
        alike: dict[str, list[str]] = {}
        for factor, description in zip(self.table.responses, descriptions, strict=True):
            alike.setdefault(description, []).append(factor.name)
        if len(alike) == 1:
            return descriptions[0]
        each = (f"{text} for {listing(names, _NAMED_RATERS)}" for text, names in alike.items())
        return "; ".join(abridged(each, _NAMED_RATERS))


# ---- Agreement


def _agreement(
    request: _Request,
    named_step: tuple[PairCoefficients, list[str]],
    title: str,
    least: float = -1.0,
) -> Coefficients:
    """Coefficients of agreement, with a note on each way in which they rest on the scale."""
    (step, labels), scale, weighting = named_step, request.shared_scale, request.scoring.weighting
    is_gwet, notes = isinstance(step.coefficient, GwetAC1), []
    if weighting:
        title += f", with {weighting} weights"
        notes.append(f"The weights are {weighting}, scoring {scale.scoring}.")
    if is_gwet:
        levels = f"{plural(len(scale.labels), 'level')}: {listing(scale.labels, _NAMED_LEVELS)}"
        notes.append(f"Agreement by chance is for a scale of {levels}.")
    if notes and scale.unused:
        notes.append(f"No rater used {listing(scale.unused, last='or')}, which the scale includes.")
    elif notes and not (request.scoring.scores or any(request.scoring.declared.values())):
        notes.append("If the scale has levels that no rater used, list them all in LEVELS.")
    return Coefficients(
        step=step,
        title=title,
        labels=labels,
        notes=notes,
        ordinal="The weights" if weighting else "",
        least=least,
        has_null_test=not is_gwet,
        scale=scale,
    )


def _kappa(request: _Request) -> Coefficients:
    step = request.each_pair(CohenKappa(request.weights), request.weighted("kappa"))
    return _agreement(request, step, "Cohen's kappa of each pair")


def _fleiss(request: _Request) -> Coefficients:
    step = request.all_raters(FleissKappa(request.weights), request.weighted("Fleiss"))
    # As for an intraclass correlation, many raters cannot all disagree much.
    least = -1 / (request.first.occasions - 1) if request.table.counts.complete else -1.0
    return _agreement(request, step, "Fleiss's kappa", least)


def _ac1(request: _Request) -> Coefficients:
    scale = request.shared_scale
    if len(scale.labels) < 2:
        raise CatpyError(
            f"Every rating is {scale.labels[0]}, and AC1 needs a scale of two or more levels. List "
            "them all in a LEVELS statement.",
            request.span,
        )
    gwet = GwetAC1(request.weights, agreement_weights(scale.scores, request.scoring.weighting))
    step = request.all_raters(gwet, request.weighted("AC1"))
    return _agreement(request, step, "Gwet's AC1", gwet.least)


# ---- Association


def _of_concordance(
    request: _Request, coefficient: Coefficient, name: str, title: str
) -> Coefficients:
    step, labels = request.each_pair(coefficient, name)
    orders = [" < ".join(abridged(f.labels, _NAMED_LEVELS)) for f in request.table.responses]
    return Coefficients(
        step=step,
        title=f"{title} of each pair",
        labels=labels,
        notes=[f"The order of the levels is {request.of_each_response(orders)}."],
        ordinal="The concordant and discordant pairs",
    )


def _gamma(request: _Request) -> Coefficients:
    return _of_concordance(request, Gamma(), "gamma", "Goodman and Kruskal's gamma")


def _tau_b(request: _Request) -> Coefficients:
    return _of_concordance(request, TauB(), "tau-b", "Kendall's tau-b")


def _correlations(request: _Request) -> Coefficients:
    first, scales = request.first, request.scales
    padded = [np.pad(s.scores[s.used], (0, first.size - len(s.used)), "edge") for s in scales]
    step, labels = request.each_pair(Correlation(*np.array(padded)[first.pairs]), "corr")
    return Coefficients(
        step=step,
        title="Pearson's correlation of each pair",
        labels=labels,
        notes=[f"The scores take {request.of_each_response([s.scoring for s in scales])}."],
        ordinal="The scores",
    )


AGREEMENT = {"kappa": _kappa, "fleiss": _fleiss, "ac1": _ac1}
COEFFICIENTS: dict[str, Callable[[_Request], Coefficients]] = {
    **AGREEMENT,
    "gamma": _gamma,
    "taub": _tau_b,
    "correlations": _correlations,
}


def compile_coefficients(
    keyword: str, table: Contingency, scoring: Scoring, span: Span
) -> Coefficients:
    """The coefficients that one of the keywords in COEFFICIENTS gives for a table."""
    first = pair_tables(table, keyword, span)
    return COEFFICIENTS[keyword](_Request(table, first, scoring, span))
