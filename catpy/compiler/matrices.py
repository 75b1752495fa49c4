"""Matrices that are typed into a program."""

from __future__ import annotations

import numpy as np

from catpy.compiler.coding import LARGEST_ENTRY
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import plural
from catpy.syntax import nodes


def matrix_of(node: nodes.Matrix) -> Array:
    """The numbers of a matrix, whose rows must be of one length."""
    for row in node.rows:
        if len(row) != len(node.rows[0]):
            raise CatpyError(
                f"This row has {plural(len(row), 'number')}, and the first row has "
                f"{len(node.rows[0])}. Check the commas between rows.",
                row[0].span,
            )
        for number in row:
            if abs(number.value) > LARGEST_ENTRY:
                raise CatpyError(
                    "This number is too large to work with. Rescale the matrix.", number.span
                )
    return np.array([[number.value for number in row] for row in node.rows])
