"""IPF, against scaling a three-way array by hand."""

import numpy as np
import pytest
from support import close

from catpy.estimators.tables.ipf import IpfCriterion, deviance, ipf

Y = np.random.default_rng(0).integers(1, 30, (2, 3, 2)).astype(float)
A, B, C = np.indices(Y.shape).reshape(3, -1)
MARGINS = [3 * A + B, 2 * A + C, 2 * B + C]


@pytest.mark.parametrize("criterion", IpfCriterion)
def test_the_history_and_the_stop(criterion):
    fitted = np.full(Y.shape, Y.mean())
    history = [(2 * Y.sum() * np.log(12), 1)]
    while history[-1][1] >= 1e-6:
        previous, gaps = fitted, []
        for axis in (2, 1, 0):
            gaps.append(abs((fitted - Y).sum(axis)).max())
            fitted = fitted * Y.sum(axis, keepdims=True) / fitted.sum(axis, keepdims=True)
        objective = -2 * (Y * np.log(fitted / Y.sum())).sum()
        changes = (1 - objective / history[-1][0], abs(fitted - previous).max(), max(gaps))
        history.append((objective, changes[["logl", "cell", "margin"].index(criterion)]))
    fit = ipf(Y.ravel(), MARGINS, criterion, 1e-6, 100)
    close(fit.history, history)
    close(fit.fitted, fitted.ravel())
    close(deviance(Y, fitted), 2 * (Y * np.log(Y / fitted)).sum())
    assert fit.converged and not ipf(Y.ravel(), MARGINS, criterion, 1e-6, 1).converged


def test_an_empty_margin_stays_empty():
    y = np.array([0.0, 0, 3, 5])
    close(ipf(y, [np.arange(4) // 2, np.arange(4) % 2], IpfCriterion.CELL, 1e-9, 9).fitted, y)
