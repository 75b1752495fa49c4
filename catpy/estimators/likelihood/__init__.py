"""Likelihoods of independent units with linear predictors: distributions, links and their fit."""
