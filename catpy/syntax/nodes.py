"""The parts of statements. Each class is built by the grammar rule of the same name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TypeVar, dataclass_transform

from catpy.core.source import Span

N = TypeVar("N", bound="Node")


@dataclass_transform(frozen_default=True, eq_default=False)
class _Record:
    """A base whose subclasses are immutable dataclasses."""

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
    """A part of a statement. Its `span` says where it was written, and serves messages only."""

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
    """A name, as it was spelt."""

    text: str

    @property
    def key(self) -> str:
        """The name in lower case, by which it is looked up."""
        return self.text.lower()


class Number(Node):
    """A numeric constant. `text` is its spelling once macros are expanded, such as 1.50 or .R.

    Every missing value has NaN for its `value`, and `text` tells them apart.
    """

    value: float
    text: str = ""


class String(Node):
    """Text that was in quotes."""

    value: str


class FormatName(Node):
    """A format or informat such as $CHAR8. or 5.2. The name is in lower case, with its $."""

    name: str
    width: int | None
    decimals: int | None


# ---- Variable lists, options and data sets


class NumberedRange(Node):
    """The variables x1-x4."""

    first: Name
    last: Name


class PositionRange(Node):
    """The variables first--last, in the order of the data."""

    first: Name
    last: Name


class Prefix(Node):
    """The variables x:, whose names start alike."""

    start: Name


Variables = Name | NumberedRange | PositionRange | Prefix


class Option(Node):
    """NAME or NAME=value. A bracketed value is a tuple, and a value like AR(1) is an Option."""

    name: Name
    value: object


class Keep(Node):
    """KEEP, as a statement or a data set option."""

    variables: tuple[Variables, ...]


class Drop(Node):
    """DROP, as a statement or a data set option."""

    variables: tuple[Variables, ...]


class Rename(Node):
    """RENAME, as a statement or a data set option: pairs of old and new names."""

    pairs: tuple[tuple[Variables, Variables], ...]


class Where(Node):
    """WHERE, as a statement or an option. One without a condition cancels those before it."""

    condition: Node | None


class WhereAlso(Where):
    """WHERE ALSO, which adds to the condition in force."""


class DataSet(Node):
    """The name or quoted path of a data set, with its options."""

    name: Name | String
    options: tuple[Keep | Drop | Rename | Where | Option, ...]


class ByKey(Node):
    """Variables in a BY statement, and whether DESCENDING stands before them."""

    descending: str | None
    variables: Variables


class By(Node):
    """The BY statement."""

    keys: tuple[ByKey, ...]
    notsorted: str | None


class Format(Node):
    """The FORMAT statement: lists of variables, each with a format or with none to remove it."""

    items: tuple[tuple[tuple[Variables, ...], FormatName | None], ...]


class Label(Node):
    """The LABEL statement: variables and their labels."""

    items: tuple[tuple[Name, String], ...]


class Levels(Node):
    """The LEVELS statement: variables, and their levels in order. A bare word is text."""

    variables: tuple[Variables, ...]
    values: tuple[Number | String | Name, ...]


class Proc(Node):
    """The statement that starts a procedure."""

    name: Name
    options: tuple[Option, ...]


# ---- Expressions


class Unary(Node):
    """A sign or NOT, and its operand."""

    operator: str
    operand: Node


class Binary(Node):
    """An arithmetic, logical or text operator between two operands."""

    left: Node
    operator: str
    right: Node


class Comparison(Node):
    """A chain of comparisons such as a < b <= c. `rest` alternates operators and operands."""

    operand: Node
    rest: tuple[str | Node, ...]


class IntegerRange(Node):
    """The whole numbers low:high."""

    low: Number
    high: Number


class Copies(Node):
    """A constant that is repeated, as in 3*0."""

    count: Number
    value: Number | String


Constants = tuple[Number | String | IntegerRange | Copies, ...]


class Membership(Node):
    """The test x IN (1, 2), or NOT IN."""

    operand: Node
    negated: str | None
    choices: Constants


class Between(Node):
    """The test x BETWEEN low AND high."""

    operand: Node
    negated: str | None
    low: Node
    conjunction: str
    high: Node


class Match(Node):
    """The test x LIKE pattern, or x CONTAINS text."""

    operand: Node
    negated: str | None
    operator: str
    pattern: Node


class IsMissing(Node):
    """The test x IS MISSING, or IS NULL."""

    operand: Node
    negated: str | None


class Call(Node):
    """A function call or an array element. The argument "*" means every element."""

    name: Name
    arguments: tuple[Node | str, ...]


class WholeArray(Node):
    """Every element of an array, as in OF x{*}."""

    name: Name


class Of(Node):
    """A list of variables as arguments, as in SUM(OF x1-x4)."""

    items: tuple[Variables | WholeArray, ...]


# ---- Effects and contrasts


class Nest(Node):
    """A variable that an effect is nested in, perhaps at one value: the a=2 of b(a=2)."""

    variable: Name
    value: Number | String | None


class Term(Node):
    """One effect: variables that are crossed, and those they are nested in."""

    crossed: tuple[Name, ...]
    nested: tuple[Nest, ...]


class Bar(Node):
    """Terms joined by bars, as in a|b|c @2. A lone term is a bar of one."""

    terms: tuple[Term, ...]
    most: Number | None


Effects = tuple[Bar | NumberedRange | PositionRange, ...]


class Coefficients(Node):
    """The numbers that a contrast gives one effect, for one response function or for all."""

    function: Number | None
    term: Term
    values: tuple[Number, ...]


class Hypothesis(Node):
    """A label, rows of coefficients and options, of which CONTRAST and ESTIMATE consist."""

    label: String
    rows: tuple[tuple[Coefficients, ...], ...]
    options: tuple[Option, ...]


class Contrast(Hypothesis):
    """The CONTRAST statement."""


class Weight(Node):
    """The WEIGHT statement."""

    variable: Name


class Survey(Node):
    """The SURVEY statement."""

    options: tuple[Option, ...]


# ---- PROC CATMOD


class Population(Node):
    """The POPULATION statement."""

    variables: tuple[Variables, ...] | None


class Direct(Node):
    """The DIRECT statement."""

    variables: tuple[Variables, ...] | None


class Matrix(Node):
    """Rows of numbers, with commas between the rows."""

    rows: tuple[tuple[Number, ...], ...]


class Addition(Node):
    """A matrix after a plus sign in RESPONSE, which is added and not multiplied."""

    matrix: Matrix


class Read(Node):
    """The READ of a RESPONSE statement, with the variables that hold the functions."""

    variables: tuple[Variables, ...]


class Response(Node):
    """The RESPONSE statement."""

    function: tuple[Name | Matrix | Addition, ...] | Read
    options: tuple[Option, ...]


class Subset(Node):
    """Columns of a typed design that are tested together, and their label."""

    columns: tuple[Number, ...]
    label: String


class TypedDesign(Node):
    """A design matrix that is typed into the MODEL statement."""

    matrix: Matrix
    subsets: tuple[Subset, ...]


class Model(Node):
    """The MODEL statement of PROC CATMOD."""

    responses: tuple[Variables, ...]
    design: Effects | TypedDesign
    options: tuple[Option, ...]


class Loglin(Node):
    """The LOGLIN statement."""

    effects: Effects
    options: tuple[Option, ...]


class RepeatedFactor(Node):
    """A factor in REPEATED or FACTORS: its name, a $ if it is text, and how many levels."""

    name: Name
    character: str | None
    levels: Number | None


class Factors(Node):
    """The REPEATED or FACTORS statement of PROC CATMOD."""

    keyword: str
    factors: tuple[RepeatedFactor, ...]
    options: tuple[Option, ...]


class Restrict(Node):
    """The RESTRICT statement."""

    values: tuple[Option, ...]


class Compare(Node):
    """The COMPARE statement."""

    term: Term
    options: tuple[Option, ...]


class Lsmeans(Node):
    """The LSMEANS statement."""

    terms: tuple[Term, ...]
    options: tuple[Option, ...]


class Slice(Node):
    """The SLICE statement."""

    term: Term
    options: tuple[Option, ...]


class Homogeneity(Node):
    """The HOMOGENEITY statement."""

    options: tuple[Option, ...]


# ---- PROC GENMOD and PROC LOGISTIC


class Class(Node):
    """The CLASS statement: variables, each with its own options, and options for them all."""

    items: tuple[tuple[Variables, tuple[Node, ...] | None], ...]
    options: tuple[Option, ...]


class Regression(Node):
    """The MODEL statement of a regression, whose response may be events/trials."""

    response: Name
    response_options: tuple[Node, ...] | None
    trials: Name | None
    effects: Effects
    options: tuple[Option, ...]


class Freq(Node):
    """The FREQ statement."""

    variable: Name


class Subject(Node):
    """The REPEATED SUBJECT= statement."""

    term: Term
    options: tuple[Option, ...]


class MissModel(Node):
    """The MISSMODEL statement of PROC GEE."""

    effects: Effects
    options: tuple[Option, ...]


class Estimate(Hypothesis):
    """The ESTIMATE statement."""


class OutputTo(Node):
    """The OUTPUT statement of a procedure."""

    options: tuple[Option, ...]


# ---- Other procedures and global statements


class ValueRange(Node):
    """A value or a range in a VALUE statement. A < in the `dash` leaves out an end."""

    low: Number | String | Name
    dash: str | None
    high: Number | String | Name | None


class AdjoiningRange(ValueRange):
    """A value or a range with no comma between it and the one before."""


class ValueFormat(Node):
    """The VALUE statement of PROC FORMAT."""

    name: Name
    options: tuple[Node, ...] | None
    labels: tuple[tuple[tuple[ValueRange, ...], String | Name | Number], ...]


class Selection(Node):
    """The VAR, ID or SUM statement."""

    keyword: str
    variables: tuple[Variables, ...]


class StatisticRequest(Node):
    """statistic(variables)=names, in the OUTPUT statement of PROC MEANS."""

    statistic: Name
    variables: tuple[Variables, ...] | None
    names: tuple[Variables, ...]


class SummaryOutput(Node):
    """The OUTPUT statement of PROC MEANS: OUT= and the requests, then the options after a slash."""

    items: tuple[Option | StatisticRequest, ...]
    options: tuple[Option, ...]


class Reference(Node):
    """The LIBNAME or FILENAME statement."""

    keyword: str
    name: Name
    parts: tuple[Name | String | Option, ...]


class OdsOutput(Node):
    """The ODS OUTPUT statement: tables, and the data sets to put them in."""

    targets: tuple[tuple[Name, DataSet], ...]


class OdsFilter(Node):
    """The ODS SELECT or ODS EXCLUDE statement."""

    keyword: str
    names: tuple[Name, ...]
