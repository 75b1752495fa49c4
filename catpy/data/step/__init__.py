"""The DATA step: compiled once to closures, then run by SAS's implicit loop."""

from __future__ import annotations

from collections.abc import Sequence

from catpy.core.progress import Progress
from catpy.core.wording import listing
from catpy.data.expressions.pdv import Pdv
from catpy.data.library import Library
from catpy.data.step.context import Context, Signal
from catpy.data.step.statements import Statements
from catpy.data.view import reshaped
from catpy.syntax.blocks import nest
from catpy.syntax.datastep import Data, Datalines, Output
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.nodes import Name, Node, walk


def run_step(header: Data, statements: Sequence[Node], library: Library, symbols: Symbols) -> None:
    pdv, log = Pdv(library.formats), library.log
    step = Context(header, pdv, library, symbols)
    counter = pdv.automatic(Name(header.span, "_N_")).index
    flag = pdv.automatic(Name(header.span, "_ERROR_")).index
    if any(name.key == "_infile_" for name in walk(tuple(statements), Name)):
        pdv.automatic(Name(header.span, "_INFILE_"), "")
    lines = next((s.span for s in statements if isinstance(s, Datalines)), None)
    compiler = Statements(step, statements, lines)
    program = nest(statements)
    body = compiler.block(program)
    compiler.finish()
    write = None if any(walk(program, Output)) else step.writer(step.outputs)
    step.start()

    values = pdv.values
    resets = [(slot.index, slot.blank) for slot in pdv.slots.values() if not slot.retained]
    resets.append((flag, 0.0))
    passes = 0
    try:
        with Progress("DATA step, rows:") as progress:
            while True:
                passes += 1
                if passes % 4096 == 0:
                    step.check_passes(passes)
                    progress.update(passes)
                values[counter], reads, step.loops = float(passes), step.reads, 0
                for index, blank in resets:
                    values[index] = blank
                for prepare in step.before_pass:
                    prepare()
                signal = body()
                if signal is Signal.STOP:
                    break
                if write and signal is not Signal.DELETE:
                    write()
                if step.reads == reads:
                    break
    finally:
        pdv.report(log)

    if unset := [slot for slot in pdv.slots.values() if not slot.assigned]:
        names = listing(slot.name for slot in unset)
        log.warn(f"Nothing gives a value to {names}. Check the spelling.", unset[0].span)
    if pdv.random is not None:
        log.note("Random numbers follow the seed, but they are not the ones SAS would draw.")
    for output in step.outputs:
        library.store(output.target, reshaped(output.dataset(), compiler.changes, log))
