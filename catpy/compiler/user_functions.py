"""Response functions that a user writes in Python, of each margin or of each pair's table."""

from __future__ import annotations

import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from catpy.compiler import response
from catpy.compiler.coefficients import pair_names, pair_tables
from catpy.compiler.contingency import Contingency
from catpy.compiler.response import Response, Scores
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.estimators import differences
from catpy.estimators.chain import ByOccasion, Chain
from catpy.estimators.differences import InParts

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_SHOWN_NUMBERS = 36  # of an array in a message


class FunctionOf(StrEnum):
    """What a user's function is given."""

    MARGIN = "margin"
    PAIR = "pair"


@dataclass(frozen=True)
class UserFunction:
    """A user's `function`, which RESPONSE knows by `name`."""

    name: str
    function: Callable[[Array], object]
    argument: FunctionOf
    ordered: bool  # whether it rests on the order of the levels

    def register(self) -> None:
        """Make it a keyword of RESPONSE, in place of any earlier user's function of its name."""
        keyword = self.name.lower()
        if not _NAME.fullmatch(self.name):
            raise CatpyError(
                f"{self.name!r} cannot be a keyword of RESPONSE. Give a name of letters, digits "
                "and underscores, as in: name='spread'"
            )
        if response.is_built_in(keyword):
            raise CatpyError(
                f"{keyword.upper()} already has a meaning in RESPONSE. Rename the function, or "
                f"give: name='my_{keyword}'"
            )
        if not _takes_one_argument(self.function):
            raise CatpyError(
                f"{self.name} must take one argument, the proportions of a {self.argument}. Give "
                "any others default values."
            )
        response.KEYWORDS[keyword] = self
        response.OF_MARGINS.discard(keyword)
        if self.argument is FunctionOf.MARGIN:
            response.OF_MARGINS.add(keyword)

    def __call__(self, table: Contingency, scores: Scores, span: Span) -> Response:
        """The functions that it gives for a table."""
        of_margins = self.argument is FunctionOf.MARGIN
        build = self._of_margins if of_margins else self._of_pairs
        chain, parts = build(table, span)
        labels = [label for part in parts for label in part.labels]
        sizes = [part.size for part in parts]
        return Response(
            self.name.lower(),
            f"{self.name} of each {self.argument}",
            chain,
            len(labels),
            labels.__getitem__,
            occasion=np.repeat(np.arange(len(parts)), sizes) if of_margins else None,
            ordinal=f"The values of {self.name}" if self.ordered else "",
        )

    def _of_margins(self, table: Contingency, span: Span) -> tuple[Chain, list[_Call]]:
        counts, parts, start = table.counts, [], 0
        for t, factor in enumerate(table.responses):
            elements = start + np.arange(len(factor))
            parts.append(_Call(self, factor.name, elements, _example(counts.margin(t)), span))
            start += len(factor)
        # As for any margin of nobody, the value is one that has a logarithm.
        return Chain(ByOccasion.margins(counts.sizes), [InParts(parts, self.name, 1.0)]), parts

    def _of_pairs(self, table: Contingency, span: Span) -> tuple[Chain, list[_Call]]:
        first, sizes = pair_tables(table, self.name, span), np.array(table.counts.sizes)
        frequencies = first.frequencies(table.counts)
        positions, parts = first.tables(np.arange(first.width)), []
        for k, names in enumerate(pair_names(table, first)):
            rows, columns = sizes[first.pairs[:, k]]
            if not frequencies[:, k].any():
                raise CatpyError(f"Nobody has both of {names}. Leave one of them out.", span)
            example = _example(frequencies[:, k, :rows, :columns])
            parts.append(_Call(self, names, positions[k, :rows, :columns].ravel(), example, span))
        return Chain(first, [InParts(parts, self.name, np.nan)]), parts


def is_user_function(keyword: str | None) -> bool:
    """Whether a keyword of RESPONSE is a function that a user has written."""
    return isinstance(response.KEYWORDS.get(keyword or ""), UserFunction)


