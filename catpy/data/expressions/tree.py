"""The typed tree of an expression: what it computes, with nothing left to look up or to check.

Every expression is `Numeric`, `Character` or `Logical`, and every conversion between them is a
node. An expression depends on the current row alone unless it has a `Sequential` node in it, or
reads a slot that is `retained`. `catpy.syntax.nodes.walk` visits these nodes too.
"""

from __future__ import annotations

from enum import Enum

from catpy.data.expressions.functions import Function
from catpy.data.expressions.scope import Slot, SlotArray
from catpy.data.formats import Format
from catpy.data.informats import Informat
from catpy.syntax.nodes import Node

NUMBER_WIDTH = 12  # of a number that is used as text


class Numeric(Node):
    """An expression whose value is a float, and a NaN if it is missing."""


class Character(Node):
    """An expression whose value is text. A new variable that is set to it has its `length`."""

    length: int

    @property
    def implies_blanks(self) -> bool:
        """Whether the value comes without the blanks that fill it out to its length."""
        return False


class Logical(Node):
    """An expression that is true or false."""


class Sequential(Node):
    """A node whose value depends on the times that it, or another, was evaluated before."""


Expression = Numeric | Character


class Operation(Enum):
    """An arithmetic operation, under its operator."""

    ADD = "+"
    SUBTRACT = "-"
    MULTIPLY = "*"
    DIVIDE = "/"
    POWER = "**"


class Relation(Enum):
    """A comparison operator, under the name that Python's `operator` has for it."""

    EQ = "eq"
    NE = "ne"
    LT = "lt"
    LE = "le"
    GT = "gt"
    GE = "ge"


# ---- Constants, variables and array elements


class NumberConstant(Numeric):
    """A number, or a missing value."""

    value: float


class TextConstant(Character):
    """Text in quotes."""

    value: str


class NumberVariable(Numeric):
    """The value of a numeric variable."""

    slot: Slot


class TextVariable(Character):
    """The value of a character variable."""

    slot: Slot

    @property
    def implies_blanks(self) -> bool:
        """True: variables are stored without trailing blanks."""
        return True


class Subscripts(Node):
    """The choice of one variable of an array, with a subscript for each dimension."""

    name: str
    array: SlotArray
    values: tuple[Numeric, ...]


class NumberElement(Numeric):
    """The value of an element of a numeric array."""

    subscripts: Subscripts


class TextElement(Character):
    """The value of an element of a character array."""

    subscripts: Subscripts

    @property
    def implies_blanks(self) -> bool:
        """True: variables are stored without trailing blanks."""
        return True


Target = NumberVariable | TextVariable | NumberElement | TextElement


def slots_of(target: Target) -> tuple[Slot, ...]:
    """The variables that a target may stand for."""
    if isinstance(target, NumberVariable | TextVariable):
        return (target.slot,)
    return target.subscripts.array.slots


# ---- Conversions


class NumberFromText(Numeric):
    """Text used as a number. Text that is not one gives a missing value and a warning."""

    text: Character


class NumberFromLogical(Numeric):
    """1 if a condition holds, and otherwise 0."""

    condition: Logical


class TextFromNumber(Character):
    """A number in the format BEST, aligned to the right of `length` columns."""

    number: Numeric


class Padded(Character):
    """Text with its implied blanks."""

    text: Character


class Trimmed(Character):
    """Text without its trailing blanks."""

    text: Character


class NonZero(Logical):
    """A number used as a condition. Zero and missing values are false."""

    number: Numeric


class NonBlank(Logical):
    """Text used as a condition in WHERE."""

    text: Character


# ---- Operators and functions


class Signed(Numeric):
    """A number under a unary plus or minus: `sign` is 1 or -1."""

    sign: float
    operand: Numeric


class Arithmetic(Numeric):
    """A binary operation. It is missing if an operand is, or with a warning if it has no value."""

    operation: Operation
    left: Numeric
    right: Numeric


class Concatenation(Character):
    """Two texts end to end."""

    left: Character
    right: Character


class NumberCall(Numeric):
    """A function that gives a number."""

    function: Function
    arguments: tuple[Expression, ...]


class TextCall(Character):
    """A function that gives text."""

    function: Function
    arguments: tuple[Expression, ...]


class NumberInput(Numeric):
    """INPUT: the first `width` characters of text, or all of it, read by a numeric informat."""

    text: Character
    informat: Informat
    width: int | None


class TextInput(Character):
    """INPUT with a character informat."""

    text: Character
    informat: Informat
    width: int | None


class Formatted(Character):
    """PUT: a value as a format writes it, in `length` columns."""

    value: Expression
    format: Format


class RandomDraw(Numeric, Sequential):
    """A random function. Its first parameter is the step's stream, and the arguments follow."""

    function: Function
    arguments: tuple[Expression, ...]


class Queued(Sequential):
    """A node with a queue of the last `depth` values that its source had when it was evaluated."""

    source: Expression
    depth: int


class NumberLag(Queued, Numeric):
    """LAG of a number."""


class Difference(Queued, Numeric):
    """DIF: a number less its lag."""


class TextLag(Queued, Character):
    """LAG of text."""

    @property
    def implies_blanks(self) -> bool:
        """Whether its source does."""
        return isinstance(self.source, Character) and self.source.implies_blanks


# ---- Conditions


class Not(Logical):
    """The opposite of a condition."""

    condition: Logical


class AllOf(Logical):
    """AND. It stops at the first false condition, unless it is `exhaustive`."""

    conditions: tuple[Logical, ...]
    exhaustive: bool = False


class AnyOf(Logical):
    """OR. It stops at the first true condition, unless it is `exhaustive`."""

    conditions: tuple[Logical, ...]
    exhaustive: bool = False


class NumberComparison(Logical):
    """A relation between numbers, in which missing values are lowest, in their own order."""

    relation: Relation
    left: Numeric
    right: Numeric


class TextComparison(Logical):
    """A relation between texts that have no trailing blanks."""

    relation: Relation
    left: Character
    right: Character


class PrefixComparison(Logical):
    """A relation with a colon: the longer text is first cut to the length of the shorter."""

    relation: Relation
    left: Character
    right: Character


class NumberIn(Logical):
    """Whether a number is among some constants, of which some may be missing."""

    number: Numeric
    choices: tuple[float, ...]


class TextIn(Logical):
    """Whether text is among some constants. None of them has trailing blanks."""

    text: Character
    choices: frozenset[str]


class Contains(Logical):
    """Whether one text is part of another."""

    text: Character
    part: Character


class Like(Logical):
    """Whether text fits a pattern, in which % is any text and _ is any character."""

    text: Character
    pattern: Character


class Absent(Logical):
    """Whether a value is missing or blank."""

    value: Expression
