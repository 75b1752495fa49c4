"""Turns each instruction of a program into an action: a closure that may return a `Signal`."""

from __future__ import annotations

import math
from functools import singledispatch

from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.by_row import setter, thunk
from catpy.data.formats import plain
from catpy.data.step import program
from catpy.data.step.by_row.combine import combined_rows
from catpy.data.step.by_row.input import line_reader
from catpy.data.step.by_row.loops import array_loop, do_loop
from catpy.data.step.by_row.state import Action, StepState
from catpy.data.step.program import Signal

_PUT_LINES = 200


def block_action(block: program.Body, state: StepState) -> Action:
    """An action that runs instructions in turn, until one of them signals."""
    actions = [_action(instruction, state) for instruction in block]
    if len(actions) <= 1:
        return actions[0] if actions else lambda: None

    def run() -> Signal | None:
        for action in actions:
            if (signal := action()) is not None:
                return signal
        return None

    return run


@singledispatch
def _action(instruction: program.Instruction, state: StepState) -> Action:
    raise TypeError(f"{type(instruction).__name__} is not an instruction of a typed program")


# ---- Variables and output


@_action.register(program.Assign)
def _assign(instruction: program.Assign, state: StepState) -> Action:
    value, values = thunk(instruction.value, state.pdv), state.pdv.values
    if not isinstance(instruction.target, tree.NumberVariable):
        store = setter(instruction.target, state.pdv)
        return lambda: store(value())
    index = instruction.target.slot.index

    def assign() -> None:  # the commonest instruction of all does without a setter
        values[index] = value()

    return assign


@_action.register(program.AddTo)
def _add_to(instruction: program.AddTo, state: StepState) -> Action:
    total, term = thunk(instruction.target, state.pdv), thunk(instruction.term, state.pdv)
    store = setter(instruction.target, state.pdv)

    def add() -> None:
        a, b = total(), term()
        if b == b:
            store(a + b if a == a else b)
        elif a != a:
            store(math.nan)

    return add


@_action.register(program.WriteRow)
def _write_row(instruction: program.WriteRow, state: StepState) -> Action:
    return state.writer([state.sinks[position] for position in instruction.outputs])


@_action.register(program.WriteLog)
def _write_log(instruction: program.WriteLog, state: StepState) -> Action:
    items = [(item.before, thunk(item.value, state.pdv), item.after) for item in instruction.items]

    def write() -> None:
        state.log_lines += 1
        if state.log_lines <= _PUT_LINES:
            line = "".join(f"{before}{plain(value())}{after}" for before, value, after in items)
            state.log.note(line.rstrip(), instruction.span)
        elif state.log_lines == _PUT_LINES + 1:
            state.log.note(f"PUT shows only its first {_PUT_LINES} lines.", instruction.span)

    return write


@_action.register(program.WarnIfMissing)
def _warn_if_missing(instruction: program.WarnIfMissing, state: StepState) -> Action:
    number = thunk(instruction.number, state.pdv)

    def check() -> None:
        if math.isnan(number()):
            state.pdv.warn(instruction.message, instruction.span)

    return check


@_action.register(program.SeedStream)
def _seed_stream(instruction: program.SeedStream, state: StepState) -> Action:
    seed = thunk(instruction.seed, state.pdv)

    def start() -> None:
        state.pdv.stream.generator(seed())

    return start


@_action.register(program.SetMacroVariable)
def _set_macro_variable(instruction: program.SetMacroVariable, state: StepState) -> Action:
    name, value = thunk(instruction.name, state.pdv), thunk(instruction.value, state.pdv)
    return lambda: state.set_macro_variable(
        name(), value().strip() if instruction.strips else value()
    )


# ---- Control


@_action.register(program.Exit)
def _exit(instruction: program.Exit, state: StepState) -> Action:
    signal = instruction.signal
    return lambda: signal


@_action.register(program.Branch)
def _branch(instruction: program.Branch, state: StepState) -> Action:
    cases = [
        (thunk(c.condition, state.pdv), block_action(c.body, state)) for c in instruction.cases
    ]
    otherwise = block_action(instruction.otherwise, state)
    if len(cases) == 1:
        holds, then = cases[0]
        return lambda: then() if holds() else otherwise()

    def choose() -> Signal | None:
        for holds, then in cases:
            if holds():
                return then()
        return otherwise()

    return choose


@_action.register(program.NoCaseFits)
def _no_case_fits(instruction: program.NoCaseFits, state: StepState) -> Action:
    def fail() -> None:
        raise CatpyError("No WHEN fits this row. Add an OTHERWISE.", instruction.span)

    return fail


@_action.register(program.Leavable)
def _leavable(instruction: program.Leavable, state: StepState) -> Action:
    body, leave = block_action(instruction.body, state), Signal.LEAVE
    return lambda: None if (signal := body()) is leave else signal


@_action.register(program.Loop)
def _loop(instruction: program.Loop, state: StepState) -> Action:
    return do_loop(instruction, block_action(instruction.body, state), state)


@_action.register(program.ArrayLoop)
def _array_loop(instruction: program.ArrayLoop, state: StepState) -> Action:
    return array_loop(instruction, block_action(instruction.body, state), state)


# ---- Reading


@_action.register(program.ReadRow)
def _read_row(instruction: program.ReadRow, state: StepState) -> Action:
    rows, stop = combined_rows(instruction, state.pdv), Signal.STOP

    def read() -> Signal | None:
        state.has_read = True
        state.rows_read += 1
        return next(rows, stop)

    return read


@_action.register(program.ChooseFile)
def _choose_file(instruction: program.ChooseFile, state: StepState) -> Action:
    records = state.records[instruction.file]

    def choose() -> None:
        state.current = records

    return choose


_action.register(program.ReadLine, line_reader)
