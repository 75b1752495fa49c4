"""Runs DO loops."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.expressions.by_row import Thunk, setter, thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.step import program
from catpy.data.step.by_row.state import Action, StepState
from catpy.data.step.by_row.watch import PASSES_BETWEEN_LOOKS, LoopWatch
from catpy.data.step.program import Signal
from catpy.data.step.termination import termination

Turns = Callable[[], Iterable[None]]  # starts a run of passes, and yields once before each


def do_loop(loop: program.Loop, body: Action, state: StepState) -> Action:
    """An action that makes the passes of each range of a loop, until the body leaves it."""
    ranges = [_range_action(passes, loop, body, state) for passes in loop.ranges]
    leave = Signal.LEAVE

    def run() -> Signal | None:
        for make_passes in ranges:
            if (signal := make_passes()) is not None:
                return None if signal is leave else signal
        return None

    return run


def array_loop(loop: program.ArrayLoop, body: Action, state: StepState) -> Action:
    """An action that makes a pass for each element of an array."""
    values, index = state.pdv.values, loop.index.index

    def run() -> Signal | None:
        for subscript in range(1, loop.size + 1):
            values[index] = float(subscript)
            state.loop_passes += 1
            if state.loop_passes > state.loop_limit:
                raise _too_many_passes(loop.span)
            if (signal := body()) is not None and signal is not Signal.CONTINUE:
                return None if signal is Signal.LEAVE else signal
        return None

    return run


def _range_action(
    passes: program.LoopRange, loop: program.Loop, body: Action, state: StepState
) -> Action:
    """An action that runs a body over one range, and passes on any signal but CONTINUE."""
    unguarded, to_last = _turns(passes, state.pdv)
    turns = _guarded(unguarded, passes, state.pdv)
    ending = cache(lambda: termination(passes, loop.body))  # only a long run needs it
    limit, continue_ = state.loop_limit, Signal.CONTINUE

    def run() -> Signal | None:
        watch, next_look = None, state.loop_passes + PASSES_BETWEEN_LOOKS
        for _ in turns():
            state.loop_passes = made = state.loop_passes + 1
            if made > limit:
                raise _too_many_passes(loop.span)
            if made > next_look:
                watch = watch or LoopWatch(ending(), to_last, loop.span, state)
                next_look = made + watch.look()
            if (signal := body()) is not None and signal is not continue_:
                return signal
        return None

    return run


def _too_many_passes(span: Span) -> CatpyError:
    return CatpyError(
        f"Loops made over {limits.LOOP_PASSES:,} passes for one row, which is the limit. Check "
        "that this one ends.",
        span,
    )


def _guarded(turns: Turns, passes: program.LoopRange, pdv: Pdv) -> Turns:
    """Turns that a WHILE or an UNTIL may cut short."""
    if passes.while_:
        goes_on = thunk(passes.while_, pdv)
        return lambda: itertools.takewhile(lambda _: goes_on(), turns())
    if not passes.until:
        return turns
    is_done = thunk(passes.until, pdv)

    def until_done() -> Iterator[None]:
        for _ in turns():
            yield
            if is_done():
                return

    return until_done


def _turns(passes: program.LoopRange, pdv: Pdv) -> tuple[Turns, Thunk]:
    """The turns of a range without its guard, and the distance of its index from its end."""
    if passes.start is None:
        return lambda: itertools.repeat(None), lambda: math.inf
    store, first = setter(passes.start.target, pdv), thunk(passes.start.value, pdv)
    if passes.counter is None:
        return lambda: [store(first())], lambda: 0.0
    counter, values = passes.counter, pdv.values
    index, step = counter.index.index, thunk(counter.step, pdv)
    stop = thunk(counter.stop, pdv) if counter.stop else None
    last = math.nan

    def count() -> Iterator[None]:
        nonlocal last
        by = step()
        last = stop() if stop else math.copysign(math.inf, by)
        store(first())
        if not by or any(map(math.isnan, (values[index], last, by))):
            raise CatpyError("This loop has a missing bound, or a step of 0.", counter.span)
        while (values[index] - last) * by <= 0:
            yield
            values[index] += by

    return count, lambda: last - values[index]
