"""A generalized linear model, from its statements to its likelihood."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from catpy.compiler.design import CodedDesign
from catpy.compiler.effects import Effect, expand_effects, mentioned
from catpy.compiler.regression.long_format import (
    Ordering,
    Predictors,
    Rows,
    chosen_level,
    moved_last,
    regressors_of,
)
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.by import ByGroup, by_groups, by_keys
from catpy.data.column import Value
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import Formats
from catpy.data.levels import Factor
from catpy.data.view import require_order
from catpy.estimators import linalg
from catpy.estimators.likelihood.distributions import LINKS, Scalar
from catpy.estimators.likelihood.likelihood import Block, Likelihood, Multinomial
from catpy.estimators.likelihood.multinomial_links import CumulativeLogits, LogRatios
from catpy.syntax import nodes
from catpy.syntax.nodes import Name, Number, String
from catpy.syntax.options import Options


@dataclass(frozen=True)
class GlmRequest:
    """The family "categorical" is binomial or multinomial, as the response's levels decide."""

    model: nodes.Regression
    options: Options
    family: str
    link: str
    response: Ordering
    event: Name | Number | String | None = None
    classes: Mapping[str, Ordering] = field(default_factory=dict)
    freq: Name | None = None
    weight: Name | None = None
    by: nodes.By | None = None
    needed: Sequence[str] = ()  # other variables that every row must have


@dataclass(frozen=True)
class Glm:
    request: GlmRequest
    by: dict[str, Value]
    all_rows: Rows  # the BY group
    rows: Rows  # those in use
    family: str
    link: str
    y: Array  # a column, or for a multinomial response its indicators
    trials: Array
    weight: Array
    freq: Array
    offset: Array
    factor: Factor | None  # the levels of a categorical response, the event first
    predictors: Predictors
    design: CodedDesign

    @property
    def name(self) -> str:
        model = self.request.model
        return "/".join(
            self.rows.dataset.find(name) for name in (model.response, model.trials) if name
        )

    def sorted(self, order: Array) -> Glm:
        regressors = {
            name: replace(r, codes=r.codes[order]) for name, r in self.design.regressors.items()
        }
        design = replace(self.design, X=self.design.X.T[..., order].T, regressors=regressors)
        vectors = {
            name: getattr(self, name)[order] for name in ("y", "trials", "weight", "freq", "offset")
        }
        return replace(self, rows=self.rows.take(order), design=design, **vectors)

    @cached_property
    def reduced(self) -> linalg.Reduced:
        reduced = linalg.reduce(self.design.X)
        return replace(reduced, offset=reduced.offset + self.offset[:, None])

    def units(self, freq: Array | float) -> Scalar | Multinomial:
        w = (self.trials * self.weight * freq)[:, None]
        if self.family != "multinomial":
            return Scalar(self.y, w, self.family, LINKS[self.link])
        return Multinomial(
            self.y * w,
            LogRatios.baseline(self.y.shape[1]) if self.link == "glogit" else CumulativeLogits(1),
        )

    def block(self, freq: Array | float) -> Block:
        return Block(self.units(freq), self.reduced.Z, self.reduced.offset)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood([self.block(self.freq)])


def compile_models(
    request: GlmRequest, dataset: Dataset, formats: Formats, log: Log
) -> Iterator[ByGroup[Glm]]:
    model, find = request.model, dataset.find
    continuous = dataset.variables.keys() - request.classes.keys()
    effects = expand_effects(model.effects, list(dataset.variables), find, continuous)
    # SAS orders an effect's variables: continuous ones first, and the others as in CLASS.
    effects = [
        e.ordered([*(n for n in mentioned(effects) if n in continuous), *request.classes])
        for e in effects
    ]
    for effect in effects:
        if find(model.response) in effect.variables:
            raise CatpyError(
                f"{model.response.text} is both the response and a predictor. Remove it here.",
                effect.span,
            )
        if nests := [name for name, _ in effect.nested if name in continuous]:
            raise CatpyError(
                f"Nothing can be nested within {nests[0]} unless it is in CLASS.", effect.span
            )
    if "data" in {request.response.order, *(levels.order for levels in request.classes.values())}:
        require_order(dataset, "ORDER=DATA needs")
    roles = (
        model.response,
        model.trials,
        request.freq,
        request.weight,
        request.options.get("offset"),
    )
    names = list(
        dict.fromkeys(
            [*(find(name) for name in roles if name), *mentioned(effects), *request.needed]
        )
    )
    columns = dataset.load(
        [*(name for name, _ in (by_keys(request.by, dataset) if request.by else ())), *names]
    )
    every = np.arange(row_count(columns))
    order = every if dataset.ordered else None

    def glm(by: dict[str, Value], index: Array | None) -> Glm:
        all_rows = Rows(dataset, formats, columns, every if index is None else index)
        return _build(request, by, all_rows, _usable(all_rows, names, request, log), effects)

    for by, index in by_groups(request.by, dataset, columns, order, order, formats):
        yield ByGroup(by, partial(glm, by, index))


