"""CONTRAST and COMPARE as matrices C over the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from catpy.compiler import coding
from catpy.compiler.design import Design, Term
from catpy.compiler.effects import RESPONSE, effect_of
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import plural, suggestion
from catpy.syntax import nodes


def terms_named(node: nodes.Term, design: Design) -> list[Term]:
    """The terms that an effect names. With _RESPONSE_ in it, there may be several."""
    spelt = {name.lower(): name for name in (*design.regressors, RESPONSE)}
    wanted = effect_of(node, lambda name: spelt.get(name.key, name.text))
    if wanted.name.lower() == "all_parms":
        return [Term("ALL_PARMS", range(len(design.parameters)))]
    if wanted.name.lower() == "intercept":
        wanted = replace(wanted, crossed=())
    for term in design.terms:
        if term.effect and term.effect.identity == wanted.identity:
            return [term]
    if found := [t for t in design.terms if t.written and t.written.identity == wanted.identity]:
        return found
    hint = suggestion(
        wanted.name, [t.name for t in design.terms if t.effect] + ["ALL_PARMS"], "effects"
    )
    raise CatpyError(f"The model has no effect {wanted.name or 'INTERCEPT'}. {hint}", node.span)


def contrast_matrix(rows: Sequence[Sequence[nodes.Coefficients]], design: Design) -> Array:
    return np.vstack([_rows(row, design) for row in rows])


def _rows(row: Sequence[nodes.Coefficients], design: Design) -> Array:
    """If each function has its own parameters, a row is repeated for each, unless @n picks one."""
    q, d = design.copies if design.separate else 1, len(design.parameters)
    fixed, repeated = np.zeros(d), np.zeros((q, d))
    function, repeats = None, False
    for part in row:
        if part.function is not None:
            function = _function(part.function, design)
        terms = terms_named(part.term, design)
        columns = np.array([column for term in terms for column in term.columns], int)
        whole = terms[0].effect is None
        columns = columns.reshape(-1, 1 if whole and function is None else q)
        values = [number.value for number in part.values]
        if len(values) > len(columns):
            raise CatpyError(
                f"{part.term.span.text} has {plural(len(columns), 'parameter')}, and this gives it "
                f"{plural(len(values), 'number')}. Give one for each parameter, not each level; "
                "COMPARE works in levels.",
                part.span,
            )
        if function is not None or whole:
            fixed[columns[: len(values), function or 0]] += values
        else:
            repeated[np.arange(q), columns[: len(values)]] += np.array(values)[:, None]
            repeats = True
    if repeats and fixed.any() and q > 1:
        raise CatpyError(
            "This row is partly for one function and partly for all. Put @n at its start.",
            row[0].span,
        )
    return repeated + fixed if repeats else fixed[None]


def _function(number: nodes.Number, design: Design) -> int:
    if not design.separate:
        raise CatpyError(
            "@n picks the parameters of one response function, but in this model the functions "
            "share theirs. Remove it.",
            number.span,
        )
    if number.value not in range(1, design.copies + 1):
        raise CatpyError(f"The response functions are numbered 1 to {design.copies}.", number.span)
    return int(number.value) - 1


@dataclass(frozen=True)
class Levels:
    """A row of C for every level of an effect, and the pairs of rows to compare."""

    term: Term
    C: Array
    labels: list[str]
    function: Array
    pairs: Array


def level_matrix(node: nodes.Term, design: Design) -> list[Levels]:
    return [_levels(term, node, design) for term in terms_named(node, design)]


def _levels(term: Term, node: nodes.Term, design: Design) -> Levels:
    effect, regressors, m = term.effect, design.regressors, design.copies
    crossed = effect.named or effect.crossed if effect else ()
    classes = [name for name in crossed if regressors[name].coding]
    if effect is None or not (classes or effect.nested):
        raise CatpyError(
            f"{term.name} has no levels to compare. Name a categorical effect.", node.span
        )
    nests = coding.nest_levels(effect, regressors)
    names = [*(name for name, _ in effect.nested), *classes]
    grid = np.array(
        list(product(*nests, *(range(len(regressors[name].factor)) for name in classes)))
    )
    limits.check_size(
        len(grid) ** 2 * m * len(design.parameters), "These comparisons", "Use CONTRAST.", node.span
    )

    # A continuous variable counts as 1, so that what is compared is its slopes.
    on_grid = {
        name: replace(regressors[name], codes=codes)
        for name, codes in zip(names, grid.T, strict=True)
    }
    unit = {
        n: coding.Regressor(regressors[n].factor.numbered(n, 1), grid[:, 0] * 0, None)
        for n in effect.crossed
    }
    C = np.zeros((len(grid) * m, len(design.parameters)))
    C[:, term.columns] = np.kron(coding.columns_of([effect], unit | on_grid, len(grid)), np.eye(m))
    shown = np.roll(np.arange(len(names)), -len(nests))
    labels = [" ".join(regressors[names[k]].factor.label(row[k]) for k in shown) for row in grid]
    block = len(nests) if classes else 0  # levels are compared within a nest
    pairs = [
        (a * m + j, b * m + j)
        for a, b in combinations(range(len(grid)), 2)
        if (grid[a, :block] == grid[b, :block]).all()
        for j in range(m)
    ]
    function = np.tile(np.arange(1, m + 1), len(grid))
    return Levels(
        term,
        C,
        [label for label in labels for _ in range(m)],
        function,
        np.array(pairs, int).reshape(-1, 2),
    )
