"""An analysis too large for memory is refused, with a size that grows as its largest array does."""

import re

import numpy as np
import pandas as pd
import pytest
from support import failure


def frame_of(levels, populations):
    """Every level of y1 and y2 occurs, and so does every population g."""
    row = np.arange(max(levels, populations))
    return pd.DataFrame({"y1": row % levels, "y2": (row + 1) % levels, "g": row % populations})


# The program, the levels and populations of its data, and the numbers in its largest array.
CASES = {
    "V_F": (
        "population g; response marginals; model y1*y2 = / averaged noprofile;",
        (200, 2_000),
        lambda levels, populations: populations * (2 * levels) ** 2,
    ),
    "HOMOGENEITY": (
        "population g; response means; model y1*y2 = / noprofile; homogeneity;",
        (200, 2_000),
        lambda levels, populations: populations * (2 * levels) ** 2,
    ),
    "FREQ": (
        "population g; response means; model y1 = / method=pwls freq noprofile;",
        (1_000, 20_000),
        lambda levels, populations: populations * levels,
    ),
    "UN": (
        "proc genmod; model y2 = / dist=poisson; repeated subject=g / within=y1 type=un;",
        (500, 2_000),
        lambda levels, populations: populations * levels**2,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_size_in_a_refusal(case):
    program, (levels, populations), numbers = CASES[case]
    shapes = [(levels, populations), (2 * levels, 3 * populations)]
    ratios = []
    for shape in shapes:
        message = failure(program, d=frame_of(*shape)).message
        gigabytes = float(re.search(r"would take (\S+) GB", message)[1].replace(",", ""))
        ratios.append(gigabytes / (8 * numbers(*shape) / 2**30))
    assert 1 - 0.01 < ratios[0] < 25  # for the copies that are made of it
    assert ratios[1] == pytest.approx(ratios[0], rel=0.02)
