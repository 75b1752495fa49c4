"""PROC GENMOD and PROC LOGISTIC.

base, settings, tables, checks, output    what the two share
result, ml, repeated                      a fitted model, by ML or by GEE
genmod, genmod_settings, genmod_tables, gee_tables, estimates
logistic, logistic_tables, odds_ratios
"""
