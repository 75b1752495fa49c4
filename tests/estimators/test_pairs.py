"""Coefficients of pairs in a chain, against the delta method on the whole table."""

import numpy as np
import pytest
from estimator_support import from_dense
from support import close, delta_method

from catpy.estimators.chain import Chain, Linear
from catpy.estimators.counts import Counts
from catpy.estimators.gsk.coefficients import null_errors
from catpy.estimators.gsk.functions import observe
from catpy.estimators.gsk.moments import Moments
from catpy.estimators.pairs import OfEachPair, OfMeanTable, PairTables
from catpy.estimators.tables.coefficients import CohenKappa, FleissKappa

PAIRS = PairTables(3, 3)
KAPPAS = OfEachPair(PAIRS, CohenKappa(np.eye(3)), "kappa")
FLEISS = OfMeanTable(PAIRS, FleissKappa(np.eye(3)), "fleiss")
TABLES = np.random.default_rng(1).integers(0, 9, (2, 3, 3, 3)) ** 2


def two_way(p):
    return [p.reshape(3, 3, 3).sum(axis=other) for other in (2, 1, 0)]


def kappas(p):
    chance = np.array([table.sum(axis=0) @ table.sum(axis=1) for table in two_way(p)])
    return 1 - (1 - np.array(list(map(np.trace, two_way(p))))) / (1 - chance)


def fleiss(p):
    margin = sum(table.sum(axis=0) + table.sum(axis=1) for table in two_way(p)) / 6
    agreement = np.mean(list(map(np.trace, two_way(p))))
    return np.array([(agreement - margin @ margin) / (1 - margin @ margin)])


def incomplete(rng, n, shares=(0.2, 0.5, 0.0)):
    """One population of independent ratings, with each rater's own margin and missing share."""
    margins = [(0.7, 0.2, 0.1), (0.1, 0.3, 0.6), (0.3, 0.4, 0.3)]
    levels = np.column_stack([rng.choice(3, n, p=margin) for margin in margins])
    levels[rng.random((n, 3)) < shares] = -1
    return Counts(np.zeros(n, int), levels, np.arange(n), np.ones(n), (3, 3, 3))


@pytest.mark.parametrize(("step", "textbook"), [(KAPPAS, kappas), (FLEISS, fleiss)])
def test_coefficients_with_their_covariance_and_null_errors(step, textbook):
    counts = from_dense(*TABLES)
    functions = observe(counts, Chain(PAIRS, [step]))
    for i, table in enumerate(TABLES):
        F, V = delta_method(textbook, table.ravel())
        close(functions.F[i], F)
        close(functions.covariance.blocks[i], V, 1e-12)
        margins = [table.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
        independent = np.einsum("i,j,k", *margins) / table.sum() ** 2
        V_null = delta_method(textbook, independent.ravel())[1]
        close(null_errors(step, counts)[i] ** 2, np.diagonal(V_null), 1e-12)


def test_influence_pair_by_pair_is_that_of_the_whole_operator():
    counts = incomplete(np.random.default_rng(2), 80)
    functions = observe(counts, Chain(PAIRS, [KAPPAS, Linear(np.array([[1, -1, 0], [1, 1, 1]]))]))
    H, whole = functions.linearization.H, Moments(counts, PAIRS)
    close(functions.influence, whole.influence @ H[0].T, 1e-12)
    close(functions.covariance.blocks, H @ whole.V @ H.mT, 1e-12)


def test_null_error_of_incomplete_ratings_is_the_error_when_they_are_independent():
    counts = incomplete(np.random.default_rng(3), 100_000)
    close(null_errors(FLEISS, counts) / observe(counts, Chain(PAIRS, [FLEISS])).se, 1, 0.01)


def test_a_pair_that_nobody_answered_is_left_out_of_the_mean_table():
    counts = incomplete(np.random.default_rng(4), 60, (0, 0, 0))
    counts.levels[:30, 0] = counts.levels[30:, 1] = -1
    stacked = np.vstack([counts.levels[:30, 1:], counts.levels[30:, ::2]])
    pair = PairTables(2, 3)
    of_two = Chain(pair, [OfMeanTable(pair, FLEISS.coefficient, "fleiss")])
    expected = observe(
        Counts(counts.population, stacked, counts.profile, counts.weight, (3, 3)), of_two
    )
    close(observe(counts, Chain(PAIRS, [FLEISS])).F, expected.F)
