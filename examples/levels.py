"""The true level and the power of catpy's 5% tests, on simulated two-arm trials.

    python examples/levels.py [TABLES]           prints the figures; levels.csv has those of 1,000
    python examples/levels.py levels.csv OUT.svg draws stored figures

Each subject's responses are cut from normal variables that correlate 0.5 ** lag. For the level, the
margins are the same at every visit and in both arms. For the power, they shift over the visits and
between the arms, by amounts that shrink with the root of the sample size. Each table is analysed
with no option. The power is from a fifth as many tables, and ML, which is slow, gets a twentieth.

A row of the figures is one test, by one method, in one design. Rates are percentages of the tables
that the method could fit.

    Fitted       the tables that it could fit under the null hypothesis
    Level, Power the Wald test or the test of fit, or HOMOGENEITY's General test
    AdvisedLevel, AdvisedPower
                 the test that catpy points to: SmallSample's if that table is printed, or the
                 Null score test if the log says to use it
    Warned       how often catpy points away from the chi-square test
    Cautioned    how often it warns that not even the advised test may hold its level
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import catpy
from catpy.core.log import Log
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.small_sample.hotelling import chi_square_level
from catpy.estimators.tables import homogeneity
from catpy.procs.catmod.anova import term_hypothesis
from catpy.procs.catmod.backends import solve
from catpy.procs.catmod.backends.job import Backend
from catpy.procs.catmod.fitted import CatmodFit
from catpy.procs.catmod.small_sample import caveat
from catpy.procs.inference.small_sample import TOLERATED_LEVEL

ALPHA = 0.05
CORRELATION = 0.5
VISIT_SHIFT, ARM_SHIFT = 4.5, 4.0  # in standard deviations, times the root of the sample size
# To save time, the power and ML get one table in so many.
POWER_SHARE, SHARES = 5, {"ML": 20}
COLUMNS = "Design Method Test Fitted Level AdvisedLevel Power AdvisedPower Warned Cautioned"
METHODS = ("WLS", "PML", "PWLS", "ML", "GEE", "HOMOGENEITY")


class Design(NamedTuple):
    visits: int
    margin: tuple[float, ...]
    arms: tuple[int, int]
    response: str
    covariate: int = 0  # the number of values of a covariate with no effect, if there is one

    @property
    def name(self):
        skewed = ", skewed" if len(set(self.margin)) > 1 else ""
        covariate = f", covariate of {self.covariate} values" if self.covariate else ""
        return (
            f"{self.visits} visits, {len(self.margin)} levels, {self.arms[0]}+{self.arms[1]}, "
            f"{self.response}{skewed}{covariate}"
        )

    @property
    def methods(self):
        if self.covariate >= min(self.arms):  # a population for each subject
            return ("PML", "GEE")
        # For several levels GEE takes the visits as independent, as PML does.
        scalar = len(self.margin) == 2 or self.response == "means"
        idle = {"GEE": not scalar, "HOMOGENEITY": self.covariate}
        idle |= dict.fromkeys(["PML", "ML"], self.response == "means")
        return [method for method in METHODS if not idle.get(method)]

    @property
    def responses(self):
        return [f"y{t + 1}" for t in range(self.visits)]


def even(levels):
    return (1 / levels,) * levels


DESIGNS = [
    Design(2, even(2), (15, 15), "marginals"),
    Design(3, even(3), (20, 20), "marginals"),
    Design(3, (0.6, 0.25, 0.15), (50, 50), "clogits"),
    Design(3, (0.5, 0.25, 0.12, 0.08, 0.05), (20, 80), "means"),
    Design(3, even(3), (60, 60), "clogits", covariate=3),
    Design(4, even(2), (15, 15), "logits", covariate=15),
    Design(4, even(3), (20, 80), "clogits"),
    Design(4, even(4), (20, 20), "marginals"),
    Design(4, even(4), (40, 40), "marginals"),
    Design(4, even(4), (100, 100), "marginals"),
    Design(5, (0.75, 0.25), (25, 25), "logits"),
    Design(7, even(5), (60, 60), "clogits"),
]


def simulate(design, tables, effect):
    """A row for each subject of each table. `effect` is 0 for the null hypothesis, or 1."""
    rng = np.random.default_rng([effect, *design.name.encode()])
    n, visits = sum(design.arms), np.arange(design.visits)
    arm = np.repeat([0, 1], design.arms)
    root = np.linalg.cholesky(CORRELATION ** abs(visits[:, None] - visits))
    latent = rng.standard_normal((tables, n, design.visits)) @ root.T
    latent += effect * VISIT_SHIFT / np.sqrt(n) * (visits / visits[-1] - 0.5)
    latent += effect * ARM_SHIFT / np.sqrt(4 * np.prod(design.arms) / n) * (arm[:, None] - 0.5)
    y = 1 + np.searchsorted(special.ndtri(np.cumsum(design.margin)[:-1]), latent)
    frame = pd.DataFrame(y.reshape(-1, design.visits), columns=design.responses)
    subject = np.tile(np.arange(n), tables)
    return frame.assign(
        trial=np.repeat(np.arange(tables), n),
        subject=subject,
        arm=arm[subject],
        x=subject % max(design.covariate, 1),
    )


def compiled(design, method):
    """The model of the design, compiled just once. Its refusals try no remedies."""
    x = "x" if design.covariate else ""
    # Cumulative logits share one shift for all the cuts; other functions have their own.
    cuts = f", cut {len(design.margin) - 1} / _response_ = visit cut"
    statements = f"""{"direct x;" if x else ""} response {design.response};
        model {"*".join(design.responses)} = arm {x} _response_ / method={method} noprint;
        repeated visit {design.visits} {cuts if design.response == "clogits" else ""};"""
    model = catpy.catmod(simulate(design, 20, 0), statements)._model.model
    return replace(model, adviser=replace(model.adviser, works=lambda options: False))


def tables_of(design, frame):
    """The counts of each trial, with a cell for each subject."""
    y = frame[design.responses].to_numpy().reshape(-1, sum(design.arms), design.visits) - 1
    first = frame[frame.trial == 0]
    population = first.groupby(["arm", "x"]).ngroup().to_numpy()
    sizes, ones = (len(design.margin),) * design.visits, np.ones(len(first))
    return [Counts.sorted(population, each, first.subject.to_numpy(), ones, sizes) for each in y]


def outcomes(estimate, hypotheses, cautioned):
    """For each test: the chi-square's p-value, the advised one, and whether catpy warns."""
    rule = estimate.rule
    warned = any(rule.excessive_level(C, TOLERATED_LEVEL) for C in hypotheses.values())
    for name, C in hypotheses.items():
        if name in ("visit", "arm", "fit"):
            test = advised = estimate.fit if C is None else estimate.wald(C)
            if warned:
                advised = rule.test_of_fit() if C is None else rule.test(C)
            yield name, test.p, advised.p, warned, cautioned


