"""How often the 95% limits of each coefficient cover its true value, with 100 subjects.

Three raters grade each subject on four levels, by cutting correlated normal scores. The true values
come from a million such subjects. Each sample is one population of a single run.

    python examples/agreement_limits.py [SAMPLES]
"""

import sys

import numpy as np
import pandas as pd

import catpy

SUBJECTS, RATERS = 100, 3
RESPONSES = [
    *(
        f"{keyword}{weights}"
        for keyword in ("kappa", "fleiss", "ac1")
        for weights in ("", " / weights=linear", " / weights=quadratic")
    ),
    *("gamma", "taub", "correlations"),
]
EVEN, SKEWED = (-0.7, 0.0, 0.7), (0.0, 0.7, 1.3)
# The correlation of the raters' scores, and the cuts between the levels.
SCENARIOS = {
    "weak": (0.3, EVEN),
    "moderate": (0.6, EVEN),
    "strong": (0.85, EVEN),
    "skewed": (0.7, SKEWED),
}


def ratings(rng, samples, subjects, correlation, cuts):
    """Simulated ratings y1, y2, y3, in which each rater is a little harsher than the last."""
    n = samples * subjects
    scores = np.sqrt(correlation) * rng.normal(size=(n, 1))
    scores = scores + np.sqrt(1 - correlation) * rng.normal(size=(n, RATERS))
    levels = np.digitize(scores + np.linspace(-0.15, 0.15, RATERS), cuts) + 1
    frame = pd.DataFrame(levels, columns=[f"y{t + 1}" for t in range(RATERS)])
    frame = frame.assign(sample=np.repeat(np.arange(samples), subjects))
    return frame.value_counts().rename("n").reset_index()


def coefficients(frame, response):
    """The Coefficients table, which is there even if some sample leaves the model without a fit."""
    program = f"weight n; population sample; response {response}; model y1-y3 = / nosmallsample;"
    try:
        report = catpy.run(program, {"ratings": frame})
    except catpy.CatpyError as error:
        report = error.report
    return report.table("Coefficients")


def main(samples):
    """Print the percentage covered. A sample without limits counts as a miss."""
    rng = np.random.default_rng(1977)
    covered = pd.DataFrame(index=RESPONSES, columns=list(SCENARIOS), dtype=float)
    for name, scenario in SCENARIOS.items():
        everyone = ratings(rng, 1, min(1_000_000, 500 * samples), *scenario)
        drawn = ratings(rng, samples, SUBJECTS, *scenario)
        for response in RESPONSES:
            truth = np.tile(coefficients(everyone, response).Estimate, samples)
            table = coefficients(drawn, response)
            covers = table.LowerCL.le(truth) & table.UpperCL.ge(truth)
            covered.loc[response, name] = 100 * covers.mean()
    print(covered.round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
