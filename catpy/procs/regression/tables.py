"""The tables, and the parts of tables, that PROC GENMOD and PROC LOGISTIC share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from catpy.compiler.design import Design
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import (
    BinaryResponse,
    CategoricalResponse,
    PolytomousResponse,
    RegressionResponse,
)
from catpy.core.wording import abridged
from catpy.data.formats import best
from catpy.data.levels import Factor
from catpy.estimators.estimate import Estimate
from catpy.procs.inference.columns import LIMITS, Statistic
from catpy.procs.inference.diagnostics import convergence_table
from catpy.procs.inference.parameters import ParameterTable
from catpy.report.table import Cells, Style, Table

_MOST_LEVELS_SHOWN = 12

GEE_LAYOUT = {
    "Estimate": Statistic.VALUE,
    "Stderr": Statistic.SE,
    **LIMITS,
    "Z": Statistic.Z,
    "ProbZ": Statistic.P,
}


def description_tables(model: RegressionModel) -> Iterator[Table]:
    """ModelInfo, ClassLevels and ResponseProfile, which need no fit."""
    yield _model_information(model)
    if classes := [r.factor for r in model.design.regressors.values() if r.categorical]:
        yield _class_levels(classes)
    if isinstance(model.response, CategoricalResponse):
        yield _response_profile(model, model.response.factor)


def _model_information(model: RegressionModel) -> Table:
    request = model.request
    variables = {
        "Frequency Variable": request.freq,
        "Weight Variable": request.weight,
        "Offset Variable": request.offset,
    }
    facts = {
        "Data Set": model.rows.dataset.name,
        "Response": model.response_name,
        "Distribution": model.distribution.title,
        "Link Function": model.distribution.link.title,
        **{role: name.text for role, name in variables.items() if name},
        "Observations Read": str(len(model.all_rows)),
        "Observations Used": str(len(model.rows)),
    }
    if request.freq:
        facts["Sum of Frequencies Used"] = best(model.data.freq.sum())
    none_left_out = len(model.rows) == len(model.all_rows)
    return facts_table("ModelInfo", "Model Information", facts, folds=none_left_out)


def _class_levels(classes: Sequence[Factor]) -> Table:
    data: dict[str, Cells] = {
        "Class": [factor.name for factor in classes],
        "Levels": [len(factor) for factor in classes],
        "Values": [", ".join(abridged(factor.labels, _MOST_LEVELS_SHOWN)) for factor in classes],
    }
    return Table("ClassLevels", "Class Level Information", data, style=Style(housekeeping=True))


def _response_profile(model: RegressionModel, factor: Factor) -> Table:
    counts = model.data.freq @ model.data.y
    if isinstance(model.response, BinaryResponse):
        counts = np.append(counts, model.data.freq.sum() - counts)
    data: dict[str, Cells] = {
        "OrderedValue": range(1, len(factor) + 1),
        "Outcome": factor.shown,
        "Count": counts,
    }
    headers = {"OrderedValue": "Ordered Value", "Outcome": factor.name, "Count": "Total Frequency"}
    notes = what_is_modelled(model.response)
    if model.survey and model.survey.variables.weight:
        notes.append("These are numbers of subjects, without their sampling weights.")
    style = Style(2, headers, housekeeping=True)
    return Table("ResponseProfile", "Response Profile", data, notes, style)


def what_is_modelled(response: RegressionResponse) -> list[str]:
    """A note that says which probabilities the model is for, if the response has levels."""
    if not isinstance(response, CategoricalResponse):
        return []
    name, labels = response.factor.name, response.factor.labels
    if not isinstance(response, PolytomousResponse):
        return [
            f"The probability modelled is that {name}={labels[0]}. EVENT= or DESCENDING changes "
            "that."
        ]
    if response.distribution.link.ordinal:
        return [f"The probabilities modelled are cumulated from {name}={labels[0]} onwards."]
    return [f"Each logit modelled compares a level with {name}={labels[-1]}."]


def facts_table(name: str, title: str, facts: Mapping[str, str], *, folds: bool = True) -> Table:
    """A table of descriptions and their values, without headers. If it `folds`, it is routine."""
    data: dict[str, Cells] = {"Description": list(facts), "Value": list(facts.values())}
    return Table(name, title, data, style=Style(2, dict.fromkeys(data, ""), housekeeping=folds))


def convergence_status(estimate: Estimate) -> Table:
    """Whether the fit converged, and whether only in the limit."""
    outcome = "converged" if estimate.converged else "did not converge"
    limit = ", with some parameters infinite" if estimate.unbounded is not None else ""
    return convergence_table(f"The algorithm {outcome}{limit}.", estimate.converged)


def parameter_levels(design: Design) -> list[list[str]]:
    """Columns of the parameters' first levels, second levels and so on. There is always one."""
    parameters = design.parameters
    width = max([1, *(len(parameter.levels) for parameter in parameters)])
    return [[p.levels[k] if k < len(p.levels) else "" for p in parameters] for k in range(width)]


def genmod_labels(design: Design, first: str) -> dict[str, Cells]:
    """Each parameter's effect, in the column `first`, and its levels, as GENMOD lays them out."""
    labels: dict[str, Cells] = {first: [f"{p.effect}{p.function or ''}" for p in design.parameters]}
    return labels | {f"Level{k}": cells for k, cells in enumerate(parameter_levels(design), 1)}


def model_labels(model: RegressionModel, first: str) -> dict[str, Cells]:
    """The `genmod_labels` of a model. A generalized logit is named by its level, in Response."""
    design, labels = model.design, genmod_labels(model.design, first)
    if design.separate:
        logits = dict(enumerate(model.logits, 1))
        labels[first] = [parameter.effect for parameter in design.parameters]
        labels["Response"] = [logits[parameter.function or 1] for parameter in design.parameters]
    return labels


def parameter_table(
    table: ParameterTable,
    model: RegressionModel,
    estimate: Estimate,
    labels: Mapping[str, Cells],
    alpha: float,
    notes: Sequence[str],
    last_rows: Sequence[Mapping[str, object]] = (),
) -> Table:
    """A table of parameters, whose notes first say what is modelled and how effects are coded."""
    headers = {name: "Level" for name in labels if name.startswith(("Level", "ClassVal"))}
    coding = [model.design.explanation] if model.design.explanation else []
    notes = [*what_is_modelled(model.response), *coding, *notes]
    table = replace(table, headers=headers, redundant_as_zero=True)
    return table.of(estimate, labels, alpha, notes, last_rows)
