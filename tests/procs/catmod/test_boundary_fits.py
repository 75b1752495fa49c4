"""What METHOD=ML prints when a marginal probability is fitted as 0."""

import numpy as np
import pytest
from support import close, said

import catpy

# The first arm's table is symmetric, and the second arm never uses level 3.
DATA = """data d; input arm y1 y2 n @@; datalines;
1 1 1 20  1 1 2 9  1 2 1 9  1 2 2 25  1 2 3 8  1 3 2 8  1 3 3 21
2 1 1 40  2 1 2 6  2 2 1 18  2 2 2 36
;
"""


@pytest.mark.parametrize(("function", "infinite"), [("marginals", False), ("clogits", True)])
def test_the_zeros_are_named_and_g2_is_mcnemars(function, infinite):
    report = catpy.run(
        f"{DATA} proc catmod; weight n; response {function}; "
        "model y1*y2 = arm|cut / method=ml; repeated visit 2, cut 2;"
    )
    G2 = 2 * (6 * np.log(6 / 12) + 18 * np.log(18 / 12))
    close(report.table("ANOVA")[["DF", "ChiSq"]].iloc[-1], [4, G2], 1e-6)
    close(report.table("AdjustedFit")[["DF", "Value"]].iloc[0], [3, G2], 1e-6)
    assert report.table("Estimates").Estimate.isna().any() == infinite
    warning = said(report, "warning")
    assert "y1=3 in population 2 (arm=2) and y2=3 in population 2 (arm=2) to zero" in warning
    assert ("no finite estimate" in warning) == infinite and "has rank" not in warning
