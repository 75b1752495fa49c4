"""Turns each command of a typed program into an action: a closure that may return a `Signal`."""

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


def block_action(block: program.Block, state: StepState) -> Action:
    """An action that runs commands in turn, until one of them signals."""
    actions = [_action(command, state) for command in block]
    if len(actions) <= 1:
        return actions[0] if actions else lambda: None

    def run() -> Signal | None:
        for action in actions:
            if (signal := action()) is not None:
                return signal
        return None

    return run


@singledispatch
def _action(command: program.Command, state: StepState) -> Action:
    raise TypeError(f"{type(command).__name__} is not a command of a typed program")


# ---- Variables and output


@_action.register(program.Assign)
def _assign(command: program.Assign, state: StepState) -> Action:
    value, values = thunk(command.value, state.pdv), state.pdv.values
    if not isinstance(command.target, tree.NumberVariable):
        store = setter(command.target, state.pdv)
        return lambda: store(value())
    index = command.target.slot.index

    def assign() -> None:  # the commonest command of all does without a setter
        values[index] = value()

    return assign


@_action.register(program.AddTo)
def _add_to(command: program.AddTo, state: StepState) -> Action:
    total, term = thunk(command.target, state.pdv), thunk(command.term, state.pdv)
    store = setter(command.target, state.pdv)

    def add() -> None:
        a, b = total(), term()
        if b == b:
            store(a + b if a == a else b)
        elif a != a:
            store(math.nan)

    return add


@_action.register(program.WriteRow)
def _write_row(command: program.WriteRow, state: StepState) -> Action:
    return state.writer([state.sinks[position] for position in command.outputs])


@_action.register(program.WriteLog)
def _write_log(command: program.WriteLog, state: StepState) -> Action:
    items = [(item.before, thunk(item.value, state.pdv), item.after) for item in command.items]

    def write() -> None:
        state.log_lines += 1
        if state.log_lines <= _PUT_LINES:
            line = "".join(f"{before}{plain(value())}{after}" for before, value, after in items)
            state.log.note(line.rstrip(), command.span)
        elif state.log_lines == _PUT_LINES + 1:
            state.log.note(f"PUT shows only its first {_PUT_LINES} lines.", command.span)

    return write


@_action.register(program.SeedStream)
def _seed_stream(command: program.SeedStream, state: StepState) -> Action:
    seed = thunk(command.seed, state.pdv)

    def start() -> None:
        state.pdv.stream.generator(seed())

    return start


@_action.register(program.SetMacroVariable)
def _set_macro_variable(command: program.SetMacroVariable, state: StepState) -> Action:
    name, value = thunk(command.name, state.pdv), thunk(command.value, state.pdv)
    return lambda: state.set_macro_variable(name(), value().strip() if command.strips else value())


# ---- Control


@_action.register(program.Exit)
def _exit(command: program.Exit, state: StepState) -> Action:
    signal = command.signal
    return lambda: signal


@_action.register(program.Branch)
def _branch(command: program.Branch, state: StepState) -> Action:
    cases = [(thunk(c.condition, state.pdv), block_action(c.body, state)) for c in command.cases]
    otherwise = block_action(command.otherwise, state)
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
def _no_case_fits(command: program.NoCaseFits, state: StepState) -> Action:
    def fail() -> None:
        raise CatpyError("No WHEN fits this row. Add an OTHERWISE.", command.span)

    return fail


@_action.register(program.Leavable)
def _leavable(command: program.Leavable, state: StepState) -> Action:
    body, leave = block_action(command.body, state), Signal.LEAVE
    return lambda: None if (signal := body()) is leave else signal


@_action.register(program.Loop)
def _loop(command: program.Loop, state: StepState) -> Action:
    return do_loop(command, block_action(command.body, state), state)


@_action.register(program.ArrayLoop)
def _array_loop(command: program.ArrayLoop, state: StepState) -> Action:
    return array_loop(command, block_action(command.body, state), state)


# ---- Reading


@_action.register(program.ReadRow)
def _read_row(command: program.ReadRow, state: StepState) -> Action:
    rows, stop = combined_rows(command, state.pdv), Signal.STOP

    def read() -> Signal | None:
        state.has_read = True
        state.rows_read += 1
        return next(rows, stop)

    return read


@_action.register(program.ChooseFile)
def _choose_file(command: program.ChooseFile, state: StepState) -> Action:
    records = state.records[command.file]

    def choose() -> None:
        state.current = records

    return choose


_action.register(program.ReadLine, line_reader)
