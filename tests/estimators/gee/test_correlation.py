"""Working correlations, against loops over the pairs within each cluster."""

from itertools import combinations

import numpy as np
import pytest
from scipy import linalg
from support import close

from catpy.core.arrays import Segments
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.correlation import (
    Autoregressive,
    Exchangeable,
    Independent,
    MDependent,
    NotPositiveDefiniteError,
    TooFewPairsError,
    TooManyCorrelationsError,
    Unstructured,
)

T, P = 5, 3
LAGS = abs(np.subtract.outer(np.arange(T), np.arange(T)))
STRUCTURES = {
    Independent(): lambda average: np.eye(T),
    Exchangeable(): lambda average: np.where(LAGS, average(lambda j, k: True), 1),
    Autoregressive(): lambda average: average(lambda j, k: k - j == 1) ** LAGS,
    MDependent(2): lambda average: linalg.toeplitz(
        [1, average(lambda j, k: k - j == 1), average(lambda j, k: k - j == 2), 0, 0]
    ),
    MDependent(9): lambda average: linalg.toeplitz(
        [1, *(average(lambda j, k, lag=lag: k - j == lag) for lag in range(1, T))]
    ),
    Unstructured(): lambda average: [
        [average(lambda j, k, at={a, b}: {j, k} == at) if a != b else 1 for a in range(T)]
        for b in range(T)
    ],
}


def clustered(present, copies=1):
    cluster, occasion = np.nonzero(present)
    return Clusters(Segments(cluster), occasion, np.ones(len(present)) * copies)


def simulated(share):
    rng = np.random.default_rng(4)
    present = rng.random((80, T)) < share
    present = present[present.any(axis=1)]
    clusters = clustered(present, rng.integers(1, 4, len(present)))
    e = 0.8 * rng.normal(size=present.shape) + 0.4 * rng.normal(size=(len(present), 1))
    return clusters, e[present]


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("share", [0.6, 1])
def test_the_estimate_and_the_whitening(structure, share):
    clusters, e = simulated(share)
    members = [np.flatnonzero(clusters.groups.of == i) for i in range(len(clusters.groups))]

    def average(wanted):
        products = [
            e[a] * e[b]
            for rows, copies in zip(members, clusters.copies, strict=True)
            for a, b in list(combinations(rows, 2)) * int(copies)
            if wanted(clusters.occasion[a], clusters.occasion[b])
        ]
        return sum(products) / (len(products) - P)

    R, alpha = np.array(STRUCTURES[structure](average)), structure.estimate(clusters, e, P)
    close(structure.matrix(alpha, T), R)
    blocks = [R[np.ix_(clusters.occasion[rows], clusters.occasion[rows])] for rows in members]
    W = structure.whiten(clusters, np.eye(len(e)), alpha)
    close(W.T @ W, linalg.block_diag(*map(np.linalg.inv, blocks)))


@pytest.mark.parametrize("structure", list(STRUCTURES)[1:])
def test_refusals(structure):
    clusters = clustered(np.ones((4, 2)))
    with pytest.raises(TooFewPairsError):
        structure.estimate(clusters, np.ones(8), 4)
    for e in (np.ones(8), np.tile([1.0, -1], 4)):
        with pytest.raises(NotPositiveDefiniteError):
            structure.whiten(clusters, e[:, None], structure.estimate(clusters, e, 0))


@pytest.mark.parametrize("structure", [Unstructured(), MDependent(2)])
def test_occasions_that_never_meet_have_no_correlation(structure):
    clusters = clustered(np.array([[1, 1, 0], [0, 1, 1]]), copies=5)
    alpha = structure.estimate(clusters, np.full(4, 0.5), 0)
    close(structure.matrix(alpha, 3), linalg.toeplitz([1, 0.25, 0]))


def test_more_correlations_than_responses_are_refused():
    Unstructured().estimate(clustered(np.ones((3, 7))), np.ones(21), 0)
    with pytest.raises(TooManyCorrelationsError):
        Unstructured().estimate(clustered(np.ones((3, 8))), np.ones(24), 0)


def test_every_pattern_must_be_positive_definite():
    clusters = clustered(np.array([[1, 1, 1, 0], [0, 0, 1, 1]]))
    R = np.eye(4)
    R[2, 3] = R[3, 2] = 1.2
    with pytest.raises(NotPositiveDefiniteError):
        Unstructured().whiten(clusters, np.ones((5, 1)), R)


def test_names_and_sizes():
    titles = ["Independent", "Exchangeable", "AR(1)", "2-Dependent", "9-Dependent", "Unstructured"]
    assert [structure.title for structure in STRUCTURES] == titles
    clusters = clustered(np.ones((7, 3)), copies=2)
    assert [structure.size(clusters) for structure in STRUCTURES] == [0, 0, 0, 42, 42, 63]
    assert (clusters.count, clusters.responses) == (14, 42)
