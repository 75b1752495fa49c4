"""Tells a loop that never ends from one that is merely long.

A loop is refused at once if the variables that decide its end come back to values that they have
had, since it must then go round for ever. Otherwise it is refused only after it has run for
`limits.LOOP_SECONDS`, and only while it neither reads data nor nears an end.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.data.column import Value
from catpy.data.expressions.by_row import Thunk, thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.step.by_row.state import DataPosition, StepState
from catpy.data.step.termination import Termination

PASSES_BETWEEN_LOOKS = 1024

_WINDOWS = 7  # into which LOOP_SECONDS is divided, to measure progress
_STEADY = 3  # windows in a row over which a distance must not grow, since noise may fall once
_SLACK = 3  # by how much a loop's first passes may overstate the work that is left


class _Sample(NamedTuple):
    """How far a loop had got at one moment."""

    seconds: float
    passes: int
    distances: list[float]
    position: DataPosition


class LoopWatch:
    """Watches one run of a loop's passes. `to_last` is the index's distance from its TO value."""

    def __init__(
        self, ending: Termination, to_last: Callable[[], float], span: Span, state: StepState
    ) -> None:
        self._ending, self._span, self._state = ending, span, state
        self._to_last = to_last
        self._looks = 0
        self._remembered: list[Value] | None = None
        self._first = self._latest = self._sample()
        self._steady: deque[set[int]] = deque(maxlen=_STEADY)  # the distances that did not grow

    def look(self) -> int:
        """Refuse the loop if it seems endless. Returns the passes to make before the next look."""
        if self._ending.is_closed:
            self._check_for_a_cycle()
        if time.process_time() - self._latest.seconds >= limits.LOOP_SECONDS / _WINDOWS:
            self._check_progress()
        return PASSES_BETWEEN_LOOKS + len(self._ending.slots)

    def _check_for_a_cycle(self) -> None:
        """Brent's (1980) method: compare with values that are remembered at looks 1, 2, 4, ..."""
        values = self._state.pdv.values
        # Lists take one NaN object to equal itself, and two never, which errs on the safe side.
        current = [values[slot.index] for slot in self._ending.slots]
        if current == self._remembered:
            cause = "nothing in it changes what would end it"
            if names := self._names():
                cause = f"its end depends on {names}, whose values only repeat"
            raise CatpyError(
                f"This loop never ends: {cause}. Correct its condition or its body.", self._span
            )
        self._looks += 1
        if self._looks.bit_count() == 1:
            self._remembered = current

    def _check_progress(self) -> None:
        before, now = self._latest, self._sample()
        self._latest = now._replace(position=max(now.position, before.position))
        pairs = enumerate(zip(before.distances, now.distances, strict=True))
        self._steady.append({which for which, (old, new) in pairs if new <= old})
        if now.seconds - self._first.seconds < limits.LOOP_SECONDS:
            return
        if now.position > before.position:
            return
        if any(self._closes_in_time(which, now) for which in set.intersection(*self._steady)):
            return
        names = self._names()
        raise CatpyError(
            f"This loop has made {now.passes:,} passes, and shows no sign of ending within the "
            f"limit of {limits.LOOP_PASSES:,}. Check its condition{names and f' on {names}'}. If "
            "it is right, give it a count, as in: do try = 1 to 10000000 until (...);",
            self._span,
        )

    def _closes_in_time(self, which: int, now: _Sample) -> bool:
        """Whether a distance, at its average rate so far, reaches 0 within the limit on passes."""
        left = now.distances[which]
        rate = (self._first.distances[which] - left) / (now.passes - self._first.passes or 1)
        return rate > 0 and left / rate <= _SLACK * (self._state.loop_limit - now.passes)

    def _sample(self) -> _Sample:
        state = self._state
        distances = [self._to_last()]
        if self._ending.distances:
            scratch = Pdv(state.step.scope)  # which keeps any warnings out of the log
            scratch.values[:] = state.pdv.values
            distances += (_attempt(thunk(each, scratch)) for each in self._ending.distances)
        sizes = list(map(abs, distances))
        return _Sample(time.process_time(), state.loop_passes, sizes, state.position)

    def _names(self) -> str:
        """The variables that decide the loop's end, without those that a program cannot name."""
        return listing(slot.name for slot in self._ending.slots if " " not in slot.name)


class ReadingWatch:
    """Watches the implicit loop, which ends only if its INPUT statements move on."""

    def __init__(self, state: StepState) -> None:
        self._state = state
        self._furthest, self._since = state.position, time.process_time()

    def look(self) -> None:
        """Refuse a step that has got no further in its data for `limits.LOOP_SECONDS`."""
        if (position := self._state.position) > self._furthest:
            self._furthest, self._since = position, time.process_time()
        elif time.process_time() - self._since >= limits.LOOP_SECONDS:
            raise CatpyError(
                "This step reads the same data over and over. Look for an INPUT that never moves "
                "on, such as one with @@ that sets its own column.",
                self._state.step.span,
            )


def _attempt(distance: Thunk) -> float:
    """A distance, or NaN if it cannot be computed here, as when a subscript is out of range."""
    try:
        return float(distance())
    except CatpyError:
        return math.nan
