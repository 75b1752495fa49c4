"""RESPONSE statements as chains of operators. To add a function, add it to KEYWORDS."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.contingency import Contingency, largest
from catpy.compiler.design import matrix_of
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural, suggestion
from catpy.data.levels import Factor
from catpy.estimators import chain
from catpy.estimators.chain import ByOccasion, ByProfile, Chain, Linear, Step
from catpy.estimators.likelihood.multinomial_links import (
    CumulativeLogits,
    Link,
    LogRatios,
    Proportions,
)
from catpy.syntax.nodes import Addition, Matrix, Name

Scores = tuple[float, ...] | None


@dataclass(frozen=True)
class Response:
    kind: str  # a keyword, "default" for generalized logits, or "chain"
    title: str
    chain: Chain
    size: int
    label: Callable[[int], str]  # of each function, from 0
    occasion: Array | None = None  # of each function, if it has just one
    links: Sequence[Link] | None = None  # if the functions determine each occasion's margin


def keyword_of(parts: Sequence[Name | Matrix | Addition]) -> str | None:
    """The keyword that a chain ends in."""
    for place, part in enumerate(parts, 1):
        if not isinstance(part, Name) or part.key in ("log", "exp"):
            continue
        keyword = part.key if part.key in KEYWORDS else f"{part.key}s"
        if keyword not in KEYWORDS:
            hint = suggestion(
                part.key, map(str.upper, [*KEYWORDS, "log", "exp", "read"]), "functions"
            )
            raise CatpyError(f"{part.text.upper()} is not a response function. {hint}", part.span)
        if place < len(parts):
            raise CatpyError(
                f"{keyword.upper()} must come last, since a chain applies from right to left. "
                "Options go after a slash.",
                part.span,
            )
        return keyword
    return None


def compile_response(
    parts: Sequence[Name | Matrix | Addition], table: Contingency, scores: Scores, span: Span
) -> Response:
    keyword, r = keyword_of(parts), len(table.profiles)
    if scores and keyword != "means":
        raise CatpyError("SCORES= goes with MEANS. Write: response means / scores=(...);", span)
    if not parts:
        return _generalized_logits(table, span)
    rest = list(parts)
    if keyword:
        base = KEYWORDS[keyword](table, scores, rest.pop().span)
    else:
        base = Response("chain", "", Chain(ByProfile(table.profiles)), r, lambda j: f"p{j + 1}")
    if not rest:
        return base

    first, steps, size, label = base.chain.first, list(base.chain.steps), base.size, base.label
    for part in reversed(rest):
        if isinstance(part, Name):
            steps.append(chain.Log() if part.key == "log" else chain.Exp())
            label = _wrapped(part.key, label)
            continue
        A = matrix_of(part if isinstance(part, Matrix) else part.matrix)
        on_profiles = not keyword and not steps and first is base.chain.first
        _check_shape(part, A, size, on_profiles=on_profiles)
        if isinstance(part, Addition):
            steps.append(chain.Add(A.ravel()))
        elif on_profiles:
            first, size = ByProfile(table.profiles, A), len(A)
        else:
            steps, size = [*steps, Linear(A)], len(A)
        label = lambda j: f"function {j + 1} of the chain"  # noqa: E731
    occasion = None if any(isinstance(part, Matrix) for part in rest) else base.occasion
    title = "the chain in the RESPONSE statement"
    return Response("chain", title, Chain(first, steps), size, label, occasion)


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


def _wrapped(function: str, label: Callable[[int], str]) -> Callable[[int], str]:
    return lambda j: f"{function}({label(j)})"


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
        "default",
        "generalized logits",
        Chain(ByProfile(table.profiles), [chain.Log(), chain.AgainstLast()]),
        q,
        lambda j: f"log({_profile(table, j)} / {_profile(table, q)})",
    )
    if table.counts.sizes == (q + 1,) and q < 200:
        return replace(joint, occasion=np.zeros(q, int), links=[LogRatios.baseline(q + 1)])
    return joint


def _joint(table: Contingency, scores: Scores, span: Span) -> Response:
    q = _free_profiles(table, span)
    if table.counts.sizes == (q + 1,):
        return KEYWORDS["marginals"](table, scores, span)
    limits.check_size(q * q, "JOINT", largest(table.responses), span)
    first = ByProfile(table.profiles, np.eye(q, q + 1))
    return Response("joint", "joint probabilities", Chain(first), q, lambda j: _profile(table, j))


def _kappa(table: Contingency, scores: Scores, span: Span) -> Response:
    if len(table.responses) < 2:
        raise CatpyError("KAPPA needs two or more responses, as in: model a*b = ;", span)
    first = chain.Agreement(len(table.responses), len(table.responses[0]))
    names = [
        f"kappa({table.responses[t].name}, {table.responses[u].name})" for t, u in first.pairs.T
    ]
    return Response(
        "kappa",
        "Cohen's kappa of each pair",
        Chain(first, [chain.Kappa(first)]),
        len(names),
        names.__getitem__,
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
        "means",
        title,
        Chain(ByOccasion(values)),
        len(names),
        names.__getitem__,
        np.arange(len(names)),
    )


@dataclass(frozen=True)
class _Marginal:
    """k - 1 functions of each margin of k levels: A m, or with a second matrix, B log(A m)."""

    kind: str
    title: str
    label: str  # with {y}, and the levels {this}, {next} and {last}
    matrices: Callable[[int], tuple[Array, ...]]
    link: Callable[[tuple[Array, ...]], Link]

    def __call__(self, table: Contingency, scores: Scores, span: Span) -> Response:
        sizes = table.counts.sizes
        for factor in table.responses:
            if len(factor) < 2:
                raise CatpyError(
                    f"{factor.name} is always {factor.label(0)}, so it has no {self.title}. Check "
                    "the data and any WHERE, or leave it out.",
                    span,
                )
        limits.check_size(16.0 * sum(sizes) ** 2, self.kind.upper(), largest(table.responses), span)
        matrices = list(map(self.matrices, sizes))
        A, *B = (_diagonal(blocks) for blocks in zip(*matrices, strict=True))
        steps: list[Step] = [Linear(A)] if not np.array_equal(A, np.eye(len(A))) else []
        if B:
            steps += [chain.Log(), Linear(B[0])]
        names = [
            self._name(factor, j) for factor in table.responses for j in range(len(factor) - 1)
        ]
        occasion = np.repeat(np.arange(len(sizes)), np.array(sizes) - 1)
        links = list(map(self.link, matrices))
        return Response(
            self.kind,
            self.title,
            Chain(ByOccasion.margins(sizes), steps),
            len(names),
            names.__getitem__,
            occasion,
            links,
        )

    def _name(self, factor: Factor, j: int) -> str:
        levels = {"this": factor.label(j), "next": factor.label(j + 1), "last": factor.labels[-1]}
        return self.label.format(y=factor.name, **levels)


def _diagonal(blocks: Sequence[Array]) -> Array:
    """scipy.linalg has this too, but importing it would add a tenth to the time of a whole run."""
    rows, columns = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0).T
    matrix = np.zeros((rows[-1], columns[-1]))
    for block, top, left in zip(blocks, rows, columns, strict=False):
        matrix[top : top + len(block), left : left + block.shape[1]] = block
    return matrix


def _upper(k: int) -> Array:
    return np.triu(np.ones((k - 1, k)), 1)


_MARGINAL = [
    _Marginal(
        "marginals",
        "marginal probabilities",
        "P({y}={this})",
        lambda k: (np.eye(k - 1, k),),
        lambda m: Proportions(m[0]),
    ),
    _Marginal(
        "cumulative",
        "upper-tail probabilities",
        "P({y}>{this})",
        lambda k: (_upper(k),),
        lambda m: Proportions(m[0]),
    ),
    _Marginal(
        "logits",
        "marginal logits",
        "log(P({y}={this}) / P({y}={last}))",
        lambda k: (np.eye(k), np.eye(k - 1, k) - np.eye(k)[-1]),
        lambda m: LogRatios(m[1]),
    ),
    _Marginal(
        "alogits",
        "adjacent-category logits",
        "log(P({y}={next}) / P({y}={this}))",
        lambda k: (np.eye(k), np.diff(np.eye(k), axis=0)),
        lambda m: LogRatios(m[1]),
    ),
    _Marginal(
        "clogits",
        "cumulative logits",
        "log(P({y}>{this}) / P({y}<={this}))",
        lambda k: (
            np.vstack([_upper(k), 1 - _upper(k)]),
            np.hstack([np.eye(k - 1), -np.eye(k - 1)]),
        ),
        lambda m: CumulativeLogits(-1),
    ),
]
KEYWORDS: dict[str, Callable[[Contingency, Scores, Span], Response]] = {
    **{marginal.kind: marginal for marginal in _MARGINAL},
    "means": _means,
    "joint": _joint,
    "kappa": _kappa,
}
OF_MARGINS = {*(marginal.kind for marginal in _MARGINAL), "means"}
