"""Arithmetic on bits, against the same on booleans."""

import numpy as np
import pytest

from catpy.data.io import bits


@pytest.mark.parametrize("length", [1, 63, 64, 65, 1000])
def test_bits_agree_with_booleans(length, monkeypatch):
    monkeypatch.setattr(bits, "_PIECE", 128)
    octets = np.random.default_rng(length).choice(list(b"abc"), length).astype(np.uint8)
    text, flags = octets.tobytes(), octets == ord("b")
    _, words = bits.where(text, b"ab")
    assert bits.count(text, ord("b")) == text.count(b"b")
    assert (bits.unpacked(words, length) == flags).all()
    assert (bits.unpacked(bits.delayed(words), length) == [False, *flags[:-1]]).all()
    assert (bits.unpacked(bits.running_parity(words), length) == flags.cumsum() % 2).all()
