"""The procedures by name. To add one, subclass `base.Procedure` and list it here."""

from __future__ import annotations

import importlib
from typing import Any

from catpy.procs.base import Procedure

# Each is imported when a program first uses it.
_CLASSES = {
    "data": "utilities.datastep:DataStep",
    "catmod": "catmod.procedure:ProcCatmod",
    "genmod": "regression.genmod:ProcGenmod",
    "gee": "regression.gee:ProcGee",
    "logistic": "regression.logistic:ProcLogistic",
    "freq": "freq.procedure:ProcFreq",
    "format": "utilities.formats:ProcFormat",
    "sort": "utilities.sort:ProcSort",
    "print": "utilities.print:ProcPrint",
    "transpose": "utilities.transpose:ProcTranspose",
    "means": "utilities.means.procedure:ProcMeans",
    "summary": "utilities.means.procedure:ProcSummary",
    "import": "utilities.exchange:ProcImport",
    "export": "utilities.exchange:ProcExport",
}
NAMES = [name for name in _CLASSES if name != "data"]

_SURVEY = (
    "Its WEIGHT, STRATA and CLUSTER statements become one: survey weight=w strata=s cluster=c;"
)
# What to use in place of some procedures that catpy lacks.
SUBSTITUTES = {
    "surveylogistic": f"Use PROC LOGISTIC with a SURVEY statement. {_SURVEY}",
    "surveyfreq": f"Use PROC CATMOD with RESPONSE MARGINALS and a SURVEY statement. {_SURVEY}",
    "surveymeans": f"Use PROC GENMOD or CATMOD with a SURVEY statement. {_SURVEY}",
    "surveyreg": f"Use PROC GENMOD with a SURVEY statement. {_SURVEY}",
}

# SAS's procedures, supported or not, that take more statements after a RUN.
RUN_GROUPS = frozenset(
    {"catmod", "anova", "arima", "factex", "glm", "model", "optex", "optmodel", "plan", "reg"}
    | {"catalog", "datasets", "document", "ds2", "fedsql", "iml", "sql", "template"}
    | {"g3d", "gchart", "gcontour", "gmap", "gplot", "greplay", "gslide", "plot"}
)


def find(name: str) -> type[Procedure[Any]] | None:
    """The class of the procedure with this lower-case name, or None if catpy lacks it."""
    if name not in _CLASSES:
        return None
    module, _, attribute = _CLASSES[name].partition(":")
    kind: type[Procedure[Any]] = getattr(
        importlib.import_module(f"catpy.procs.{module}"), attribute
    )
    return kind
