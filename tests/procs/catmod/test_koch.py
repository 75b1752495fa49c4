"""The examples of Koch et al. (1977), Biometrics 33, 133-158, to the digits printed there."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support import DRUGS, ROOT, row, typed

import catpy


def example(name, more=""):
    return catpy.run((ROOT / "examples" / f"{name}.cat").read_text() + more)


def printed(value):
    return pytest.approx(value, abs=0.0101)


def test_three_drugs():
    report = example("drugs")
    assert row(report.table("ANOVA"), "drug")[["DF", "ChiSq"]].tolist() == printed([2, 6.58])
    assert row(report.table("ANOVA", 2), "Residual")[["DF", "ChiSq"]].tolist() == printed([1, 0])


def test_total_symmetry_of_the_drugs():
    X = np.eye(4)[[0, 1, 2, 3, 2, 3, 3]]
    report = catpy.run(f"""{DRUGS} weight n; response joint; model a*b*c = {typed(np.eye(7))};
        contrast 'symmetry' all_parms 0 1 -1, all_parms 0 1 0 0 -1, all_parms 0 0 0 1 0 -1,
                            all_parms 0 0 0 1 0 0 -1; run;
        model a*b*c = {typed(X)};""")
    assert report.table("Contrasts").loc[0, ["DF", "ChiSq"]].tolist() == printed([4, 16.29])
    assert row(report.table("ANOVA", 2), "Residual")[["DF", "ChiSq"]].tolist() == printed([3, 0.51])


def test_crossover():
    fit = example("crossover").fits[0]
    assert fit.params.tolist() == printed([0.34, 0.60, 0.16, -0.04, 0.05, 0.13])
    assert fit.anova.ChiSq.tolist() == printed([49.21, 4.81, 31.16, 0.41])
    tests = fit.summary().table("Contrasts").ChiSq.tolist()
    assert tests == printed([40.37, 6.37, 47.55, 3.68, 21.17])


def test_longitudinal_trial():
    X = block_diag(*[[[1, 0], [1, 1], [1, 2]]] * 4)
    reduced, full = example("longitudinal", f"model week1*week2*week4 = {typed(X)};").fits
    assert reduced.params.tolist() == printed([-0.07, -1.35, 0.49, 1.46])
    assert reduced.anova.ChiSq[2:].tolist() == printed([26.35, 125.08, 4.20])
    assert reduced.summary().table("Contrasts").ChiSq.tolist() == printed([77.02, 59.12])
    assert row(full.anova, "Residual")[["DF", "ChiSq"]].tolist() == printed([4, 1.60])
    for column, expected in ((0, 44.47), (1, 29.46)):
        C = np.kron(np.diff(np.eye(4), axis=0), np.eye(2)[column])
        assert full.contrast(C).ChiSq[0] == printed(expected)
