"""RESPONSE READ: functions and their covariance from a TYPE=EST data set."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import plural
from catpy.data.column import Columns
from catpy.estimators import linalg
from catpy.estimators.covariance import DenseCovariance
from catpy.estimators.gsk.functions import Functions

_ASYMMETRY = 1e-4  # that two correlations may differ by, since they are typed to a few digits
_NEGATIVE_VARIANCE = -1e-9  # an eigenvalue of the correlations under this is no rounding error


def read_functions(
    columns: Columns, kind: str, name: str, variables: Sequence[str], span: Span
) -> Functions:
    """The q functions in the PARMS row of some variables, with the q x q of their COV rows.

    `kind` and `name` are the data's spellings of _TYPE_ and _NAME_.
    """
    for variable in (kind, name, *variables):
        if columns[variable].character != (variable in (kind, name)):
            raise CatpyError(
                f"{variable} is of the wrong type. _TYPE_ and _NAME_ are text, and the functions "
                "are numeric.",
                span,
            )
    kinds, names = (
        np.array([text.strip().lower() for text in columns[key].dense()], object)
        for key in (kind, name)
    )
    values = np.column_stack([columns[variable].dense() for variable in variables])
    F = _one_row(values[kinds == "parms"], "_TYPE_='PARMS'", span)
    rows = []
    for variable in variables:
        matching = values[(kinds == "cov") & (names == variable.lower())]
        rows.append(_one_row(matching, f"_TYPE_='COV' and _NAME_='{variable}'", span))
    V = np.array(rows)
    _check_covariance(V, variables, span)
    return Functions(F[None], DenseCovariance((V + V.T) / 2))


def _one_row(rows: Array, condition: str, span: Span) -> Array:
    if len(rows) != 1:
        raise CatpyError(
            f"READ needs one row with {condition}, and the data has "
            f"{plural(len(rows), 'such row')}. Add it, or choose among them with WHERE or BY.",
            span,
        )
    if not np.isfinite(rows).all():
        raise CatpyError(
            f"The row with {condition} has a missing value. Fill it in, or read fewer functions.",
            span,
        )
    return np.asarray(rows[0])


def _check_covariance(V: Array, variables: Sequence[str], span: Span) -> None:
    R = linalg.correlation(V)[0]
    asymmetry = abs(R - R.T)
    if asymmetry.max() > _ASYMMETRY:
        i, j = divmod(int(asymmetry.argmax()), len(R))
        raise CatpyError(
            f"The covariance of {variables[i]} and {variables[j]} is {V[i, j]:g} in one row and "
            f"{V[j, i]:g} in the other. Correct one.",
            span,
        )
    if np.linalg.eigvalsh(R)[0] < _NEGATIVE_VARIANCE:
        raise CatpyError(
            "The COV rows are not a covariance matrix, since they imply a negative variance. "
            "Check them.",
            span,
        )
