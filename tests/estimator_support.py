"""Small tables and models, for testing the estimators without a program."""

import numpy as np

from catpy.estimators.chain import ByOccasion, Chain, Linear, Logarithm
from catpy.estimators.counts import Counts
from catpy.estimators.likelihood.multinomial_links import CumulativeLogits, LogRatios, Proportions


def subjects(seed, sizes=(40, 55), occasions=2, levels=3, missing=0.0):
    """Each subject's population, and correlated levels from 0. The first is never missing."""
    rng = np.random.default_rng(seed)
    population = np.repeat(np.arange(len(sizes)), sizes)
    y = rng.integers(levels, size=(len(population), occasions))
    y = np.where(rng.random(y.shape) < 0.4, y[:, :1], y)
    y[:, 1:][rng.random(y[:, 1:].shape) < missing] = -1
    return population, y


def tabulated(population, y, levels=3, weight=None):
    """The table of subjects, or of rows with weights."""
    rows, cell = np.unique(np.column_stack([population, y]), axis=0, return_inverse=True)
    sizes = (levels,) * y.shape[1]
    profile = np.ravel_multi_index(tuple(np.maximum(rows[:, 1:], 0).T), sizes)
    return Counts(rows[:, 0], rows[:, 1:], profile, np.bincount(cell, weight).astype(float), sizes)


def from_dense(*tables):
    """The table whose populations have these arrays of counts."""
    stack = np.array(tables, float)
    at = np.argwhere(stack > 0)
    return tabulated(at[:, 0], at[:, 1:], stack.shape[1], stack[stack > 0])


def without(counts, cell):
    """The table less one subject of a cell."""
    weight = counts.weight - (np.arange(len(counts.weight)) == cell)
    kept = weight > 0
    return tabulated(counts.population[kept], counts.levels[kept], counts.sizes[0], weight[kept])


def logit_chain(occasions=2, levels=3):
    """The logits of each margin against its last level."""
    contrasts = np.kron(np.eye(occasions), np.eye(levels)[:-1] - np.eye(levels)[-1])
    return Chain(ByOccasion.margins([levels] * occasions), [Logarithm(), Linear(contrasts)])


def marginal_model(kind, occasions=2):
    """The chain and the links for three levels, and the margins as a plain function of X b."""
    first, each = ByOccasion.margins([3] * occasions), np.eye(occasions)
    if kind == "marginals":
        chain = Chain(first, [Linear(np.kron(each, np.eye(2, 3)))])
        link = Proportions(np.eye(2, 3))
    elif kind == "logits":
        chain, link = logit_chain(occasions), LogRatios.baseline(3)
    else:
        tails = np.kron(each, [[0, 1, 1], [0, 0, 1], [1, 0, 0], [1, 1, 0]])
        ratios = np.kron(each, [[1, 0, -1, 0], [0, 1, 0, -1]])
        chain = Chain(first, [Linear(tails), Logarithm(), Linear(ratios)])
        link = CumulativeLogits(-1)

    def margins(eta):
        one, two = np.moveaxis(eta.reshape(-1, occasions, 2), 2, 0)
        if kind == "marginals":
            m = np.stack([one, two, 1 - one - two], axis=2)
        elif kind == "logits":
            m = np.exp(np.stack([one, two, 0 * one], axis=2))
            m = m / m.sum(axis=2, keepdims=True)
        else:
            one, two = 1 / (1 + np.exp(-one)), 1 / (1 + np.exp(-two))
            m = np.stack([1 - one, one - two, two], axis=2)
        return m

    return chain, [link] * occasions, margins


def shift_design(populations=2, occasions=2):
    """An intercept for each of two functions, a trend over occasions and one over populations."""
    i, t, j = np.indices((populations, occasions, 2)).reshape(3, populations, -1)
    return np.stack([j == 0, j == 1, t, i][: 3 + (populations > 1)], axis=2).astype(float)


def squared(factor):
    return factor @ factor.T
