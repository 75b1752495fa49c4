"""RESPONSE READ: functions and their covariance from a TYPE=EST data set."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.column import Columns
from catpy.estimators import linalg
from catpy.estimators.gsk.moments import Functions


def read_functions(
    columns: Columns, kind: str, name: str, variables: Sequence[str], span: Span
) -> Functions:
    """`kind` and `name` are the variables _TYPE_ and _NAME_."""
    for variable in (kind, name, *variables):
        if columns[variable].character != (variable in (kind, name)):
            raise CatpyError(
                f"{variable} is of the wrong type. _TYPE_ and _NAME_ are text, and the functions "
                "are numeric.",
                span,
            )
    kinds, names = (
        np.array([v.strip().lower() for v in columns[key].dense()], object) for key in (kind, name)
    )
    values = np.column_stack([columns[variable].dense() for variable in variables])
    wanted = {"_TYPE_='PARMS'": kinds == "parms"}
    wanted |= {
        f"_TYPE_='COV' and _NAME_='{v}'": (kinds == "cov") & (names == v.lower()) for v in variables
    }
    for what, rows in wanted.items():
        if rows.sum() != 1:
            raise CatpyError(
                f"READ needs one row with {what}, and the data has "
                f"{plural(rows.sum(), 'such row')}. Add it, or choose among them with WHERE or BY.",
                span,
            )
        if not np.isfinite(values[rows]).all():
            raise CatpyError(
                f"The row with {what} has a missing value. Fill it in, or read fewer functions.",
                span,
            )
    F, *rest = (values[rows][0] for rows in wanted.values())
    V = np.array(rest)
    R = linalg.correlation(V)[0]
    if abs(R - R.T).max() > 1e-4:
        i, j = divmod(int(abs(R - R.T).argmax()), len(R))
        raise CatpyError(
            f"The covariance of {variables[i]} and {variables[j]} is {V[i, j]:g} in one row and "
            f"{V[j, i]:g} in the other. Correct one.",
            span,
        )
    if np.linalg.eigvalsh(R)[0] < -1e-9:
        raise CatpyError(
            "The COV rows are not a covariance matrix, since they imply a negative variance. "
            "Check them.",
            span,
        )
    return Functions(F[None], (V + V.T)[None] / 2)