def _usable(rows: Rows, names: Sequence[str], request: GlmRequest, log: Log) -> Rows:
    span, find = request.model.span, rows.dataset.find
    gaps = {name: gap for name in names if (gap := rows.missing(name)).any()}
    if gaps:
        dropped = np.any(list(gaps.values()), axis=0)
        log.note(
            f"{plural(dropped.sum(), 'row')} had a missing value of {listing(gaps, last='or')} and "
            "took no part."
        )
        rows = rows.take(~dropped)
    for name, role in (
        (request.freq, "a frequency"),
        (request.weight, "a weight"),
        (request.model.trials, "a number of trials"),
    ):
        if name is None:
            continue
        values = rows.numbers(find(name), role, name.span)
        rows.require(values >= 0, find(name), f"{role}, which is never negative", name.span)
        if name is request.freq and (values % 1).any():
            log.warn(
                f"FREQ drops the fractions of {name.text}, as in SAS. To keep them, use WEIGHT.",
                name.span,
            )
        if (nothing := values < 1 if name is request.freq else values == 0).any():
            log.note(f"{plural(nothing.sum(), 'row')} with {name.text} of 0 took no part.")
            rows = rows.take(~nothing)
    if not len(rows):
        raise CatpyError(
            f"{rows.dataset.name} has no usable row with all of {listing(names)}. Check the data "
            "and any WHERE.",
            span,
        )
    return rows


def _build(
    request: GlmRequest, by: dict[str, Value], all_rows: Rows, rows: Rows, effects: Sequence[Effect]
) -> Glm:
    model, span = request.model, request.model.span

    def numbers(name: Name | None, role: str, default: float) -> Array:
        return (
            rows.numbers(rows.dataset.find(name), role, name.span)
            if name
            else np.full(len(rows), default)
        )

    freq = np.floor(numbers(request.freq, "a frequency", 1.0))
    trials = numbers(model.trials, "a number of trials", 1.0)
    family, link, factor = request.family, request.link, None
    if model.trials or family in ("poisson", "normal"):
        family, y = "binomial" if model.trials else family, _measured(request, rows, trials)
    else:
        codes, factor = _categorical(request, rows, freq)
        family = "binomial" if len(factor) == 2 else "multinomial"
        y = np.equal.outer(codes, np.arange(1 if len(factor) == 2 else len(factor))).astype(float)
    if family == "multinomial" and link not in ("logit", "cumlogit", "glogit"):
        raise CatpyError(
            f"{model.response.text} has more than two levels, and LINK={link.upper()} is for two. "
            "Use the logit link.",
            span,
        )
    if family == "multinomial":
        link = "glogit" if link == "glogit" else "cumlogit"
    elif link in ("cumlogit", "glogit"):
        link = "logit"
    if link == "cumlogit" and "noint" in request.options:
        raise CatpyError(
            "A cumulative model needs its intercepts. Remove NOINT.", request.options.spans["noint"]
        )

    logits = factor.labels[:-1] if factor and family == "multinomial" else [""]
    intercept = [] if "noint" in request.options else [Effect((), (), span)]
    predictors = Predictors([*intercept, *effects], logits, link == "cumlogit")
    design = predictors.design(
        regressors_of(rows, mentioned(effects), request.classes, freq, span), len(rows), span
    )
    weight = numbers(request.weight, "a weight", 1.0)
    offset = numbers(request.options.get("offset"), "an offset", 0.0)
    return Glm(
        request=request,
        by=by,
        all_rows=all_rows,
        rows=rows,
        family=family,
        link=link,
        y=y,
        trials=trials,
        weight=weight,
        freq=freq,
        offset=offset,
        factor=factor,
        predictors=predictors,
        design=design,
    )


def _measured(request: GlmRequest, rows: Rows, trials: Array) -> Array:
    response = request.model.response
    name = rows.dataset.find(response)
    role = (
        "a count of events"
        if request.model.trials
        else f"a {request.family.title()} response. For categories, use DIST=BINOMIAL"
    )
    y = rows.numbers(name, role, response.span)
    if request.model.trials:
        rows.require(
            (y >= 0) & (y <= trials),
            name,
            f"from 0 to the number of trials, {request.model.trials.text}",
            response.span,
        )
    elif request.family == "poisson":
        rows.require(
            y >= 0,
            name,
            "a count for DIST=POISSON",
            response.span,
            "Correct it, or use DIST=NORMAL.",
        )
    return (y / trials)[:, None]


def _categorical(request: GlmRequest, rows: Rows, freq: Array) -> tuple[Array, Factor]:
    response = request.model.response
    codes, factor = rows.factor(rows.dataset.find(response), request.response, freq)
    if len(factor) < 2:
        raise CatpyError(
            f"{factor.name} is always {factor.label(0)}, so there is nothing to model. Check the "
            "data and any WHERE.",
            response.span,
        )
    if len(factor) > 2 and (request.family == "binomial" or request.event):
        raise CatpyError(
            f"{factor.name} has {len(factor):,} levels ({listing(factor.labels[:7], 6)}), but a "
            "binary response has two. Use DIST=MULTINOMIAL without EVENT= for ordered levels, or "
            "write events/trials for counts.",
            response.span,
        )
    if len(factor) > 100:
        raise CatpyError(
            f"{factor.name} has {len(factor):,} levels, and the limit is 100. If it is a "
            "measurement, use DIST=NORMAL.",
            response.span,
        )
    if request.event:
        return moved_last(codes, factor, 1 - chosen_level(factor, request.event))
    if request.response.ref and len(factor) > 2 and request.link != "glogit":
        raise CatpyError(
            "REF= would break the order of the levels. Use it with LINK=GLOGIT.",
            request.response.ref.span,
        )
    return (
        moved_last(codes, factor, chosen_level(factor, request.response.ref))
        if request.response.ref
        else (codes, factor)
    )
