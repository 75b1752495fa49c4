"""A progress bar for work that turns out to be long."""

import sys
import time
from types import TracebackType
from typing import ClassVar, Self

_PATIENCE = 2.0  # seconds before the bar appears
_WIDTH = 30


class Progress:
    """A bar on standard error, drawn if that is a terminal and a front end has set `enabled`."""

    enabled: ClassVar[bool] = False

    def __init__(self, task: str, total: float | None = None) -> None:
        self._task = task
        self._total = total
        self._next = time.monotonic() + _PATIENCE
        self._drawn = False

    def __enter__(self) -> Self:
        return self

    def update(self, done: float) -> None:
        """Show how much is done, at most ten times a second."""
        if not self.enabled or time.monotonic() < self._next or not sys.stderr.isatty():
            return
        self._next, self._drawn = time.monotonic() + 0.1, True
        if self._total:
            share = min(1.0, done / self._total)
            state = f"[{'#' * round(share * _WIDTH):<{_WIDTH}}] {share:4.0%}"
        else:
            state = f"{done:,.0f}"
        print(f"\r{self._task} {state}\x1b[K", end="", file=sys.stderr, flush=True)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
