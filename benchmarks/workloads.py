"""Seeded, simulated data, and each contestant's way from it to a few numbers to compare."""

import importlib
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import catpy


def ratings(subjects, occasions=7, levels=5, arms=1):
    """Latent normal responses with an exchangeable correlation of 0.5."""
    rng = np.random.default_rng(1)
    latent = (rng.normal(size=(subjects, 1)) + rng.normal(size=(subjects, occasions))) / 2**0.5
    y = np.digitize(
        latent + np.linspace(-0.2, 0.2, occasions), np.linspace(-1.5, 1.5, levels + 1)[1:-1]
    )
    frame = pd.DataFrame({f"y{t + 1}": y[:, t] + 1 for t in range(occasions)})
    return frame.assign(arm=np.arange(subjects) % arms) if arms > 1 else frame


def shift_model(frame, options=""):
    names = list(frame.filter(regex="y"))
    arm = "population arm;" * ("arm" in frame)
    return f"""{arm} response clogits; model {"*".join(names)} = _response_ / {options};
        repeated rater {len(names)}, cut 4 / _response_ = rater cut;"""


def statistic(frame, program, source):
    anova = catpy.run(program, {"d": frame}).table("ANOVA")
    return anova.ChiSq[anova.Source == source].tolist()


def coefficient(frame, program, label):
    fit = catpy.run(program, {"d": frame}).fits[0]
    return [fit.params[label], fit.bse[label]]


# ---- W1: marginal homogeneity by WLS


def w1_catpy(frame):
    program = f"response marginals; model {'*'.join(frame)} = _response_; repeated rater 7;"
    return statistic(frame, program, "rater")


def w1_numpy(frame):
    z = (frame.to_numpy()[:, :, None] == np.arange(1, 5)).astype(float)
    d = (z[:, :-1] - z[:, -1:]).reshape(len(z), -1)
    mean = d.mean(axis=0)
    return [len(d) * mean @ np.linalg.solve(d.T @ d / len(d) - np.outer(mean, mean), mean)]


# ---- W2: cumulative logits under working independence


def w2_catpy(frame):
    return coefficient(frame, shift_model(frame, "method=pml param=ref"), "rater[1]")


def w2_statsmodels(frame):
    import statsmodels.api as sm

    X, subject = np.tile(np.eye(7)[:, :6], (len(frame), 1)), np.repeat(np.arange(len(frame)), 7)
    fit = sm.OrdinalGEE(
        frame.to_numpy().ravel(), X, subject, cov_struct=sm.cov_struct.Independence()
    ).fit()
    return [np.asarray(fit.params)[4], np.asarray(fit.bse)[4]]


# ---- W3: exchangeable GEE


def visits(subjects):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"id": np.repeat(np.arange(subjects), 4), "time": np.tile(np.arange(4), subjects)}
    )
    frame = frame.assign(arm=frame.id % 2, x=rng.normal(size=len(frame)))
    noise = (np.repeat(rng.normal(size=subjects), 4) + rng.normal(size=len(frame))) / 2**0.5
    return frame.assign(y=(noise + 0.3 * frame.arm + 0.1 * frame.time + 0.2 * frame.x > 0.3) * 1)


def w3_catpy(frame):
    program = """proc genmod descending; class id; model y = arm time x / dist=bin;
        repeated subject=id / type=exch;"""
    return coefficient(frame, program, "arm")


def w3_statsmodels(frame):
    import statsmodels.api as sm

    X = sm.add_constant(frame[["arm", "time", "x"]])
    fit = sm.GEE(
        frame.y, X, frame.id, family=sm.families.Binomial(), cov_struct=sm.cov_struct.Exchangeable()
    ).fit()
    return [fit.params["arm"], fit.bse["arm"]]


_GEEPACK = """library(geepack); d <- read.csv(commandArgs(TRUE))
seconds <- system.time(fit <- geeglm(y ~ arm + time + x, binomial, d, id = id, corstr = "exch"))
cat(seconds[["elapsed"]], unlist(coef(summary(fit))["arm", 1:2]))"""


