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
    outputs: tuple[DataSet, ...]


class Combine(Node):
    """SET or MERGE."""

    keyword: str
    inputs: tuple[DataSet | NumberedRange | Prefix, ...]
    options: tuple[Option, ...]


class Assignment(Node):
    target: Name | Call
    value: Node


class Accumulation(Node):
    target: Name | Call
    value: Node


class Output(Node):
    names: tuple[Name, ...]


class Jump(Node):
    keyword: str


class CallRoutine(Call):
    pass


class NamedItem(Name):
    """The `x=` of `put x=`, which writes the variable's name before its value."""


class Put(Node):
    """PUT, with a format for each item that has one. An item such as `x=` is a `NamedItem`."""

    items: tuple[tuple[Name | String, FormatName | None], ...]


class File(Node):
    """FILE PRINT or FILE LOG. PUT writes to the log in either case."""


# ---- Control. `blocks.nest` fills in the fields that have defaults.


class SubsettingIf(Node):
    condition: Node


class If(Node):
    condition: Node
    then: Node | None
    otherwise: Node | None = None


class Else(Node):
    statement: Node | None


class Condition(Node):
    """WHILE or UNTIL."""

    keyword: str
    test: Node


class Do(Node):
    condition: Condition | None
    body: tuple[Node, ...] = ()


class DoRange(Node):
    start: Node
    stop: Node | None
    step: Node | None
    condition: Condition | None


class DoEach(Node):
    index: Name
    ranges: tuple[DoRange, ...]
    body: tuple[Node, ...] = ()


class DoOver(Node):
    array: Name
    body: tuple[Node, ...] = ()


class When(Node):
    values: tuple[Node, ...]
    statement: Node | None


class Otherwise(Node):
    statement: Node | None


class Select(Node):
    subject: Node | None
    body: tuple[Node, ...] = ()


class End(Node):
    pass


# ---- Declarations


class Array(Node):
    name: Name
    bounds: tuple[str | Number | IntegerRange, ...]
    character: str | None
    length: Number | None
    variables: tuple[Variables, ...] | None
    initial: Constants | None


class Retain(Node):
    items: tuple[tuple[tuple[Variables, ...], Number | String | Constants | None], ...]


class Length(Node):
    items: tuple[tuple[tuple[Variables, ...], str | None, Number], ...]


class Attribute(Node):
    keyword: str
    character: str | None
    value: String | FormatName | Number


class Attrib(Node):
    items: tuple[tuple[tuple[Variables, ...], tuple[Attribute, ...]], ...]


class Informat(Node):
    items: tuple[tuple[tuple[Variables, ...], FormatName | None], ...]


# ---- Reading text


class Infile(Node):
    file: Name | String
    options: tuple[Option, ...]


class Columns(Node):
    first: Number
    last: Number | None
    decimals: str | None


class Field(Node):
    target: Variables | Call
    modifiers: tuple[str, ...]
    layout: FormatName | Columns | None


class Pointer(Node):
    """@n, +n, #n or /."""

    symbol: str
    amount: Node | None = None


class GroupInformat(Node):
    repeat: str | None
    informat: FormatName


class GroupModifier(Node):
    repeat: str | None
    modifier: str


class FieldGroup(Node):
    variables: tuple[Variables, ...]
    items: tuple[GroupInformat | GroupModifier | Pointer, ...]


class Input(Node):
    """A str among the items is a trailing @ or @@."""

    items: tuple[Field | FieldGroup | Pointer | str, ...]


class Datalines(Node):
    """The span is that of the data."""
