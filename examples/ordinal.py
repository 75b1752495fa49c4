"""The bias, coverage and efficiency of GEE with working local odds ratios, on simulated trials.

    python examples/ordinal.py [TRIALS]

Each trial has 100 subjects in two arms, seen at four visits, with a tenth of the responses missing
by chance. A dose is drawn afresh at each visit. The four levels are cut from normal variables with
a correlation of 0.8 to the power of the lag, so that the marginal model holds exactly and neither
working structure does. Under generalized logits, the slopes shown are those of the first logit.
"""

import sys

import numpy as np
import pandas as pd
from scipy import special

import catpy

SUBJECTS, VISITS, CORRELATION, MISSING, SLOPE = 100, 4, 0.8, 0.1, 0.5
STRUCTURES = ("type=ind", "logor=uniform", "logor=catexch")
PROGRAM = """proc genmod data=trial; model y = arm dose / dist=multinomial link={};
    repeated subject=id / within=visit {}; run;"""


def cumulative_probabilities(link, shift):
    if link == "cumlogit":
        return special.expit(shift[:, None] + [-1.25, -0.25, 0.75])
    logits = np.outer(shift, [1, 2 / 3, 1 / 3, 0])
    return special.softmax(logits, axis=1).cumsum(axis=1)[:, :-1]


def simulate(link, rng):
    subject, visit = np.indices((SUBJECTS, VISITS)).reshape(2, -1)
    arm, dose = subject % 2, rng.normal(size=len(subject))
    R = CORRELATION ** abs(np.subtract.outer(range(VISITS), range(VISITS)))
    uniform = special.ndtr(rng.multivariate_normal(np.zeros(VISITS), R, SUBJECTS)).reshape(-1, 1)
    y = (uniform > cumulative_probabilities(link, SLOPE * (arm + dose))).sum(axis=1)
    trial = pd.DataFrame({"id": subject, "visit": visit, "arm": arm, "dose": dose, "y": y})
    return trial[rng.random(len(trial)) > MISSING]


def slopes(trial, link, structure):
    """The estimates for arm and dose, beside their standard errors; missing if GEE refuses."""
    try:
        report = catpy.run(PROGRAM.format(link, structure), {"trial": trial})
    except catpy.CatpyError:
        return np.full((2, 2), np.nan)
    table = report.table("GEEEmpPEst").drop_duplicates("Parm").set_index("Parm")
    return table.loc[["arm", "dose"], ["Estimate", "Stderr"]].to_numpy()


def main(trials):
    print("link      structure      effect    bias  coverage  efficiency  refused")
    for link in ("cumlogit", "glogit"):
        rng = np.random.default_rng(2013)
        samples = (simulate(link, rng) for _ in range(trials))
        fits = np.array([[slopes(trial, link, each) for each in STRUCTURES] for trial in samples])
        refused = np.isnan(fits[:, :, 0, 0])
        fits = fits[~refused.any(axis=1)]
        errors = fits[..., 0] - SLOPE
        bias, mse = errors.mean(axis=0), (errors**2).mean(axis=0)
        coverage = (abs(errors) < special.ndtri(0.975) * fits[..., 1]).mean(axis=0)
        for row, column in np.ndindex(bias.shape):
            print(
                f"{link:9} {STRUCTURES[row]:14} {('arm', 'dose')[column]:6} "
                f"{bias[row, column]:7.3f} {coverage[row, column]:9.3f} "
                f"{mse[0, column] / mse[row, column]:11.2f} {refused[:, row].sum():8}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
