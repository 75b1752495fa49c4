"""The coefficients of two-way tables, against peers that work from the subjects one by one."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.inter_rater import aggregate_raters, cohens_kappa, fleiss_kappa
from support import close

from catpy.estimators.tables.coefficients import (
    CohenKappa,
    Correlation,
    FleissKappa,
    Gamma,
    GwetAC1,
    TauB,
    Weighting,
    agreement_weights,
)

SCORES = np.array([0.0, 1, 3, 4])
LINEAR = agreement_weights(SCORES, Weighting.LINEAR)
SQUARE = [CohenKappa(LINEAR), FleissKappa(LINEAR), GwetAC1(LINEAR, LINEAR)]
ANY_SHAPE = [Gamma(), TauB(), Correlation(SCORES[:3], SCORES)]


def counts(shape, seed=1):
    return np.random.default_rng(seed).integers(0, 5, shape) ** 2


def subjects(table):
    return np.repeat(np.indices(table.shape).reshape(2, -1), table.ravel(), axis=1)


@pytest.mark.parametrize("weighting", [None, *Weighting])
def test_kappa_and_both_its_variances(weighting):
    table = counts((4, 4))
    p, n = table / table.sum(), table.sum()
    peer = cohens_kappa(table, SCORES if weighting else None, wt=weighting)
    kappa = CohenKappa(agreement_weights(SCORES, weighting))
    close(kappa(p).value, peer.kappa)
    close([kappa.variance(p) / n, kappa.null_variance(p) / n], [peer.var_kappa, peer.var_kappa0])


def test_fleiss_kappa_of_two_raters():
    table = counts((4, 4))
    expected = fleiss_kappa(aggregate_raters(subjects(table).T)[0])
    close(FleissKappa(np.eye(4))(table / table.sum()).value, expected)


def test_ac1_counts_the_levels_that_nobody_used():
    p = np.array([[118, 5], [2, 0]]) / 125  # Gwet (2008), Table 3
    close(GwetAC1(np.eye(2), np.eye(2))(p).value, 0.9408, 1e-4)
    chance = 0.972 * 0.028
    close(GwetAC1(np.eye(2), np.eye(3))(p).value, (0.944 - chance) / (1 - chance))


def test_association_in_a_rectangular_table():
    table = counts((3, 4))
    x, y = subjects(table)
    signs = np.sign(np.subtract.outer(x, x) * np.subtract.outer(y, y))
    expected = [
        signs.sum() / abs(signs).sum(),
        stats.kendalltau(x, y).statistic,
        np.corrcoef(SCORES[x], SCORES[y])[0, 1],
    ]
    close([coefficient(table / table.sum()).value for coefficient in ANY_SHAPE], expected)
    close(ANY_SHAPE[2].null_variance(table / table.sum()), 1)


@pytest.mark.parametrize("coefficient", SQUARE + ANY_SHAPE)
def test_gradients_of_a_stack(coefficient):
    shape = (2, 3, 3 if type(coefficient) in map(type, ANY_SHAPE) else 4, 4)
    p, other = (t / t.sum(axis=(2, 3), keepdims=True) for t in (counts(shape), counts(shape, 2)))
    step = 1e-6 * (other - p)
    change = (coefficient(p + step).value - coefficient(p - step).value) / 2
    close(1e6 * (coefficient(p).gradient * step).sum(axis=(2, 3)), 1e6 * change, 1e-6)
    close(coefficient(p).value[1, 2], coefficient(p[1, 2]).value)


@pytest.mark.parametrize("coefficient", [*SQUARE, Gamma(), TauB(), Correlation(SCORES, SCORES)])
def test_perfect_agreement_has_no_variance(coefficient):
    p = np.diag([1, 7, 2, 3]) / 13
    close(coefficient(p).value, 1, 1e-15)
    assert coefficient.variance(p) == 0 < coefficient.null_variance(p)


@pytest.mark.parametrize("coefficient", [Gamma(), TauB(), Correlation(SCORES / 7, SCORES)])
def test_no_association_with_a_constant(coefficient):
    p = np.outer([0, 0, 1, 0], [1, 7, 2, 3]) / 13
    assert np.isnan([coefficient(p).value, coefficient.variance(p)]).all()


def test_no_kappa_if_all_ratings_are_one_level():
    assert np.isnan(CohenKappa(LINEAR)(np.diag([0.0, 1, 0, 0])).value)
