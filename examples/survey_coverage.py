"""How often 95% limits cover the truth in a clustered sample, with SURVEY and without it.

    python examples/survey_coverage.py [SAMPLES]

Each simulated sample has 10 strata of 4 towns, with about 25 people in each. Towns differ in their
risk and in their share of the exposed. The ill are twice as likely to be drawn, which the weights
undo. In the population, the probit of illness is -0.5 + 0.4 * exposed + 0.2 * second visit.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

import catpy

STRATA, TOWNS, LISTED = 10, 4, 36
TOWN_SHARE, PERSON_SHARE = 0.15, 0.35  # of the variance of a latent risk
RISKS = ndtr(-0.5 + np.add.outer([0, 0.4], [0, 0.2]))  # by exposure and visit
LOGITS = logit(RISKS)
SURVEY = "survey weight=w strata=stratum cluster=town;"
VISITS = "levels y1 y2 = 1 0; repeated visit 2; model y1*y2 = exposed|visit"

# Each analysis, and the true value of its second parameter: that of exposure.
ANALYSES = {
    "WLS": (f"catmod; response marginals; {VISITS};", (RISKS[0] - RISKS[1]).mean() / 2),
    "WLS, with a residual": (
        "catmod; response marginals; levels y1 y2 = 1 0; population exposed;"
        f"model y1*y2 = (1 0 0, 1 0 1, 1 1 0, 1 1 {np.divide(*np.diff(RISKS)[::-1, 0])});",
        RISKS[1, 0] - RISKS[0, 0],
    ),
    "PML": (f"catmod; response logits; {VISITS} / method=pml;", (LOGITS[0] - LOGITS[1]).mean() / 2),
    "ML": ("catmod; levels y1 = 1 0; model y1 = exposed;", (LOGITS[0, 0] - LOGITS[1, 0]) / 2),
    "LOGISTIC": ("logistic; model y1(event='1') = exposed;", LOGITS[1, 0] - LOGITS[0, 0]),
    "GENMOD": ("genmod; model y1(event='1') = exposed / dist=binomial link=probit;", 0.4),
}


def sample(rng):
    towns = STRATA * TOWNS
    town = np.repeat(np.arange(towns), LISTED)
    exposed = (rng.random(len(town)) < rng.beta(2, 2, towns)[town]) * 1
    latent = (
        np.sqrt(TOWN_SHARE) * rng.normal(size=(towns, 1))[town]
        + np.sqrt(PERSON_SHARE) * rng.normal(size=(len(town), 1))
        + np.sqrt(1 - TOWN_SHARE - PERSON_SHARE) * rng.normal(size=(len(town), 2))
    )
    y1, y2 = (ndtr(latent) < RISKS[exposed]).T * 1
    chance = np.where(y1, 1, 0.5)
    people = {"stratum": town // TOWNS, "town": town, "exposed": exposed, "y1": y1, "y2": y2}
    return pd.DataFrame(people).assign(w=100 / chance)[rng.random(len(town)) < chance]


def covers(people, design):
    program = "".join(f"proc {steps} {design} run;" for steps, _ in ANALYSES.values())
    limits = [fit.conf_int().iloc[1] for fit in catpy.run(program, {"people": people}).fits]
    truths = [truth for _, truth in ANALYSES.values()]
    return [low < truth < high for (low, high), truth in zip(limits, truths, strict=True)]


def main(samples):
    rng = np.random.default_rng(1975)
    drawn = (sample(rng) for _ in range(samples))
    covered = np.mean([[covers(each, SURVEY), covers(each, "weight w;")] for each in drawn], axis=0)
    print(f"{'Analysis':22}{'SURVEY':>8}{'WEIGHT':>8}")
    for name, with_survey, with_weight in zip(ANALYSES, *covered, strict=True):
        print(f"{name:22}{with_survey:8.1%}{with_weight:8.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
