"""SmallSample in GEE, against a loop over the clusters."""

import numpy as np
from scipy import stats
from support import close, design_of, failure, regression, row, said, visits

from catpy.estimators.small_sample.shares import Shares

MODEL = "normal = g x"


def by_clusters(frame, C):
    """C b, its Mancl-DeRouen covariance and that's effective df, for least squares."""
    X, y = design_of(frame), frame.normal.to_numpy()
    inverse = np.linalg.inv(X.T @ X)
    b, covariance, parts = inverse @ X.T @ y, 0, []
    for rows in frame.reset_index().groupby("id").indices.values():
        A = C @ inverse @ X[rows].T
        hat = X[rows] @ inverse @ X[rows].T
        change = A @ np.linalg.solve(np.eye(len(rows)) - hat, y[rows] - X[rows] @ b)
        covariance += np.outer(change, change)
        parts.append(np.linalg.solve(C @ inverse @ C.T, A @ A.T))
    spread = sum(np.trace(B @ B) + np.trace(B) ** 2 for B in parts)
    return C @ b, covariance, len(C) * (len(C) + 1) / spread


def test_effects_contrasts_and_limits_follow_the_corrected_sandwich():
    frame = visits(11, 24)
    more = """repeated subject=id / smallsample modelse; contrast 'both' g 1 0 -1, g 0 1 -1;
        estimate 'slope' x 1; output out=fitted xbeta=eta lower=low;"""
    report = regression(frame, MODEL, more)
    value, covariance, nu = by_clusters(frame, np.eye(4)[1:3])
    F = value @ np.linalg.solve(covariance, value) * (nu - 1) / (2 * nu)
    for source in ("g", "both"):
        test = row(report.table("SmallSample"), source)[["Statistic", "DF", "DenDF", "Prob"]]
        close(test, [F, 2, nu - 1, stats.f.sf(F, 2, nu - 1)])

    def lower_limit(C):
        value, covariance, nu = by_clusters(frame, C)
        return value.item() - stats.t.isf(0.025, nu) * np.sqrt(covariance.item())

    close(row(report.table("GEEEmpPEst"), "x").LowerCL, lower_limit(np.eye(4)[3:]))
    close(report.table("Estimates").LowerCL, lower_limit(np.eye(4)[3:]))
    close(report.datasets["fitted"].low.iloc[0], lower_limit(design_of(frame)[:1]))
    assert "ProbZ" in report.table("GEEModPEst")


def test_few_clusters_bring_the_table_unless_it_is_refused():
    report = regression(visits(11, 20), MODEL, "repeated subject=id;")
    assert "SMALLSAMPLE in REPEATED" in said(report, "warning")
    assert report.table("SmallSample").Source.tolist() == ["g", "x"]
    assert not said(
        regression(visits(11, 20), MODEL, "repeated subject=id / nosmallsample;"), "warning"
    )
    program = "proc genmod; model normal = x; repeated subject=id / smallsample nosmallsample;"
    assert "Remove one" in str(failure(program, d=visits(11, 20)))


def test_many_clusters_need_no_correction(monkeypatch):
    monkeypatch.delattr(Shares, "__init__")
    report = regression(visits(12, 1000), MODEL, "repeated subject=id / type=exch;")
    assert "SmallSample" not in [table.name for table in report.tables]
