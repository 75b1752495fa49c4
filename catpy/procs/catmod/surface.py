"""What the response functions of a CATMOD model stand for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.design import CodedDesign
from catpy.compiler.reference_grid import ReferenceGrid
from catpy.compiler.response import ResponseKind
from catpy.core.arrays import Array
from catpy.core.wording import listing
from catpy.data.levels import Factor
from catpy.estimators.chain import Add, Linear, Logarithm
from catpy.estimators.likelihood.links import LogitLink
from catpy.procs.catmod.dropout import observed_margins
from catpy.procs.inference.surface import (
    FunctionScale,
    Margins,
    Ratio,
    Surface,
    odds_against,
    odds_of,
    odds_towards,
)

_LOGLINEAR = (
    "A log-linear model describes how responses go together, and has no response to average. Use "
    "COMPARE for its effects, or write a model for one response."
)
_TYPED = (
    "A typed design matrix has no variables or levels to name. Write the model with effects, or "
    "use CONTRAST with ESTIMATE=."
)
_OF_SEVERAL: dict[str, str] = {
    ResponseKind.MARGINALS: "probability of the function's own level",
    ResponseKind.CUMULATIVE: "probability of a level after the cut",
}
_LATER_ON_TOP = (ResponseKind.CLOGITS, ResponseKind.ALOGITS)
_LOGITS = (*_LATER_ON_TOP, ResponseKind.LOGITS, ResponseKind.GENERALIZED_LOGITS)


def surface_of(model: Compiled) -> Surface | str:
    """A model as LSMEANS and the charts take it, or why it cannot be asked about levels."""
    design = model.design
    if model.loglinear:
        return _LOGLINEAR
    if not isinstance(design, CodedDesign):
        return _TYPED
    s, q, _ = design.X.shape
    subjects = model.table.counts.n if isinstance(model, TableModel) else np.ones(s)
    cut = _cut(model)
    functions = len(design.regressors[cut].factor) if cut else design.copies
    occasions = model.within.occasions if model.within else None
    scale, margins = _scale(model), _margins(model, functions)
    return Surface(
        grid=ReferenceGrid(design, np.repeat(subjects, q // design.copies)),
        scale=scale if isinstance(margins, Margins) else replace(scale, link=None),
        functions=[function_name(model, functions, j) for j in range(functions)],
        margins=margins,
        units="subjects",
        cut=cut,
        within=[factor.name for factor in model.within.factors] if model.within else (),
        occasions=[factor.name for factor in occasions.factors] if occasions else (),
    )


def function_name(model: Compiled, functions: int, function: int) -> str:
    """The name of one of so many functions: of all, or of those that each occasion has."""
    response = model.response
    if functions == response.size:
        return response.label(function)
    if isinstance(model, TableModel) and response.occasion is not None:
        on_first_occasion = np.count_nonzero(response.occasion == 0)
        if on_first_occasion == functions:
            return of_any_occasion(model, function)
    return f"function {function + 1} of each set"


def of_any_occasion(model: TableModel, function: int) -> str:
    """A function's label, with the name that the responses share in place of its own."""
    response = model.response
    own = model.table.responses[0 if response.occasion is None else response.occasion[function]]
    return response.label(function).replace(f"({own.name}", f"({_common_name(model)}")


def _common_name(model: TableModel) -> str:
    """What to call the response of any occasion: the variable of long data, or else Y."""
    first, *others = model.table.responses
    if model.occasions:
        return first.name.partition("[")[0]
    return "Y" if others else first.name


def _cut(model: Compiled) -> str | None:
    """The factor that numbers the functions of each response, if a response has several."""
    design, occasion = model.design, model.response.occasion
    if occasion is None or design.copies > 1:
        return None
    position = np.arange(len(occasion)) - np.searchsorted(occasion, occasion)
    if not position.any():
        return None
    for name, regressor in design.regressors.items():
        if regressor.categorical and np.array_equal(regressor.codes[: len(position)], position):
            return name
    return None


def _common_levels(model: TableModel) -> Factor | None:
    """The levels of the responses, under their common name, if they all have the same."""
    first, *others = model.table.responses
    if any(factor.labels != first.labels for factor in others):
        return None
    return replace(first, name=_common_name(model))


