"""The study of true levels in examples/: it runs, and its stored figures bear out the manual."""

import runpy

import pandas as pd
import pytest
from support import ROOT

STUDY = runpy.run_path(str(ROOT / "examples/levels.py"))
STORED = pd.read_csv(ROOT / "examples/levels.csv")


@pytest.mark.parametrize("method", STUDY["METHODS"])
def test_the_study_runs(method):
    design = STUDY["DESIGNS"][0]
    figures = STUDY["study"](design, method, 10)
    stored = STORED[(STORED.Design == design.name) & (STORED.Method == method)]
    assert list(figures) == list(stored)
    assert figures.Test.tolist() == stored.Test.tolist()


def test_the_advised_tests_hold_their_level():
    assert set(STORED.Design) == {design.name for design in STUDY["DESIGNS"]}
    advised = STORED[(STORED.Test != "Null score") & (STORED.Fitted >= 200)]
    assert (advised.AdvisedLevel <= 7.5).mean() >= 0.9
    assert 3 <= advised.AdvisedLevel.mean() <= 6
    assert (advised[advised.AdvisedLevel > 10].Cautioned > 90).all()
    assert (advised[advised.Level > 10].Warned > 90).all()