def _takes_one_argument(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # it is compiled, and has no signature to read
        pass
    return True


def _example(frequencies: Array) -> Array:
    """The proportions of the first population that has any subjects."""
    first = next(each for each in frequencies if each.any())
    return np.asarray(first / first.sum())


@dataclass(frozen=True)
class _Call:
    """A user's function of one margin or table, with the checks on what it returns.

    It must always return values like those that it gives for the `example`.
    """

    user: UserFunction
    responses: str  # their names
    elements: Array
    example: Array
    span: Span

    @cached_property
    def _keys(self) -> list[str]:
        return list(self._evaluate(self.example))

    @property
    def size(self) -> int:
        """The number of values that the function returns."""
        return len(self._keys)

    @property
    def labels(self) -> list[str]:
        """The name of each of them."""
        return [f"{self.user.name}({self.responses}){key}" for key in self._keys]

    def value(self, p: Array) -> Array:
        """The function of some proportions, which must be finite."""
        values = self._values(p)
        if not np.isfinite(values).all():
            fix = "Check it for a division by zero, or the log or root of a negative number."
            if (p == 0).any():
                fix = "Allow for the empty cells, as with p[p > 0], or pool levels."
            raise self._refusal(f"returns {values[~np.isfinite(values)][0]}", p, fix)
        return values

    def gradient(self, p: Array) -> Array:
        """Its gradient, which must exist."""
        self.value(p)
        with np.errstate(all="ignore"):
            gradient = differences.gradient(self._values, p)
        if gradient is None:
            raise self._refusal(
                "has no usable derivative",
                p,
                "It has a corner, a jump or a turning point there, as abs has at 0 and max has at "
                "a tie, or it rounds its result. The delta method then gives no standard error. "
                "Use a smooth function.",
            )
        return gradient

    def _values(self, p: Array) -> Array:
        values = self._evaluate(p)
        if list(values) != self._keys:
            fix = "It must return as many values, under the same names, for any proportions."
            raise self._refusal("returns a different set of values", p, fix)
        return np.array(list(values.values()))

    def _evaluate(self, p: Array) -> dict[str, float]:
        """The function's values, by what their labels end in."""
        try:
            with np.errstate(all="ignore"):
                result = self.user.function(p.reshape(self.example.shape).copy())
        except Exception as error:
            fault = f"raises {type(error).__name__}{_place(error, self.user.function)}"
            raise self._refusal(fault, p, f"It says: {error}" if str(error) else "") from error
        if (values := _numbers(result)) is None:
            fix = "It must return a number, a flat list of numbers, or a dict of named numbers."
            raise self._refusal(f"returns {_described(result)}", p, fix)
        return values

    def _refusal(self, fault: str, p: Array, fix: str) -> CatpyError:
        shown = np.array2string(
            p.reshape(self.example.shape), precision=4, threshold=_SHOWN_NUMBERS, separator=", "
        )
        kind = "margin" if self.user.argument is FunctionOf.MARGIN else "table"
        return CatpyError(
            f"The function {self.user.name} {fault} for this {kind} of {self.responses}: "
            f"{' '.join(shown.split())}. {fix}".rstrip(),
            self.span,
        )


def _numbers(result: Any) -> dict[str, float] | None:
    """A function's result by the endings of its labels, or None if it is not some real numbers."""
    is_named = isinstance(result, Mapping)
    try:
        values = np.asarray(list(result.values()) if is_named else result)
    except (TypeError, ValueError):
        return None
    if values.dtype.kind not in "fiu" or values.ndim > 1 or not values.size:
        return None
    if not values.ndim:
        return {"": float(values)}
    keys = result if is_named else range(1, len(values) + 1)
    return {f"[{key}]": float(value) for key, value in zip(keys, values, strict=True)}


def _described(result: object) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of {result.dtype} with the shape {result.shape}"
    return "None" if result is None else f"a value of type {type(result).__name__}"


def _place(error: Exception, function: Callable[..., object]) -> str:
    """Where in the user's own file an exception arose."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f" at line {frames[-1].lineno} of {file}" if frames else ""
