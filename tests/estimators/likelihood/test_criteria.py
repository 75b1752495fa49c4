"""Statistics of fit, against scipy and statsmodels."""

import numpy as np
from scipy import stats
from statsmodels.tools import eval_measures
from support import close

from catpy.estimators.likelihood.criteria import GoodnessOfFit, InformationCriteria


def test_information_criteria():
    criteria = InformationCriteria(-31.5, 4, 23)
    peers = [f(-31.5, 23, 4) for f in (eval_measures.aic, eval_measures.aicc, eval_measures.bic)]
    close([criteria.aic, criteria.aicc, criteria.bic], peers)
    assert np.isnan(InformationCriteria(-3, 4, 5).aicc)
    close(InformationCriteria(-3, 4, 6).aicc, eval_measures.aicc(-3, 6, 4))


def test_the_fit_of_counts():
    counts = np.array([[10.0, 0, 7], [3, 8, 12]])
    tests = GoodnessOfFit.of_counts(counts, counts.sum(axis=0) / counts.sum(), 2).tests
    peers = [stats.chi2_contingency(counts, lambda_=power)[:2] for power in (0, 1)]
    close([(test.value, test.p) for test in tests], peers)
