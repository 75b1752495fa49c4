# The method of Grizzle, Starmer and Koch (1969) as the textbooks have it: on every cell of the
# table, with numerical derivatives. The other CATMOD scripts use these.
source("common.R")

values <- c(1, 2, 5)
responses <- c("y1", "y2", "y3")
panel <- read.csv("panel.csv")
complete <- na.omit(panel)
sparse <- cbind(read.csv("sparse.csv"), n = 1)

# The 27 profiles, with y3 fastest. A1 takes their probabilities to the 9 marginal ones.
cells <- as.matrix(expand.grid(y3 = values, y2 = values, y1 = values)[responses])
A1 <- t(do.call(cbind, lapply(responses, function(y) indicators(cells[, y]))))

# The counts of the 27 cells, for each arm.
tables_of <- function(frame) {
  lapply(split(frame, frame$arm), function(arm) {
    apply(cells, 1, function(cell) sum(arm$n[colSums(t(arm[responses]) == cell) == 3]))
  })
}

# Response functions of the marginal probabilities m, an occasion at a time, and their inverses.
by_occasion <- function(f) function(x) c(apply(matrix(x, ncol = 3), 2, f))
of_margins <- lapply(list(
  marginals = function(m) m[1:2],
  logits = function(m) log(m[1:2] / m[3]),
  alogits = function(m) log(m[2:3] / m[1:2]),
  clogits = function(m) log(c(m[2] + m[3], m[3]) / c(m[1], m[1] + m[2])),
  means = function(m) sum(values * m)
), by_occasion)
to_margins <- lapply(list(
  marginals = function(f) c(f, 1 - sum(f)),
  logits = function(f) exp(c(f, 0)) / sum(exp(c(f, 0))),
  alogits = function(f) exp(cumsum(c(0, f))) / sum(exp(cumsum(c(0, f)))),
  clogits = function(f) diff(c(0, 1 / (1 + exp(f)), 1))
), by_occasion)
of_cells <- function(kind) function(p) of_margins[[kind]](A1 %*% p)

derivative <- function(f, x) numDeriv::jacobian(f, x, method = "complex")

# F, and its covariance by the delta method, for a list of the populations' counts.
observe <- function(f, tables) {
  covariance <- function(y) {
    p <- y / sum(y)
    derivative(f, p) %*% (diag(p) - outer(p, p)) %*% t(derivative(f, p)) / sum(y)
  }
  each <- lapply(tables, covariance)
  list(F = unlist(lapply(tables, function(y) f(y / sum(y)))), V = blocks(each), each = each)
}

gls <- function(F, V, X) {
  fit <- MASS::lm.gls(F ~ 0 + X, W = V, inverse = TRUE)
  residual <- F - drop(X %*% coef(fit))
  list(
    b = coef(fit), V = solve(t(X) %*% solve(V, X)),
    fit = chi_squares(nrow(X) - ncol(X), sum(residual * solve(V, residual)))
  )
}

# Wald tests of effects with these numbers of columns, and then the test of fit if there is one.
anova_table <- function(fit, widths) {
  columns <- split(seq_along(fit$b), rep(seq_along(widths), widths))
  tests <- wald_tests(lapply(columns, picking, length(fit$b)), fit$b, fit$V)
  chi_squares(c(tests$DF, fit$fit$DF), c(tests$ChiSq, fit$fit$ChiSq))
}

compared <- function(what, observed, error, fitted) {
  setNames(
    list(observed, error, fitted$Estimate, fitted$StdErr, observed - fitted$Estimate),
    c(paste0("Obs", what), "ObsStdErr", paste0("Pred", what), "PredStdErr", "Residual")
  )
}

# The design for arm, visit and cut as main effects, with a row for each of those, cut fastest.
shift_design <- function(arms) {
  grid <- expand.grid(cut = 1:2, visit = 1:3, arm = seq_len(arms))
  cbind(1, effects(grid$arm), effects(grid$visit), effects(grid$cut))
}
