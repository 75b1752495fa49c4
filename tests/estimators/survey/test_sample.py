"""The covariance from cluster totals, against a loop over strata and single subjects."""

import numpy as np
import pytest
from support import close

from catpy.estimators.survey.sample import Sample


def textbook(influence, weight, stratum, cluster, sampled):
    V = 0
    for h, n in enumerate(sampled):
        totals = np.zeros((n, influence.shape[1]))
        for k, c in enumerate(np.unique(cluster[stratum == h])):
            totals[k] = weight[cluster == c] @ influence[cluster == c]
        V += n * np.cov(totals.T)
    return V


@pytest.mark.parametrize("clustered", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_covariance_counts_copies_and_empty_clusters(seed, clustered):
    rng = np.random.default_rng(seed)
    cluster, cell, subjects = np.arange(60) % 12, rng.integers(8, size=60), rng.integers(1, 4, 60)
    stratum, each, influence = cluster % 3, rng.uniform(1, 3, 60), rng.normal(size=(8, 2))
    row = np.repeat(np.arange(60), subjects)
    units = cluster[row] if clustered else np.arange(len(row))
    sampled = np.array([len(set(units[stratum[row] == h])) + h for h in range(3)])
    sample = Sample(
        cell=cell,
        subjects=subjects.astype(float),
        weight=each * subjects,
        stratum=stratum,
        cluster=cluster if clustered else None,
        sampled=sampled,
    )

    def expected(influence):
        return textbook(influence[cell[row]], each[row], stratum[row], units, sampled)

    D, population = sample.deviations(influence), np.arange(8) // 4
    close(D.T @ D, expected(influence))
    own = [expected(influence * (population == i)[:, None]) for i in range(2)]
    close(sample.blocks(influence, population), own)
    assert sample.df == len(set(units)) - 3
