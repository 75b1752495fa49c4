# PROC GENMOD without REPEATED, by glm() and polr(). FREQ is done by writing rows out again.
source("common.R")

# The model arm|sex dose, in GLM coding. Type 3 tests drop columns of the sum-to-zero coding.
X_all <- with(visits, cbind(
  1, indicators(arm), indicators(sex), crossed(indicators(arm), indicators(sex)), dose
))
X_sum <- with(
  visits, cbind(1, effects(arm), effects(sex), crossed(effects(arm), effects(sex)), dose)
)
free <- !is.na(lm.fit(X_all, visits$o)$coefficients)
X <- X_all[, free]
type3 <- list(2:3, 4, 5:6, 7)

# Least-squares means of the arms at dose 0: the two sexes have equal weight.
cell <- function(arm, sex) replace(X[which(visits$arm == arm & visits$sex == sex)[1], ], 7, 0)
arm_mean <- function(arm) (cell(arm, "f") + cell(arm, "m")) / 2
a_at_40 <- rbind(arm_mean("a") + c(0, 0, 0, 0, 0, 0, 40))
a_less_c <- rbind(arm_mean("a") - arm_mean("c"))
two_rows <- rbind(arm_mean("a") - arm_mean("b"), c(0, 0, 0, 0, 0, 0, 1))

# `scale` is "ml", "pearson", "deviance" or a fixed number.
genmod <- function(response, family, scale, trials = NULL, offset = visits$o, alpha = 0.1) {
  rows <- written_out()
  N <- nrow(rows)
  n <- if (is.null(trials)) rep(1, N) else rows[[trials]]
  y <- rows[[response]]
  fit_to <- function(X) {
    X <- X[rows$row, ]
    start <- lm.fit(X, rep(family$linkfun(mean(y / n)), N))$coefficients
    suppressWarnings(glm(y / n ~ 0 + X, family,
      weights = n * rows$w, offset = offset[rows$row], start = start, control = tight
    ))
  }
  fit <- fit_to(X)
  b <- coef(fit)
  mu <- fitted(fit)
  pearson <- sum(residuals(fit, "pearson")^2)
  phi <- switch(as.character(scale),
    ml = deviance(fit) / N,
    pearson = pearson / df.residual(fit),
    deviance = deviance(fit) / df.residual(fit),
    scale^2
  )
  by_ml <- scale == "ml"

  # GENMOD's covariance is from the observed information, which differs from glm()'s expected
  # information unless the link is canonical.
  score <- function(b) {
    eta <- drop(X[rows$row, ] %*% b) + offset[rows$row]
    m <- family$linkinv(eta)
    colSums(X[rows$row, ] * n * rows$w * (y / n - m) * family$mu.eta(eta) / family$variance(m))
  }
  V <- phi * solve(-numDeriv::jacobian(score, b))

  full <- switch(family$family,
    gaussian = sum(dnorm(y, mu, sqrt(phi / rows$w), log = TRUE)),
    poisson = sum(rows$w * dpois(y, mu, log = TRUE)),
    binomial = sum(rows$w * dbinom(y, n, mu, log = TRUE))
  )
  kernel <- switch(family$family,
    gaussian = full,
    poisson = sum(rows$w * (y * log(mu) - mu)) / phi,
    binomial = sum(rows$w * (y * log(mu) + (n - y) * log(1 - mu))) / phi
  )
  k <- length(b) + by_ml
  loglik <- structure(full, df = k, nobs = N, class = "logLik")
  if (by_ml) stopifnot(all.equal(AIC(loglik), AIC(fit)))
  df <- rep(c(df.residual(fit), NA), c(4, 5))
  value <- c(
    deviance(fit), deviance(fit) / phi, pearson, pearson / phi, kernel, full,
    AIC(loglik), AIC(loglik) + 2 * k * (k + 1) / (N - k - 1), BIC(loglik)
  )

  # The error of an ML scale is from the curvature of the likelihood, and its limits from its log.
  sigma <- sqrt(phi)
  in_sigma <- function(s) sum(dnorm(y, mu, s / sqrt(rows$w), log = TRUE))
  error <- if (by_ml) drop(-numDeriv::hessian(in_sigma, sigma))^-0.5 else 0
  limits <- exp(qnorm(c(alpha / 2, 1 - alpha / 2), log(sigma), error / sigma))
  parameters <- rbind(with_zeros(estimates(b, V, alpha), free), c(sigma, error, limits, NA, NA))

  likelihood_ratio <- function(submodel) {
    if (by_ml) 2 * c(logLik(fit) - logLik(submodel)) else (deviance(submodel) - deviance(fit)) / phi
  }
  contrasts <- chi_squares(c(2, 2), c(
    likelihood_ratio(fit_to(X %*% MASS::Null(t(two_rows)))), wald_tests(list(two_rows), b, V)$ChiSq
  ))

  plain <- rbind(estimates(b, V, 0.05, a_at_40), estimates(b, V, 0.2, a_less_c))
  means <- lapply(plain[c("Estimate", "LowerCL", "UpperCL")], function(x) c(family$linkinv(x), NA))
  shown <- rbind(plain, transform(exponentiated(plain[2, ]), ChiSq = NA, ProbChiSq = NA))

  to_sum <- qr.solve(X_sum, X)
  list(
    ModelFit = list(DF = df, Value = value, ValueDF = value / df),
    ParameterEstimates = cbind(DF = c(free, by_ml) * 1, parameters),
    Type3 = chi_squares(
      lengths(type3), sapply(type3, function(j) likelihood_ratio(fit_to(X_sum[, -j])))
    ),
    Type3Wald = wald_tests(lapply(type3, function(j) to_sum[j, , drop = FALSE]), b, V),
    Contrasts = contrasts,
    Estimates = c(
      renamed(shown, LBetaEstimate = "Estimate"), list(Alpha = c(0.05, 0.2, 0.2)),
      setNames(means, paste0("Mean", names(means)))
    ),
    Output = output_table(fit, rows, X, offset, V, phi, alpha, n),
    Predicted = head(data.frame(
      Obs = rows$row, Observed = y / n, Predicted = mu, Residual = y / n - mu
    )[rows$copy == 1, ], 8),
    CovB = covariance_tables(padded(V, free))$CovB,
    CorrB = covariance_tables(padded(V, free))$CorrB
  )
}
brief <- function(tables) tables[setdiff(names(tables), c("CovB", "CorrB", "Predicted"))]

