"""CATMOD's OUT= and OUTEST= data sets."""

import numpy as np
import pandas as pd
import pytest
from support import DRUGS, close, ratings, row

import catpy


def test_outest_can_be_read_back():
    report = catpy.run(f"""{DRUGS} weight n; response marginals / outest=est; model a*b*c = ; run;
        proc catmod data=est; response read b1-b3; model _f_ = _response_; factors drug 3;""")
    assert row(report.table("ANOVA", 2), "drug").ChiSq == pytest.approx(6.58, abs=0.005)


def test_out_has_functions_and_then_cells():
    frame = ratings(7)
    out = catpy.run("response / out=o; model y1 = arm;", {"d": frame}).datasets["o"]
    assert out._TYPE_.tolist() == (["FUNCTION"] * 2 + ["PROB"] * 3) * 2
    shares = pd.crosstab(frame.arm, frame.y1, normalize="index").to_numpy().ravel()
    close(out[out._TYPE_ == "PROB"]._PRED_, shares)
    close(out[out._TYPE_ == "PROB"]._SEPRED_, np.sqrt(shares * (1 - shares) / 150), 1e-4)
