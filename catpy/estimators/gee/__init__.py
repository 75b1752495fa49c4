"""Generalized estimating equations, and their working correlations."""