def _scale(model: Compiled) -> FunctionScale:
    response = model.response
    if isinstance(model, TableModel) and response.kind in _LOGITS:
        return _logit_scale(model)
    if response.kind in (ResponseKind.CHAIN, ResponseKind.READ):
        curved = [step for step in response.chain.steps if not isinstance(step, Linear | Add)]
        is_log = bool(curved) and isinstance(curved[-1], Logarithm)
        # Only the user knows what was read in.
        ratio = Ratio.OTHER if is_log or response.kind == ResponseKind.READ else None
        return FunctionScale(name="response functions", larger="a larger function", ratio=ratio)
    name = response.title.partition(",")[0]
    if response.kind == "kappa":
        name = "weighted kappas" if response.ordinal else "kappas"
    per_response = response.size if response.occasion is None else (response.occasion == 0).sum()
    larger = _OF_SEVERAL.get(response.kind, "value of the function")
    if per_response == 1:
        larger = function_name(model, 1, 0)
    return FunctionScale(name=name, larger=f"a greater {larger}")


def _logit_scale(model: TableModel) -> FunctionScale:
    response, levels = model.response, _common_levels(model)
    scale = FunctionScale(
        name=response.title,
        larger="greater odds of what is on top of the logit rather than underneath",
        ratio=Ratio.ODDS,
    )
    if levels is None or response.occasion is None:
        return scale
    top, bottom = levels.labels[0], levels.labels[-1]
    if response.kind in _LATER_ON_TOP:
        top, bottom = bottom, top
    name = levels.name
    if len(model.table.responses) > 1 and not model.occasions:
        name = f"Y ({listing((factor.name for factor in model.table.responses), 4, 'or')})"
    if len(levels) == 2:
        mean = f"the probability of {name}={top}"
        larger = odds_of(name, top, bottom)
        return replace(scale, name="logits", larger=larger, link=LogitLink(), mean=mean)
    if response.kind not in _LATER_ON_TOP:
        return replace(scale, larger=odds_against(name, bottom))
    scale = replace(scale, larger=odds_towards(name, top, bottom))
    if response.kind == ResponseKind.CLOGITS:
        mean = f"the probability that {name} is past the cut, towards {top}"
        return replace(scale, link=LogitLink(), mean=mean)
    return scale


def _margins(model: Compiled, functions: int) -> Margins | str:
    """The margins, if a setting of the variables has `functions` that make up whole responses."""
    response = model.response
    if not (isinstance(model, TableModel) and response.links):
        return (
            "It needs functions that determine each response's margin, which "
            f"{_scale(model).name} do not. Use RESPONSE CLOGITS, ALOGITS, LOGITS or MARGINALS."
        )
    levels, responses = _common_levels(model), model.table.responses
    if levels is None:
        return "The responses have different levels. Use PRED=PROB in MODEL."
    margins = Margins(
        levels=levels,
        link=response.links[0],
        counts=partial(_counts, model, 1),
        ignore_dropout=ignores_dropout(model),
        event=int(response.kind in (*_LATER_ON_TOP, ResponseKind.CUMULATIVE)),
    )
    if functions == len(levels) - 1:
        return margins
    if functions == response.size:
        counts = partial(_counts, model, len(responses))
        return replace(margins, counts=counts, responses=[factor.name for factor in responses])
    return (
        "No factor tells the functions of one response apart. Name one in REPEATED, as in "
        f"repeated time {len(responses)}, cut {len(levels) - 1}; or use PRED=PROB in MODEL."
    )


def ignores_dropout(model: TableModel) -> bool:
    """Whether the observed margins make no allowance for drop-out, though the fit does."""
    return model.settings.incomplete is Incomplete.EM and not model.table.counts.complete


def _counts(model: TableModel, responses: int) -> Array:
    """The observed margins behind each row of the regressors, which has so many `responses`."""
    counts, rows = model.table.counts, model.response.size // model.design.copies
    margins = np.stack(observed_margins(model), axis=1)
    # With a factor for the cuts, an occasion has several rows.
    margins = np.repeat(margins, rows * responses // len(counts.sizes), axis=1)
    return margins.reshape(-1, responses, margins.shape[-1])
