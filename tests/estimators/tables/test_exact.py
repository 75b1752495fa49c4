"""Exact p-values against a list of every table."""

import itertools

import numpy as np
import pytest
from freq_support import seeded
from scipy import stats
from support import close

from catpy.estimators.tables import exact


def every_table(rows, columns):
    if len(rows) == 1:
        yield [list(columns)]
        return
    for first in itertools.product(*(range(total + 1) for total in columns)):
        if sum(first) == rows[0]:
            yield from ([first, *rest] for rest in every_table(rows[1:], columns - first))


@pytest.mark.parametrize("shape", [(2, 2), (2, 5), (3, 3), (4, 3), (6, 2), (5, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_tails_agree_with_enumeration(shape, seed):
    counts = seeded(seed, shape, 13 / np.prod(shape))
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    tables = np.array([counts, *every_table(rows, columns)])  # the one observed is first
    chance = stats.random_table(rows, columns).pmf(tables)
    expected = np.outer(rows, columns) / counts.sum()
    flat, (i, j) = tables.reshape(len(tables), -1), np.indices(shape).reshape(2, -1)
    weights = np.outer(np.sqrt(np.arange(shape[0])), np.arange(shape[1]))
    spaced = np.random.default_rng(seed).integers(-3, 4, shape) / 3
    order = np.sign(i[:, None] - i) * np.sign(j[:, None] - j)

    def tail(values):
        return chance[1:] @ (values[1:] >= values[0] - 1e-9)

    unsigned = {
        exact.Improbability(counts): -np.log(chance),
        exact.PearsonQ(counts): stats.chisquare(flat, expected.ravel(), axis=1)[0],
        exact.LikelihoodG2(counts): stats.power_divergence(flat, expected.ravel(), 0, 1, 0)[0],
    }
    signed = {
        exact.Linear(counts, weights): (flat - expected.ravel()) @ weights.ravel(),
        exact.Linear(counts, spaced): (flat - expected.ravel()) @ spaced.ravel(),
        exact.ConcordantExcess(counts): np.einsum("ta,ab,tb->t", flat, order, flat),
    }
    close(exact.Improbability(counts).probability, chance[0])
    for reference, error in ((exact.Enumeration(), 1e-9), (exact.MonteCarlo(4000, seed), 0.03)):
        for statistic, values in unsigned.items():
            close(reference.upper_tail(statistic), tail(values), error)
        for statistic, values in signed.items():
            one_sided = tail(values if values[0] > 1e-9 else -values)
            close(
                reference.tails(statistic), [values[0] > 1e-9, one_sided, tail(abs(values))], error
            )


def test_a_tiny_p_value_keeps_its_digits():
    counts = np.array([[40, 1], [2, 45]])
    p = exact.Enumeration().upper_tail(exact.Improbability(counts))
    close(p / stats.fisher_exact(counts).pvalue, 1)
