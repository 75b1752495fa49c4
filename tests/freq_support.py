"""Shorthands for the tests of PROC FREQ."""

import numpy as np
import pandas as pd

import catpy


def frame_of(counts):
    """A row for each cell: the last of s, r and c, numbered from 1, and the count n."""
    counts = np.asarray(counts)
    levels = np.indices(counts.shape).reshape(counts.ndim, -1) + 1
    return pd.DataFrame(dict(zip("src"[-counts.ndim :], levels, strict=True))).assign(
        n=counts.ravel()
    )


def analysed(counts, options="", statements=""):
    request = "*".join("src"[-np.ndim(counts) :])
    return catpy.freq(frame_of(counts), f"weight n; tables {request} / {options}; {statements}")


def figures(report, name, nth=1):
    """A table of single figures, by their names."""
    return report.table(name, nth).set_index("Name1").nValue1


def seeded(seed, shape, mean=4, zeros=True):
    """A table with no empty margin, and with a zero cell or with none."""
    rng = np.random.default_rng(seed)
    while True:
        counts = rng.poisson(mean * rng.exponential(size=shape))
        has_margins = counts.sum(axis=-1).all() and counts.sum(axis=-2).all()
        if has_margins and (counts == 0).any() == zeros:
            return counts


def subjects(counts):
    """Each subject's row and column, from 1."""
    return (np.repeat(levels.ravel() + 1, counts.ravel()) for levels in np.indices(counts.shape))
