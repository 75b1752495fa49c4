"""Simulated data, shorthands, and the textbook calculations that catpy is compared with."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from scipy.special import expit

import catpy

ROOT = Path(__file__).parent.parent
seeds = st.integers(0, 10_000)

# Koch et al. (1977), Table 1.
DRUGS = """data drugs; input a $ b $ c $ n @@; datalines;
F F F 6  F F U 16  F U F 2  F U U 4  U F F 2  U F U 4  U U F 6  U U U 6
;
"""
HOMOGENEOUS = "weight n; response marginals; model a*b*c = _response_; repeated drug 3;"


def ratings(seed, n=300, occasions=3, levels=3, arms=2, rho=0.5):
    """Correlated ordinal responses y1, y2, ..., with an arm and an age."""
    rng = np.random.default_rng(seed)
    arm, age = np.arange(n) % arms, rng.integers(30, 60, n)
    latent = np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(
        size=(n, occasions)
    )
    latent += 0.3 * (arm[:, None] % 2) + np.linspace(-0.2, 0.2, occasions)
    y = np.digitize(latent, np.linspace(-1, 1, levels + 1)[1:-1] * 1.4) + 1
    frame = pd.DataFrame(y, columns=[f"y{t + 1}" for t in range(occasions)])
    return frame.assign(arm=arm, age=age)


def close(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(
        np.asarray(actual, float), np.asarray(expected, float), tolerance, tolerance
    )


def row(table, label):
    """The one row of a table with this label in its first column."""
    return table.set_index(table.columns[0]).loc[label]


def failure(program, **data):
    with pytest.raises(catpy.CatpyError) as caught:
        catpy.run(program, data)
    return caught.value


def said(report, level):
    return " ".join(entry.message for entry in report.log if entry.level == level)


def made(program, name="out", **data):
    """A data set's columns as lists, with None for a missing value."""
    frame = catpy.run(program, data).datasets[name]
    return {key: [None if pd.isna(v) else v for v in frame[key]] for key in frame}


def cells(levels, occasions):
    return np.array(list(itertools.product(range(levels), repeat=occasions)))


def dense_counts(frame, levels, occasions):
    y = frame[[f"y{t + 1}" for t in range(occasions)]].to_numpy(int) - 1
    index = np.ravel_multi_index(tuple(y.T), (levels,) * occasions)
    return np.bincount(index, minlength=levels**occasions).astype(float)


def margins(p, levels, occasions):
    """Occasions x levels, by summing the full table."""
    cube = p.reshape((levels,) * occasions)
    return np.array(
        [np.moveaxis(cube, t, 0).reshape(levels, -1).sum(axis=1) for t in range(occasions)]
    )


OF_MARGINS = {
    "marginals": lambda m: m[:, :-1],
    "cumulative": lambda m: 1 - m.cumsum(axis=1)[:, :-1],
    "logits": lambda m: np.log(m[:, :-1] / m[:, -1:]),
    "alogits": lambda m: np.log(m[:, 1:] / m[:, :-1]),
    "clogits": lambda m: np.log(1 / m.cumsum(axis=1)[:, :-1] - 1),
    "means": lambda m: m @ np.arange(1, m.shape[1] + 1),
}


def jacobian(function, x):
    """By the complex step, which is exact to rounding."""
    return np.array([np.imag(function(x + 1e-30j * e)).ravel() * 1e30 for e in np.eye(len(x))]).T


def delta_method(function, counts):
    p = counts / counts.sum()
    H = jacobian(function, p)
    return np.ravel(function(p)), H @ (np.diag(p) - np.outer(p, p)) @ H.T / counts.sum()


def gls(F, V, X):
    """The estimates, their covariance, and Q."""
    W = np.linalg.inv(V)
    covariance = np.linalg.inv(X.T @ W @ X)
    b = covariance @ X.T @ W @ F
    return b, covariance, (F - X @ b) @ W @ (F - X @ b)


def typed(X):
    return (
        "(" + ", ".join(" ".join(map(repr, line)) for line in np.asarray(X, float).tolist()) + ")"
    )


def main_effects(*sizes):
    """An intercept and effect-coded factors, of which the last varies fastest over the rows."""
    levels = np.indices(sizes).reshape(len(sizes), -1)
    coded = [
        np.vstack([np.eye(k - 1), -np.ones(k - 1)])[at] for k, at in zip(sizes, levels, strict=True)
    ]
    return np.column_stack([np.ones(levels.shape[1]), *coded])


