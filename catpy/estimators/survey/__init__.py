"""Inference from a sample with weights, strata and clusters."""
