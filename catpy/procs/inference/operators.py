"""A model's matrices, with a label on every row and column."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from catpy.core.arrays import Array
from catpy.report import formats
from catpy.report.document import Document
from catpy.report.table import Style, Table, numbered

_LONGEST_HEADER = 24  # past which a matrix's columns go by their numbers


@dataclass(frozen=True)
class Operator:
    """One matrix, with its name, its meaning and the labels of its rows and columns."""

    name: str
    meaning: str
    values: Array
    rows: Sequence[str]
    columns: Sequence[str]


class Operators(Mapping[str, pd.DataFrame]):
    """DataFrames by name: A1, A2, ..., F, V_F, X, and "C: label" for each contrast.

    The plain names are attributes too, and `chain` is the formula for F.
    """

    def __init__(
        self,
        chain: str,
        operators: Sequence[Operator],
        contrasts: Mapping[str, Array],
        parameters: Sequence[str],
    ) -> None:
        self.chain = chain
        hypotheses = (
            Operator(f"C: {label}", "", C, [str(row + 1) for row in range(len(C))], parameters)
            for label, C in contrasts.items()
        )
        self._operators = {operator.name: operator for operator in (*operators, *hypotheses)}

    def __getitem__(self, name: str) -> pd.DataFrame:
        operator = self._operators[name]
        return pd.DataFrame(operator.values, list(operator.rows), list(operator.columns), copy=True)

    def __iter__(self) -> Iterator[str]:
        return iter(self._operators)

    def __len__(self) -> int:
        return len(self._operators)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._operators:
            raise AttributeError(name)
        return self[name]

    @property
    def C(self) -> dict[str, pd.DataFrame]:
        """The matrix of each contrast, by its label."""
        return {name.removeprefix("C: "): self[name] for name in self if name.startswith("C: ")}

    def __repr__(self) -> str:
        return formats.render(Document(list(operator_tables(self))))

    def _repr_html_(self) -> str:
        from catpy.report.formats import html

        return html.fragment(Document(list(operator_tables(self))))


def operator_tables(operators: Operators) -> Iterator[Table]:
    """A table for each matrix. The first has the formula for F under it."""
    notes = [f"{operators.chain}."] if operators.chain else []
    for operator in operators._operators.values():
        data = numbered(operator.values)
        short = all(len(column) <= _LONGEST_HEADER for column in operator.columns)
        headers = dict(zip(data, operator.columns, strict=True)) if short else {}
        title = ": ".join(filter(None, [operator.name, operator.meaning]))
        style = Style(1, headers, brief=True, literal=True)
        yield Table("Operators", title, {"Row": operator.rows, **data}, notes, style)
        notes = []
