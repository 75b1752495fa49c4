"""The statements of PROC GENMOD and PROC LOGISTIC as a generalized linear model.

rows        the rows of a data set that are in use, as numbers and as levels
response    the three kinds of response
request     what the statements ask for
predictors  the design, once `size` has found no id among its variables
model       the request and the rows as a `RegressionModel`, for each BY group
subjects    the model's rows as clusters, for GEE
"""
