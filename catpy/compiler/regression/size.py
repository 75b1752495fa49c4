"""Stops an id that is taken for a CLASS effect or a response, before minutes are spent on it.

Work is counted as the multiplications of one Newton step: n k (k^2 + p^2), for n rows, k logits
and p parameters. A model that is merely large is fitted, after a note.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span

_MANY_CLASS_LEVELS, _MANY_RESPONSE_LEVELS = 100, 20
_FEW_ROWS = 20  # at each level, as the visits of a subject are
_EVEN = 2  # no subject has more than this many times the average number of rows

# The work at which a fit takes some seconds:
_SLOW = 1e10
_SLOW_IF_THIN = 2e9  # for a measured response, whose design must first be made of full rank
_SLOW_IF_SEPARATED = 5e8  # as most are with a parameter for each subject
_SLOW_IF_RESPONSE_SEPARATED = 5e7  # where the linear program has a row for each row and level


class LevelCounts(NamedTuple):
    """A variable, and the number of rows at each of its levels."""

    name: str
    counts: Array

    @property
    def thin(self) -> bool:
        """Whether the levels have few rows each."""
        return bool(self.counts.mean() <= _FEW_ROWS)

    @property
    def even(self) -> bool:
        """Whether no level is much commoner than the others."""
        return bool(self.counts.max() <= _EVEN * self.counts.mean())


@dataclass(frozen=True)
class ModelSize:
    """The dimensions of a design that is yet to be made."""

    rows: int
    logits: int
    parameters: int
    span: Span

    @property
    def work(self) -> float:
        """The multiplications of one Newton step."""
        return float(self.rows) * self.logits * (self.logits**2 + self.parameters**2)

    def check_class(self, variable: LevelCounts, log: Log, *, measured: bool) -> None:
        """Refuse a CLASS effect that looks like an id, if the fit would be slow."""
        if len(variable.counts) <= _MANY_CLASS_LEVELS:
            return
        too_large = self.parameters > limits.PARAMETERS or not self._fits_in_memory
        # The search for separation has a row for each logit, and so grows faster with them.
        slow = self.work * self.logits > (_SLOW_IF_THIN if measured else _SLOW_IF_SEPARATED)
        name = variable.name
        self._check(
            variable,
            too_large or (variable.thin and slow) or (variable.even and self.work > _SLOW),
            "If it is a measurement, take it out of CLASS. If it identifies subjects, take it out "
            f"of MODEL, and use GENMOD's REPEATED SUBJECT={name}.",
            log,
        )

    def check_response(self, variable: LevelCounts, log: Log) -> None:
        """Refuse a response that looks like an id, if the fit would be slow."""
        if len(variable.counts) > _MANY_RESPONSE_LEVELS:
            slow = self.work > (_SLOW_IF_RESPONSE_SEPARATED if variable.thin else _SLOW)
            advice = (
                "Check that it is the response. If so, group its levels with a format, or use "
                "GENMOD with DIST=NORMAL."
            )
            self._check(variable, variable.even and slow, advice, log)

    @property
    def _fits_in_memory(self) -> bool:
        return 8.0 * self.rows * self.logits * self.parameters <= limits.ARRAY_BYTES

    def _check(self, variable: LevelCounts, refused: bool, advice: str, log: Log) -> None:
        cause = (
            f"{variable.name} has {len(variable.counts):,} levels in {self.rows:,} rows, so the "
            f"model has {self.parameters:,} parameters"
        )
        if refused:
            raise CatpyError(f"{cause}, which is too many to fit. {advice}", self.span)
        if self.work > _SLOW:
            log.note(f"{cause}, and its fit will be slow. {advice}", self.span)
