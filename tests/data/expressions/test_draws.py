"""The random functions."""

import math

import numpy as np
import pytest
from support import failure, made, said

import catpy


def test_random_streams_follow_their_seed_and_distribution():
    program = "data out; do i = 1 to 4000; u = ranuni(7); z = rannor(7); output; end; run;"
    first, second = catpy.run(program), catpy.run(program)
    frame = first.datasets["out"]
    assert frame.equals(second.datasets["out"]) and "SAS would draw" in said(first, "note")
    assert [frame.u.mean(), frame.z.mean(), frame.z.std()] == pytest.approx([0.5, 0, 1], abs=0.05)


@pytest.mark.parametrize(
    ("call", "mean", "variance"),
    [
        ("ranexp(3)", 1, 1),
        ("ranpoi(3, 4)", 4, 4),
        ("ranbin(3, 10, 0.2)", 2, 1.6),
        ("rantbl(3, 0.2, 0.3)", 2.3, 0.61),
        ("rand('bernoulli', 0.3)", 0.3, 0.21),
        ("rand('binomial', 0.2, 10)", 2, 1.6),
        ("rand('normal', 5, 2)", 5, 4),
        ("rand('integer', 6)", 3.5, 35 / 12),
    ],
)
def test_draws_have_the_moments_of_their_distribution(call, mean, variance):
    step = f"data out; call streaminit(3); do i = 1 to 2000; x = {call}; output; end; run;"
    draws = np.array(made(step)["x"])
    assert draws.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / 2000))
    assert draws.var() == pytest.approx(variance, rel=0.2)


def test_an_unknown_distribution_is_refused():
    assert "It knows uniform" in failure("data out; x = rand('zipf', 2); run;").message
