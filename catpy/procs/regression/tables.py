"""The tables that PROC GENMOD and PROC LOGISTIC share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.compiler.regression.glm import Glm
from catpy.core.wording import abridged
from catpy.data.formats import best
from catpy.procs.inference import diagnostics
from catpy.procs.regression.result import GlmResult
from catpy.report.table import Cells, Style, Table


def convergence(fit: GlmResult) -> Table:
    reason = (
        "The algorithm converged" if fit.estimate.converged else "The algorithm did not converge"
    )
    limit = ", with some parameters infinite" if fit.estimate.unbounded is not None else ""
    return diagnostics.convergence_table(f"{reason}{limit}.", fit.estimate.converged)


def modelled(model: Glm) -> list[str]:
    """Which probability the model is for."""
    factor = model.factor
    if factor is None:
        return []
    if model.family == "binomial":
        return [
            f"The probability modelled is that {factor.name}={factor.label(0)}. EVENT= or "
            "DESCENDING changes that."
        ]
    if model.link == "glogit":
        return [f"Each logit modelled compares a level with {factor.name}={factor.labels[-1]}."]
    return [
        f"The probabilities modelled are cumulated from {factor.name}={factor.label(0)} onwards."
    ]


def description(model: Glm) -> Iterator[Table]:
    request = model.request
    facts = {
        "Data Set": model.rows.dataset.name,
        "Response": model.name,
        "Distribution": model.family.title(),
    }
    facts["Link Function"] = {
        "cumlogit": "Cumulative logit",
        "glogit": "Generalized logit",
        "cloglog": "Complementary log-log",
    }.get(model.link, model.link.title())
    named = {
        "Frequency Variable": request.freq,
        "Weight Variable": request.weight,
        "Offset Variable": request.options.get("offset"),
    }
    facts |= {role: name.text for role, name in named.items() if name}
    facts |= {
        "Observations Read": str(len(model.all_rows)),
        "Observations Used": str(len(model.rows)),
    }
    if request.freq:
        facts["Sum of Frequencies Used"] = best(model.freq.sum())
    yield facts_table("ModelInfo", "Model Information", facts)
    if classes := [r.factor for r in model.design.regressors.values() if r.categorical]:
        values = [", ".join(abridged(factor.labels, 12)) for factor in classes]
        data: dict[str, Cells] = {
            "Class": [f.name for f in classes],
            "Levels": list(map(len, classes)),
            "Values": values,
        }
        yield Table("ClassLevels", "Class Level Information", data)
    if model.factor:
        y = model.y if model.y.shape[1] > 1 else np.hstack([model.y, 1 - model.y])
        data = {
            "OrderedValue": range(1, y.shape[1] + 1),
            "Outcome": model.factor.shown,
            "Count": model.freq @ y,
        }
        headers = {
            "OrderedValue": "Ordered Value",
            "Outcome": model.factor.name,
            "Count": "Total Frequency",
        }
        yield Table("ResponseProfile", "Response Profile", data, modelled(model), Style(2, headers))


def facts_table(name: str, title: str, facts: dict[str, str]) -> Table:
    data: dict[str, Cells] = {"Description": list(facts), "Value": list(facts.values())}
    return Table(name, title, data, style=Style(2, dict.fromkeys(data, "")))


def parameter_table(
    name: str,
    title: str,
    fit: GlmResult,
    data: dict[str, Cells],
    labels: int,
    notes: Sequence[str] = (),
) -> Table:
    """As in SAS, a parameter that is held at 0 shows 0 for its estimate and error."""
    estimate, count = fit.estimate, len(next(iter(data.values())))
    held = np.pad(estimate.design.redundant, (0, count - len(estimate.b)))
    for column in data.keys() & {"Estimate", "StdErr", "Stderr", "LowerCL", "UpperCL"}:
        data[column] = np.where(held, 0, data[column])
    marks = np.where(np.pad(estimate.infinite, (0, count - len(estimate.b))), "#", "").tolist()
    footnotes = ["# The parameter has no finite estimate."] if any(marks) else []
    if held.any():
        footnotes.append("A parameter shown as 0 is a reference level, or repeats earlier columns.")
    hidden = tuple(key for key in list(data)[:labels] if not any(data[key]))
    notes = [*footnotes, *modelled(fit.model), *filter(None, [fit.design.explanation]), *notes]
    headers = {key: "Level" for key in data if key.startswith(("Level", "ClassVal"))}
    return Table(
        name,
        title,
        data,
        notes,
        Style(labels - len(hidden), headers, marks={"Estimate": marks}, hidden=hidden),
    )


def level_columns(fit: GlmResult, first: str) -> dict[str, Cells]:
    """Each parameter's effect and levels, as GENMOD lays them out."""
    parameters = fit.design.parameters
    data: dict[str, Cells] = {first: [f"{p.effect}{p.function or ''}" for p in parameters]}
    for place in range(max([1, *(len(p.levels) for p in parameters)])):
        data[f"Level{place + 1}"] = ["".join(p.levels[place : place + 1]) for p in parameters]
    return data
