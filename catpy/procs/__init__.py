"""The steps that catpy runs. To add a procedure, subclass `base.Procedure` and register it here."""

from __future__ import annotations

import importlib

from catpy.procs.base import Procedure

_REGISTRY = {
    "data": "utilities.datastep:DataStep",
    "catmod": "catmod:Catmod",
    "genmod": "regression.genmod:Genmod",
    "logistic": "regression.logistic:Logistic",
    "format": "utilities.formats:Format",
    "sort": "utilities.sort_print:Sort",
    "print": "utilities.sort_print:Print",
    "import": "utilities.exchange:Import",
    "export": "utilities.exchange:Export",
}
NAMES = list(_REGISTRY)[1:]

# Procedures, supported or not, that take more statements after a RUN.
RUN_GROUPS = frozenset(
    [
        "catmod",
        "anova",
        "arima",
        "catalog",
        "datasets",
        "document",
        "ds2",
        "factex",
        "fedsql",
        "g3d",
        "gchart",
        "gcontour",
        "glm",
        "gmap",
        "gplot",
        "greplay",
        "gslide",
        "iml",
        "model",
        "optex",
        "optmodel",
        "plan",
        "plot",
        "reg",
        "sql",
        "template",
    ]
)


def find(name: str) -> type[Procedure] | None:
    if name not in _REGISTRY:
        return None
    module, _, attribute = _REGISTRY[name].partition(":")
    kind: type[Procedure] = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
    return kind
