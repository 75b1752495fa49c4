"""The tables of one fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Method
from catpy.compiler.contingency import level_columns
from catpy.compiler.design import INTERCEPT
from catpy.compiler.survey import SurveyDomain
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.levels import Factor
from catpy.estimators.estimate import NoEstimateError
from catpy.procs.catmod.anova import anova_table, is_estimable
from catpy.procs.catmod.backends.job import CellSolution, IterativeSolution, SmoothedSolution
from catpy.procs.catmod.fitted import CatmodFit
from catpy.procs.catmod.ranges import check_fitted_range
from catpy.procs.inference import columns, diagnostics, parameters, survey
from catpy.procs.inference.small_sample import with_caution
from catpy.report.table import Cells, Style, Table, beside, numbered, stacked

_SENSITIVITY_WEIGHTS = (0.0001, 0.001, 0.01, 0.1, 0.5)
_HISTORY_HEADERS = {
    "SubIteration": "Sub Iteration",
    "Neg2LogLike": "-2 Log Likelihood",
    "Criterion": "Convergence Criterion",
}


def of_fit(fit: CatmodFit, log: Log) -> Iterator[Table]:
    """How the fit was reached, its tests and its estimates."""
    solution, settings = fit.solution, fit.model.settings
    _check(fit, log)
    if (domain := _survey_of(fit)) and solution.design_effects is not None:
        yield from survey.design_tables(domain, fit.design, solution.design_effects)
    yield from _computation(fit, log)
    yield with_caution(fit.anova(), fit.estimate)
    if isinstance(solution, IterativeSolution) and solution.adjusted:
        yield diagnostics.adjusted_fit_table({"Likelihood Ratio": solution.adjusted})
    if fit.has_parameters and not settings.noparm:
        yield _estimates(fit)
    of = f"{'Parameter' if solution.method is Method.WLS else fit.method_name} Estimates"
    if settings.covb:
        yield parameters.covariance_table(fit.design, fit.estimate, of)
    if settings.corrb:
        yield parameters.correlation_table(fit.design, fit.estimate, of)


def _survey_of(fit: CatmodFit) -> SurveyDomain | None:
    return fit.model.survey if isinstance(fit.model, TableModel) else None


def _groups(fit: CatmodFit) -> list[tuple[Factor, Array]]:
    """Each categorical predictor of the model, with its level in each cell of the table."""
    if not isinstance(fit.model, TableModel):
        return []
    table, regressors = fit.model.table, fit.design.regressors
    levels = table.populations[table.counts.population].T
    return [
        (factor, codes)
        for factor, codes in zip(table.predictors, levels, strict=True)
        if factor.name in regressors and regressors[factor.name].categorical
    ]


def _check(fit: CatmodFit, log: Log) -> None:
    if (redundant := fit.estimate.design.redundant).any():
        log.note(
            "These parameters are redundant, being determined by earlier ones, and are held at "
            f"0: {listing(np.array(fit.design.labels)[redundant])}.",
            fit.model.span,
        )
        _check_estimability(fit, log)
    on_boundary = isinstance(fit.solution, IterativeSolution) and fit.solution.adjusted is not None
    if domain := _survey_of(fit):
        survey.check_clusters(domain, fit.estimate, _groups(fit), log)
    elif not on_boundary:  # where the loss of rank has a warning of its own
        diagnostics.check_rank(fit.estimate, log, fit.model.span)
    check_fitted_range(fit, log)


def _check_estimability(fit: CatmodFit, log: Log) -> None:
    diagnostics.check_lost_terms(fit.design, fit.estimate, log)
    terms = [term for term in fit.design.terms if term.name != INTERCEPT and fit.has_parameters]
    if names := [term.name for term in terms if not is_estimable(term, fit.estimate)]:
        log.warn(
            f"The test of {listing(names)} is marked ?, and is not to be reported: the hypothesis "
            "is not estimable, since some combinations of levels are absent or effects overlap. "
            "Number a nested variable from 1 within each nest, or drop the effects that have "
            "redundant parameters.",
            fit.model.span,
        )


def _computation(fit: CatmodFit, log: Log) -> Iterator[Table]:
    solution, settings, design = fit.solution, fit.model.settings, fit.design
    if isinstance(solution, SmoothedSolution):
        yield _pseudo_data(solution)
    if settings.xpx and solution.method is Method.WLS and solution.functions:
        whitened = solution.functions.covariance.whiten(design.X)
        product = (whitened.mT @ whitened).sum(axis=0)
        yield Table("XPX", "X'S^-1 X", {"Parameter": design.labels, **numbered(product)})
    if isinstance(solution, CellSolution) and settings.itprint and not settings.noiter:
        style = Style(1, _HISTORY_HEADERS)
        yield Table("MaxLikelihood", "Maximum Likelihood Analysis", solution.history, style=style)
    if isinstance(solution, IterativeSolution):
        yield _convergence(fit, solution.algorithm, log)


def _convergence(fit: CatmodFit, algorithm: str, log: Log) -> Table:
    estimate = fit.estimate
    if not estimate.converged:
        reason = f"{algorithm} did not converge."
        log.warn(
            f"{reason} The results are those of the last iteration, and are not to be trusted. "
            "Raise MAXITER=, or simplify the model.",
            fit.model.span,
        )
    elif estimate.unbounded is not None:
        reason = f"{algorithm} converged, with some parameters infinite."
    else:
        reason = f"{algorithm} converged."
    return diagnostics.convergence_table(reason, estimate.converged)


def _parameter_labels(fit: CatmodFit) -> dict[str, Cells]:
    each = fit.design.parameters
    return {
        "Number": range(1, len(each) + 1),
        "Parameter": [parameter.effect for parameter in each],
        "ClassValue": [" ".join(parameter.levels) for parameter in each],
        "FunctionNumber": [parameter.function for parameter in each],
    }


def _estimates(fit: CatmodFit) -> Table:
    settings = fit.model.settings
    layout, notes = columns.ESTIMATE | columns.WALD, [_modelled(fit), fit.design.explanation]
    if settings.clparm:
        layout |= columns.LIMITS
        notes.append(columns.limits_note(settings.alpha, fit.estimate))
    table = parameters.ParameterTable(
        name="Estimates",
        title=f"Analysis of {fit.method_name} Estimates",
        layout=layout,
        hidden=("ClassValue",) if settings.nopredvar else (),
    )
    return table.of(fit.estimate, _parameter_labels(fit), settings.alpha, list(filter(None, notes)))


def _modelled(fit: CatmodFit) -> str:
    """A sentence that says which way the functions point, if they are about a response's levels."""
    surface = fit.surface
    if isinstance(surface, str) or isinstance(surface.margins, str):
        return ""
    return f"The model is of {surface.scale.name}: a larger one means {surface.scale.larger}."


