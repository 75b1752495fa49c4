"""Gradients by differences, against those worked by hand."""

import numpy as np
import pytest
from support import close

from catpy.estimators.differences import gradient

P = np.array([0.5, 0, 0.3, 0.199999, 1e-6])
TIED = np.array([0.25, 0.25, 0.25, 0.15, 0.1])


def slopes(function, p):
    with np.errstate(all="ignore"):
        return gradient(lambda q: np.atleast_1d(function(q)), p)


@pytest.mark.parametrize(
    ("function", "by_hand"),
    [
        (lambda p: abs(p[2] - p[0]), [1, 0, -1, 0, 0]),
        (lambda p: np.maximum(p[3], 0.199998), [0, 0, 0, 1, 0]),  # a corner within the first step
        (lambda p: np.sort(p)[-2], [0, 0, 1, 0, 0]),
        (lambda p: np.where(p > 0, p * np.log(p), 0).sum(), np.log(np.where(P > 0, P, 1))),
        (lambda p: np.sqrt(p).sum(), 0.5 / np.sqrt(np.where(P > 0, P, 1))),
        (lambda p: np.log(p[4]), [0, 0, 0, 0, 1e6]),
        (lambda p: 1e-20 * p[0] ** 2, [1e-20, 0, 0, 0, 0]),
    ],
)
def test_ordinary_code_with_an_empty_cell_and_a_rare_one(function, by_hand):
    expected, actual = np.array(by_hand) - P @ by_hand, slopes(function, P)[0]
    assert np.isfinite(actual).all()
    assert P @ (actual - expected) ** 2 < 1e-12 * (P @ expected**2)


@pytest.mark.parametrize(
    "function",
    [
        lambda p: abs(p[0] - p[1]),
        np.max,
        lambda p: np.median(p[:3]),  # smooth towards each cell alone
        lambda p: np.sign(p[0] - p[1]),
        lambda p: np.cbrt(p[0] - p[1]),
        lambda p: np.sqrt(p[0] - p[1]),
        lambda p: np.round(p[0] ** 2, 6),
        lambda p: p[0] + np.random.default_rng(int(1e12 * p[0])).normal(),
    ],
)
def test_corners_jumps_and_noise_are_refused(function):
    assert slopes(function, TIED) is None


def test_a_constant_has_no_slope():
    assert not slopes(lambda p: (p / 3).sum() - 1 / 3, TIED).any()


def test_a_smooth_function_has_its_slope_at_an_empty_cell_too():
    close(slopes(lambda p: p @ np.arange(5), P)[0], np.arange(5) - P @ np.arange(5), 1e-6)
