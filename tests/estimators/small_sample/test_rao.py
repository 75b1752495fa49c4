"""The true level of a chi-square test beside a residual, against draws from its distribution."""

import numpy as np
import pytest
from scipy import stats

from catpy.estimators.small_sample import rao


@pytest.mark.parametrize(("d", "r", "nu"), [(2, 0, 12), (2, 6, 30), (4, 10, 40)])
def test_the_true_level_is_that_of_normal_data_with_an_estimated_covariance(d, r, nu):
    rng, draws = np.random.default_rng(0), 10_000
    sample, z = rng.normal(size=(draws, nu, r + d)), rng.normal(size=(draws, r + d, 1))
    V = sample.mT @ sample / nu

    def Q(m):
        return (z[:, :m].mT @ np.linalg.solve(V[:, :m, :m], z[:, :m])).ravel()

    rejected = np.mean(Q(r + d) - Q(r) > stats.chi2.isf(0.05, d))
    assert rao._level(d, r, nu, 1.0) == pytest.approx(rejected, abs=0.02)
