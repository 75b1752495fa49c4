"""Effective degrees of freedom, against Welch's and the formula written out."""

import numpy as np
import pytest

from catpy.estimators import linalg
from catpy.estimators.counts import Counts
from catpy.estimators.small_sample.likelihood_ratio import constrained
from catpy.estimators.small_sample.shares import Shares, effective_df, least_answering, unit_rows


def test_one_direction_has_satterthwaites_df():
    variances, df = np.array([1.0, 3.0]), np.array([4, 9])
    shares = Shares(np.sqrt(variances / 4).reshape(2, 1, 1), 1 / df)
    assert effective_df(1, shares.spread(np.eye(1))) == pytest.approx(16 / (1 / 4 + 9 / 9))


@pytest.mark.parametrize("rows", [5, 30])  # 30 are enough to take the quartic form
def test_each_row_has_the_spread_of_its_direction(rows):
    rng = np.random.default_rng(1)
    shares = Shares(rng.normal(size=(20, 2, 3)), rng.random(20))
    directions = unit_rows(rng.normal(size=(rows, 3)))
    expected = [shares.spread(row[:, None]) for row in directions]
    assert shares.spread_of_each(directions) == pytest.approx(expected)


def test_shares_of_information_are_in_the_metric_of_the_total():
    parts = np.random.default_rng(2).normal(size=(6, 2, 4))
    information = parts.mT @ parts
    U = Shares.of(information, linalg.inverse_root(information.sum(axis=0)), np.ones(6)).U
    assert U.shape == (6, 2, 4)
    assert (U.mT @ U).sum(axis=0) == pytest.approx(np.eye(4))


def test_the_occasion_that_the_fewest_answered_counts():
    levels = np.array([[0, 1], [1, -1], [-1, 0], [0, 0]])
    counts = Counts(np.array([0, 0, 0, 1]), levels, np.arange(4), np.array([5.0, 3, 1, 7]), (2, 2))
    assert least_answering(counts).tolist() == [6, 7]


def test_a_submodel_meets_its_hypothesis_and_the_restrictions():
    X, C = np.random.default_rng(3).normal(size=(4, 2, 4)), np.array([[1.0, -2, 0, 1]])
    design = constrained(linalg.reduce(X, {1: 0.7}), C)
    c = np.array([0.3, -1.1])
    b = design.parameters_at(c)
    assert (b[1], (C @ b).item()) == pytest.approx((0.7, 0))
    assert design.offset + design.Z @ c == pytest.approx(X @ b)
