"""One table of rows and columns, as the statistics see it."""

from __future__ import annotations

from dataclasses import dataclass

from catpy.core.arrays import Array
from catpy.core.wording import abridged
from catpy.estimators.tables.scores import Scoring
from catpy.procs.freq.counting import Axis
from catpy.procs.freq.figures import count

_MOST_LISTED = 10  # levels in a note


@dataclass(frozen=True)
class TwoWay:
    """The counts of one stratum (R x C), or of them all (K x R x C), with their levels."""

    counts: Array
    rows: Axis
    columns: Axis
    scoring: Scoring

    @property
    def is_fourfold(self) -> bool:
        """Whether there are two rows and two columns."""
        return bool(self.counts.shape[-2:] == (2, 2))

    @property
    def row_scores(self) -> Array:
        """The scores that SCORES= gives the rows."""
        return self.scoring.scores(self.rows.values, self.counts.sum(axis=-1))

    @property
    def column_scores(self) -> Array:
        """The scores that SCORES= gives the columns."""
        return self.scoring.scores(self.columns.values, self.counts.sum(axis=-2))

    def scores_note(self, user: str, *axes: Axis) -> str:
        """A sentence that gives the scores of some variables, by default both, and their `user`."""
        if self.scoring is not Scoring.TABLE:
            orders = "; ".join(map(order_of, axes or (self.rows, self.columns)))
            return f"{user} {self.scoring.upper()} scores, in the order of {orders}."
        return f"{user} the scores of {'; '.join(map(_scores, axes or (self.rows, self.columns)))}."

    def comparison(self, relation: str) -> str:
        """The two rows as in "arm=new over arm=old"."""
        return f"{self.rows.condition(0)} {relation} {self.rows.condition(1)}"

    @property
    def ratios_note(self) -> str:
        """Which way round the odds ratio and the relative risks of a 2 x 2 table are."""
        first, second = self.columns.condition(0), self.columns.condition(1)
        return (
            f"Each ratio is {self.comparison('over')}. The odds and column 1 are of {first}, and "
            f"column 2 is of {second}."
        )


def order_of(axis: Axis) -> str:
    """A variable's levels, as in "pain: none < some < much"."""
    return f"{axis.name}: {' < '.join(_shortened(axis, list(map(axis.caption, _listed(axis)))))}"


def _scores(axis: Axis) -> str:
    pairs = [(axis.caption(level), count(float(axis.values[level]))) for level in _listed(axis)]
    texts = [label if label == score else f"{label}={score}" for label, score in pairs]
    return f"{axis.name}: {', '.join(_shortened(axis, texts))}"


def _listed(axis: Axis) -> range:
    return range(min(len(axis), _MOST_LISTED))


def _shortened(axis: Axis, texts: list[str]) -> list[str]:
    return abridged([*texts, *[""] * (len(axis) - len(texts))], _MOST_LISTED)
