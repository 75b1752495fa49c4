"""The way to add a response function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, TypeVar

from catpy.compiler.user_functions import FunctionOf, UserFunction
from catpy.core.errors import CatpyError

F = TypeVar("F", bound=Callable[..., Any])


def response_function(
    of: Literal["margin", "pair"], *, name: str | None = None, ordered: bool = True
) -> Callable[[F], F]:
    """Make a Python function a keyword of the RESPONSE statement, and leave it as it is.

    The function takes a numpy array of proportions that sum to 1. It returns a number, a list of
    numbers, or a dict of named numbers. catpy finds its derivative, or refuses where it has none.

    Args:
        of: "margin" calls it with the margin of each response. "pair" calls it with the two-way
            table of each pair of responses, the earlier in the rows.
        name: The keyword, by default the function's own name. It may replace an earlier function
            of yours, but not one of catpy's.
        ordered: Whether it rests on the order of the levels, so that a doubtful one is warned of.

    >>> import catpy
    >>> @catpy.response_function("margin", ordered=False)
    ... def diversity(p):
    ...     return 1 - (p**2).sum()
    >>> catpy.catmod({"y": [1, 2, 3, 3]}, "response diversity; model y = ;").params.round(3).item()
    0.625
    """
    if of not in tuple(FunctionOf):
        raise CatpyError(
            'Say what the function is of: @catpy.response_function("margin"), or ("pair").'
        )

    def register(function: F) -> F:
        keyword = getattr(function, "__name__", repr(function)) if name is None else name
        UserFunction(str(keyword), function, FunctionOf(of), ordered).register()
        return function

    return register
