"""Runs DO loops."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.expressions.by_row import setter, thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.step import program
from catpy.data.step.by_row.state import Action, StepState
from catpy.data.step.program import Signal

Turns = Callable[[], Iterable[None]]  # starts a run of passes, and yields once before each


def do_loop(loop: program.Loop, body: Action, state: StepState) -> Action:
    """An action that makes the passes of each range of a loop, until the body leaves it."""
    ranges = [_repeated(_turns(each, state.pdv), body, loop.span, state) for each in loop.ranges]
    return _until_left(ranges)


def array_loop(loop: program.ArrayLoop, body: Action, state: StepState) -> Action:
    """An action that makes a pass for each element of an array."""
    values, index = state.pdv.values, loop.index.index

    def turns() -> Iterator[None]:
        for subscript in range(1, loop.size + 1):
            values[index] = float(subscript)
            yield

    return _until_left([_repeated(turns, body, loop.span, state)])


def _until_left(ranges: list[Action]) -> Action:
    leave = Signal.LEAVE

    def run() -> Signal | None:
        for passes in ranges:
            if (signal := passes()) is not None:
                return None if signal is leave else signal
        return None

    return run


def _repeated(turns: Turns, body: Action, span: Span, state: StepState) -> Action:
    """An action that runs a body at each turn, and passes on any signal but CONTINUE."""
    limit, continue_ = limits.LOOP_PASSES + state.step.input_size, Signal.CONTINUE

    def run() -> Signal | None:
        for _ in turns():
            state.loop_passes += 1
            if state.loop_passes > limit:
                raise CatpyError(
                    f"Loops made over {limits.LOOP_PASSES:,} passes for one row, which is the "
                    "limit. Check that this one ends.",
                    span,
                )
            if (signal := body()) is not None and signal is not continue_:
                return signal
        return None

    return run


def _turns(passes: program.LoopRange, pdv: Pdv) -> Turns:
    turns = _unguarded_turns(passes, pdv)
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


def _unguarded_turns(passes: program.LoopRange, pdv: Pdv) -> Turns:
    if passes.start is None:
        return lambda: itertools.repeat(None)
    store, first = setter(passes.start.target, pdv), thunk(passes.start.value, pdv)
    if passes.counter is None:
        return lambda: [store(first())]
    counter, values = passes.counter, pdv.values
    index, step = counter.index.index, thunk(counter.step, pdv)
    stop = thunk(counter.stop, pdv) if counter.stop else None

    def count() -> Iterator[None]:
        by = step()
        last = stop() if stop else math.copysign(math.inf, by)
        store(first())
        if not by or any(map(math.isnan, (values[index], last, by))):
            raise CatpyError("This loop has a missing bound, or a step of 0.", counter.span)
        while (values[index] - last) * by <= 0:
            yield
            values[index] += by

    return count
