"""What is refused, or warned of, in a model of long data or one that names its repeated factors."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from catpy.compiler.catmod.long_layout import LongLayout
from catpy.compiler.catmod.model import CatmodRequest
from catpy.compiler.catmod.within import FactorSettings, Occasions
from catpy.compiler.design import Design
from catpy.compiler.effects import mentioned
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.dataset import Variable
from catpy.data.levels import Factor
from catpy.data.order import check_order


def report_unused_factors(long: LongLayout, q: int, log: Log) -> None:
    """Say what a model of long data means if it has none of the repeated factors.

    They are still needed to lay out the data, so only an unused factor of functions is suspect.
    """
    say = log.warn if long.function_factor else log.note
    say(
        f"MODEL does not name {listing(long.factors, last='or')}, so each of the {q} response "
        "functions has parameters of its own. To share them, add the repeated factors to MODEL.",
        long.span,
    )


def no_effects_of_occasions(
    request: CatmodRequest, long: LongLayout, named: Collection[str]
) -> None:
    """Refuse effects of the repeated factors on functions that each involve several occasions."""
    if named or long.function_factor or FactorSettings.read(long.statement.options).effects:
        raise CatpyError(
            "Each of these response functions involves several occasions, so it has no level of "
            f"{listing(named or long.factors, last='or')}. Choose functions of each occasion, as "
            "in: response clogits; or leave the repeated factors out of MODEL, and in REPEATED "
            "name just the variables of the occasions.",
            request.model.span,
        )


def function_factor_is_used(
    request: CatmodRequest, factor: Factor | None, design: Design, log: Log
) -> None:
    """Warn if nothing in the model tells apart the functions of one occasion."""
    used = mentioned(term.effect for term in design.effect_terms)
    if factor is not None and len(factor) > 1 and factor.name not in used:
        log.warn(
            f"The model has no effect of {factor.name}, so it says that the {len(factor)} "
            f"response functions of an occasion are all equal. Add {factor.name} to MODEL.",
            request.model.span,
        )


def occasions_have_values(
    request: CatmodRequest,
    occasions: Occasions,
    direct: Collection[str],
    variables: Mapping[str, Variable],
    log: Log,
) -> None:
    """Say what DIRECT makes of occasions that are text, and check the order that it rests on."""
    span = request.direct.span if request.direct else None
    for factor in occasions.factors:
        if factor.name in direct and factor.character:
            scores = (f"{label} as {k}" for k, label in enumerate(factor.labels, 1))
            log.note(f"{factor.name} is text, so DIRECT takes {listing(scores, 12)}.", span)
            purpose = "The values 1, 2, ... of DIRECT"
            check_order(factor, variables[factor.name], request.order, purpose, log, span)
