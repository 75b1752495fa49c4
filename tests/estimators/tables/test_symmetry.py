"""Tests of symmetry, against Poisson regressions."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import cells, close

from catpy.estimators.tables.symmetry import SymmetryTest, symmetry


@pytest.mark.parametrize(("size", "occasions"), [(4, 2), (3, 3)])
def test_deviances_without_the_empty_orbit(size, occasions):
    levels = cells(size, occasions)
    levels = levels[levels.sum(axis=1) != 1]
    y = np.random.default_rng(size).integers(1, 30, len(levels)).astype(float)
    orbit = np.unique(np.sort(levels), axis=0, return_inverse=True)[1]
    orbits = np.eye(orbit.max() + 1)[orbit]
    effects = np.eye(size)[levels[:, 1:], 1:].reshape(len(y), -1)
    narrow, wide = (
        sm.GLM(y, X, sm.families.Poisson()).fit() for X in (orbits, np.hstack([orbits, effects]))
    )
    expected = np.array([(fit.df_resid, fit.deviance) for fit in (narrow, wide)])
    tests = symmetry(levels, y, size)
    close([tests[name] for name in SymmetryTest], [*expected, expected[0] - expected[1]], 1e-6)


def test_change_in_one_direction_alone_leaves_only_symmetry(monkeypatch):
    monkeypatch.setattr("catpy.estimators.tables.symmetry._CYCLES", 500)
    tests = symmetry(np.array([[0, 0], [0, 1], [1, 1]]), np.array([4.0, 6, 5]), 2)
    assert list(tests) == ["Symmetry"]
    close(tests[SymmetryTest.SYMMETRY], (1, 12 * np.log(2)))
