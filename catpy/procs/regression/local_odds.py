"""LOGOR= in REPEATED: the working local odds ratios of a multinomial response, and their table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import BinaryResponse, PolytomousResponse
from catpy.compiler.regression.subjects import ClusteredModel
from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import abridged
from catpy.data.levels import Factor, Order
from catpy.data.order import is_scale
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gee.local_odds import (
    IncompatibleTablesError,
    LocalOddsModel,
    LocalOddsRatios,
    OccasionPairs,
    Uniform,
)
from catpy.estimators.gee.uniform_association import StrongAssociationError, estimate_phi
from catpy.report.table import Cells, Style, Table

_MOST_LEVELS_SHOWN = 12
_REMEDY = "Remove LOGOR=, for working independence; the standard errors remain valid."
REFUSALS: dict[type[NoEstimateError], str] = {
    StrongAssociationError: (
        "A subject's responses are so nearly perfectly associated that no working covariance can "
        f"be found from their local odds ratios. {_REMEDY}"
    ),
    IncompatibleTablesError: (
        "For some subject, the local odds ratios give a working covariance that is not positive "
        f"definite. {_REMEDY}"
    ),
}


@dataclass(frozen=True)
class LocalOddsFit:
    """The estimated local odds ratios, with the names of their occasions and levels."""

    rule: LocalOddsModel
    structure: LocalOddsRatios
    occasions: Factor
    response: Factor  # its levels are in the order of their scores

    def pair(self, number: int) -> str:
        """The name of one of the tables, such as week=1 and 3."""
        tables, occasions = self.structure.tables, self.occasions
        first, second = map(occasions.label, (tables.earlier[number], tables.later[number]))
        return f"{occasions.name}={first} and {second}"

    @property
    def scale(self) -> str:
        """The levels of the response, in the order of their scores."""
        return ", ".join(abridged(self.response.labels, _MOST_LEVELS_SHOWN))

    def table(self) -> Table:
        """GEELocalOR, with a row for each local odds ratio."""
        phi, pairs = self.structure.phi[:1], ["All"]
        if not isinstance(self.rule, Uniform):
            phi = self.structure.phi
            pairs = [self.pair(number) for number in range(len(phi))]
        data: dict[str, Cells] = {"Pair": pairs, "LogOR": phi}
        notes = [
            f"Each is the log odds ratio of adjacent levels of {self.response.name} "
            f"({self.scale}) at two occasions. It ignores the predictors, and serves only to "
            "weight the responses."
        ]
        if np.isnan(phi).any():
            notes.append(
                "One that is missing is taken as 0: the subjects who have both occasions are all "
                "alike at one of them."
            )
        style = Style(1, {"LogOR": "Log Odds Ratio"})
        return Table("GEELocalOR", "Working Local Odds Ratios", data, notes, style)


def fit_local_odds(
    rule: LocalOddsModel, clustered: ClusteredModel, span: Span | None, log: Log
) -> LocalOddsFit:
    """Estimate the local odds ratios from the tables of pairs of occasions, or refuse."""
    model, clusters = clustered.model, clustered.clusters
    response = _multinomial_response(model, span)
    width = clusters.occasions * len(response.factor)
    limits.check_size(
        # IPF holds several arrays the size of all the tables.
        float(width) * max(len(clusters.groups), 8 * width),
        f"The tables of the pairs of {clusters.occasions:,} occasions",
        "Check SUBJECT= and WITHIN=, or remove LOGOR=.",
        span,
    )
    tables = OccasionPairs.of(clusters, model.data.y[:, response.scale])
    _check_pairs(rule, len(tables.counts), clusters.responses, span)
    try:
        structure = LocalOddsRatios(tables, rule.estimate(tables.counts), response.scale)
        fit = LocalOddsFit(rule, structure, clustered.occasions, response.in_order)
        _check_finite(fit, span)
    except StrongAssociationError:
        raise CatpyError(REFUSALS[StrongAssociationError], span) from None
    if not response.distribution.link.ordinal:  # cumulative logits have had the order checked
        _note_scores(fit, model, span, log)
    return fit


def _multinomial_response(model: RegressionModel, span: Span | None) -> PolytomousResponse:
    if isinstance(model.response, PolytomousResponse):
        return model.response
    binary = isinstance(model.response, BinaryResponse)
    raise CatpyError(
        "Local odds ratios are for DIST=MULTINOMIAL with three or more levels, and "
        f"{model.response_name} {'has two' if binary else 'is taken as a number'}. In place of "
        "LOGOR=, use TYPE=EXCH or TYPE=UN.",
        span,
    )


def _check_pairs(rule: LocalOddsModel, pairs: int, responses: float, span: Span | None) -> None:
    if not pairs:
        raise CatpyError(
            "No subject has two responses, so there are no odds ratios to estimate. Check "
            "SUBJECT=, or remove LOGOR=.",
            span,
        )
    if pairs > responses and not isinstance(rule, Uniform):
        raise CatpyError(
            f"LOGOR={rule.name.upper()} has {pairs:,} odds ratios to estimate, which is more than "
            "there are responses. Check SUBJECT= and WITHIN=, or use LOGOR=UNIFORM.",
            span,
        )


def _check_finite(fit: LocalOddsFit, span: Span | None) -> None:
    phi = fit.structure.phi
    if not np.isinf(phi).any():
        return
    first, remedy = int(np.isinf(phi).argmax()), _REMEDY
    where = "any two occasions" if isinstance(fit.rule, Uniform) else fit.pair(first)
    if np.isfinite(estimate_phi(fit.structure.tables.counts)):
        remedy = "Use LOGOR=UNIFORM, which pools the pairs of occasions, or remove LOGOR=."
    raise CatpyError(
        f"No two subjects are in {'opposite orders' if phi[first] > 0 else 'the same order'} of "
        f"{fit.response.name} at {where}, so the log local odds ratio is infinite. {remedy}",
        span,
    )


def _note_scores(fit: LocalOddsFit, model: RegressionModel, span: Span | None, log: Log) -> None:
    """Note the scores of a nominal response, unless its levels are known to form that scale."""
    levels = fit.response
    if not is_scale(levels, model.rows.dataset.variables[levels.name], Order.FORMATTED):
        log.note(
            f"LOGOR= scores the levels of {levels.name} as 1, 2, ... in the order {fit.scale}. "
            "The results are valid in any order, and most precise if like levels are adjacent. "
            "A LEVELS statement sets it.",
            span,
        )
