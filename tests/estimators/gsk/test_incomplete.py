"""Patterns and EM, against the closed form for monotone drop-out."""

import numpy as np
import pytest
from estimator_support import from_dense, logit_chain, subjects, tabulated
from support import OF_MARGINS, close, delta_method, margins

from catpy.core import limits
from catpy.estimators.chain import ByOccasion, Chain
from catpy.estimators.gsk import incomplete


def factored_logits(p):
    """The ML table is P(first) from everyone, times P(second | first) from the completers."""
    table = p.reshape(3, 4)
    conditional = table[:, 1:] / table[:, 1:].sum(axis=1, keepdims=True)
    return OF_MARGINS["logits"](margins(table.sum(axis=1, keepdims=True) * conditional, 3, 2))


@pytest.mark.parametrize("seed", range(3))
def test_em_under_monotone_dropout(seed):
    population, y = subjects(seed, missing=0.3)
    functions = incomplete.em(tabulated(population, y), logit_chain())
    for i in range(2):
        table = np.bincount(y[population == i] @ [4, 1] + 1, minlength=12)
        F, V = delta_method(factored_logits, table)
        close(functions.F[i], F)
        close(functions.covariance.blocks[i], V)


def test_an_empty_level_counts_as_half_a_subject():
    close(incomplete.em(from_dense([0, 4, 6]), logit_chain(1)).F, np.log([[0.5 / 6, 4 / 6]]))


def test_each_pattern_becomes_a_population():
    population, y = subjects(0, missing=0.3)
    patterns = incomplete.by_pattern(tabulated(population, y))
    assert patterns.population.tolist() == [0, 0, 1, 1]
    assert patterns.answered[:, 1].tolist() == [True, False, True, False]
    close(patterns.counts.n, np.bincount(2 * population + (y[:, 1] < 0)))


def test_a_level_that_nobody_completes_is_not_identified():
    counts = tabulated([0, 0, 1, 1, 1], np.array([[0, 0], [1, 1], [0, 0], [0, 1], [1, -1]]))
    with pytest.raises(incomplete.EmIdentificationError) as caught:
        incomplete.em(counts, Chain(ByOccasion.margins([3, 3])))
    assert caught.value.population == 1


@pytest.mark.parametrize(
    ("module", "limit", "value", "error"),
    [
        (incomplete, "_ITERATIONS", 2, incomplete.EmConvergenceError),
        (limits, "EM_CELLS", 2, incomplete.EmSizeError),
        (limits, "EM_CELLS", 8, incomplete.EmSizeError),
        (limits, "ARRAY_BYTES", 1500, incomplete.EmSizeError),
    ],
)
def test_em_stops_at_its_limits(module, limit, value, error, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(error):
        incomplete.em(tabulated(*subjects(0, missing=0.3)), logit_chain())