def by_catmod(design, method, frame):
    """The outcomes by one of CATMOD's back ends, which is called directly to save time."""
    shared = compiled(design, method)
    backend = Backend.MARGINS_ML if method == "ML" else Backend[method]
    for counts in tables_of(design, frame):
        model = replace(shared, table=replace(shared.table, counts=counts))
        try:
            fit = CatmodFit.of(model, solve(model, backend, Log(), None))
        except catpy.CatpyError:
            continue
        hypotheses = {term.name: term_hypothesis(term, fit.estimate) for term in fit.design.terms}
        hypotheses |= {"fit": None} if fit.estimate.fit else {}
        yield from outcomes(fit.estimate, hypotheses, bool(caveat(fit, model)))


def by_homogeneity(design, frame):
    """The outcomes of the General tests in the first arm."""
    for counts in tables_of(design, frame):
        tests, n = homogeneity.tests(counts, homogeneity.indicators(counts)), counts.n[0]
        score, null = (
            ChiSquare(tests[t].df[0], tests[t].value[0]) for t in ("Score", "Null score")
        )
        warned = chi_square_level(score.df, n - 1, n / (n - 1)) > TOLERATED_LEVEL
        yield "Score", score.p, null.p if warned else score.p, warned, False
        yield "Null score", null.p, null.p, False, False


