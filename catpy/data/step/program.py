"""The typed tree of a DATA step: its executable statements, with every name resolved.

Declarations have left their mark on the slots and are gone, and plain DO blocks are flattened.
One row can depend on another only through a `Sequential` node, a slot that is `retained`, or the
position of the statements that read.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from catpy.core.source import Span
from catpy.data.column import Column
from catpy.data.expressions import tree
from catpy.data.expressions.scope import Scope, Slot
from catpy.data.informats import Informat
from catpy.data.step.infile import DataFile
from catpy.syntax.nodes import DataSet, Node


class Instruction(Node):
    """An executable statement."""


Body = tuple[Instruction, ...]


@dataclass(frozen=True, eq=False)
class BoundStep:
    """A DATA step that is ready to run."""

    span: Span
    scope: Scope
    setup: Body  # run once: it gives retained variables their first values
    body: Body  # run for each row
    outputs: tuple[DataSet, ...]
    writes_at_end: bool  # it has no OUTPUT statement, so each pass ends by writing its row
    changes: tuple[Node, ...]  # KEEP, DROP and RENAME, for every output
    files: tuple[DataFile, ...]  # the first is the step's DATALINES, if it has any
    lines_per_row: float  # the highest #n of any INPUT; infinite if one is computed
    input_size: int  # no fewer than the rows that the inputs can give


# ---- Variables and output


class Assign(Instruction):
    """Set a target to a value of its type."""

    target: tree.Target
    value: tree.Expression


class AddTo(Instruction):
    """The sum statement, for which a missing total or term counts as nothing."""

    target: tree.Target
    term: tree.Numeric


class WriteRow(Instruction):
    """OUTPUT, to some of the step's outputs, by their positions."""

    outputs: tuple[int, ...]


class PutItem(Node):
    """A value in a PUT statement, with the text before and after it."""

    before: str
    value: tree.Expression
    after: str


class WriteLog(Instruction):
    """PUT."""

    items: tuple[PutItem, ...]


class WarnIfMissing(Instruction):
    """Count a runtime warning if a number is missing. `recodes` adds these to a program."""

    number: tree.Numeric
    message: str


class SeedStream(Instruction, tree.Sequential):
    """CALL STREAMINIT."""

    seed: tree.Numeric


class SetMacroVariable(Instruction):
    """CALL SYMPUT, or SYMPUTX if it `strips` the value."""

    name: tree.Character
    value: tree.Character
    strips: bool


# ---- Control


class Signal(Enum):
    """Where control goes, when it does not go to the next statement."""

    RETURN = "return"
    DELETE = "delete"
    STOP = "stop"
    LEAVE = "leave"
    CONTINUE = "continue"


class Exit(Instruction):
    """RETURN, DELETE, STOP, LEAVE or CONTINUE."""

    signal: Signal


class Case(Node):
    """A condition, and what is done if it holds."""

    condition: tree.Logical
    body: Body


class Branch(Instruction):
    """IF with its chain of ELSE IF, or SELECT: the first case that holds is run."""

    cases: tuple[Case, ...]
    otherwise: Body


class NoCaseFits(Instruction):
    """The error that ends a SELECT without an OTHERWISE."""


class Leavable(Instruction):
    """A block that LEAVE leaves, as it does a SELECT that is in no loop."""

    body: Body


class Counter(Node):
    """TO and BY. They are evaluated once, before the index is set. With no TO there is no end."""

    index: Slot
    stop: tree.Numeric | None
    step: tree.Numeric


class LoopRange(Node):
    """A run of passes. A `start` without a `counter` makes one; with neither they are unlimited."""

    start: Assign | None = None
    counter: Counter | None = None
    while_: tree.Logical | None = None
    until: tree.Logical | None = None


class Loop(Instruction):
    """A DO loop, which makes the passes of each range in turn."""

    ranges: tuple[LoopRange, ...]
    body: Body


class ArrayLoop(Instruction):
    """DO OVER. Each pass sets the `index` afresh, so the body cannot change their number."""

    index: Slot
    size: int
    body: Body


# ---- SET and MERGE


@dataclass(frozen=True, eq=False)
class InputTable:
    """One data set of a SET or MERGE, with the slot that each of its columns fills."""

    columns: tuple[Column, ...]
    slots: tuple[Slot, ...]
    size: int
    flag: Slot | None  # IN=


@dataclass(frozen=True, eq=False)
class Grouping:
    """The BY groups of a SET or MERGE, in order. Without BY there is one group, and no keys."""

    counts: list[list[int]]  # of each group, its rows in each input
    depths: list[int]  # of each group, the first key that differs from the last group's; then a 0
    flags: tuple[tuple[Slot, Slot], ...] = ()  # FIRST. and LAST. of each key


class ReadRow(Instruction):
    """SET, or MERGE if it `merges`. It stops the step when there are no more rows."""

    inputs: tuple[InputTable, ...]
    grouping: Grouping
    merges: bool
    end: Slot | None


# ---- INFILE and INPUT


class ChooseFile(Instruction):
    """INFILE."""

    file: DataFile


class Hold(Enum):
    """How long an INPUT keeps its line for the next."""

    NOT = ""
    WITHIN_PASS = "@"
    ACROSS_PASSES = "@@"


class Motion(Enum):
    """A way to move the pointer."""

    TO_COLUMN = "@"
    BY_COLUMNS = "+"
    TO_LINE = "#"


class MovePointer(Node):
    """@n, +n or #n."""

    motion: Motion
    amount: tree.Numeric


class NextLine(Node):
    """The / of INPUT."""


class ReadValue(Node):
    """The reading of one value into a target. Invalid text is warned of, unless it is `quiet`."""

    target: tree.Target
    informat: Informat
    quiet: bool


class ReadWord(ReadValue):
    """List input. A `phrase` may have single delimiters inside it."""

    phrase: bool


class ReadColumns(ReadValue):
    """Formatted or column input, from where the pointer is."""

    width: int


InputItem = MovePointer | NextLine | ReadWord | ReadColumns


class ReadLine(Instruction):
    """INPUT. It stops the step when there are no more lines."""

    items: tuple[InputItem, ...]
    hold: Hold
    spread: int  # the lines that its values are meant to flow over: the n of a closing #n, or 1
