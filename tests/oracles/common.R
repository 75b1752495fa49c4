# What the scripts share. A table is a list of columns, under catpy's names for them.

# Writes the answers, a table to a line, with the versions of R and of the packages named.
save_answers <- function(cases, path, packages) {
  json <- function(x) jsonlite::toJSON(x, digits = I(9), na = "null")
  block <- function(parts, indent) {
    paste0("{\n", paste0(indent, '"', names(parts), '": ', parts, collapse = ",\n"), "}")
  }
  table_json <- function(table) json(lapply(table, function(column) as.vector(unname(column))))
  versions <- c(R = format(getRversion()), sapply(packages, function(p) format(packageVersion(p))))
  parts <- c(
    made_with = jsonlite::toJSON(as.list(versions), auto_unbox = TRUE),
    sapply(cases, function(tables) block(sapply(tables, table_json), "  "))
  )
  writeLines(block(parts, ""), path)
}

numbered <- function(M, prefix = "Col") {
  setNames(lapply(seq_len(ncol(M)), function(j) M[, j]), paste0(prefix, seq_len(ncol(M))))
}
renamed <- function(table, ...) {
  new <- c(...)
  names(table)[match(new, names(table))] <- names(new)
  table
}
blocks <- function(parts) as.matrix(Matrix::bdiag(parts))

# ---- Columns of designs

indicators <- function(x) outer(x, sort(unique(x)), "==") * 1
effects <- function(x) indicators(x) %*% contr.sum(length(unique(x)))
crossed <- function(A, B) do.call(cbind, lapply(seq_len(ncol(A)), function(j) A[, j] * B))

# ---- Inference

chi_squares <- function(df, value) {
  list(DF = df, ChiSq = value, ProbChiSq = pchisq(value, df, lower.tail = FALSE))
}

# Tests L b = 0 for each L in a list.
wald_tests <- function(hypotheses, b, V) {
  statistic <- function(L) drop(t(L %*% b) %*% solve(L %*% V %*% t(L), L %*% b))
  chi_squares(sapply(hypotheses, nrow), sapply(hypotheses, statistic))
}

# The hypothesis that the parameters at these positions, of d, are zero.
picking <- function(positions, d) diag(d)[positions, , drop = FALSE]

# The rows of L b, each with its limits and test.
estimates <- function(b, V, alpha = 0.05, L = diag(length(b))) {
  value <- drop(L %*% b)
  se <- sqrt(diag(L %*% V %*% t(L)))
  data.frame(
    Estimate = value, StdErr = se,
    LowerCL = qnorm(alpha / 2, value, se), UpperCL = qnorm(1 - alpha / 2, value, se),
    ChiSq = (value / se)^2, ProbChiSq = 2 * pnorm(-abs(value / se)), row.names = NULL
  )
}

exponentiated <- function(rows) {
  transform(rows,
    Estimate = exp(Estimate), StdErr = exp(Estimate) * StdErr,
    LowerCL = exp(LowerCL), UpperCL = exp(UpperCL)
  )
}

# CONTRAST ... / ESTIMATE=BOTH.
contrast_tables <- function(L, b, V, alpha) {
  rows <- cbind(Row = seq_len(nrow(L)), Alpha = alpha, estimates(b, V, alpha, L))
  list(
    Contrasts = wald_tests(list(L), b, V),
    ContrastEstimates = rbind(cbind(Type = "PARM", rows), cbind(Type = "EXP", exponentiated(rows)))
  )
}

covariance_tables <- function(V) {
  rows <- list(Row = seq_len(nrow(V)))
  list(CovB = c(rows, numbered(V)), CorrB = c(rows, numbered(V / sqrt(outer(diag(V), diag(V))))))
}

# Puts back the parameters that are held at zero. `free` is FALSE for those.
with_zeros <- function(rows, free) {
  rows <- rows[ifelse(free, cumsum(free), NA), ]
  rows[!free, c("Estimate", "StdErr", "LowerCL", "UpperCL")] <- 0
  rows
}
padded <- function(V, free) t(picking(free, length(free))) %*% V %*% picking(free, length(free))

# The jackknife of Agresti, Lipsitz and Lang (1992), from a row of d for each subject deleted.
jackknife <- function(d, responses) (1 - ncol(d) / responses) * crossprod(scale(d, scale = FALSE))

# ---- The regression data

visits <- read.csv("visits.csv")
tight <- glm.control(epsilon = 1e-15, maxit = 200)

# The rows that have a response, each written out f times. `row` is its place in the file.
written_out <- function(times = visits$f) {
  row <- rep(seq_len(nrow(visits)), times * !is.na(visits$ill))
  cbind(visits[row, ], row, copy = ave(row, row, FUN = seq_along))
}

# OUTPUT for the first rows of the file, from a glm() of the `rows` that were written out.
output_table <- function(fit, rows, X, offset, V, phi, alpha, trials = 1) {
  first <- 1:8
  linear <- estimates(coef(fit), V, alpha, X[first, ])
  mean_at <- function(eta) fit$family$linkinv(eta + offset[first])
  at <- match(first, rows$row)
  standardised <- function(type) residuals(fit, type) / sqrt(phi * (1 - hatvalues(fit)))
  list(
    p = mean_at(linear$Estimate), lower = mean_at(linear$LowerCL), upper = mean_at(linear$UpperCL),
    xbeta = linear$Estimate + offset[first], stdxbeta = linear$StdErr,
    resraw = (trials * residuals(fit, "response"))[at],
    reschi = residuals(fit, "pearson")[at], resdev = residuals(fit, "deviance")[at],
    stdreschi = standardised("pearson")[at], stdresdev = standardised("deviance")[at],
    leverage = hatvalues(fit)[at]
  )
}
