"""How far drop-out biases an estimate of change, and how well INCOMPLETE=WEIGHTED mends that.

    python examples/dropouts.py [trials]

Each simulated trial has 200 subjects, five visits and three ordered levels. The cumulative logits
rise by 0.5 from the first visit to the last. Subjects at the lowest level are the likeliest to
leave, and 40% have left by the end. The visits of a subject are correlated, so those who stay do
better than those who left would have done.
"""

import sys

import numpy as np
import pandas as pd
from scipy import special

import catpy

SUBJECTS, VISITS, CHANGE, CORRELATION = 200, 5, 0.5, 0.5
CUTS = [-0.7, 0.7]
LEAVING = np.array([0.27, 0.10, 0.04])  # before each visit, by the level at the last one

PROGRAM = """
response clogits;
model y1*y2*y3*y4*y5 = visit cut / {} param=reference noprint;
repeated visit 5, cut 2;
"""
METHODS = {
    "Complete cases": "method=pml",
    "AVAILABLE": "method=pml incomplete=available",
    "WEIGHTED": "method=pml incomplete=weighted",
    "WEIGHTED, jackknife": "method=pml incomplete=weighted covest=jackknife",
}


def trial(rng):
    """One trial's responses, with those after a subject leaves missing."""
    shared, noise = rng.normal(size=(SUBJECTS, 1)), rng.normal(size=(SUBJECTS, VISITS))
    normal = np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * noise
    latent = special.logit(special.ndtr(normal)) + np.linspace(0, CHANGE, VISITS)
    level = np.digitize(latent, CUTS)
    leaves = rng.random((SUBJECTS, VISITS - 1)) < LEAVING[level[:, :-1]]
    gone = np.pad(leaves, ((0, 0), (1, 0))).cumsum(axis=1) > 0
    names = [f"y{t + 1}" for t in range(VISITS)]
    return pd.DataFrame(np.where(gone, np.nan, level + 1), columns=names)


def change(data, options):
    """The estimate of the rise from the first visit to the last, and its standard error."""
    fit = catpy.catmod(data, PROGRAM.format(options))
    return -fit.params["visit[1]"], fit.bse["visit[1]"]


def main(trials):
    """Print the bias of each method, and the coverage of its 95% limits."""
    rng = np.random.default_rng(1995)
    data = [trial(rng) for _ in range(trials)]
    print(f"{np.mean([each.y5.isna().mean() for each in data]):.0%} lost, in {trials} trials")
    print(f"{'Method':20}{'Bias':>8}{'S.D.':>8}{'Mean S.E.':>11}{'Coverage':>10}")
    for name, options in METHODS.items():
        estimate, se = np.transpose([change(each, options) for each in data])
        error = estimate - CHANGE
        coverage = np.mean(abs(error) < special.ndtri(0.975) * se)
        print(f"{name:20}{error.mean():8.3f}{error.std():8.3f}{se.mean():11.3f}{coverage:10.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
