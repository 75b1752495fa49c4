"""Every number of the HOMOGENEITY statement, against oracles/homogeneity.R."""

import pytest
from support import answers, run_on, same_tables

OPTIONS = {
    "table": ("drop", "symmetry"),
    "rank": ("drop", "scores=rank"),
    "ridit": ("drop", "scores=ridit"),
    "typed": ("drop", "scores=(100 400 450)"),
    "incomplete": ("available", "scores=table"),
    "incomplete_rank": ("available", "scores=rank"),
    "incomplete_ridit": ("available", "scores=ridit"),
}


@pytest.mark.parametrize("case", OPTIONS)
def test_tables(case):
    incomplete, options = OPTIONS[case]
    report = run_on(
        "panel",
        f"""weight n; response means; model y1*y2*y3 = arm / incomplete={incomplete};
            homogeneity / {options};""",
    )
    same_tables(report, answers("homogeneity", case))
