"""Fits to a survey sample: least squares on any functions, and any weighted likelihood.

Each finds the influence of one subject of each cell, and leaves the covariance to `Sample`. On the
functions F it is H (z - a) / n, within the subject's population. On the maximum of a likelihood it
is J^-1 u, where u is the subject's score and J the expected information.

Source: Koch, Freeman and Freeman (1975); Binder (1983).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg, robust
from catpy.estimators.counts import Counts
from catpy.estimators.covariance import BlockCovariance, DenseCovariance
from catpy.estimators.estimate import Estimate
from catpy.estimators.gsk.functions import Functions, ObservedFunctions
from catpy.estimators.gsk.logit import Logits
from catpy.estimators.gsk.wls import wls
from catpy.estimators.likelihood.distributions import Observations
from catpy.estimators.likelihood.glm import GlmFit
from catpy.estimators.linalg import Reduced
from catpy.estimators.survey.rule import SurveyF
from catpy.estimators.survey.sample import Sample

# A design effect under this is the rounding error left by totals that are alike in each stratum.
_NO_VARIANCE = 1e-14


class SurveyEstimate(NamedTuple):
    """An estimate that follows the rule of its design, and the design effect of each parameter.

    That is its variance over the variance from a simple random sample of as many subjects.
    """

    estimate: Estimate
    design_effects: Array


# ---- Functions of the proportions


def within_populations(observed: ObservedFunctions, sample: Sample) -> Functions:
    """Return F with just each population's own block of V_F, for standard errors."""
    blocks = sample.blocks(observed.influence, observed.moments.counts.population)
    return Functions(observed.F, BlockCovariance(_zero_constants(blocks, observed.se)))


def across_populations(observed: ObservedFunctions, sample: Sample) -> Functions:
    """Return F with the whole of V_F, in which populations that share clusters are correlated."""
    deviations = sample.deviations(_influence_on_all(observed))
    V = _zero_constants(deviations.T @ deviations, observed.se.ravel())
    return Functions(observed.F, DenseCovariance(V, len(observed.F)))


def least_squares(
    observed: ObservedFunctions, design: Reduced, sample: Sample
) -> tuple[Functions, SurveyEstimate]:
    """Return the functions with their V_F, and the WLS fit to them. V_F must be regular."""
    functions = across_populations(observed, sample)
    estimate = wls(functions, design)
    R = estimate.cov_factor
    gradient = functions.covariance.solve(design.Z) @ R @ R.T  # of the coefficients, in F
    influence = observed.moments.counts.populations.apply(gradient.mT, observed.influence)
    simple_random = sample.simple_random_covariance(influence)
    return functions, _with_rule(estimate, estimate, simple_random, sample)


def proportion_errors(counts: Counts, profiles: int, sample: Sample) -> Array:
    """Return the standard errors of the observed proportions: populations x profiles."""
    n = counts.n[:, None]
    influence = -(counts.table(profiles) / n)[counts.population]
    influence[np.arange(len(influence)), counts.profile] += 1
    blocks = sample.blocks(influence / n[counts.population], counts.population)
    return np.asarray(np.sqrt(np.diagonal(blocks, axis1=1, axis2=2)))


def _influence_on_all(observed: ObservedFunctions) -> Array:
    """Return each subject's influence on the functions of every population: cells x s q."""
    population = observed.moments.counts.population
    influence = np.zeros((len(population), *observed.F.shape))
    influence[np.arange(len(population)), population] = observed.influence
    return influence.reshape(len(population), -1)


def _zero_constants(V: Array, unclustered_se: Array) -> Array:
    """Return V with exact zeros for a function that does not vary among the clusters."""
    variances = np.diagonal(V, axis1=-2, axis2=-1)
    varies = (unclustered_se > 0) & (variances > _NO_VARIANCE * unclustered_se**2)
    return np.asarray(V * (varies[..., None] & varies[..., None, :]))


# ---- Likelihoods


def sandwich(fitted: Estimate, information: Array, scores: Array, sample: Sample) -> SurveyEstimate:
    """Return the maximum of a weighted likelihood with its covariance, and no test of fit.

    `information` is p x p and `scores` is cells x p. The covariance of `fitted` serves only as a
    basis of the directions that have a finite estimate.
    """
    basis = fitted.cov_factor
    bread = basis @ linalg.inverse_root(basis.T @ information @ basis)
    deviations = sample.deviations(scores)
    factor = robust.sandwich(bread, deviations, np.ones(len(deviations)))
    estimate = Estimate(
        fitted.design, fitted.coefficients, factor, None, fitted.unbounded, fitted.converged
    )
    inverse = bread @ bread.T
    simple_random = inverse @ sample.simple_random_covariance(scores) @ inverse
    return _with_rule(estimate, fitted, simple_random, sample)


def of_logits(fitted: Estimate, counts: Counts, profiles: Array, sample: Sample) -> SurveyEstimate:
    """Return `sandwich` for ML of the generalized logits of the `profiles`, in that order."""
    design, c = fitted.design, fitted.coefficients
    likelihood = Logits(counts.table(len(profiles))[:, profiles], design)
    pi = np.exp(likelihood.log_probabilities(c))
    rows = np.pad(design.Z, ((0, 0), (0, 1), (0, 0)))  # the last profile's logit is 0
    rows -= pi[:, None] @ rows
    scores = rows[counts.population, np.argsort(profiles)[counts.profile]]
    return sandwich(fitted, likelihood.derivatives(c)[1], scores, sample)


def of_glm(fitted: GlmFit, sample: Sample, *, by_trial: bool) -> SurveyEstimate:
    """Return `sandwich` for a generalized linear model, each of whose n rows is a cell.

    If `by_trial`, there are 2 n cells: each row's events, and then each row's other trials.
    """
    glm, y = fitted.glm, fitted.glm.data.y
    once, scores = np.ones(len(y)), []
    for outcome in [np.ones_like(y), np.zeros_like(y)] if by_trial else [y]:
        single = replace(glm, data=Observations(outcome, once, once, once)).counted_units
        by_predictor, _ = single.derivatives(fitted.eta)
        scores.append(np.einsum("nk,nkp->np", by_predictor, glm.design.Z))
    _, information = glm.likelihood.derivatives(fitted.estimate.coefficients)
    return sandwich(fitted.estimate, information, np.concatenate(scores), sample)


def _with_rule(
    estimate: Estimate, unclustered: Estimate, simple_random: Array, sample: Sample
) -> SurveyEstimate:
    transform = estimate.design.transform
    variances = np.sum(transform @ simple_random * transform, axis=1)
    comparable = estimate.free & (variances > 0)
    effects = np.diagonal(estimate.covariance) / np.where(comparable, variances, np.nan)
    rule = SurveyF(estimate, unclustered, sample.df)
    return SurveyEstimate(replace(estimate, rule=rule, follows_rule=True), effects)
