"""RESPONSE statements as chains of operators, F = ... A2 log(A1 p) (Koch et al. 1977).

p holds a population's proportions of the r profiles, and F its q response functions. A keyword
is in KEYWORDS, where users' own functions go too, or else among the COEFFICIENTS.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

import numpy as np

from catpy.compiler.coefficients import (
    AGREEMENT,
    COEFFICIENTS,
    Coefficients,
    Scoring,
    compile_coefficients,
)
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import too_many_levels
from catpy.compiler.matrices import matrix_of
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural, suggestion
from catpy.data.levels import Factor
from catpy.estimators import chain
from catpy.estimators.chain import ByOccasion, ByProfile, Chain, Linear, Transformation
from catpy.estimators.likelihood.multinomial_links import (
    CumulativeLogits,
    Link,
    LogRatios,
    Proportions,
)
from catpy.syntax.nodes import Addition, Matrix, Name

Scores = tuple[float, ...] | None
Part = Name | Matrix | Addition  # of a chain as it is written

_LINKED_LEVELS = 200  # past which a link's k x k matrices would cost more than they are worth


class ResponseKind(StrEnum):
    """The functions that catpy has, besides coefficients. All but the first two are keywords."""

    GENERALIZED_LOGITS = "default"
    CHAIN = "chain"
    READ = "read"
    MARGINALS = "marginals"
    CUMULATIVE = "cumulative"
    LOGITS = "logits"
    ALOGITS = "alogits"
    CLOGITS = "clogits"
    MEANS = "means"
    JOINT = "joint"


@dataclass(frozen=True)
class Response:
    """The response functions of each population."""

    kind: str  # a ResponseKind, or the keyword of a coefficient or of a user's function
    title: str
    chain: Chain
    size: int  # q
    label: Callable[[int], str]  # of each function, from 0
    occasion: Array | None = None  # the response variable of each function, if it has just one
    links: Sequence[Link] = ()  # for each response variable, if the functions determine its margin
    ranges: Sequence[tuple[float, float]] = ()  # of each function, if it has one but no links
    ordinal: str = ""  # what rests on the order of the levels, as a message calls it
    coefficients: Coefficients | None = None  # that the chain starts with, if it does


def keywords() -> list[str]:
    """Every word that a chain can be made of, and READ."""
    return [*KEYWORDS, *COEFFICIENTS, *_ELEMENTWISE, ResponseKind.READ.value]


def is_built_in(word: str) -> bool:
    """Whether catpy itself gives a word a meaning in RESPONSE, as it stands or as a plural."""
    return not {word, f"{word}s"}.isdisjoint([*ResponseKind, *COEFFICIENTS, *_ELEMENTWISE])


def by_level(keyword: str | None) -> bool:
    """Whether a keyword gives functions of each margin that are tied to its levels."""
    return keyword in OF_MARGINS and keyword != ResponseKind.MEANS


def keyword_of(parts: Sequence[Part]) -> str | None:
    """The keyword that a chain ends in, if any. A word that is no function is refused."""
    for position, part in enumerate(parts, 1):
        if not isinstance(part, Name) or part.key in _ELEMENTWISE:
            continue
        keyword = part.key if part.key in {*KEYWORDS, *COEFFICIENTS} else f"{part.key}s"
        if keyword not in {*KEYWORDS, *COEFFICIENTS}:
            hint = suggestion(part.key, map(str.upper, keywords()), "functions")
            raise CatpyError(f"{part.text.upper()} is not a response function. {hint}", part.span)
        if position < len(parts):
            raise CatpyError(
                f"{keyword.upper()} must come last, since a chain applies from right to left. "
                "Options go after a slash.",
                part.span,
            )
        return keyword
    return None


def check_options(keyword: str | None, scores: Scores, weighted: bool, span: Span) -> None:
    """Refuse SCORES= and WEIGHTS= on functions that would make no use of them."""
    if weighted and keyword not in AGREEMENT:
        raise CatpyError(
            "WEIGHTS= goes with KAPPA, FLEISS and AC1. Write: response kappa / weights=linear;",
            span,
        )
    if not scores or weighted or keyword in (ResponseKind.MEANS, "correlations", "ac1"):
        return
    if keyword in AGREEMENT:
        raise CatpyError(
            f"Without weights, {str(keyword).upper()} makes no use of SCORES=. Add WEIGHTS=LINEAR "
            "or WEIGHTS=QUADRATIC, or remove it.",
            span,
        )
    raise CatpyError(
        "SCORES= goes with MEANS, CORRELATIONS, AC1 and WEIGHTS=. Remove it, or write: response "
        "means / scores=(...);",
        span,
    )


def compile_response(
    parts: Sequence[Part], table: Contingency, scoring: Scoring, span: Span
) -> Response:
    """The functions that a chain gives for a table. Without a chain they are generalized logits."""
    keyword = keyword_of(parts)
    if not parts:
        return _generalized_logits(table, span)
    *rest, last = parts
    if keyword and keyword in COEFFICIENTS:
        response = _of_coefficients(keyword, table, scoring, last.span)
    elif keyword:
        response = KEYWORDS[keyword](table, scoring.scores, last.span)
    elif isinstance(last, Matrix):
        A1 = matrix_of(last)
        _check_shape(last, A1, len(table.profiles), on_profiles=True)
        response = _chained(Chain(ByProfile(table.profiles, A1)), len(A1), _numbered)
    else:
        proportions = Chain(ByProfile(table.profiles))
        response = _chained(proportions, len(table.profiles), lambda j: f"p{j + 1}")
        response = _followed_by(response, last, on_profiles=True)
    for part in reversed(rest):
        response = _followed_by(response, part)
    return response


_ELEMENTWISE: dict[str, Transformation] = {"log": chain.Logarithm(), "exp": chain.Exponential()}


def _followed_by(response: Response, part: Part, *, on_profiles: bool = False) -> Response:
    """Some functions, with one more step applied to them."""
    size, occasion = response.size, response.occasion
    label: Callable[[int], str] = _numbered
    if isinstance(part, Name):
        step, label = _ELEMENTWISE[part.key], partial(_wrapped, part.key, response.label)
    else:
        A = matrix_of(part if isinstance(part, Matrix) else part.matrix)
        _check_shape(part, A, size, on_profiles=on_profiles)
        if isinstance(part, Matrix):
            step, size, occasion = Linear(A), len(A), None
        else:
            step = chain.Add(A.ravel())
    longer = Chain(response.chain.first, [*response.chain.steps, step])
    return replace(
        _chained(longer, size, label),
        occasion=occasion,
        ordinal=response.ordinal,
        coefficients=response.coefficients,
    )


def _chained(chain: Chain, size: int, label: Callable[[int], str]) -> Response:
    return Response(ResponseKind.CHAIN, "the chain in the RESPONSE statement", chain, size, label)


def _numbered(j: int) -> str:
    return f"function {j + 1} of the chain"


def _wrapped(function: str, label: Callable[[int], str], j: int) -> str:
    return f"{function}({label(j)})"


def _check_shape(part: Matrix | Addition, A: Array, size: int, *, on_profiles: bool) -> None:
    shapes = [(len(A), size)] if isinstance(part, Matrix) else [(1, size), (size, 1)]
    if A.shape in shapes:
        return
    needed = plural(size, "column" if isinstance(part, Matrix) else "number")
    each = "function to its right."
    if on_profiles:
        each = "response profile. Only profiles that occur in the data count."
    raise CatpyError(
        f"This matrix is {A.shape[0]} x {A.shape[1]}, but it needs {needed}, one for each {each}",
        part.span,
    )


# ---- Functions of the joint distribution


def _profile(table: Contingency, j: int) -> str:
    pairs = zip(table.responses, table.profiles[j], strict=True)
    return f"P({', '.join(f'{factor.name}={factor.label(level)}' for factor, level in pairs)})"


def _free_profiles(table: Contingency, span: Span) -> int:
    if len(table.profiles) < 2:
        raise CatpyError(
            f"Every subject has the same value of {listing(f.name for f in table.responses)}, so "
            "there is nothing to model. Check the data and any WHERE.",
            span,
        )
    return len(table.profiles) - 1


def _generalized_logits(table: Contingency, span: Span) -> Response:
    q = _free_profiles(table, span)
    joint = Response(
        ResponseKind.GENERALIZED_LOGITS,
        "generalized logits",
        Chain(ByProfile(table.profiles), [chain.Logarithm(), chain.AgainstLast()]),
        q,
        lambda j: f"log({_profile(table, j)} / {_profile(table, q)})",
    )
    if table.counts.sizes == (q + 1,) and q < _LINKED_LEVELS:
        return replace(joint, occasion=np.zeros(q, int), links=[LogRatios.baseline(q + 1)])
    return joint


def _joint(table: Contingency, scores: Scores, span: Span) -> Response:
    q = _free_profiles(table, span)
    if table.counts.sizes == (q + 1,):
        return KEYWORDS[ResponseKind.MARGINALS](table, scores, span)
    limits.check_size(q * q, "JOINT", too_many_levels(table.responses), span)
    first = ByProfile(table.profiles, np.eye(q, q + 1))
    return Response(
        ResponseKind.JOINT,
        "joint probabilities",
        Chain(first),
        q,
        partial(_profile, table),
        ranges=[(0, 1)] * q,
    )


def _of_coefficients(keyword: str, table: Contingency, scoring: Scoring, span: Span) -> Response:
    coefficients = compile_coefficients(keyword, table, scoring, span)
    labels = coefficients.labels
    return Response(
        keyword,
        coefficients.title,
        coefficients.chain,
        len(labels),
        labels.__getitem__,
        ranges=[(coefficients.least, 1)] * len(labels),
        ordinal=coefficients.ordinal,
        coefficients=coefficients,
    )


# ---- Functions of each margin


def _means(table: Contingency, scores: Scores, span: Span) -> Response:
    for factor in table.responses:
        if scores and len(scores) != len(factor):
            raise CatpyError(
                f"SCORES= has {plural(len(scores), 'number')}, but {factor.name} has "
                f"{plural(len(factor), 'level')}: {listing(factor.labels)}. Give one for each.",
                span,
            )
        if not scores and (factor.character or factor.merged):
            cause = "is text" if factor.character else "has values that its format groups"
            raise CatpyError(
                f"{factor.name} {cause}, so its levels have no values to average. Give them, as in "
                f"response means / scores=(1 2 3); its levels are {listing(factor.labels)}.",
                span,
            )
    values = [np.array(scores or factor.values)[:, None] for factor in table.responses]
    names = [f"mean({factor.name})" for factor in table.responses]
    title = "means"
    if scores:
        pairs = zip(table.responses[0].labels, scores, strict=True)
        title += f", scoring {listing((f'{level} as {score:g}' for level, score in pairs), 12)}"
    return Response(
        ResponseKind.MEANS,
        title,
        Chain(ByOccasion(values)),
        len(names),
        names.__getitem__,
        np.arange(len(names)),
        ranges=[(each.min(), each.max()) for each in values],
        ordinal="The scores" if scores else "",
    )


@dataclass(frozen=True)
class _Marginal:
    """k - 1 functions of each margin m of k levels: A m, or with a second matrix, B log(A m)."""

    kind: ResponseKind
    title: str
    label: str  # with {y}, and the levels {this}, {next} and {last}, or the events {above}, {upto}
    A: Callable[[int], Array]  # of k
    B: Callable[[int], Array] | None
    link: Callable[[int], Link]
    ordinal: str = ""

    def __call__(self, table: Contingency, scores: Scores, span: Span) -> Response:
        sizes = table.counts.sizes
        for factor in table.responses:
            if len(factor) < 2:
                raise CatpyError(
                    f"{factor.name} is always {factor.label(0)}, so it has no {self.title}. Check "
                    "the data and any WHERE, or leave it out.",
                    span,
                )
        advice = too_many_levels(table.responses)
        limits.check_size(16.0 * sum(sizes) ** 2, self.kind.upper(), advice, span)
        A = _block_diagonal(list(map(self.A, sizes)))
        steps: list[Transformation] = [] if np.array_equal(A, np.eye(len(A))) else [Linear(A)]
        if self.B:
            steps += [chain.Logarithm(), Linear(_block_diagonal(list(map(self.B, sizes))))]
        names = [self._name(f, j) for f in table.responses for j in range(len(f) - 1)]
        return Response(
            self.kind,
            self.title,
            Chain(ByOccasion.margins(sizes), steps),
            len(names),
            names.__getitem__,
            occasion=np.repeat(np.arange(len(sizes)), np.array(sizes) - 1),
            links=list(map(self.link, sizes)),
            ordinal=self.ordinal,
        )

    def _name(self, factor: Factor, j: int) -> str:
        levels = {"this": factor.label(j), "next": factor.label(j + 1), "last": factor.labels[-1]}
        above, upto = f"{factor.name}>{factor.label(j)}", f"{factor.name}<={factor.label(j)}"
        if not factor.ascending:  # then y>2 would not be true of the levels after 2
            above, upto = _one_of(factor, slice(j + 1, None)), _one_of(factor, slice(j + 1))
        return self.label.format(y=factor.name, above=above, upto=upto, **levels)


def _one_of(factor: Factor, levels: slice) -> str:
    return f"{factor.name} in {{{', '.join(factor.labels[levels])}}}"


def _block_diagonal(blocks: Sequence[Array]) -> Array:
    """scipy.linalg's block_diag, whose import would add a tenth to the time of a whole run."""
    rows, columns = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0).T
    matrix = np.zeros((rows[-1], columns[-1]))
    for block, top, left in zip(blocks, rows, columns, strict=False):
        matrix[top : top + len(block), left : left + block.shape[1]] = block
    return matrix