def w3_geepack(frame):
    """R times itself, so that neither its start nor the file counts."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "d.csv"), index=False)
        printed = subprocess.check_output(["Rscript", "-e", _GEEPACK, Path(folder, "d.csv")])
    seconds, *answer = map(float, printed.split())
    return {"seconds": seconds, "answer": answer}


# ---- W4: generalized logits


def choices(rows):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            name: rng.integers(size, size=rows)
            for name, size in zip("abcd", (2, 3, 4, 6), strict=True)
        }
    )
    utility = rng.gumbel(size=(rows, 4)) + np.outer(frame.a + 0.2 * frame.c, [0.4, 0.2, -0.2, 0])
    return frame.assign(y=utility.argmax(axis=1))


def w4_catpy(frame):
    return coefficient(frame, "model y = a b c d / param=ref;", "a[0, F1]")


def w4_statsmodels(frame):
    import statsmodels.api as sm

    X = np.column_stack(
        [np.ones(len(frame)), *(frame[v] == k for v in "abcd" for k in range(frame[v].max()))]
    )
    fit = sm.MNLogit((frame.y.to_numpy() + 1) % 4, X).fit(disp=0)
    return [fit.params[1, 0], fit.bse[1, 0]]


# ---- W5: all two-way terms of a 4^7 table


def table(subjects):
    y = ratings(subjects, levels=4).to_numpy() - 1
    frame = pd.DataFrame(np.indices([4] * 7).reshape(7, -1).T, columns=list("abcdefg"))
    return frame.assign(n=np.bincount(np.ravel_multi_index(tuple(y.T), [4] * 7), minlength=4**7))


def w5_catpy(frame):
    program = "weight n; model a*b*c*d*e*f*g = _response_ / zero=sampling; loglin a|b|c|d|e|f|g @2;"
    return statistic(frame, program, "Likelihood Ratio")


def w5_statsmodels(frame):
    import statsmodels.api as sm

    main = [np.eye(4)[frame[name], :3] for name in "abcdefg"]
    pairs = [
        (a[:, :, None] * b[:, None]).reshape(-1, 9) for k, a in enumerate(main) for b in main[:k]
    ]
    X = np.hstack([np.ones((len(frame), 1)), *main, *pairs])
    fit = sm.GLM(frame.n.to_numpy(), X, sm.families.Poisson()).fit()
    assert np.isfinite(fit.bse).all()
    return [fit.deviance]


# ---- Files: the numbers of rows and of distinct rows


def file_catpy(path):
    program = "response means / scores=(1 2 3 4); model y1*y2*y3*y4*y5*y6*y7*y8 = ;"
    return catpy.run(program, {"d": path}).table("DataSummary").nValue2[[2, 0]].tolist()


def file_pyarrow(path):
    from pyarrow import csv, parquet

    whole = csv.read_csv(path) if path.suffix == ".csv" else parquet.read_table(path)
    counts = whole.group_by(whole.column_names).aggregate([([], "count_all")])
    return [counts["count_all"].to_numpy().sum(), len(counts)]


# ---- Long data: four shuffled rows for each subject


def long_trial(rows):
    wide = ratings(rows // 4, 4, 4, arms=2).reset_index(names="patient")
    long = wide.melt(["patient", "arm"], var_name="visit", value_name="y")
    words = np.array(["none", "mild", "moderate", "severe"])
    long = long.assign(base=long.patient % 7, pain=words[long.pop("y") - 1])
    return long.sample(frac=1, random_state=1, ignore_index=True)


def long_catpy(data):
    program = """levels pain = 'none' 'mild' 'moderate' 'severe'; direct base; response clogits;
        model pain = cut arm|visit base / method=pml incomplete=available;
        repeated visit, cut / subject=patient;"""
    return statistic(data, program, "visit")


def long_in(kind, rows, folder):
    """The long trial in a file, or in another engine's frame."""
    frame, path = long_trial(rows), folder / f"long.{kind}"
    if kind in ("csv", "parquet"):
        (frame.to_csv if kind == "csv" else frame.to_parquet)(path, index=False)
        return path
    if kind == "pandas":
        return frame
    engine = importlib.import_module("dask.dataframe" if kind == "dask" else kind)
    convert = {"pyarrow": "table", "duckdb": "from_df"}.get(kind, "from_pandas")
    return getattr(engine, convert)(frame)


# ---- catpy alone


def shifted(frame, options=""):
    return statistic(frame, shift_model(frame, options), "rater")


def recode(frame):
    program = "data out; set d; if y1 >= 3 then high = 1; else high = 0; total = y1 + y2; run;"
    return [len(catpy.run(program, {"d": frame}).datasets)]


full_ml = partial(shifted, options="method=ml")
