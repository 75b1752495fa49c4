"""The tables that any estimate gives: tests of effects, covariances and convergence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from catpy.compiler.design import Design, Parameter, Term
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare, Estimate, EstimatedValues
from catpy.report.chart import Chart, ForestChart
from catpy.report.table import Cells, Style, Table, numbered
from catpy.syntax import options


def columns(
    inference: EstimatedValues, alpha: float | None, *, tests: bool = True
) -> dict[str, Cells]:
    data: dict[str, Cells] = {"Estimate": inference.value, "StdErr": inference.se}
    if alpha is not None:
        data["LowerCL"], data["UpperCL"] = inference.limits(alpha)
    return data | ({"ChiSq": inference.chisq, "ProbChiSq": inference.p} if tests else {})


def test_columns(tests: Sequence[ChiSquare], statistic: str = "ChiSq") -> dict[str, Cells]:
    return {
        "DF": [t.df for t in tests],
        statistic: [t.value for t in tests],
        "ProbChiSq": [t.p for t in tests],
    }


def limits_note(alpha: float) -> str:
    return f"Limits are {100 * (1 - alpha):g}% Wald confidence limits."


def effect_test(term: Term, estimate: Estimate) -> ChiSquare:
    """Only the free parameters of an effect are tested."""
    if term.hypothesis is not None:
        return estimate.wald(term.hypothesis)
    places = [place for place in term.columns if estimate.free[place]]
    return estimate.wald(np.equal.outer(places, np.arange(len(estimate.b))).astype(float))


def anova(
    design: Design, estimate: Estimate, title: str, last: str, notes: Sequence[str] = ()
) -> Table:
    """`last` names the test of fit."""
    names = [term.name for term in design.terms]
    tests = [effect_test(t, estimate) for t in design.terms]
    marks = ["" if estimate.free[list(term.columns)].all() else "*" for term in design.terms]
    if any(marks):
        notes = [
            "* The effect has parameters that are redundant, restricted or infinite; the rest "
            "are tested.",
            *notes,
        ]
    if estimate.fit is not None:
        names, tests, marks = [*names, last], [*tests, estimate.fit], [*marks, ""]
    return Table(
        "ANOVA", title, {"Source": names, **test_columns(tests)}, notes, Style(marks={"DF": marks})
    )


def parameter_marks(estimate: Estimate) -> tuple[list[str], list[str]]:
    """A mark for each parameter that is not free, and a footnote for each kind of mark."""
    kinds = [
        ("#", estimate.infinite, "has no finite estimate"),
        ("R", estimate.design.restricted, "is fixed by RESTRICT"),
        (
            "*",
            estimate.design.redundant,
            "is redundant, and is held at 0; the others depend on that choice",
        ),
    ]
    marks = np.select([which for _, which, _ in kinds], [mark for mark, _, _ in kinds], "").tolist()
    return marks, [
        f"{mark} The parameter {meaning}." for mark, which, meaning in kinds if which.any()
    ]


def check_rank(estimate: Estimate, log: Log, span: Span) -> None:
    if estimate.unbounded is None and (rank := estimate.cov_factor.shape[1]) < len(
        estimate.coefficients
    ):
        log.warn(
            f"The covariance of the estimates has rank {rank}, not {len(estimate.coefficients)}: "
            "there are too few subjects, or too little variation, for it. Tests lose df, and are "
            "not reliable.",
            span,
        )


def convergence(reason: str, converged: bool) -> Table:
    style = Style(1, {"Reason": ""}, hidden=("Status",))
    return Table(
        "ConvergenceStatus",
        "Convergence Status",
        {"Reason": [reason], "Status": [int(not converged)]},
        style=style,
    )


def adjusted_fit(tests: dict[str, ChiSquare]) -> Table:
    notes = [
        "Cells fitted as zero carry no information: DF = (cells - zero cells) - (parameters - "
        "inestimable parameters)."
    ]
    data = {"Criterion": list(tests), **test_columns(list(tests.values()), "Value")}
    return Table("AdjustedFit", "Goodness of Fit, Adjusted for Fitted Zeros", data, notes)


def covariances(
    design: Design, estimate: Estimate, given: options.Options, of: str
) -> Iterator[Table]:
    V = estimate.covariance if given.keys() & {"covb", "corrb"} else np.eye(0)
    rows: dict[str, Cells] = {"Row": range(1, len(V) + 1), "Parameter": design.labels}
    if "covb" in given:
        yield Table("CovB", f"Covariance Matrix of the {of}", rows | numbered(V), style=Style(2))
    if "corrb" in given:
        R = np.where(np.outer(estimate.free, estimate.free), linalg.correlation(V)[0], np.nan)
        yield Table("CorrB", f"Correlation Matrix of the {of}", rows | numbered(R), style=Style(2))


def stacked(parts: Sequence[dict[str, Cells]]) -> dict[str, Cells]:
    return {name: [cell for part in parts for cell in part[name]] for name in parts[0]}


def forest(
    design: Design, estimates: dict[str, Estimate], function_name: Callable[[int], str]
) -> Chart:
    """The estimates of one or more methods. Intercepts, which would set the scale, are left out."""

    def name_of(parameter: Parameter) -> str:
        if not parameter.function:
            return parameter.label
        return f"{replace(parameter, function=None).label}: {function_name(parameter.function - 1)}"

    first = next(iter(estimates.values()))
    shown = np.flatnonzero(~first.design.redundant).tolist()
    rows = [place for place in shown if design.parameters[place].effect != "Intercept"] or shown
    if not rows:
        raise CatpyError("This model has no estimates to plot.")
    found = EstimatedValues(
        *np.hstack([np.array(e.parameters)[:, rows] for e in estimates.values()])
    )
    names = {place: name_of(design.parameters[place]) for place in rows}
    labels = [f"{names[k]} (infinite)" if first.infinite[k] else names[k] for k in rows]
    return ForestChart(
        title="Estimates with 95% limits",
        x=labels * len(estimates),
        y=found.value,
        y_label="Estimate",
        series=[method for method in estimates for _ in rows],
        legend="Method",
        limits=found.limits(0.05),
    )