def _all_but_last(k: int) -> Array:
    return np.eye(k - 1, k)


def _above(k: int) -> Array:
    """For each level but the last, the sum of those after it."""
    return np.triu(np.ones((k - 1, k)), 1)


def _against_last(k: int) -> Array:
    return np.asarray(np.eye(k - 1, k) - np.eye(k)[-1])


def _adjacent(k: int) -> Array:
    return np.diff(np.eye(k), axis=0)


_MARGINAL = [
    _Marginal(
        ResponseKind.MARGINALS,
        "marginal probabilities",
        "P({y}={this})",
        A=_all_but_last,
        B=None,
        link=lambda k: Proportions(_all_but_last(k)),
    ),
    _Marginal(
        ResponseKind.CUMULATIVE,
        "upper-tail probabilities",
        "P({above})",
        A=_above,
        B=None,
        link=lambda k: Proportions(_above(k)),
        ordinal="The cumulative probabilities",
    ),
    _Marginal(
        ResponseKind.LOGITS,
        "marginal logits",
        "log(P({y}={this}) / P({y}={last}))",
        A=np.eye,
        B=_against_last,
        link=lambda k: LogRatios(_against_last(k)),
    ),
    _Marginal(
        ResponseKind.ALOGITS,
        "adjacent-category logits",
        "log(P({y}={next}) / P({y}={this}))",
        A=np.eye,
        B=_adjacent,
        link=lambda k: LogRatios(_adjacent(k)),
        ordinal="The adjacent-category logits",
    ),
    _Marginal(
        ResponseKind.CLOGITS,
        "cumulative logits",
        "log(P({above}) / P({upto}))",
        A=lambda k: np.vstack([_above(k), 1 - _above(k)]),
        B=lambda k: np.hstack([np.eye(k - 1), -np.eye(k - 1)]),
        link=lambda k: CumulativeLogits(-1),
        ordinal="The cumulative logits",
    ),
]
KEYWORDS: dict[str, Callable[[Contingency, Scores, Span], Response]] = {
    **{marginal.kind.value: marginal for marginal in _MARGINAL},
    ResponseKind.MEANS.value: _means,
    ResponseKind.JOINT.value: _joint,
}
# The keywords whose functions depend on the margins alone.
OF_MARGINS: set[str] = {*(marginal.kind for marginal in _MARGINAL), ResponseKind.MEANS}
