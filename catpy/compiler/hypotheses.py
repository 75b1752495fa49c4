"""The numbers of CONTRAST and ESTIMATE as a matrix C, with a column for each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.design import Design, EffectTerm, Term
from catpy.compiler.effects import RESPONSE, effect_of
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural, suggestion
from catpy.syntax import nodes


@dataclass(frozen=True)
class LinearHypothesis:
    """C b = 0, under the user's label for it. C is rows x parameters."""

    label: str
    C: Array
    span: Span | None = None


def terms_named(node: nodes.Term, design: Design) -> Sequence[Term]:
    """The terms that an effect names. With _RESPONSE_ in it, there may be several."""
    spelt = {name.lower(): name for name in (*design.regressors, RESPONSE)}
    wanted = effect_of(node, lambda name: spelt.get(name.key, name.text))
    if wanted.name.lower() == "all_parms":
        return [Term("ALL_PARMS", range(len(design.parameters)))]
    if wanted.name.lower() == "intercept":
        wanted = replace(wanted, crossed=())
    terms = design.effect_terms
    if named := [term for term in terms if term.effect.identity == wanted.identity]:
        return named[:1]
    if named := [term for term in terms if term.written.identity == wanted.identity]:
        return named
    hint = suggestion(wanted.name, [*(term.name for term in terms), "ALL_PARMS"], "effects")
    raise CatpyError(f"The model has no effect {wanted.name or 'INTERCEPT'}. {hint}", node.span)


def contrast_matrix(rows: Sequence[Sequence[nodes.Coefficients]], design: Design) -> Array:
    """The matrix C for the rows of a statement. Numbers that are left out are 0."""
    return np.vstack([_expand_row(row, design) for row in rows])


def _expand_row(row: Sequence[nodes.Coefficients], design: Design) -> Array:
    """If each function has its own parameters, a row is repeated for each, unless @n picks one."""
    q, d = design.copies if design.separate else 1, len(design.parameters)
    once, for_each = np.zeros(d), np.zeros((q, d))
    function, repeats = None, False
    for part in row:
        if part.function is not None:
            function = _function(part.function, design)
        terms = terms_named(part.term, design)
        all_parms = not isinstance(terms[0], EffectTerm)
        columns = np.array([column for term in terms for column in term.columns], int)
        columns = columns.reshape(-1, 1 if all_parms and function is None else q)
        values = np.array([number.value for number in part.values])
        if len(values) > len(columns):
            raise CatpyError(
                f"{part.term.span.text} has {plural(len(columns), 'parameter')}, and this gives it "
                f"{plural(len(values), 'number')}. Give one for each parameter, not each level; "
                "COMPARE works in levels.",
                part.span,
            )
        if function is not None or all_parms:
            once[columns[: len(values), function or 0]] += values
        else:
            for_each[np.arange(q), columns[: len(values)]] += values[:, None]
            repeats = True
    if repeats and once.any() and q > 1:
        raise CatpyError(
            "This row is partly for one function and partly for all. Put @n at its start.",
            row[0].span,
        )
    return for_each + once if repeats else once[None]


def _function(number: nodes.Number, design: Design) -> int:
    """The function that @n picks, from 0."""
    if not design.separate:
        raise CatpyError(
            "@n picks the parameters of one response function, but in this model the functions "
            "share theirs. Remove it.",
            number.span,
        )
    if number.value not in range(1, design.copies + 1):
        raise CatpyError(f"The response functions are numbered 1 to {design.copies}.", number.span)
    return int(number.value) - 1
