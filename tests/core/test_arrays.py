"""Arithmetic on grouped rows, against loops and NumPy's own sorting."""

import numpy as np
import pytest
from support import close

from catpy.core.arrays import Segments, compress, group, group_rows


@pytest.mark.parametrize(("columns", "size"), [(1, 3), (3, 4), (3, 5000), (30, 1000)])
def test_groups_are_the_distinct_rows_in_order(columns, size):
    rng = np.random.default_rng(columns)
    codes = rng.integers(size, size=(20, columns))[rng.integers(20, size=60)]
    _, first, number = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    for result in (group(list(codes.T), [size] * columns, 60), group_rows(codes - 1)):
        assert result[0].tolist() == number.tolist() and result[1].tolist() == first.tolist()


def test_without_columns_all_rows_are_one_group():
    assert [part.tolist() for part in group([], [], 3)] == [[0, 0, 0], [0]]


@pytest.mark.parametrize("span", [8, 10**12])
def test_compression_closes_the_gaps(span):
    keys, old = compress(np.array([7, 2, 7, 4]), span)
    assert keys.tolist() == [2, 0, 2, 1] and old.tolist() == [2, 4, 7]


@pytest.mark.parametrize("sizes", [[5], [3, 3, 3], [1, 9, 2, 3, 4, 16]])
@pytest.mark.parametrize("order", ["C", "F"])
def test_segments_agree_with_a_loop(sizes, order):
    rng = np.random.default_rng(0)
    of = np.repeat(np.arange(len(sizes)), sizes)
    rows, w = np.asarray(rng.normal(size=(len(of), 3)), order=order), rng.random(len(of))
    matrices, segments = rng.normal(size=(len(sizes), 2, 3)), Segments(of)
    for g in range(len(segments)):
        close(rows[segments.rows(g)], rows[of == g])
        close(segments.sum(rows)[g], rows[of == g].sum(axis=0))
        close(segments.sum(rows, w)[g], w[of == g] @ rows[of == g])
        close(segments.gram(rows)[g], rows[of == g].T @ rows[of == g])
        close(segments.apply(matrices, rows)[of == g], rows[of == g] @ matrices[g].T)
    close(segments.spread(matrices[:, 0]) + rows, matrices[of, 0] + rows)


def test_keys_just_past_32_bits_keep_their_order():
    columns = [np.array([59_999, 0]), np.array([59_999, 1])]
    assert group(columns, [60_000] * 2, 2)[0].tolist() == [1, 0]
