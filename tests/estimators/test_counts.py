"""The observed cells, against a table worked by hand."""

from dataclasses import replace

import numpy as np
from support import close

from catpy.estimators.counts import Counts

COUNTS = Counts(
    np.array([0, 0, 0, 1, 1]),
    np.array([[0, -1], [0, 2], [1, 0], [0, -1], [1, -1]]),
    np.array([0, 1, 3, 0, 2]),
    np.array([1.0, 2, 3, 4, 5]),
    (2, 3),
)


def test_totals_margins_and_the_dense_table():
    close(COUNTS.n, [6, 9])
    close(COUNTS.margin(0), [[3, 3], [4, 5]])
    close(COUNTS.margin(1), [[3, 0, 2], [0, 0, 0]])
    close(COUNTS.table(4), [[1, 2, 0, 3], [4, 0, 5, 0]])
    assert COUNTS.responses == 20


def test_strata_are_patterns_within_populations():
    strata = COUNTS.strata()
    assert strata.of_cell.tolist() == [1, 0, 0, 2, 2] and strata.population.tolist() == [0, 0, 1]
    assert strata.answered.tolist() == [[True, True], [True, False], [True, False]]
    assert COUNTS.unanswered() == (1, 1) and not COUNTS.complete


def test_a_complete_table_has_a_stratum_for_each_population():
    complete = replace(COUNTS, levels=abs(COUNTS.levels))
    assert complete.complete and complete.unanswered() is None
    assert complete.strata().population.tolist() == [0, 1]


def test_whole_weights_allow_for_rounding_but_not_for_tiny_ones():
    assert replace(COUNTS, weight=COUNTS.weight * 1e6 + 1e-5).whole
    assert not replace(COUNTS, weight=COUNTS.weight + 1e-4).whole
    assert not replace(COUNTS, weight=COUNTS.weight * 1e-20).whole


def test_added_cells_are_sorted_in():
    both = COUNTS.plus(replace(COUNTS, weight=COUNTS.weight / 2))
    close(both.weight, [1, 2, 3, 0.5, 1, 1.5, 4, 5, 2, 2.5])
    close(both.margin(0), [[4.5, 4.5], [6, 7.5]])
