"""Kappa, against the textbook formula on each two-way table."""

import numpy as np
from estimator_support import from_dense
from support import close, delta_method

from catpy.estimators.chain import Chain
from catpy.estimators.gsk.functions import observe
from catpy.estimators.pairs import Agreement, Kappa


def kappas(p):
    tables = [p.reshape(3, 3, 3).sum(axis=other) for other in (2, 1, 0)]
    chance = np.array([table.sum(axis=0) @ table.sum(axis=1) for table in tables])
    return 1 - (1 - np.array(list(map(np.trace, tables)))) / (1 - chance)


def test_kappas_and_their_covariance():
    tables = np.random.default_rng(1).integers(0, 9, (2, 3, 3, 3)) ** 2
    first = Agreement(3, 3)
    functions = observe(from_dense(*tables), Chain(first, [Kappa(first)]))
    for i, table in enumerate(tables):
        F, V = delta_method(kappas, table.ravel())
        close(functions.F[i], F)
        close(functions.covariance.blocks[i], V, 1e-12)
    assert first.width == 12