def comparison(fits: Sequence[CatmodFit]) -> Table:
    """The estimates by several methods, side by side."""
    labels = _parameter_labels(fits[0])
    hidden = {"Number", *(name for name, cells in labels.items() if not any(cells))}
    if fits[0].model.settings.nopredvar:
        hidden.add("ClassValue")
    data, headers = dict(labels), dict[str, str]()
    for fit in fits:
        estimate, error = f"Estimate{fit.method}", f"StdErr{fit.method}"
        data |= {estimate: fit.estimate.parameters.value, error: fit.estimate.parameters.se}
        headers |= {estimate: fit.method, error: "(S.E.)"}
    notes = [f"{fit.method}: {note}" for fit in fits for note in fit.solution.notes]
    style = Style(len(labels) - len(hidden), headers, hidden=tuple(hidden))
    return Table("MethodComparison", "Estimates by Each Method", data, notes, style)


def _pseudo_data(solution: SmoothedSolution) -> Table:
    table, filling, spreading = (
        solution.table,
        solution.smoothing.filling,
        solution.smoothing.spreading,
    )
    population = np.concatenate([filling.population, spreading.population])
    levels = np.vstack([filling.levels, spreading.levels])
    variables = table.population_columns(population) | level_columns(table.responses, levels)
    uses: dict[str, Cells] = {
        "Weight": np.concatenate([filling.weight, spreading.weight]),
        "Enters": ["F and V_F"] * len(filling.weight) + ["V_F only"] * len(spreading.weight),
    }
    data = beside({"Sample": population + 1}, variables, uses)
    notes = ["These subjects are not real. Each restores one missing rank of V_F."]
    if len(filling.weight):
        notes.append(
            "Those that enter F fill an empty cell under a logarithm, and so change the response "
            "functions themselves."
        )
    style = Style(len(data) - len(uses), brief=True)
    return Table("PseudoData", "Pseudo-Subjects Added by SMOOTH", data, notes, style)


def sensitivity(fit: CatmodFit) -> Iterator[Table]:
    """The tests at other weights, if SMOOTH added pseudo-subjects whose weight is free."""
    solution = fit.solution
    if not isinstance(solution, SmoothedSolution) or not len(solution.smoothing.spreading.weight):
        return
    by_weight = []
    for weight in _SENSITIVITY_WEIGHTS:
        try:
            tests = anova_table(fit.design.terms, solution.refit(weight), "", "Residual")
        except NoEstimateError:
            continue  # too light to count beside a very large sample
        by_weight.append({"Source": [], "Weight": [weight] * len(tests), **tests.data})
    data = stacked(by_weight)
    by_source = np.arange(len(data["Source"])).reshape(len(by_weight), -1).T.ravel().tolist()
    data = {name: [cells[row] for row in by_source] for name, cells in data.items()}
    notes = ["A conclusion that changes with the weight rests on the pseudo-subjects."]
    yield Table("Sensitivity", "Tests at Other Pseudo-Subject Weights", data, notes, Style(2))
