"""What is refused, or warned of, while a CATMOD model is compiled. Each names what it checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import CatmodRequest
from catpy.compiler.catmod.remedies import Adviser
from catpy.compiler.catmod.within import offer_of_subject
from catpy.compiler.contingency import Contingency
from catpy.compiler.response import Response, ResponseKind
from catpy.compiler.tabulation import TableLayout
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.dataset import Dataset, Variable
from catpy.data.levels import Factor
from catpy.data.order import check_order, is_scale
from catpy.estimators.chain import ByProfile
from catpy.syntax import nodes


def roles_are_distinct(
    written: Sequence[nodes.Name], responses: Sequence[str], predictors: Sequence[str]
) -> None:
    """Refuse a response that is there twice, or is a predictor too."""
    for position, (name, node) in enumerate(zip(responses, written, strict=True)):
        twice = name in responses[:position]
        if twice or name in predictors:
            raise CatpyError(
                f"{name} is {'there twice' if twice else 'both a response and a predictor'}. "
                "Effects among the responses go in a LOGLIN statement.",
                node.span,
            )


def direct_is_used(
    request: CatmodRequest,
    direct: Sequence[str],
    layout: TableLayout,
    factors: Sequence[str],
    log: Log,
) -> None:
    """Say so if DIRECT names a variable that cannot enter the model by its values.

    `factors` are the repeated factors that the model has.
    """
    if request.direct is None:
        return
    if responses := [name for name in direct if name in layout.responses]:
        log.warn(
            f"DIRECT has no effect on {listing(responses)}: a response is always categorical. "
            "For scores in a log-linear model, use PROC GENMOD with DIST=POISSON.",
            request.direct.span,
        )
    unused = sorted(set(direct) - {*layout.keys, *factors})
    if unused and not isinstance(request.model.design, nodes.TypedDesign):
        log.note(f"DIRECT names {listing(unused)}, which MODEL does not use.", request.direct.span)


def direct_is_numeric(
    request: CatmodRequest, direct: Sequence[str], factors: Sequence[Factor], log: Log
) -> None:
    """Refuse text in DIRECT, and warn of values that a format groups."""
    span = request.direct.span if request.direct else None
    for factor in factors:
        if factor.name in direct and factor.character:
            raise CatpyError(
                f"{factor.name} is text, and DIRECT needs numbers. Remove it from DIRECT.", span
            )
        if factor.name in direct and factor.merged:
            log.warn(
                f"A format groups the values of {factor.name}, so each group enters the model "
                "at its smallest value. To use every value, remove the format.",
                span,
            )


def order_is_meant(
    request: CatmodRequest,
    response: Response,
    table: Contingency,
    variables: Mapping[str, Variable],
    log: Log,
) -> None:
    """Warn if the functions rest on an order of levels that is probably not their scale."""
    scores = request.response_settings.scores
    if scores and list(scores) not in (sorted(scores), sorted(scores, reverse=True)):
        return  # the user has matched the scores to the levels as they stand
    purpose = response.ordinal
    doubtful = (f for f in table.responses if not is_scale(f, variables[f.name], request.order))
    if purpose and (factor := next(doubtful, None)):
        span = (request.response or request.model).span
        alike = [variables[f.name].name for f in table.responses if f.labels == factor.labels]
        check_order(factor, variables[factor.name], request.order, purpose, log, span, alike=alike)


def report_filled_cells(request: CatmodRequest, log: Log) -> None:
    """Say so if ZERO= or MISSING= gives empty cells a count."""
    settings = request.settings
    for name, rule in (("zero", settings.zero), ("missing", settings.missing)):
        if isinstance(rule, float):
            cells = "of weight 0" if name == "zero" else "that is absent or has a missing weight"
            log.note(
                f"{name.upper()}= gives a count of {rule:g} to every cell {cells}, and the results "
                "are for the table so changed.",
                settings.span_of(name),
            )


def structural_zeros(response: Response, table: Contingency, log: Log, span: Span) -> None:
    """Say how many profiles are left out, if the functions are of the profiles."""
    absent = math.prod(table.counts.sizes) - len(table.profiles)
    if absent and isinstance(response.chain.first, ByProfile) and table.counts.complete:
        log.note(
            f"{plural(absent, 'response profile has', 'response profiles have')} no subjects, and "
            f"{'is a structural zero' if absent == 1 else 'are structural zeros'}: left out of the "
            "table and its df. To keep empty cells as sampling zeros, add ZERO=SAMPLING "
            "MISSING=SAMPLING to MODEL.",
            span,
        )


def levels_line_up(
    request: CatmodRequest, table: Contingency, averaged: bool, adviser: Adviser, log: Log
) -> None:
    """Warn if the model may compare the margins of responses at different levels."""
    first, *rest = table.responses
    unlike = [factor for factor in rest if factor.labels != first.labels]
    repeated = averaged or isinstance(request.within, nodes.Factors)
    if not unlike or not (repeated or set(first.labels) & set(unlike[0].labels)):
        return
    aligns = not request.settings.shares_levels and len({f.character for f in table.responses}) == 1
    if all(set(factor.labels) == set(first.labels) for factor in unlike):
        fix = "Name every response in one LEVELS statement, which gives them one order."
    elif aligns and (offers := adviser.working(remedies.PML, remedies.SMOOTH)):
        fix = f"Pool levels. Or, to give every response all the levels, {'; or '.join(offers)}."
    else:
        fix = "Pool levels, or give the responses one type and format."
    levels = "; ".join(f"{f.name} has {listing(f.labels)}" for f in [first, *unlike[:3]])
    log.warn(
        f"The responses do not have the same levels in the same order ({levels}), so their margins "
        f"do not line up, and the model may compare unlike functions. {fix}",
        request.model.span,
    )


def _as_if_long(statement: nodes.Loglin | nodes.Factors, dataset: Dataset) -> str:
    """What to add to a message about a statement that may have been written for long data."""
    factors = statement.factors if isinstance(statement, nodes.Factors) else ()
    variables = {name.lower() for name in dataset.variables}
    name = next((f.name.text for f in factors if f.name.key in variables), None)
    if name is None:
        return ""
    meaning = f"In MODEL, {name} means the variable, and every row counts as a subject."
    return f" {meaning} {offer_of_subject(name)}"


def within_is_used(
    request: CatmodRequest,
    response: Response,
    is_used: bool,
    loglinear: bool,
    log: Log,
    dataset: Dataset,
) -> None:
    """Check that REPEATED, FACTORS or LOGLIN suits the functions, and that MODEL uses it."""
    statement = request.within
    if statement is None:
        return
    keyword = statement.keyword if isinstance(statement, nodes.Factors) else "loglin"
    of_profiles = response.kind == ResponseKind.GENERALIZED_LOGITS and not response.links
    if not is_used:
        deliberate = request.settings.averaged or isinstance(
            request.model.design, nodes.TypedDesign
        )
        say = log.note if deliberate else log.warn
        message = f"MODEL has no _RESPONSE_, so {keyword.upper()} adds no effects."
        say(message + _as_if_long(statement, dataset), statement.span)
    elif keyword == "loglin" and not loglinear:
        raise CatpyError(
            "LOGLIN needs the default response functions, and _RESPONSE_ in every effect of "
            "MODEL, as in: model a*b = _response_;",
            statement.span,
        )
    elif keyword == "repeated" and of_profiles:
        raise CatpyError(
            "REPEATED cannot describe the default logits of the joint profiles. Add a RESPONSE "
            "statement, such as: response marginals;",
            statement.span,
        )
