"""The steps that catpy runs: their options, their choice of method, their tables and refusals."""
