"""GEE fits, against statsmodels and a loop over the clusters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special
from support import close, design_of, regression, visits

import catpy

FAMILIES = {
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
    "normal": sm.families.Gaussian,
}


@pytest.mark.parametrize("dist", FAMILIES)
@pytest.mark.parametrize(("kind", "structure"), [("ind", "Independence"), ("exch", "Exchangeable")])
def test_gee_agrees_with_statsmodels(dist, kind, structure):
    frame = visits(7)
    model = sm.GEE(
        frame[dist],
        design_of(frame),
        frame.id,
        family=FAMILIES[dist](),
        cov_struct=getattr(sm.cov_struct, structure)(),
    )
    peer = model.fit(ctol=1e-10, scale="X2")
    report = regression(
        frame,
        f"{dist} = g x / dist={dist} scale=pearson",
        f"repeated subject=id / type={kind} modelse;",
    )
    close(report.fits[0].params.dropna(), peer.params, 1e-6)
    close(report.fits[0].bse.dropna(), peer.bse, 1e-6)
    close(report.table("GEEModPEst").Stderr.drop(3), np.sqrt(np.diag(peer.cov_naive)), 1e-6)


def looped_gee(frame, correlation, X=None, start=None):
    """Liang and Zeger's equations for a binary response, a cluster at a time."""
    frame = frame.reset_index(drop=True)
    X, y, t = design_of(frame) if X is None else X, frame.binomial.to_numpy(), frame.t.to_numpy()
    b, p = np.zeros(X.shape[1]) if start is None else start, X.shape[1]
    for _ in range(25 if start is None else 1):
        mu = special.expit(X @ b)
        sd = np.sqrt(mu * (1 - mu))
        e = frame.assign(e=(y - mu) / sd).pivot(index="id", columns="t", values="e")
        products, pairs = (
            m.T.to_numpy(float) @ m.to_numpy(float) for m in (e.fillna(0), e.notna())
        )
        R = correlation(products * (len(y) - p) / np.trace(products), pairs, p)
        parts = []
        for rows in frame.groupby("id").indices.values():
            D, V = (
                X[rows] * sd[rows, None] ** 2,
                R[np.ix_(t[rows], t[rows])] * np.outer(sd[rows], sd[rows]),
            )
            parts.append((D, np.linalg.inv(V), (y - mu)[rows]))
        bread = np.linalg.inv(sum(D.T @ W @ D for D, W, _ in parts))
        b = b + bread @ sum(D.T @ W @ r for D, W, r in parts)
    return b, bread, parts, R


def lagged(products, pairs, p, lag):
    return np.trace(products, lag) / (np.trace(pairs, lag) - p) if lag else 1


LAGS = abs(np.subtract.outer(np.arange(4), np.arange(4)))


CORRELATIONS = {
    "ar(1)": lambda *sums: lagged(*sums, 1) ** LAGS,
    "mdep(2)": lambda *sums: np.array([*(lagged(*sums, lag) for lag in range(3)), 0])[LAGS],
    "un": lambda products, pairs, p: np.where(LAGS, products / (pairs - p), 1),
}


@pytest.mark.parametrize("kind", CORRELATIONS)
def test_gee_with_gaps_between_occasions(kind):
    frame = visits(8)
    b, bread, parts, R = looped_gee(frame, CORRELATIONS[kind])
    u = np.array([D.T @ W @ r for D, W, r in parts])
    corrected = np.array(
        [D.T @ W @ np.linalg.solve(np.eye(len(r)) - D @ bread @ D.T @ W, r) for D, W, r in parts]
    )
    centred = corrected - corrected.mean(axis=0)
    meats = {
        "sandwich": u.T @ u,
        "md": corrected.T @ corrected,
        "jackknife": (1 - 4 / len(frame)) * centred.T @ centred,
    }
    for covest, meat in meats.items():
        report = regression(
            frame,
            "binomial = g x / dist=bin",
            f"repeated subject=id / within=t type={kind} corrw covest={covest};",
        )
        close(report.fits[0].params.dropna(), b, 1e-6)
        close(report.table("GEEWCorr").filter(like="Col"), R, 1e-6)
        close(report.fits[0].bse.dropna(), np.sqrt(np.diag(bread @ meat @ bread)), 1e-6)


def test_gee_score_test_and_qic():
    frame = visits(9)
    model = sm.GEE(frame.binomial, design_of(frame), frame.id, family=sm.families.Binomial())
    null = sm.GEE(
        frame.binomial, design_of(frame)[:, [0, 3]], frame.id, family=sm.families.Binomial()
    ).fit()
    report = regression(frame, "binomial = g x / dist=bin type3", "repeated subject=id;")
    close(report.table("Type3").ChiSq[0], model.compare_score_test(null)["statistic"], 1e-6)
    glm = sm.GLM(frame.binomial, design_of(frame), sm.families.Binomial()).fit(tol=1e-13)
    penalty = np.trace(np.linalg.solve(glm.cov_params(), model.fit().cov_params()))
    close(report.table("GEEFitCriteria").Value, [2 * penalty - 2 * glm.llf, glm.aic], 1e-6)


def test_a_frequency_repeats_a_whole_cluster():
    frame = visits(10).assign(f=lambda d: d.id % 2 + 1)
    copies = pd.concat([frame, frame[frame.f == 2].assign(id=lambda d: d.id + 1000)])
    counted, written = (
        regression(
            data, "binomial = g x / dist=bin", f"{more} repeated subject=id / type=exch;"
        ).fits[0]
        for data, more in ((frame, "freq f;"), (copies, ""))
    )
    close(counted.cov_params(), written.cov_params())


def test_gee_without_parameters():
    program = "proc genmod; model y = / noint dist=bin; repeated subject=id; run;"
    report = catpy.run(program, {"d": {"id": [1, 1, 2, 2, 3, 3], "y": [0, 1, 1, 1, 0, 0]}})
    close(report.table("GEEFitCriteria").Value, [12 * np.log(2)] * 2)
