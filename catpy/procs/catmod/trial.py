"""The trial by which a remedy is known to work before a message offers it."""

from catpy.compiler.catmod.model import Compiled
from catpy.core.log import Log
from catpy.procs.catmod import methods
from catpy.procs.catmod.backends import solve


def can_fit(model: Compiled) -> bool:
    """Whether each method that a model asks for converges. One that refuses raises its error."""
    log = Log()
    backends = methods.choose(model, log)
    return all(solve(model, backend, log, None).estimate.converged for backend in backends)
