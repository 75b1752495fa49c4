"""Likelihoods of independent units with linear predictors: distributions, links and their fit.

links, multinomial_links    between means and linear predictors
distributions               what is particular to each kind of response
likelihood, scalar_units    the score and information, and their maximum
glm                         a generalized linear model, its fit, residuals and tests
criteria                    statistics that judge a fit
"""
