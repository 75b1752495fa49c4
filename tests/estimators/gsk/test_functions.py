"""F and V_F, against the dense table and against deleting each subject."""

import numpy as np
import pytest
from estimator_support import from_dense, logit_chain, subjects, tabulated
from support import OF_MARGINS, close, margins
from support import delta_method as dense_delta_method

from catpy.estimators.chain import UndefinedError
from catpy.estimators.gsk.functions import DeletionError, delta_method, jackknifed, observe


def logits(p):
    return OF_MARGINS["logits"](margins(p, 3, 2)).ravel()


def test_the_delta_method_on_the_dense_table():
    counts = tabulated(*subjects(0))
    functions = observe(counts, logit_chain())
    for i, table in enumerate(counts.table(9)):
        F, V = dense_delta_method(logits, table)
        close(functions.F[i], F)
        close(functions.covariance.blocks[i], V)
        close(functions.se[i] ** 2, np.diag(V))


def test_an_empty_level_counts_as_half_a_subject():
    close(observe(from_dense([0, 4, 6]), logit_chain(1)).F, np.log([[0.5 / 6, 4 / 6]]))


def test_a_variance_left_by_cancellation_is_zero_and_a_small_one_is_not():
    V_a = np.array([[[1, -1], [-1, 1 + 1e-15]], [[1, -1], [-1, 1 + 1e-12]]]) * 1e6
    V = delta_method(np.array([[[1e3, 1e3], [1, 0]]]), V_a)
    close(V[0], [[0, 0], [0, 1e6]])
    close(V[1, 0, 0], 1, 1e-2)
    with pytest.raises(UndefinedError) as caught:
        delta_method(np.array([[[1, 1]], [[1e200, 0]]]), V_a)
    assert caught.value.population == 1


def test_the_jackknife_deletes_each_subject():
    counts, present = tabulated(*subjects(2)), np.arange(8).reshape(2, 4) > 0
    covariance = jackknifed(observe(counts, logit_chain(), present)).covariance
    for i, table in enumerate(counts.table(9)):
        deleted = [logits(table - np.eye(9)[j]) for j in np.repeat(range(9), table.astype(int))]
        close(covariance.blocks[i], np.cov(np.transpose(deleted), ddof=0) * (table.sum() - 1))
    assert np.array_equal(covariance.present, present)


def test_the_jackknife_needs_every_deletion():
    with pytest.raises(DeletionError) as caught:
        jackknifed(observe(from_dense([2, 2, 2], [3, 1, 4]), logit_chain(1)))
    assert caught.value.population == 1
