"""The statements of PROC GENMOD and PROC LOGISTIC as a generalized linear model."""
