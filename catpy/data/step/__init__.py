"""The DATA step, in two stages.

`binding` turns its statements into a typed `program`, and `by_row` runs that by SAS's implicit
loop.
"""

from __future__ import annotations

from collections.abc import Sequence

from catpy.core.wording import listing
from catpy.data.library import Library
from catpy.data.step.binding.statements import bind_step
from catpy.data.step.by_row import run_by_row
from catpy.data.step.recodes import with_missing_checks
from catpy.data.view import reshaped
from catpy.syntax.datastep import Data
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.nodes import Node


def run_step(header: Data, statements: Sequence[Node], library: Library, symbols: Symbols) -> None:
    """Run a DATA step, and store the data sets that it makes in the library."""
    log = library.log
    step = with_missing_checks(bind_step(header, statements, library))
    outcome = run_by_row(step, log, symbols.assign_from_step)
    if unset := [slot for slot in step.scope.slots.values() if not slot.assigned]:
        names = listing(slot.name for slot in unset)
        log.warn(f"Nothing gives a value to {names}. Check the spelling.", unset[0].span)
    if outcome.drew_random_numbers:
        log.note("Random numbers follow the seed, but they are not the ones SAS would draw.")
    for target, dataset in zip(step.outputs, outcome.datasets, strict=True):
        library.store(target, reshaped(dataset, step.changes, log))
