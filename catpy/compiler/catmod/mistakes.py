"""Honest mistakes that still make a valid model: an id or a measurement taken for categories, and
repeated factors that are not the ones that the functions have.
"""

from __future__ import annotations

import re

import numpy as np

from catpy.compiler.catmod.model import CatmodRequest
from catpy.compiler.catmod.within import FactorSettings, Within
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import MANY_LEVELS
from catpy.compiler.response import Response, ResponseKind, by_level
from catpy.core.arrays import Array, group_rows
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.data.dataset import Dataset
from catpy.data.levels import Factor
from catpy.syntax import nodes

_FEW_PER_LEVEL = 5  # subjects on average, under which a level's parameters rest on next to nothing
_SLOW = 400  # parameters from which a fit that fails, as these do, takes many seconds to say so
_MOST_RESPONSE_LEVELS = 100
_OCCASION = re.compile("visit|time|day|week|month|year|occasion|period|wave|rater|trial", re.I)


def check_responses(request: CatmodRequest, table: Contingency) -> None:
    """Refuse a response with about a level for each subject, unless only its mean is modelled."""
    if request.parts and not (by_level(request.keyword) or request.keyword == ResponseKind.JOINT):
        return
    subjects = table.counts.n.sum()
    for factor in table.responses:
        if len(factor) > max(_MOST_RESPONSE_LEVELS, subjects / _FEW_PER_LEVEL):
            raise CatpyError(
                f"The response {factor.name} has {len(factor):,} levels among {subjects:,.6g} "
                "subjects, so it is hardly categorical. If it is a measurement, use RESPONSE "
                "MEANS or group it with a format; if it is an id, leave it out.",
                request.model.span,
            )


def check_predictor(
    request: CatmodRequest, factor: Factor, table: Contingency, functions: int, log: Log
) -> None:
    """Warn of a categorical predictor that looks like a measurement or an id.

    It is refused if it would also take long to fit. Each level has `functions` parameters.
    """
    if len(factor) <= MANY_LEVELS:
        return
    subjects = max(table.counts.n.sum(), table.observations)
    thin = subjects < _FEW_PER_LEVEL * len(factor)
    measured = not factor.character and not factor.merged and (factor.values % 1 != 0).any()
    slow = len(factor) * functions > _SLOW
    if not (thin or measured or (slow and not factor.character)):
        return
    fix = "If it is an id, leave it out; if not, group its levels with a format"
    if not factor.character:
        fix = f"If it is continuous, put DIRECT {factor.name}; before MODEL. {fix}"
    message = (
        f"{factor.name} is taken as categorical, with {len(factor):,} levels among "
        f"{subjects:,.10g} subjects, and each level has parameters of its own. {fix}."
    )
    if slow and (thin or measured or len(factor) > 2 * _SLOW):
        raise CatpyError(message, request.model.span)
    log.warn(message, request.model.span)


def check_repeated(
    request: CatmodRequest, within: Within, response: Response, dataset: Dataset, log: Log
) -> None:
    """Warn if a factor of REPEATED does not pick out the occasions that its name suggests."""
    statement, occasion = request.within, response.occasion
    if not isinstance(statement, nodes.Factors) or statement.keyword != "repeated":
        return
    if occasion is None:
        return
    levels = np.repeat(within.codes, response.size // len(within.codes), axis=0)
    variables = {name.lower() for name in dataset.variables}
    for k, (factor, node) in enumerate(zip(within.factors, statement.factors, strict=True)):
        like_occasion = factor.name.lower() in variables or _OCCASION.search(factor.name)
        if not occasion.any() and like_occasion and len(factor) > 1:
            log.warn(
                f"{factor.name} here numbers the {plural(response.size, 'function')} of the one "
                f"response, from {response.label(0)} on. They are not occasions, and every row "
                "counts as a subject. If the data has a row for each occasion, name its subjects, "
                f"as in: repeated {factor.name} / subject=id; If the functions are meant, write "
                "FACTORS.",
                node.span,
            )
            return
        if not FactorSettings.read(statement.options).profile and _straddles(
            levels[:, : k + 1], occasion
        ):
            per_response = np.bincount(occasion)
            log.warn(
                f"The levels of {factor.name} cut across the responses: there are "
                f"{len(per_response)} responses with {plural(per_response[0], 'function')} each, "
                "and the first factor varies slowest. The ResponseFunctions table shows what each "
                "level holds. Check the numbers of levels, and list the occasions first.",
                node.span,
            )
            return


def _straddles(levels: Array, occasion: Array) -> bool:
    """Whether the functions' levels of some factors neither split the occasions nor join them."""
    group = group_rows(levels)[0]
    meets = np.zeros((group.max() + 1, occasion.max() + 1), bool)
    meets[group, occasion] = True
    return not ((meets.sum(axis=0) == 1).all() or (meets.sum(axis=1) == 1).all())
