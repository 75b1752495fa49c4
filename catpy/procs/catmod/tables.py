"""The tables of one fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.compiler.contingency import level_columns
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk import wls
from catpy.procs.catmod.backends.job import Smoothed
from catpy.procs.catmod.result import CatmodResult
from catpy.procs.inference import tables as inference
from catpy.report.table import Cells, Style, Table, beside, numbered

_SENSITIVITY = (0.0001, 0.001, 0.01, 0.1, 0.5)


def of_fit(fit: CatmodResult, log: Log) -> Iterator[Table]:
    model, solution, estimate = fit.model, fit.solution, fit.estimate
    given, span = model.request.options, model.request.model.span
    if estimate.design.redundant.any():
        names = listing(np.array(model.design.labels)[estimate.design.redundant])
        log.note(
            "These parameters are redundant, being determined by earlier ones, and are held at "
            f"0: {names}.",
            span,
        )
    inference.check_rank(estimate, log, span)
    if solution.smoothed:
        yield _pseudo_data(fit, solution.smoothed)
    if "xpx" in given and fit.method == "WLS" and solution.functions:
        W = np.linalg.solve(wls.factor(solution.functions), model.design.X)
        yield Table(
            "XPX",
            "X'S^-1 X",
            {"Parameter": model.design.labels, **numbered((W.mT @ W).sum(axis=0))},
        )
    if solution.history and "itprint" in given and "noiter" not in given:
        headers = {
            "SubIteration": "Sub Iteration",
            "Neg2LogLike": "-2 Log Likelihood",
            "Criterion": "Convergence Criterion",
        }
        yield Table(
            "MaxLikelihood",
            "Maximum Likelihood Analysis",
            solution.history,
            style=Style(1, headers),
        )
    if solution.algorithm:
        reason = (
            f"{solution.algorithm} {'converged' if estimate.converged else 'did not converge'}."
        )
        if estimate.converged and estimate.unbounded is not None:
            reason = f"{solution.algorithm} converged, with some parameters infinite."
        if not estimate.converged:
            log.warn(
                f"{reason} The results are those of the last iteration, and are not to be "
                "trusted. Raise MAXITER=, or simplify the model.",
                span,
            )
        yield inference.convergence(reason, estimate.converged)
    yield fit.anova()
    if solution.adjusted is not None:
        yield inference.adjusted_fit({"Likelihood Ratio": solution.adjusted})
    if "noparm" not in given and fit.has_parameters:
        yield _estimates(fit)
    yield from inference.covariances(
        model.design,
        estimate,
        given,
        "Parameter Estimates" if fit.method == "WLS" else f"{fit.name} Estimates",
    )


def closing(fit: CatmodResult, log: Log) -> Iterator[Table]:
    given = fit.model.request.options
    if fit.solution.smoothed and len(fit.solution.smoothed.smoothing.spreading.weight):
        yield _sensitivity(fit, fit.solution.smoothed)
    if "predict" in given:
        yield fit.predicted()
        if fit.has_cells:
            yield fit.predicted_cells(given["predict"])
        elif given["predict"] == "freq":
            log.warn(
                "This fit does not predict cells, so PRED=FREQ gives just the functions. For "
                "frequencies, use the default response functions.",
                given.spans["predict"],
            )


def _parameter_columns(fit: CatmodResult) -> dict[str, Cells]:
    parameters = fit.design.parameters
    data: dict[str, Cells] = {
        "Number": range(1, len(parameters) + 1),
        "Parameter": [p.effect for p in parameters],
    }
    data["ClassValue"] = [" ".join(p.levels) for p in parameters]
    data["FunctionNumber"] = [p.function for p in parameters]
    return data


def _hidden(fit: CatmodResult, labels: dict[str, Cells]) -> tuple[str, ...]:
    blank = tuple(name for name, cells in labels.items() if not any(cells))
    return (*blank, "ClassValue") if "nopredvar" in fit.model.request.options else blank


def _estimates(fit: CatmodResult) -> Table:
    given, estimate = fit.model.request.options, fit.estimate
    labels = _parameter_columns(fit)
    data = labels | inference.columns(estimate.parameters, None)
    notes = [fit.design.coding] if fit.design.coding else []
    if "clparm" in given:
        data["LowerCL"], data["UpperCL"] = estimate.parameters.limits(given.get("alpha", 0.05))
        notes.append(inference.limits_note(given.get("alpha", 0.05)))
    marks, footnotes = inference.parameter_marks(estimate)
    hidden = _hidden(fit, labels)
    style = Style(len(labels.keys() - hidden), marks={"Estimate": marks}, hidden=hidden)
    return Table("Estimates", f"Analysis of {fit.name} Estimates", data, footnotes + notes, style)


def comparison(fits: Sequence[CatmodResult]) -> Table:
    labels = _parameter_columns(fits[0])
    data, headers = dict(labels), dict[str, str]()
    for fit in fits:
        data[f"Estimate{fit.method}"], data[f"StdErr{fit.method}"] = fit.estimate.parameters
        headers |= {f"Estimate{fit.method}": fit.method, f"StdErr{fit.method}": "(S.E.)"}
    notes = [f"{fit.method}: {note}" for fit in fits for note in fit.solution.notes]
    hidden = (*_hidden(fits[0], labels), "Number")
    return Table(
        "MethodComparison",
        "Estimates by Each Method",
        data,
        notes,
        Style(len(labels.keys() - hidden), headers, hidden=hidden),
    )


def _pseudo_data(fit: CatmodResult, smoothed: Smoothed) -> Table:
    table, smoothing = fit.model.table, smoothed.smoothing
    assert table is not None
    kinds = (smoothing.filling, smoothing.spreading)
    population = np.concatenate([kind.population for kind in kinds])
    variables = table.population_columns(population) | level_columns(
        table.responses, np.vstack([kind.levels for kind in kinds])
    )
    use = ["F and V_F"] * len(kinds[0].weight) + ["V_F only"] * len(kinds[1].weight)
    data = beside(
        {"Sample": population + 1},
        variables,
        {"Weight": np.concatenate([kind.weight for kind in kinds]), "Enters": use},
    )
    notes = ["These subjects are not real. Each restores one missing rank of V_F."]
    if len(kinds[0].weight):
        notes.append(
            "Those that enter F fill an empty cell under a logarithm, and so change the response "
            "functions themselves."
        )
    return Table(
        "PseudoData",
        "Pseudo-Subjects Added by SMOOTH",
        data,
        notes,
        Style(len(data) - 2, brief=True),
    )


def _sensitivity(fit: CatmodResult, smoothed: Smoothed) -> Table:
    parts = []
    for weight in _SENSITIVITY:
        try:
            tests = inference.anova(fit.design, smoothed.refit(weight), "", "Residual")
        except NoEstimateError:
            continue  # too light to count beside a very large sample
        parts.append(
            {"Source": tests.data["Source"], "Weight": [weight] * len(tests)} | dict(tests.data)
        )
    data = inference.stacked(parts)
    order = np.arange(len(data["Source"])).reshape(len(parts), -1).T.ravel().tolist()
    notes = ["A conclusion that changes with the weight rests on the pseudo-subjects."]
    return Table(
        "Sensitivity",
        "Tests at Other Pseudo-Subject Weights",
        {name: [cells[k] for k in order] for name, cells in data.items()},
        notes,
        Style(2),
    )
