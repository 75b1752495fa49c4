"""Estimators for functions of a contingency table, after Grizzle, Starmer and Koch (1969)."""
