"""What every procedure reports of a fit to a survey sample."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.compiler.design import Design
from catpy.compiler.survey import SurveyDomain
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.levels import Factor
from catpy.estimators.estimate import Estimate
from catpy.report.table import Cells, Style, Table

# The 95% limits of a mean from 5 clusters cover about 85% of the time, if they take the df of a
# large design. From 2 clusters, they cover 60%.
_FEW_CLUSTERS = 5

NO_LIKELIHOOD_NOTE = "A weighted sample has no likelihood, so nothing that needs one is printed."
_DESIGN_EFFECT_NOTE = (
    "A design effect is the variance of an estimate, over its variance in a simple random sample "
    "of as many subjects."
)


def design_tables(domain: SurveyDomain, design: Design, effects: Array) -> Iterator[Table]:
    """SurveyDesign, and DesignEffects, which has the `effects` of the parameters one by one."""
    variables, sample = domain.variables, domain.sample
    names = {
        "Sampling Weight": variables.weight or "None",
        "Strata Variables": " ".join(variables.strata) or "None",
        "Cluster Variables": " ".join(variables.cluster) or "None: each subject is a cluster",
    }
    numbers = {"Subjects": sample.size}
    if variables.weight:
        numbers["Sum of Weights"] = domain.total_weight
    numbers |= {"Strata": len(sample.sampled), "Clusters": sample.clusters}
    if empty := sample.sampled.sum() - sample.clusters:
        numbers["Empty Clusters"] = empty
    numbers["Degrees of Freedom"] = sample.df
    texts = [f"{number:,.10g}" for number in numbers.values()]

    known = np.flatnonzero(np.isfinite(effects))
    if known.size:
        for name, summary in (("Mean", np.mean), ("Least", np.min), ("Greatest", np.max)):
            numbers[f"{name} Design Effect"] = effect = float(summary(effects[known]))
            texts.append(f"{effect:.2f}")
    data: dict[str, Cells] = {
        "Description": [*names, *numbers],
        "Value": [*names.values(), *texts],
        "Number": [*[np.nan] * len(names), *map(float, numbers.values())],
    }
    style = Style(2, dict.fromkeys(data, ""), hidden=("Number",))
    yield Table("SurveyDesign", "Survey Design", data, [_DESIGN_EFFECT_NOTE], style)
    if known.size:
        data = {"Parameter": [design.labels[k] for k in known], "DesignEffect": effects[known]}
        style = Style(1, {"DesignEffect": "Design Effect"}, brief=True)
        yield Table("DesignEffects", "Design Effects", data, style=style)


def check_clusters(
    domain: SurveyDomain, estimate: Estimate, groups: Sequence[tuple[Factor, Array]], log: Log
) -> None:
    """Warn if the clusters do not show the variance of every combination of the estimates.

    `groups` has each categorical predictor, with its level in each cell of the sample.
    """
    size, rank = estimate.cov_factor.shape
    if estimate.unbounded is not None:
        size -= estimate.unbounded.shape[1]
    if rank >= size:
        _check_spread(domain, groups, log)
        return
    df = domain.sample.df
    if df < size:
        cause = (
            f"The design has {plural(df, 'degree')} of freedom for {size} parameters, so their "
            "covariance is singular, and tests of many at once cannot be trusted."
        )
    else:
        cause = (
            f"The covariance of the estimates has rank {rank}, not {size}, as when some level of a "
            "predictor is all in one cluster. Standard errors that involve it are too small."
        )
    log.warn(f"{cause} Pool levels, or fit fewer parameters.", domain.variables.span)


def _check_spread(domain: SurveyDomain, groups: Sequence[tuple[Factor, Array]], log: Log) -> None:
    """Warn of levels that lie in a few clusters, though their tests take the df of many more."""
    sample, narrow = domain.sample, []
    if sample.cluster is None:
        return
    for factor, codes in groups:
        pairs = np.unique(codes[sample.cell].astype(np.int64) * sample.clusters + sample.cluster)
        clusters = np.bincount(pairs // sample.clusters, minlength=len(factor))
        few = (clusters > 0) & (clusters <= _FEW_CLUSTERS) & (2 * clusters < sample.df)
        narrow += [
            f"{factor.name}={factor.labels[level]} lies in {plural(clusters[level], 'cluster')}"
            for level in np.flatnonzero(few)
        ]
    if narrow:
        log.warn(
            f"Tests and limits take the design's {sample.df:,} degrees of freedom, but "
            f"{listing(narrow, 4)}. So the limits that involve such a level are too narrow, and "
            "its p-values too small. Pool it with another, or take its results as descriptive.",
            domain.variables.span,
        )
