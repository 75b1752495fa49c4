"""Tables of uniform association, against their definition and a Poisson regression."""

import numpy as np
import pytest
import statsmodels.api as sm
from support import close

from catpy.estimators.gee.uniform_association import (
    StrongAssociationError,
    estimate_phi,
    tables_with_margins,
)


def poisson_phi(counts):
    """The coefficient of row times column, beside each table's own margins that are not empty."""
    table, row, column = np.indices(counts.shape).reshape(3, -1)
    used = (counts.sum(axis=2)[table, row] > 0) & (counts.sum(axis=1)[table, column] > 0)
    indicators = np.eye(len(counts) * counts.shape[1])
    margins = [indicators[table * counts.shape[1] + level] for level in (row, column)]
    X = np.column_stack([(row + 1) * (column + 1), *margins])[used]
    return sm.GLM(counts.ravel()[used], X, sm.families.Poisson()).fit(tol=1e-12).params[0]


@pytest.mark.parametrize("phi", [-3, -0.4, 0, 0.7, 5])
def test_the_tables_have_the_margins_and_the_odds_ratio(phi):
    rows, columns = np.random.default_rng(1).dirichlet(np.ones(5), (2, 40))
    tables = tables_with_margins(phi, rows, columns)
    close(tables.sum(axis=2), rows, 1e-9)
    close(tables.sum(axis=1), columns, 1e-9)
    close(np.diff(np.diff(np.log(tables), axis=1), axis=2), phi)


def test_a_tiny_margin_is_met_to_its_own_digits():
    rows, columns = np.array([[1e-30, 0.5, 0.5]]), np.array([[0.2, 0.8, 0]])
    tables = tables_with_margins(1.5, rows, columns)
    close(tables.sum(axis=2) / rows, 1, 1e-9)
    close(tables.sum(axis=1), columns)


@pytest.mark.filterwarnings("ignore:.*(rank|singular)")
@pytest.mark.parametrize("seed", range(6))
def test_phi_with_empty_cells_rows_columns_and_tables(seed):
    counts = np.random.default_rng(seed).poisson(1 + 3 * np.eye(4)[:: (-1) ** seed], (4, 4, 4))
    counts[0, 1], counts[1, :, 3], counts[2] = 0, 0, 0
    close(estimate_phi(counts), poisson_phi(counts), 1e-6)


def test_phi_of_two_levels_is_the_log_odds_ratio():
    close(estimate_phi(np.array([[[90, 2], [3, 50]]])), np.log(90 * 50 / 6))
    close(estimate_phi(np.array([[[2, 4], [3, 6]]])), 0)


def test_phi_without_a_finite_estimate():
    staircase = np.array([[[3, 1, 0], [0, 2, 0], [0, 4, 5]]])
    assert estimate_phi(staircase) == np.inf
    assert estimate_phi(staircase[:, ::-1]) == -np.inf
    assert np.isfinite(estimate_phi(np.vstack([staircase, staircase[:, ::-1]])))
    assert np.isnan(estimate_phi(staircase * [0, 1, 0]))


def test_an_association_beyond_ipf_is_refused():
    with pytest.raises(StrongAssociationError):
        tables_with_margins(30, np.array([[0.2, 0.3, 0.5]]), np.array([[0.20001, 0.3, 0.49999]]))
