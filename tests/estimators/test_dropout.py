"""The drop-out model, against proportions that can be counted by hand."""

import numpy as np
from support import close

from catpy.estimators.dropout import DropoutFit, RiskSet

# Complete; leaves at the second; has a gap; enters late and leaves at the fourth.
ANSWERED = np.array([[1, 1, 1, 1], [1, 0, 0, 0], [1, 0, 1, 1], [0, 1, 1, 0]], bool)
COPIES = np.array([5.0, 2, 1, 3])


def by_occasion(risk):
    return DropoutFit.of(risk, np.eye(4)[risk.at_risk.nonzero()[1]])


def test_a_subject_is_at_risk_from_after_the_first_response_until_it_leaves():
    risk = RiskSet.of(ANSWERED, COPIES)
    close(risk.at_risk, [[0, 1, 1, 1], [0, 1, 0, 0], [0, 1, 1, 1], [0, 0, 1, 1]])
    close(np.argwhere(risk.leaves), [[1, 1], [3, 3]])
    close(np.argwhere(risk.gaps), [[2, 1], [3, 0]])
    assert not risk.where_some_leave().at_risk[:, 2].any()


def test_weights_are_kaplan_and_meiers_whether_or_not_a_quiet_occasion_is_modelled():
    risk = RiskSet.of(ANSWERED, COPIES)
    weights = [[1, 8 / 6, 8 / 6, 2], [1, 0, 0, 0], [1, 0, 8 / 6, 2], [0, 1, 1, 0]]
    for fit in (by_occasion(risk), by_occasion(risk.where_some_leave())):
        close(fit.weights, weights)
        assert not fit.unrepresented.any()


def test_residuals_are_those_of_a_weighted_regression_on_the_scores():
    scores = np.array([[2 / 8, 3 / 9], [-6 / 8, 0], [2 / 8, 3 / 9], [0, -6 / 9]])
    u, root = np.array([[1.0, 4], [-2, 0], [3, 1], [0, 5]]), np.sqrt(COPIES)[:, None]
    expected = u - scores @ np.linalg.lstsq(scores * root, u * root)[0]
    close(by_occasion(RiskSet.of(ANSWERED, COPIES)).residuals(u), expected)


def test_nobody_stands_in_for_a_kind_of_subject_that_always_leaves():
    risk = RiskSet.of(np.array([[1, 1], [1, 0], [1, 0]], bool), np.array([6.0, 2, 4]))
    fit = DropoutFit.of(risk, np.array([[1.0, 0], [1, 0], [1, 1]]))
    close(np.argwhere(fit.unrepresented), [[2, 1]])
    close(fit.weights[0], [1, 8 / 6])