# The model grade = arm dose. polr() subtracts the slopes from the cuts, and GENMOD adds them.
multinomial <- function(alpha = 0.1, scale = 1.5) {
  rows <- written_out()
  Z <- with(visits, cbind(indicators(arm)[, 1:2], dose))
  loglik <- function(b, Z) {
    below <- cbind(
      0, plogis(outer(drop(Z[rows$row, , drop = FALSE] %*% b[-(1:3)]), b[1:3], "+")), 1
    )
    at <- function(k) below[cbind(seq_along(k), k)]
    sum(rows$w * log(at(rows$grade + 1) - at(rows$grade)))
  }
  fit_to <- function(Z) {
    fit <- suppressWarnings(
      MASS::polr(
        factor(rows$grade) ~ Z[rows$row, ], weights = rows$w, control = list(reltol = 1e-15)
      )
    )
    b <- c(fit$zeta, -coef(fit))
    for (step in 1:2) b <- b - solve(hessian(b, Z), numDeriv::grad(loglik, b, Z = Z))
    b
  }
  hessian <- function(b, Z) numDeriv::hessian(loglik, b, method.args = list(d = 0.02), Z = Z)
  b <- fit_to(Z)
  V <- scale^2 * solve(-hessian(b, Z))
  full <- structure(loglik(b, Z), df = 6, nobs = nrow(rows), class = "logLik")
  without <- function(j) loglik(fit_to(Z[, -j, drop = FALSE]), Z[, -j, drop = FALSE])
  free <- c(TRUE, TRUE, TRUE, TRUE, TRUE, FALSE, TRUE)
  linear <- estimates(b, V, alpha, cbind(diag(3)[rep(1:3, 4), ], Z[rep(1:4, each = 3), ]))
  list(
    ResponseProfile = list(OrderedValue = 1:4, Outcome = 1:4, Count = c(table(rows$grade))),
    ModelFit = list(DF = rep(NA, 5), ValueDF = rep(NA, 5), Value = c(
      full / scale^2, full, AIC(full), AIC(full) + 2 * 6 * 7 / (nrow(rows) - 7), BIC(full)
    )),
    ParameterEstimates = cbind(
      DF = c(free, 0), rbind(
        with_zeros(estimates(b, V, alpha), free), c(scale, 0, scale, scale, NA, NA)
      )
    ),
    Type3 = chi_squares(2:1, 2 * (c(full) - c(without(1:2), without(3))) / scale^2),
    Output = with(linear, list(
      `_LEVEL_` = rep(1:3, 4), p = plogis(
        Estimate
      ), lower = plogis(LowerCL), upper = plogis(UpperCL),
      xbeta = Estimate, stdxbeta = StdErr
    ))
  )
}

# A table whose third row is empty. What remains is fitted as if that row were not there.
empty_margin <- function() {
  cells <- expand.grid(column = factor(1:3), row = factor(1:2))
  fit <- glm(c(13, 5, 9, 4, 11, 20) ~ row + column, poisson, cells, control = tight)
  tests <- chi_squares(rep(df.residual(fit), 2), c(deviance(fit), sum(residuals(fit, "pearson")^2)))
  list(AdjustedFit = renamed(tests, Value = "ChiSq"))
}

none <- 0 * visits$o
save_answers(list(
  poisson = genmod("count", poisson(), 1),
  poisson_deviance = brief(genmod("count", poisson(), "deviance")),
  poisson_pearson = brief(genmod("count", poisson(), "pearson")),
  poisson_identity = brief(genmod("count", poisson("identity"), 1.7)),
  binary = brief(genmod("ill", binomial(), 1)),
  binary_cloglog = brief(genmod("ill", binomial("cloglog"), 1)),
  trials = genmod("events", binomial(), "pearson", "trials"),
  trials_probit = brief(genmod("events", binomial("probit"), "deviance", "trials")),
  trials_log = brief(genmod("events", binomial("log"), 1, "trials", none)),
  trials_identity = brief(genmod("events", binomial("identity"), 1, "trials", none)),
  normal = brief(genmod("amount", gaussian(), "ml")),
  normal_pearson = brief(genmod("amount", gaussian(), "pearson")),
  normal_fixed = brief(genmod("amount", gaussian(), 25)),
  normal_log = brief(genmod("amount", gaussian("log"), "ml", offset = none)),
  multinomial = multinomial(),
  empty_margin = empty_margin()
), "genmod.json", c("MASS", "numDeriv"))
