# PROC LOGISTIC, by glm() and vglm(). The model is arm dose, with arm in effect coding.
source("common.R")
suppressMessages(library(VGAM))

Z <- with(visits, cbind(effects(arm), dose))
rows <- written_out()
alpha <- 0.1

# Arms a and b against c, and a unit of dose, as functions of the columns of Z.
odds <- rbind(c(2, 1, 0), c(1, 2, 0), c(0, 0, 1))
two_rows <- rbind(c(1, -1, 0), c(0, 0, 10))

# The tables, for `q` intercepts and `copies` sets of slopes. `deviances` are -2 log L without and
# with the covariates. All three tests and the criteria are divided by phi.
tables <- function(b, V, q, copies, deviances, score, phi, subjects) {
  V <- phi * V
  on_slopes <- function(L) cbind(matrix(0, nrow(L) * copies, q), L %x% diag(copies))
  criteria <- function(deviance, k) deviance / phi + c(2 * k, k * log(subjects), 0)
  wald <- wald_tests(list(on_slopes(diag(3))), b, V)
  ratios <- exponentiated(estimates(b, V, alpha, on_slopes(odds)))
  effect_tests <- wald_tests(list(on_slopes(picking(1:2, 3)), on_slopes(picking(3, 3))), b, V)
  c(list(
    FitStatistics = list(
      InterceptOnly = criteria(deviances[1], q), InterceptAndCovariates = criteria(
        deviances[2], length(b)
      )
    ),
    GlobalTests = chi_squares(rep(wald$DF, 3), c(-diff(deviances) / phi, score / phi, wald$ChiSq)),
    ModelANOVA = renamed(effect_tests, WaldChiSq = "ChiSq"),
    ParameterEstimates = cbind(
      DF = 1, renamed(estimates(b, V, alpha), WaldChiSq = "ChiSq"), ExpEst = exp(b)
    ),
    OddsRatios = with(ratios, list(OddsRatioEst = Estimate, LowerCL = LowerCL, UpperCL = UpperCL))
  ), contrast_tables(on_slopes(two_rows), b, V, 0.2))
}

dispersion <- function(scale, fit) {
  ratios <- fit$ChiSq / fit$DF
  switch(as.character(scale), deviance = ratios[1], pearson = ratios[2], scale^2)
}

# Observed against fitted counts, pooled over the rows that share an arm and a dose.
pooled_fit <- function(observed, fitted, parameters) {
  group <- paste(rows$arm, rows$dose)
  O <- rowsum(observed * rows$w, group)
  E <- rowsum(fitted * rows$w, group)
  df <- nrow(O) * (ncol(O) - 1) - parameters
  chi_squares(c(df, df), c(2 * sum((O * log(O / E))[O > 0]), sum((O - E)^2 / E)))
}

binary <- function(y, n, link, scale, aggregate, offset = 0 * visits$o) {
  fit_to <- function(formula) {
    suppressWarnings(
      glm(formula, binomial(link), weights = n * rows$w, offset = offset[rows$row], control = tight)
    )
  }
  fit <- fit_to(y / n ~ Z[rows$row, ])
  null <- fit_to(y / n ~ 1)
  minus_2_log_l <- function(fit) -2 * sum(
    rows$w * (dbinom(y, n, fitted(fit), log = TRUE) - lchoose(n, y))
  )
  goodness <- if (aggregate) {
    pooled_fit(cbind(y, n - y), n * cbind(fitted(fit), 1 - fitted(fit)), 4)
  } else {
    chi_squares(rep(df.residual(fit), 2), c(deviance(fit), sum(residuals(fit, "pearson")^2)))
  }
  phi <- dispersion(scale, goodness)
  found <- tables(
    coef(fit), vcov(fit), 1, 1, c(minus_2_log_l(null), minus_2_log_l(fit)),
    anova(null, fit, test = "Rao")$Rao[2], phi, sum(n)
  )
  if (link != "logit") found$OddsRatios <- NULL
  c(found, covariance_tables(phi * vcov(fit)), list(
    GoodnessOfFit = goodness,
    Output = output_table(fit, rows, cbind(1, Z), offset, phi * vcov(fit), phi, alpha, n)
  ))
}

# `probabilities` gives a row's four probabilities from the parameters and its row of Z.
polytomous <- function(family, copies, probabilities, scale) {
  Y <- indicators(rows$grade)
  fit_to <- function(formula) {
    suppressWarnings(
      vglm(
        formula, family, weights = rows$w, epsilon = 1e-14, criterion = "coefficients", maxit = 60
      )
    )
  }
  fit <- fit_to(Y ~ Z[rows$row, ])
  null <- fit_to(Y ~ 1)

  # Rao's statistic, with the expected information.
  b0 <- c(coef(null), rep(0, 3 * copies))
  U <- information <- 0
  for (i in seq_len(nrow(rows))) {
    z <- Z[rows$row[i], ]
    D <- numDeriv::jacobian(probabilities, b0, z = z)
    U <- U + rows$w[i] * t(D) %*% (Y[i, ] / probabilities(b0, z))
    information <- information + rows$w[i] * t(D) %*% (D / probabilities(b0, z))
  }
  goodness <- pooled_fit(Y, fitted(fit), length(b0))
  deviances <- sapply(list(null, fit), function(fit) -2 * sum(rows$w * Y * log(fitted(fit))))
  first <- which(rows$copy == 1)[1:4]
  c(
    tables(
      coef(fit), vcov(fit), 3, copies, deviances, sum(U * solve(information, U)),
      dispersion(scale, goodness), nrow(rows)
    ),
    list(
      GoodnessOfFit = goodness,
      ResponseProfile = list(OrderedValue = 1:4, Outcome = 1:4, Count = colSums(Y)),
      Predicted = c(
        list(Obs = rows$row[first]), setNames(numbered(fitted(fit)[first, ]), sprintf("P(%d)", 1:4))
      )
    )
  )
}
by_cuts <- function(b, z) diff(c(0, plogis(b[1:3] + sum(z * b[-(1:3)])), 1))
against_last <- function(b, z) proportions(exp(c(matrix(b, 3) %*% c(1, z), 0)))

one <- rep(1, nrow(rows))
save_answers(list(
  binary = binary(rows$ill, one, "logit", 1, TRUE),
  binary_pearson = binary(rows$ill, one, "cloglog", "pearson", TRUE),
  trials_deviance = binary(rows$events, rows$trials, "logit", "deviance", FALSE, visits$o),
  trials_pooled = binary(rows$events, rows$trials, "logit", "pearson", TRUE),
  trials_fixed = binary(rows$events, rows$trials, "probit", 1.6, FALSE, visits$o),
  cumulative = polytomous(cumulative(parallel = TRUE), 1, by_cuts, "pearson"),
  generalized = polytomous(multinomial(), 3, against_last, "deviance")
), "logistic.json", c("VGAM", "numDeriv"))
