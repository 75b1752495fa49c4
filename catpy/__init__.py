"""PROC CATMOD programs and the Grizzle-Starmer-Koch method, in Python."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from catpy.core.version import VERSION

__version__ = VERSION
__all__ = [
    "CatpyError",
    "Fit",
    "Report",
    "Table",
    "catmod",
    "freq",
    "genmod",
    "load_ipython_extension",
    "logistic",
    "response_function",
    "run",
]

if TYPE_CHECKING:
    from catpy.api.fit import Fit
    from catpy.api.functions import response_function
    from catpy.api.report import Report
    from catpy.api.run import catmod, freq, genmod, logistic, run
    from catpy.core.errors import CatpyError
    from catpy.frontends.notebook import load_ipython_extension
    from catpy.report.table import Table

_HOMES = {
    "CatpyError": "core.errors",
    "Fit": "api.fit",
    "Report": "api.report",
    "Table": "report.table",
    "catmod": "api.run",
    "freq": "api.run",
    "genmod": "api.run",
    "load_ipython_extension": "frontends.notebook",
    "logistic": "api.run",
    "response_function": "api.functions",
    "run": "api.run",
}


def __getattr__(name: str) -> Any:
    # On first use, so that `catpy --help` does not wait for pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'catpy' has no attribute {name!r}")
    return getattr(importlib.import_module(f"catpy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
