"""What the linear predictors of a regression stand for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from catpy.compiler.reference_grid import ReferenceGrid
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import BinaryResponse, EventsTrials, PolytomousResponse
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.estimators.likelihood import links
from catpy.estimators.likelihood.distributions import MeanRange
from catpy.procs.inference.probabilities import TwoLevels
from catpy.procs.inference.surface import (
    FunctionScale,
    Margins,
    Ratio,
    Surface,
    odds_against,
    odds_of,
    odds_towards,
)

_OUTCOMES = np.array(["Event", "Nonevent"], object)
# For each link, what its values are called, and what exp of a difference between two is.
_SCALES: dict[type[links.NamedLink], tuple[str, Ratio | None]] = {
    links.LogitLink: ("logits", Ratio.ODDS),
    links.ProbitLink: ("probits", None),
    links.CloglogLink: ("complementary log-logs", Ratio.HAZARD),
    links.LogLink: ("logarithms of means", Ratio.OTHER),
    links.IdentityLink: ("means", None),
}


def surface_of(model: RegressionModel, occasions: Sequence[str] = ()) -> Surface:
    """A model as LSMEANS and the charts take it. Covariates have their means over its rows."""
    offset = model.request.offset
    data = model.data
    weight = data.freq * data.prior_weight[:, 0] if model.survey else data.freq
    return Surface(
        grid=ReferenceGrid(model.design, weight),
        scale=_scale(model),
        functions=[level and f"{model.response_name}={level}" for level in model.logits],
        margins=_margins(model),
        units="rows",
        occasions=occasions,
        offset=model.rows.dataset.find(offset) if offset else None,
    )


def _scale(model: RegressionModel) -> FunctionScale:
    response, name = model.response, model.response_name
    if isinstance(response, PolytomousResponse):
        first, *_, last = response.factor.labels
        if not response.distribution.link.ordinal:
            larger = odds_against(name, last)
            return FunctionScale(name="generalized logits", larger=larger, ratio=Ratio.ODDS)
        larger, link = odds_towards(name, first, last), links.LogitLink()
        return FunctionScale(name="cumulative logits", larger=larger, ratio=Ratio.ODDS, link=link)

    scalar_link = response.distribution.link
    values, ratio = _SCALES.get(type(scalar_link), ("linear predictors", None))
    mean, odds = f"mean of {name}", f"greater odds of an event in {name}"
    if isinstance(response, BinaryResponse):
        event, other = response.factor.labels
        mean, odds = f"probability of {name}={event}", odds_of(name, event, other)
    elif response.distribution.mean_range is MeanRange.PROBABILITY:
        mean = f"probability of an event in {name}"
    larger = odds if ratio is Ratio.ODDS else f"a greater {mean}"
    return FunctionScale(
        name=values, larger=larger, ratio=ratio, link=scalar_link, mean=f"the {mean}"
    )


def _margins(model: RegressionModel) -> Margins | str:
    response, counts = model.response, partial(_counts, model)
    if isinstance(response, PolytomousResponse):
        link = response.distribution.link.for_levels(len(response.factor))
        return Margins(levels=response.factor, link=link, counts=counts)
    if isinstance(response, BinaryResponse):
        levels = response.factor
    elif isinstance(response, EventsTrials) and (
        response.distribution.mean_range is MeanRange.PROBABILITY
    ):
        levels = Factor(model.response_name, _OUTCOMES, _OUTCOMES)
    else:
        return f"{model.response_name} is a number, not a category. For its means, use ILINK."
    return Margins(levels=levels, link=TwoLevels(response.distribution.link), counts=counts)


def _counts(model: RegressionModel) -> Array:
    data = model.data
    shares = data.y if data.y.shape[1] > 1 else np.hstack([data.y, 1 - data.y])
    return np.asarray(shares * data.prior_weight * data.freq[:, None])[:, None]
