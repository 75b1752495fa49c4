"""The small-sample rule of each back end that has one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from catpy.estimators.counts import Counts
from catpy.estimators.estimate import Estimate, SmallSampleRule
from catpy.estimators.gsk.full_ml import FullFit
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.gsk.pseudo import IndependenceFit
from catpy.estimators.linalg import Reduced
from catpy.estimators.pairs import PairTables
from catpy.estimators.robust import CovarianceEstimator
from catpy.estimators.small_sample.likelihood_ratio import LikelihoodRatio
from catpy.estimators.small_sample.rao import RaoF
from catpy.estimators.small_sample.sandwich import IndependenceF
from catpy.estimators.small_sample.shares import least_answering
from catpy.procs.catmod.backends.job import Job
from catpy.procs.inference.small_sample import with_rule


def with_rao(job: Job, estimate: Estimate, functions: Functions, counts: Counts) -> Estimate:
    """A WLS estimate from the functions of some counts, with Rao's F."""
    present = functions.covariance.present
    # A stratum of PATTERNS lacks some functions altogether, and has all its subjects on the rest.
    n = least_answering(counts) if present.all() else counts.n
    first = job.model.response.chain.first
    if isinstance(first, PairTables) and not counts.complete:
        with_both = first.frequencies(counts).sum(axis=(2, 3))
        n = np.minimum(n, np.where(with_both > 0, with_both, np.inf).min(axis=1))
    jackknifed = job.settings.covest is CovarianceEstimator.JACKKNIFE and counts.whole
    kept = Functions(functions.F, functions.covariance)
    return _with(job, estimate, RaoF(estimate, n, present.sum(axis=1), jackknifed, kept))


def with_sandwich(
    job: Job, estimate: Estimate, fit: IndependenceFit, heaviest: float = 1.0
) -> Estimate:
    """A PML or PWLS estimate with the F test on the corrected sandwich."""
    if job.settings.covest is CovarianceEstimator.NAIVE and not job.settings.smallsample:
        return estimate  # its tests are labelled as wrong, however many subjects there are
    return _with(job, estimate, IndependenceF(estimate, fit, heaviest))


def with_likelihood_ratio(job: Job, fit: FullFit, refit: Callable[[Reduced], Estimate]) -> Estimate:
    """An ML estimate with likelihood-ratio tests, unless the model alone gives its covariance."""
    if len(job.table.responses) == 1:
        return fit.estimate
    rule = LikelihoodRatio(fit.estimate, job.table.counts.n, fit.sizes, False, fit.whitened, refit)
    return _with(job, fit.estimate, rule)


def _with(job: Job, estimate: Estimate, rule: SmallSampleRule) -> Estimate:
    settings = job.settings
    return with_rule(estimate, rule, always=settings.smallsample, never=settings.nosmallsample)
