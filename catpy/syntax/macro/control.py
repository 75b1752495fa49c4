"""Decides which branch of a %IF runs, and how often the body of a %DO does."""

from __future__ import annotations

import time
from collections.abc import Iterator

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax.macro import tree
from catpy.syntax.macro.budget import RunawayError, too_many_passes
from catpy.syntax.macro.context import Context
from catpy.syntax.macro.symbols import variable_name


def chosen(conditional: tree.Conditional, context: Context) -> tree.Code:
    """The action of the first branch whose condition holds, or else that of the last %ELSE."""
    for branch in conditional.branches:
        if context.evaluate(branch.condition, branch.span):
            return branch.action
    return conditional.otherwise


def passes(block: tree.Block, context: Context) -> Iterator[None]:
    """Yield once before each pass through a %DO. The body must run before the next is asked for."""
    span = block.keyword.span
    match block.repetition:
        case None:
            yield
        case tree.Counted() as counted:
            yield from _counted(counted, context, span)
        case tree.Tested(condition, until):
            watch = _Watch(span, "Check that the loop changes what its condition tests")
            if until:
                yield
            while bool(context.evaluate(condition, span)) != until:
                watch.count_pass()
                yield


def _counted(loop: tree.Counted, context: Context, span: Span) -> Iterator[None]:
    """The bounds are evaluated once. The index is read at each pass, so the body can change it."""
    index = variable_name(context.text(loop.index, span), span)
    value, stop = context.evaluate(loop.start, span), context.evaluate(loop.stop, span)
    step = 1 if loop.step is None else context.evaluate(loop.step, span)
    if step == 0:
        raise CatpyError("%BY is 0, so this loop would never end. Give another step.", span)
    remaining = (stop - value) // step + 1
    if remaining > limits.MACRO_PASSES:
        raise too_many_passes(span)
    watch = _Watch(
        span, f"Something sets &{index} back: a macro that is called needs %LOCAL {index}"
    )
    context.symbols.assign(index, str(value))
    while (stop - value) * step >= 0:
        remaining -= 1
        if remaining < 0:
            watch.count_pass()
        yield
        value = context.integer(context.symbols.resolve(f"&{index}")[0], span) + step
        context.symbols.assign(index, str(value))


class _Watch:
    """Stops a loop whose end is not known, once it has taken both many passes and much time.

    The time includes that of the steps which the loop runs.
    """

    def __init__(self, span: Span, advice: str) -> None:
        self._span, self._advice = span, advice
        self._passes = 0
        self._started = time.process_time()

    def count_pass(self) -> None:
        """Count a pass that no bound has foretold."""
        self._passes += 1
        is_slow = time.process_time() - self._started > limits.LOOP_SECONDS
        if self._passes > limits.MACRO_PASSES / 2 or (
            is_slow and self._passes > limits.MACRO_OPEN_PASSES
        ):
            raise RunawayError(
                f"This %DO loop shows no sign of ending, and is past the limit. {self._advice}. "
                "If it does need so long, give it a count, as in %do i = 1 %to 1000;",
                self._span,
            )
