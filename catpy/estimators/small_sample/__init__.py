"""Tests and standard errors that allow for a covariance estimated from few subjects."""
