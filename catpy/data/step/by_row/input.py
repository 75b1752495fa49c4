"""Runs INPUT."""

from __future__ import annotations

from collections.abc import Callable

from catpy.core.errors import CatpyError
from catpy.data.expressions import tree
from catpy.data.expressions.by_row import setter, thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.step import program
from catpy.data.step.by_row.records import EndOfDataError, Records
from catpy.data.step.by_row.state import Action, StepState
from catpy.data.step.program import Motion, Signal

ItemReader = Callable[[Records], None]  # does one item of an INPUT statement

_MOTIONS = {
    Motion.TO_COLUMN: Records.go_to_column,
    Motion.BY_COLUMNS: Records.skip_columns,
    Motion.TO_LINE: Records.go_to_line,
}


def line_reader(instruction: program.ReadLine, state: StepState) -> Action:
    """An action that runs an INPUT statement on the current file."""
    readers = [_item_reader(item, state.pdv) for item in instruction.items]
    values, buffer = state.pdv.values, state.step.scope.slots.get("_infile_")

    def read() -> Signal | None:
        records = state.current
        if records is None:
            raise CatpyError(
                "INPUT has nothing to read. Add DATALINES or INFILE.", instruction.span
            )
        state.has_read = True
        try:
            records.begin(instruction)
            for reader in readers:
                reader(records)
        except EndOfDataError:
            if records.values_read and not records.has_known_fault:
                state.log.warn(
                    "The data ends in the middle of a row, which is dropped. Look for a "
                    "missing value, here or above.",
                    records.line_span,
                )
            return Signal.STOP
        if buffer:
            values[buffer.index] = records.line.rstrip(" ")
        if records.file.end:
            values[records.file.end.index] = float(records.exhausted)
        return None

    return read


def _item_reader(item: program.InputItem, pdv: Pdv) -> ItemReader:
    if isinstance(item, program.NextLine):
        return Records.next_line
    if isinstance(item, program.MovePointer):
        return _pointer_mover(item, pdv)
    return _value_reader(item, pdv)


def _pointer_mover(item: program.MovePointer, pdv: Pdv) -> ItemReader:
    amount, move = thunk(item.amount, pdv), _MOTIONS[item.motion]
    return lambda records: move(records, int(value) if (value := amount()) == value else 0)


def _value_reader(item: program.ReadWord | program.ReadColumns, pdv: Pdv) -> ItemReader:
    store, informat, span = setter(item.target, pdv), item.informat, item.span
    slot = tree.slots_of(item.target)[0]
    width = item.width if isinstance(item, program.ReadColumns) else 0
    phrase = isinstance(item, program.ReadWord) and item.phrase
    problem = (
        f"{slot.name} is numeric, and text that is not a number was read as missing. If it "
        "is meant to be text, put $ after it in INPUT."
    )

    def read(records: Records) -> None:
        text = records.columns(width, span) if width else records.word(span, phrase=phrase)
        records.values_read += 1
        if (value := informat(text)) is None:
            value = slot.blank
            if not item.quiet:
                records.warn_of_value(problem, span, text.strip())
                pdv.flag_error()
        store(value)

    return read
