"""Pseudo-subjects, against a search of every profile on the dense table."""

import numpy as np
import pytest
from estimator_support import from_dense, logit_chain, marginal_model
from scipy.linalg import null_space
from support import OF_MARGINS, cells, close, delta_method, margins

from catpy.estimators.chain import ByOccasion, ByProfile, Chain, Linear, Logarithm
from catpy.estimators.gsk.smoothing import IrreparableError, smooth

TIED = np.array([[5.0, 2, 0], [3, 6, 0], [0, 0, 4]])  # the same subjects have the last level twice


def test_spreading_changes_the_covariance_alone():
    smoothing = smooth(from_dense(TIED + 1, TIED), logit_chain(), 0.001)
    assert smoothing.spreading.population.tolist() == [1] and not len(smoothing.filling.weight)
    close(smoothing.spreading.weight, [0.001])
    added = TIED.copy()
    added[tuple(smoothing.spreading.levels[0])] += 0.3
    functions = smoothing.functions(0.3)
    F, V = (
        delta_method(lambda p: OF_MARGINS["logits"](margins(p, 3, 2)), table.ravel())[part]
        for part, table in enumerate([TIED, added])
    )
    close(functions.F[1], F)
    close(functions.covariance.blocks[1], V)
    assert np.linalg.matrix_rank(V) == 4


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("by_profile", [False, True])
def test_the_profile_is_the_furthest_from_the_dependence(seed, by_profile):
    rng, profiles = np.random.default_rng(seed), cells(3, 3)
    scores = rng.normal(size=(3, 3)) * [[1], [5], [0.2]] + 10
    z = scores[np.arange(3), profiles]
    seen = rng.choice(27, 3, replace=False)
    table = np.bincount(seen, [2, 3, 9], 27).reshape(3, 3, 3)
    first = ByProfile(profiles, z.T) if by_profile else ByOccasion(list(scores[..., None]))
    (levels,) = smooth(from_dense(table), Chain(first), 0.01).spreading.levels
    distance = abs((z - z[seen[0]]) @ null_space(z[seen] - z[seen[0]])[:, 0])
    close(distance[np.ravel_multi_index(levels, (3, 3, 3))], distance.max())


def test_an_empty_level_under_a_logarithm_gets_half_a_subject():
    smoothing = smooth(from_dense([[4, 0, 1], [2, 0, 6], [3, 0, 4]]), logit_chain(), 0.001)
    assert smoothing.filling.levels.tolist() == [[1, 1]]  # 1 is the first occasion's commonest
    close(np.exp(smoothing.functions(0.001).F), [[5 / 7, 8.5 / 7, 9 / 11, 0.5 / 11]])


def test_one_subject_is_added_for_each_missing_rank_that_the_fit_needs():
    counts, chain = from_dense(np.diag([3, 4, 5])), marginal_model("marginals")[0]
    assert len(smooth(counts, chain, 1e-4).spreading.weight) == 2
    assert len(smooth(counts, chain, 1e-4, np.array([0, 0, 1, 1])).spreading.weight) == 0


@pytest.mark.parametrize("steps", [[], [Linear(np.eye(3)[[0, 0]]), Logarithm()]])
def test_surplus_functions_cannot_be_repaired(steps):
    with pytest.raises(IrreparableError):
        smooth(from_dense([3, 4, 5]), Chain(ByOccasion.margins([3]), steps), 1e-4)
