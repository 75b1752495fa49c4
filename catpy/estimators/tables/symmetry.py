"""Likelihood-ratio tests of symmetry and quasi-symmetry, in one population's full table.

Symmetry gives one probability to all the cells that are permutations of one another: an orbit.
Quasi-symmetry adds a main effect for each occasion, and with marginal homogeneity it is symmetry.

Source: Caussinus (1966); Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from catpy.core.arrays import Array, group_rows
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.ipf import IpfCriterion, deviance, ipf

# IPF runs nearly to rounding error, so that a count which tends to zero has time to show it.
_EPSILON = 1e-13
_CYCLES = 20_000

# A fitted count under this share of a subject, or of the least count, is tending to zero.
_VANISHED = 1e-3


class SymmetryTest(StrEnum):
    """The tests, by the names that they are reported under."""

    SYMMETRY = "Symmetry"
    QUASI_SYMMETRY = "Quasi-symmetry"
    DIFFERENCE = "Difference"  # of the two: marginal homogeneity, given quasi-symmetry


def symmetry(levels: Array, w: Array, size: int) -> dict[SymmetryTest, ChiSquare]:
    """Return the tests for complete profiles (cells x occasions) of `size` levels, with counts w.

    An empty orbit has no df. If quasi-symmetry has no finite estimate, only symmetry is tested.
    """
    shape = (size,) * levels.shape[1]
    cells = np.indices(shape).reshape(len(shape), -1).T
    y = np.bincount(np.ravel_multi_index(tuple(levels.T), shape), w, len(cells))
    orbit = group_rows(np.sort(cells, axis=1))[0]
    occupied = np.bincount(orbit, y)[orbit] > 0
    cells, y = cells[occupied], y[occupied]
    _, first_cell, orbit = np.unique(orbit[occupied], return_index=True, return_inverse=True)

    orbit_means = np.bincount(orbit, y) / np.bincount(orbit)
    symmetric = ChiSquare.of(len(y) - len(orbit_means), deviance(y, orbit_means[orbit]))

    quasi = ipf(y, [orbit, *cells.T], IpfCriterion.LOGL, _EPSILON, _CYCLES)
    if not quasi.converged or quasi.fitted.min() < _VANISHED * min(1, y[y > 0].min()):
        return {SymmetryTest.SYMMETRY: symmetric}
    main_effects = np.equal.outer(cells, np.arange(size)).reshape(len(y), -1).astype(float)
    within_orbits = main_effects - main_effects[first_cell[orbit]]
    extra_parameters = linalg.split_space(within_orbits)[0].shape[1]
    G2 = deviance(y, quasi.fitted)
    return {
        SymmetryTest.SYMMETRY: symmetric,
        SymmetryTest.QUASI_SYMMETRY: ChiSquare.of(symmetric.df - extra_parameters, G2),
        SymmetryTest.DIFFERENCE: ChiSquare.of(extra_parameters, symmetric.value - G2),
    }
