"""The parts of statements. Each class is built by the grammar rule of the same name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TypeVar, dataclass_transform

from catpy.core.source import Span

N = TypeVar("N", bound="Node")


@dataclass_transform(frozen_default=True, eq_default=False)
class _Record:
    def __init_subclass__(cls) -> None:
        # Only __init__ is generated: the other methods of 80 dataclasses would slow start-up.
        dataclass(eq=False, repr=False)(cls)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"{type(self).__name__} is immutable")
        vars(self)[name] = value

    def __repr__(self) -> str:
        parts = (repr(value) for name, value in vars(self).items() if name != "span")
        return f"{type(self).__name__}({', '.join(parts)})"


class Node(_Record):
    span: Span


def walk(part: object, kind: type[N]) -> Iterator[N]:
    """Every node of a kind in or under `part`, in source order."""
    if isinstance(part, kind):
        yield part
    if isinstance(part, Node):
        for field in fields(part)[1:]:
            yield from walk(getattr(part, field.name), kind)
    elif isinstance(part, tuple):
        for item in part:
            yield from walk(item, kind)


# ---- Words


class Name(Node):
    text: str

    @property
    def key(self) -> str:
        return self.text.lower()


class Number(Node):
    """A numeric constant. `text` is its spelling once macros are expanded, such as 1.50 or .R.

    Every missing value has NaN for its `value`, and `text` tells them apart.
    """

    value: float
    text: str = ""


class String(Node):
    value: str


class FormatName(Node):
    """A format or informat such as $CHAR8. or 5.2. The name is in lower case, with its $."""

    name: str
    width: int | None
    decimals: int | None


# ---- Variable lists, options and data sets


class NumberedRange(Node):
    first: Name
    last: Name


class PositionRange(Node):
    first: Name
    last: Name


class Prefix(Node):
    start: Name


Variables = Name | NumberedRange | PositionRange | Prefix


class Option(Node):
    """NAME or NAME=value. A bracketed value is a tuple, and a value like AR(1) is an Option."""

    name: Name
    value: object


class Keep(Node):
    variables: tuple[Variables, ...]


class Drop(Node):
    variables: tuple[Variables, ...]


class Rename(Node):
    pairs: tuple[tuple[Variables, Variables], ...]


class Where(Node):
    """Without a condition, it cancels those before it."""

    condition: Node | None


class WhereAlso(Where):
    pass


class DataSet(Node):
    name: Name | String
    options: tuple[Keep | Drop | Rename | Where | Option, ...]


class ByKey(Node):
    descending: str | None
    variables: Variables


class By(Node):
    keys: tuple[ByKey, ...]
    notsorted: str | None


class Format(Node):
    items: tuple[tuple[tuple[Variables, ...], FormatName | None], ...]


class Label(Node):
    items: tuple[tuple[Name, String], ...]


class Proc(Node):
    name: Name
    options: tuple[Option, ...]


# ---- Expressions


class Unary(Node):
    operator: str
    operand: Node


class Binary(Node):
    left: Node
    operator: str
    right: Node


class Comparison(Node):
    """a < b <= c. `rest` alternates operators and operands."""

    operand: Node
    rest: tuple[str | Node, ...]


class IntegerRange(Node):
    low: Number
    high: Number


class Copies(Node):
    """3*0."""

    count: Number
    value: Number | String


Constants = tuple[Number | String | IntegerRange | Copies, ...]


class Membership(Node):
    operand: Node
    negated: str | None
    choices: Constants


class Between(Node):
    operand: Node
    negated: str | None
    low: Node
    conjunction: str
    high: Node


class Match(Node):
    operand: Node
    negated: str | None
    operator: str
    pattern: Node


class IsMissing(Node):
    operand: Node
    negated: str | None


class Call(Node):
    """A function call or an array element. The argument "*" means every element."""

    name: Name
    arguments: tuple[Node | str, ...]


class WholeArray(Node):
    name: Name


class Of(Node):
    items: tuple[Variables | WholeArray, ...]


# ---- Effects and contrasts


class Nest(Node):
    variable: Name
    value: Number | String | None


class Term(Node):
    crossed: tuple[Name, ...]
    nested: tuple[Nest, ...]


class Bar(Node):
    """a|b|c @2. A lone term is a bar of one."""

    terms: tuple[Term, ...]
    most: Number | None


Effects = tuple[Bar | NumberedRange | PositionRange, ...]


class Coefficients(Node):
    function: Number | None
    term: Term
    values: tuple[Number, ...]


class Hypothesis(Node):
    """What CONTRAST and ESTIMATE both consist of."""

    label: String
    rows: tuple[tuple[Coefficients, ...], ...]
    options: tuple[Option, ...]


class Contrast(Hypothesis):
    pass


class Weight(Node):
    variable: Name


# ---- PROC CATMOD


class Population(Node):
    variables: tuple[Variables, ...] | None


class Direct(Node):
    variables: tuple[Variables, ...] | None


class Matrix(Node):
    rows: tuple[tuple[Number, ...], ...]


class Addition(Node):
    matrix: Matrix


class Read(Node):
    variables: tuple[Variables, ...]


class Response(Node):
    function: tuple[Name | Matrix | Addition, ...] | Read
    options: tuple[Option, ...]


class Subset(Node):
    columns: tuple[Number, ...]
    label: String


class TypedDesign(Node):
    matrix: Matrix
    subsets: tuple[Subset, ...]


class Model(Node):
    responses: tuple[Name, ...]
    design: Effects | TypedDesign
    options: tuple[Option, ...]


class Loglin(Node):
    effects: Effects
    options: tuple[Option, ...]


class RepeatedFactor(Node):
    name: Name
    character: str | None
    levels: Number | None


class Factors(Node):
    """REPEATED or FACTORS."""

    keyword: str
    factors: tuple[RepeatedFactor, ...]
    options: tuple[Option, ...]


class Restrict(Node):
    values: tuple[Option, ...]


class Compare(Node):
    term: Term
    options: tuple[Option, ...]


class Homogeneity(Node):
    options: tuple[Option, ...]


# ---- PROC GENMOD and PROC LOGISTIC


class Class(Node):
    items: tuple[tuple[Variables, tuple[Node, ...] | None], ...]
    options: tuple[Option, ...]


class Regression(Node):
    response: Name
    response_options: tuple[Node, ...] | None
    trials: Name | None
    effects: Effects
    options: tuple[Option, ...]


class Freq(Node):
    variable: Name


class Subject(Node):
    term: Term
    options: tuple[Option, ...]


class Estimate(Hypothesis):
    pass


class OutputTo(Node):
    options: tuple[Option, ...]


# ---- Other procedures and global statements


class ValueRange(Node):
    low: Number | String | Name
    dash: str | None
    high: Number | String | Name | None


class ValueFormat(Node):
    name: Name
    options: tuple[Node, ...] | None
    labels: tuple[tuple[tuple[ValueRange, ...], String | Name | Number], ...]


class Selection(Node):
    """VAR, ID or SUM."""

    keyword: str
    variables: tuple[Variables, ...]


class Reference(Node):
    """LIBNAME or FILENAME."""

    keyword: str
    name: Name
    parts: tuple[Name | String | Option, ...]


class OdsOutput(Node):
    targets: tuple[tuple[Name, DataSet], ...]


class OdsFilter(Node):
    keyword: str
    names: tuple[Name, ...]
