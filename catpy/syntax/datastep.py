"""The statements of the DATA step. Each class is built by the grammar rule of the same name."""

from __future__ import annotations

from catpy.syntax.nodes import (
    Call,
    Constants,
    DataSet,
    FormatName,
    IntegerRange,
    Name,
    Node,
    Number,
    NumberedRange,
    Option,
    Prefix,
    String,
    Variables,
)


class Data(Node):
    """The DATA statement, with the data sets to make."""

    outputs: tuple[DataSet, ...]


class Combine(Node):
    """The SET or MERGE statement."""

    keyword: str
    inputs: tuple[DataSet | NumberedRange | Prefix, ...]
    options: tuple[Option, ...]


class Assignment(Node):
    """The statement x = value."""

    target: Name | Call
    value: Node


class Accumulation(Node):
    """The sum statement, total + value."""

    target: Name | Call
    value: Node


class Output(Node):
    """The OUTPUT statement. Without names, it writes to every data set."""

    names: tuple[Name, ...]


class Jump(Node):
    """DELETE, STOP, RETURN, LEAVE or CONTINUE."""

    keyword: str


class CallRoutine(Call):
    """The CALL statement."""


class NamedItem(Name):
    """The `x=` of `put x=`, which writes the variable's name before its value."""


class Put(Node):
    """PUT, with a format for each item that has one. An item such as `x=` is a `NamedItem`."""

    items: tuple[tuple[Name | String, FormatName | None], ...]


class File(Node):
    """FILE PRINT or FILE LOG. PUT writes to the log in either case."""


# ---- Control. `blocks.nest` fills in the fields that have defaults.


class SubsettingIf(Node):
    """IF without THEN, which drops the rows that fail it."""

    condition: Node


class If(Node):
    """IF ... THEN, with the statement of its ELSE."""

    condition: Node
    then: Node | None
    otherwise: Node | None = None


class Else(Node):
    """ELSE, before it is joined to its IF."""

    statement: Node | None


class Condition(Node):
    """The WHILE or UNTIL of a loop."""

    keyword: str
    test: Node


class Do(Node):
    """A plain DO block, or DO WHILE or DO UNTIL."""

    condition: Condition | None
    body: tuple[Node, ...] = ()


class DoRange(Node):
    """One value or range of a DO loop: start TO stop BY step."""

    start: Node
    stop: Node | None
    step: Node | None
    condition: Condition | None


class DoEach(Node):
    """A DO loop with an index variable."""

    index: Name
    ranges: tuple[DoRange, ...]
    body: tuple[Node, ...] = ()


class DoOver(Node):
    """A DO OVER loop through an array."""

    array: Name
    body: tuple[Node, ...] = ()


class When(Node):
    """A WHEN in a SELECT block."""

    values: tuple[Node, ...]
    statement: Node | None


class Otherwise(Node):
    """The OTHERWISE of a SELECT block."""

    statement: Node | None


class Select(Node):
    """A SELECT block, whose body is its WHEN and OTHERWISE statements."""

    subject: Node | None
    body: tuple[Node, ...] = ()


class End(Node):
    """END, before it is joined to its DO or SELECT."""


# ---- Declarations


class Array(Node):
    """The ARRAY statement."""

    name: Name
    bounds: tuple[str | Number | IntegerRange, ...]
    character: str | None
    length: Number | None
    variables: tuple[Variables, ...] | None
    initial: Constants | None


class Retain(Node):
    """The RETAIN statement: lists of variables, each with its initial values."""

    items: tuple[tuple[tuple[Variables, ...], Number | String | Constants | None], ...]


class Length(Node):
    """The LENGTH statement: lists of variables, each with a $ if it is text, and a length."""

    items: tuple[tuple[tuple[Variables, ...], str | None, Number], ...]


class Attribute(Node):
    """LENGTH=, LABEL=, FORMAT= or INFORMAT= in an ATTRIB statement."""

    keyword: str
    character: str | None
    value: String | FormatName | Number


class Attrib(Node):
    """The ATTRIB statement."""

    items: tuple[tuple[tuple[Variables, ...], tuple[Attribute, ...]], ...]


class Informat(Node):
    """The INFORMAT statement."""

    items: tuple[tuple[tuple[Variables, ...], FormatName | None], ...]


# ---- Reading text


class Infile(Node):
    """The INFILE statement."""

    file: Name | String
    options: tuple[Option, ...]


class Columns(Node):
    """The columns first-last of column input, and the decimals that are implied."""

    first: Number
    last: Number | None
    decimals: str | None


class Field(Node):
    """What INPUT reads into a variable or a list: its modifiers, and its informat or columns."""

    target: Variables | Call
    modifiers: tuple[str, ...]
    layout: FormatName | Columns | None


class Pointer(Node):
    """A move of the pointer: @n, +n, #n or /."""

    symbol: str
    amount: Node | None = None


class GroupInformat(Node):
    """An informat in a bracketed list, perhaps repeated as in 3*2."""

    repeat: str | None
    informat: FormatName


class GroupModifier(Node):
    """A modifier such as $ or : in a bracketed list."""

    repeat: str | None
    modifier: str


class FieldGroup(Node):
    """Variables in brackets, and the informats in brackets that they take in turn."""

    variables: tuple[Variables, ...]
    items: tuple[GroupInformat | GroupModifier | Pointer, ...]


class Input(Node):
    """The INPUT statement. A str among the items is a trailing @ or @@."""

    items: tuple[Field | FieldGroup | Pointer | str, ...]


class Datalines(Node):
    """The data lines of a step, which are the text of its span. No macro is expanded in them."""