def by_gee(design, frame):
    """The outcomes by GENMOD, with an exchangeable working correlation."""
    long = frame.melt(["trial", "subject", "arm", "x"], design.responses, "visit", "y")
    family = "normal" if design.response == "means" else "binomial"
    program = f"""proc genmod; by trial; class subject arm visit;
        model y = arm visit {"x" if design.covariate else ""} / dist={family};
        repeated subject=subject / within=visit type=exch;"""
    try:
        report = catpy.run(program, {"trials": long.sort_values("trial", kind="stable")})
    except catpy.CatpyError as error:  # for some of the trials
        report = error.report
    for fit in report.fits:
        yield from outcomes(fit._model.estimate, fit._model.model.type3, False)


def rates(design, method, frame):
    """The percentage of tables on which each test rejects, and on which catpy warns."""
    if method == "HOMOGENEITY":
        rows = by_homogeneity(design, frame)
    else:
        rows = by_gee(design, frame) if method == "GEE" else by_catmod(design, method, frame)
    with np.errstate(all="ignore"):
        tests = pd.DataFrame(rows, columns=["Test", "p", "advised", "Warned", "Cautioned"])
    tests = tests.assign(p=tests.p < ALPHA, advised=tests.advised < ALPHA)
    groups = tests.groupby("Test", sort=False)
    return (100 * groups.mean()).assign(Fitted=groups.size())


def study(design, method, tables):
    """The figures for one method in one design. All methods get the same tables."""
    tables = max(1, tables // SHARES.get(method, 1))
    null, shifted = (
        rates(design, method, simulate(design, count, effect))
        for effect, count in enumerate([tables, max(1, tables // POWER_SHARE)])
    )
    power = shifted[shifted.index != "fit"]
    figures = null.assign(Design=design.name, Method=method)
    figures = figures.assign(Power=power.p, AdvisedPower=power.advised)
    figures = figures.rename(columns={"p": "Level", "advised": "AdvisedLevel"}).reset_index()
    return figures[COLUMNS.split()].round(1)


def draw(figures, path):
    """A dot for each design and test: the level of the chi-square, and of the advised test."""
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "levels", "font.size": 9})
    figures = figures[(figures.Test != "Null score") & (figures.Fitted >= 40)]
    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    jitter = np.random.default_rng(0).uniform(-0.28, 0.28, len(figures))
    row = figures.Method.map(METHODS.index) + jitter
    panels = {"Level": "The chi-square test", "AdvisedLevel": "The test that catpy points to"}
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        ax.axvspan(2.5, 7.5, color="0.9", linewidth=0)
        ax.axvline(5, color="0.5", linewidth=0.8)
        cautioned = (figures.Cautioned > 50) & (column == "AdvisedLevel")
        level = figures[column].clip(lower=1)
        ax.plot(level[~cautioned], row[~cautioned], "o", markersize=3, color="#0072B2")
        if cautioned.any():
            label = "with a warning\nthat it may fail"
            ax.plot(level[cautioned], row[cautioned], "x", ms=4, color="#D55E00", label=label)
            ax.legend(loc="lower right", framealpha=1)
        ax.set(title=title, xscale="log", xlim=(0.9, 100), xlabel="True level of a 5% test (%)")
        ax.set_xticks([1, 2.5, 5, 10, 25, 50, 100], ["≤1", "2.5", "5", "10", "25", "50", "100"])
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(range(len(METHODS)), METHODS)
    axes[0].invert_yaxis()
    figure.savefig(path, metadata={"Date": None})


def main(arguments):
    if len(arguments) == 2:
        draw(pd.read_csv(arguments[0]), arguments[1])
        return
    tables = int(arguments[0]) if arguments else 1000
    print(",".join(COLUMNS.split()))
    for design in DESIGNS:
        for method in design.methods:
            print(
                study(design, method, tables).to_csv(index=False, header=False), end="", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
