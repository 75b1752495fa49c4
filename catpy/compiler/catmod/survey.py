"""CATMOD's table under SURVEY: weighted counts, and the sample that they come from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catpy.compiler.catmod.long_data import WideData
from catpy.compiler.contingency import Contingency
from catpy.compiler.survey import SurveyDesign, SurveyDomain, SurveyVariables, check_counts
from catpy.compiler.tabulation import cells_of_rows, tabulate, usable_rows
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats


class SurveyTable(NamedTuple):
    """A table whose counts are weighted, and scaled to add up to the number of subjects."""

    table: Contingency
    domain: SurveyDomain


def whole_design(
    variables: SurveyVariables,
    dataset: Dataset,
    count: str | None,
    subject: Sequence[str],
    subset: Sequence[str],
) -> SurveyDesign:
    """The design of a data set before WHERE. Long data has variables that name the `subject`."""
    whole, keys = dataset.unfiltered(), variables.units or variables.names
    if variables.cluster or not subject:
        tally = whole.tally(keys, count)
        return SurveyDesign.of(variables, tally.columns, tally.weight, subset)
    # Each subject is a cluster, however many rows it has.
    tally = whole.tally(list(dict.fromkeys([*variables.strata, *subject])), count)
    named = ~np.any([tally.columns[name].missing() for name in subject], axis=0)
    return SurveyDesign.of(variables, tally.columns, named * tally.weight / tally.rows, subset)


def survey_table(data: WideData, design: SurveyDesign, formats: Formats, log: Log) -> SurveyTable:
    """The table of a tally that has the design's variables, and counts subjects."""
    dataset, layout, span = data.dataset, data.layout, design.variables.span
    tally, frequency_missing = usable_rows(data.tally, dataset, layout, log)
    if layout.weight:
        check_counts(tally.weight, layout.weight, span)
    usable = design.usable(tally.columns, tally.rows * (tally.weight > 0), log)
    tally = tally.take(np.flatnonzero(usable))
    occupied = tally.weight > 0  # the other rows only list empty cells
    subjects = tally.take(np.flatnonzero(occupied))
    weight = tally.weight.copy()
    weight[occupied] *= design.scaled_weights(subjects.columns, subjects.weight)[0]
    weighted = replace(tally, weight=weight)
    table = tabulate(weighted, dataset, layout, formats, log)
    cell = cells_of_rows(weighted, dataset, layout, formats)
    domain = design.domain(subjects.columns, subjects.weight, cell, log, subjects.squares)
    return SurveyTable(replace(table, frequency_missing=frequency_missing), domain)
