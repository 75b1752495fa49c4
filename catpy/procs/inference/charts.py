"""The chart that any fit can draw: a forest plot of its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from catpy.compiler.design import INTERCEPT, Design, Parameter
from catpy.core.errors import CatpyError
from catpy.estimators.estimate import Estimate
from catpy.report.chart import ForestChart


def forest(
    design: Design, estimates: Mapping[str, Estimate], function_name: Callable[[int], str]
) -> ForestChart:
    """The estimates by one or more methods. Intercepts, which would set the scale, are left out.

    `function_name` names the function, from 0, of a parameter that belongs to just one.
    """

    def name_of(parameter: Parameter) -> str:
        if not parameter.function:
            return parameter.label
        return f"{replace(parameter, function=None).label}: {function_name(parameter.function - 1)}"

    first = next(iter(estimates.values()))
    estimated = np.flatnonzero(~first.design.redundant).tolist()
    rows = [k for k in estimated if design.parameters[k].effect != INTERCEPT] or estimated
    if not rows:
        raise CatpyError("This model has no estimates to plot.")
    labels = [
        name_of(design.parameters[k]) + (" (infinite)" if first.infinite[k] else "") for k in rows
    ]
    by_method = [estimate.parameters[rows] for estimate in estimates.values()]
    lower, upper = np.hstack([values.limits() for values in by_method])
    return ForestChart(
        title="Estimates with 95% limits",
        x=labels * len(estimates),
        y=np.hstack([values.value for values in by_method]),
        y_label="Estimate",
        series=[method for method in estimates for _ in rows],
        legend="Method",
        limits=(lower, upper),
    )
