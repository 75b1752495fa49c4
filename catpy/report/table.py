"""The table that every procedure makes and every format shows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from catpy.core.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

Cells = Array | Sequence[Any]


class Page(NamedTuple):
    """What stands above and below a run of tables."""

    procedure: str = ""
    titles: tuple[str, ...] = ()
    footnotes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Style:
    """How a table is shown to people. Elsewhere only `labels` counts: a level 2.0 becomes 2."""

    labels: int = 1  # the leading columns that identify a row, and are shown as they are
    headers: Mapping[str, str] = field(default_factory=dict)
    texts: Mapping[str, Sequence[str]] = field(default_factory=dict)  # in place of the values
    marks: Mapping[str, Sequence[str]] = field(default_factory=dict)  # after the values
    aliases: Mapping[str, str] = field(default_factory=dict)  # SAS's names, for ODS OUTPUT
    hidden: tuple[str, ...] = ()
    literal: bool = False  # whether the columns are a user's, so that their names say nothing
    brief: bool = False  # whether a long table may be cut short
    housekeeping: bool = False  # whether it describes the analysis, so that a page may fold it away
    layout: Table | None = None  # shown in its place, as a crosstabulation is for a row per cell


@dataclass(frozen=True, repr=False)
class Table:
    """A table under its ODS name. `by` holds the values of its BY group."""

    name: str
    title: str
    data: Mapping[str, Cells]
    notes: Sequence[str] = ()
    style: Style = Style()
    step: int = 0
    by: Mapping[str, Any] = field(default_factory=dict)
    page: Page = field(default_factory=Page)

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self.data)

    @property
    def rows(self) -> list[list[Any]]:
        """The rows as plain Python values, with None for a missing one."""
        labels = self.style.labels
        columns = (
            plain_values(cells, whole=place < labels)
            for place, cells in enumerate(self.data.values())
        )
        return list(map(list, zip(*columns, strict=True)))

    def __len__(self) -> int:
        return len(next(iter(self.data.values()), ()))

    def to_frame(self) -> pd.DataFrame:
        """The table as a DataFrame, with the same columns."""
        import pandas as pd

        def column(place: int, cells: Cells) -> Cells:
            values = np.asarray(cells) if place < self.style.labels else None
            if (
                values is not None
                and values.dtype.kind == "f"
                and (abs(values) < 2**53).all()
                and not (values % 1).any()
            ):
                return values.astype(np.int64)
            return cells

        return pd.DataFrame(
            {name: column(k, cells) for k, (name, cells) in enumerate(self.data.items())}
        )

    def __repr__(self) -> str:
        from catpy.report.formats import text

        return text.of_table(self)

    def _repr_html_(self) -> str:
        from catpy.report.formats import html

        return html.styled(html.of_table(self))


def plain_values(cells: Cells, *, whole: bool = False) -> list[Any]:
    """Cells as Python values, None where missing. With `whole`, a level such as 2.0 becomes 2."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, float):
            return value
        if not math.isfinite(value):
            return None
        return int(value) if whole and value % 1 == 0 and abs(value) < 2**53 else value

    return list(map(plain, cells.tolist() if isinstance(cells, np.ndarray) else cells))


def beside(
    before: Mapping[str, Cells], variables: Mapping[str, Cells], after: Mapping[str, Cells]
) -> dict[str, Cells]:
    """A user's variables among a table's own columns. One that shares a name gains a _."""
    taken, data = {name.lower() for name in (*before, *after)}, dict(before)
    for name, cells in variables.items():
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        data[name] = cells
    return data | dict(after)


def numbered(matrix: Array, prefix: str = "Col") -> dict[str, Cells]:
    """A matrix as columns called Col1, Col2 and so on."""
    return {f"{prefix}{place}": column for place, column in enumerate(matrix.T, 1)}


def stacked(parts: Sequence[Mapping[str, Cells]]) -> dict[str, Cells]:
    """Parts that have the same columns, one under another."""
    return {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
