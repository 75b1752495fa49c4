"""The tables of a fit by GEE."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from catpy.core.log import Log
from catpy.estimators.estimate import Estimate
from catpy.estimators.gee.correlation import Exchangeable
from catpy.estimators.gee.equations import GeeCovariance
from catpy.procs.inference import columns
from catpy.procs.inference.dropout import WEIGHTED_NOTE
from catpy.procs.inference.parameters import ParameterTable
from catpy.procs.regression.repeated import GeeFit
from catpy.procs.regression.tables import (
    GEE_LAYOUT,
    convergence_status,
    facts_table,
    model_labels,
    parameter_table,
)
from catpy.report.table import Cells, Style, Table, numbered

_MOST_OCCASIONS_SHOWN = 300
_COVARIANCES = {
    GeeCovariance.SANDWICH: "Empirical",
    GeeCovariance.JACKKNIFE: "Jackknife",
    GeeCovariance.MANCL_DEROUEN: "Mancl-DeRouen",
}


def gee_tables(fit: GeeFit, alpha: float, log: Log) -> Iterator[Table]:
    """The tables that REPEATED prints, in order. `alpha` is for the limits."""
    settings, equations, dispersion = fit.request.settings, fit.equations, fit.dispersion
    covariance = _COVARIANCES[settings.covest]
    yield _model_information(fit)
    if fit.weighting:
        yield from fit.weighting.tables(alpha)
    yield convergence_status(fit.estimate)
    if settings.corrw:
        yield _working_correlation(fit, log)
    if fit.local_odds:
        yield fit.local_odds.table()
    if isinstance(settings.correlation, Exchangeable):
        data: dict[str, Cells] = {"Correlation": [float(equations.alpha)]}
        yield Table("GEEExchCorr", "Exchangeable Working Correlation", data, style=Style(0))
    if not fit.weighting:  # since drop-out biases the quasi-likelihood
        criteria = equations.criteria(fit.fitted, dispersion.phi)
        data = {"Criterion": ["QIC", "QICu"], "Value": [criteria.qic, criteria.qicu]}
        yield Table("GEEFitCriteria", "GEE Fit Criteria", data)
    if settings.covb:
        data = {"Parameter": fit.design.labels, **numbered(fit.estimate.covariance)}
        yield Table("GEERCov", f"Covariance Matrix ({covariance})", data)
    assumptions = [WEIGHTED_NOTE] if fit.weighting else []
    if fit.estimate.follows_rule:
        covariance = _COVARIANCES[GeeCovariance.MANCL_DEROUEN]
    yield _parameters("GEEEmpPEst", covariance, fit, fit.estimate, alpha, *assumptions)
    if settings.modelse:
        factor = equations.model_cov_factor(dispersion.phi)
        model_based = replace(fit.estimate, cov_factor=factor, rule=None)
        note = f"These trust the working correlation. The scale is {dispersion.scale:.4f}."
        yield _parameters("GEEModPEst", "Model-Based", fit, model_based, alpha, note)


def _model_information(fit: GeeFit) -> Table:
    subjects, clusters = fit.request.subjects, fit.equations.gee.clusters
    facts = {
        "Correlation Structure": subjects.correlation.title,
        "Subject Effect": "*".join(subjects.subject),
        **({"Within-Subject Effect": subjects.within} if subjects.within else {}),
        "Number of Clusters": str(int(clusters.count)),
        "Maximum Cluster Size": str(clusters.groups.sizes.max()),
        "Minimum Cluster Size": str(clusters.groups.sizes.min()),
    }
    return facts_table("GEEModInfo", "GEE Model Information", facts)


def _working_correlation(fit: GeeFit, log: Log) -> Table:
    factor, occasions = fit.occasions, fit.equations.gee.clusters.occasions
    if occasions > _MOST_OCCASIONS_SHOWN:
        log.warn(
            f"There are {occasions:,} occasions, and CORRW shows the first "
            f"{_MOST_OCCASIONS_SHOWN}. Check SUBJECT= and WITHIN=, or remove CORRW.",
            fit.request.settings.span_of("corrw"),
        )
    shown = range(min(occasions, _MOST_OCCASIONS_SHOWN))
    data = {
        "RowName": [f"Row{k + 1}" for k in shown],
        "Occasion": [factor.label(k) for k in shown],
        **numbered(fit.request.settings.correlation.matrix(fit.equations.alpha, len(shown))),
    }
    style = Style(2, {"RowName": "", "Occasion": factor.name})
    if not fit.request.subjects.within:  # the occasions are the rows' numbers
        style = replace(style, labels=1, hidden=("Occasion",))
    return Table("GEEWCorr", "Working Correlation Matrix", data, style=style)


def _parameters(
    name: str, covariance: str, fit: GeeFit, estimate: Estimate, alpha: float, *notes: str
) -> Table:
    title = f"Analysis of GEE Parameter Estimates, with {covariance} Standard Errors"
    table = ParameterTable(name=name, title=title, layout=GEE_LAYOUT)
    labels, notes = (
        model_labels(fit.model, "Parm"),
        (columns.limits_note(alpha, estimate), *notes),
    )
    return parameter_table(table, fit.model, estimate, labels, alpha, notes)