def visits(seed, subjects=150, keep=0.8):
    """Unequal clusters, in shuffled rows, with a response of each kind."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"id": np.repeat(np.arange(subjects), 4), "t": np.tile(np.arange(4), subjects)}
    )
    frame = frame.assign(
        g=frame.id % 3, x=rng.random(len(frame)), h=rng.integers(2, size=len(frame))
    )
    eta = 0.5 * frame.x + 0.2 * frame.g - 1 + np.repeat(rng.normal(0, 0.8, subjects), 4)
    frame["binomial"] = (rng.random(len(frame)) < expit(eta)) * 1
    frame["poisson"] = rng.poisson(np.exp(1 + eta / 2))
    frame["normal"] = 5 + eta + rng.normal(size=len(frame))
    frame["grade"] = np.digitize(eta + rng.logistic(size=len(frame)), [-1, 0.3])
    return frame.sample(frac=keep, random_state=seed)


def regression(frame, model, more="", proc="genmod", classes="g h"):
    """Fit a model to a frame from `visits`."""
    model = model.replace("binomial =", "binomial(event='1') =")
    return catpy.run(f"proc {proc}; class {classes}; model {model}; {more}", {"d": frame})


def design_of(frame):
    """The design of the effects `g x`, without the column of the reference level."""
    return np.column_stack([np.ones(len(frame)), frame.g == 0, frame.g == 1, frame.x])


def tied(seed):
    """y2 is 3 just when y1 is, and y3 is 1 just when y1 is: V_F is two ranks short."""
    frame = ratings(seed, 200)
    return frame.assign(
        y2=np.where(frame.y1 == 3, 3, frame.y2.clip(upper=2)),
        y3=np.where(frame.y1 == 1, 1, frame.y3.clip(lower=2)),
    )


# ---- R's answers (see oracles/README.md)

ORACLES = ROOT / "tests" / "oracles"
OUTPUT = """output out=fitted p=p lower=lower upper=upper xbeta=xbeta stdxbeta=stdxbeta
    resraw=resraw reschi=reschi resdev=resdev stdreschi=stdreschi stdresdev=stdresdev
    leverage=leverage;"""


def oracle_data(name):
    return pd.read_csv(ORACLES / f"{name}.csv")


def run_on(name, program):
    """Run a program on one of the data sets that R analysed."""
    return catpy.run(program, {name: oracle_data(name)})


def answers(script, case):
    """The tables that an R script gave for one analysis, as DataFrames by name."""
    tables = json.loads((ORACLES / f"{script}.json").read_text())[case]
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def same_table(table, expected, tolerance=2e-6, name=""):
    """Compare every column of `expected`, which must include every numeric column of `table`.

    The tolerance is relative, so that small variances count. P-values are compared by their logs,
    which are about as exact as their statistics.
    """
    numeric = table.dropna(axis=1, how="all").select_dtypes("number").columns
    assert not set(numeric) - set(expected), f"{name} has columns with no answer from elsewhere"
    for column in expected:
        actual, wanted = table[column], expected[column]
        if any(isinstance(cell, str) for cell in wanted):
            assert actual.tolist() == wanted.tolist(), f"{name}.{column}"
            continue
        actual, wanted = (
            np.array([np.nan if pd.isna(cell) else cell for cell in cells], float)
            for cells in (actual, wanted)
        )
        if column.startswith("Prob"):
            actual, wanted = (1 - np.log(np.maximum(p, 1e-300)) for p in (actual, wanted))
        # An entry near zero is as exact as the column's typical entry, and no more.
        typical = np.median(abs(wanted[np.isfinite(wanted)])) if np.isfinite(wanted).any() else 0
        slack = tolerance * typical + 1e-13
        np.testing.assert_allclose(
            actual, wanted, tolerance, slack, err_msg=f"{name}.{column}", strict=True
        )


def same_tables(report, expected, tolerance=2e-6):
    for name, table in expected.items():
        same_table(report.table(name), table, tolerance, name)


def added_by_output(report, rows):
    """The first rows of the data set `fitted`, without the variables that it was given."""
    return report.datasets["fitted"].drop(columns=oracle_data("visits").columns).head(rows)
