"""Runs a typed program a row at a time: each instruction becomes a closure over its state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from catpy.core.log import Log
from catpy.core.progress import Progress
from catpy.data.dataset import Memory
from catpy.data.step.by_row.instructions import block_action
from catpy.data.step.by_row.state import Action, StepState
from catpy.data.step.by_row.watch import PASSES_BETWEEN_LOOKS, ReadingWatch
from catpy.data.step.program import BoundStep, Signal


@dataclass(frozen=True)
class StepOutcome:
    """What a step made: a data set for each output, before any KEEP, DROP or RENAME."""

    datasets: list[Memory]
    drew_random_numbers: bool


def run_by_row(
    step: BoundStep, log: Log, set_macro_variable: Callable[[str, str], None]
) -> StepOutcome:
    """Run a step to its end. Its runtime warnings reach the log even if it fails."""
    state = StepState(step, log, set_macro_variable)
    try:
        body = block_action(step.body, state)
        block_action(step.setup, state)()
        _implicit_loop(step, body, state)
    finally:
        state.pdv.report(log)
    return StepOutcome([sink.dataset() for sink in state.sinks], state.pdv.stream.started)


def _implicit_loop(step: BoundStep, body: Action, state: StepState) -> None:
    """Run the body until it stops, or makes a pass that reads nothing."""
    values, slots = state.pdv.values, step.scope.slots
    counter = slots["_n_"].index
    resets = [(s.index, s.blank) for s in slots.values() if not (s.retained or s.supplied)]
    resets.append((slots["_error_"].index, 0.0))
    write = state.writer(state.sinks) if step.writes_at_end else None
    files = list(state.records.values())
    stop, delete = Signal.STOP, Signal.DELETE
    passes, watch = 0, ReadingWatch(state)
    with Progress("DATA step, rows:") as progress:
        while True:
            passes += 1
            if passes % PASSES_BETWEEN_LOOKS == 0:
                state.check_passes(passes)
                watch.look()
                progress.update(passes)
            values[counter], state.has_read, state.loop_passes = float(passes), False, 0
            for index, blank in resets:
                values[index] = blank
            for records in files:
                records.begin_pass()
            signal = body()
            if signal is stop:
                return
            if write and signal is not delete:
                write()
            if not state.has_read:
                return
