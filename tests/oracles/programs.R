# The programs in tests/programs, on tables from Koch et al. (1977).
source("gsk.R")

drugs <- function() {
  favourable <- t(as.matrix(expand.grid(c = 1:0, b = 1:0, a = 1:0)[3:1]))
  seen <- observe(function(p) favourable %*% p, list(c(6, 16, 2, 4, 2, 4, 6, 6)))
  X <- cbind(1, contr.sum(3))
  fit <- gls(seen$F, seen$V, X)
  fit$fit$ChiSq <- NA # on 0 df
  rows <- list(Sample = rep(1, 3), FunctionNumber = 1:3, Function = seen$F)
  list(
    ResponseCov = c(rows, numbered(seen$V, "Cov")),
    ResponseDesign = c(rows, numbered(X, "X")),
    ANOVA = anova_table(fit, 1:2),
    Estimates = cbind(Number = 1:3, estimates(fit$b, fit$V)[-(3:4)])
  )
}

y <- c(54, 68, 46, 75)
n <- c(80, 70, 100, 90)
mild <- c(1, 1, 0, 0)
new <- c(0, 1, 0, 1)
fit <- glm(cbind(y, n - y) ~ mild + new, binomial, control = list(epsilon = 1e-12))
null <- update(fit, . ~ 1)
minus_2_log_l <- function(fit) -2 * (c(logLik(fit)) - sum(lchoose(n, y)))

genmod <- function() {
  df <- rep(c(1, NA), c(4, 5))
  discrepancies <- rep(c(deviance(fit), sum(residuals(fit, "pearson")^2)), each = 2)
  value <- c(discrepancies, -minus_2_log_l(fit) / 2, logLik(fit), AIC(fit), NA, BIC(fit))
  free <- c(TRUE, TRUE, FALSE, TRUE, FALSE)
  parameters <- with_zeros(estimates(coef(fit), vcov(fit)), free)
  list(
    ModelFit = list(DF = df, Value = value, ValueDF = value / df),
    ParameterEstimates = cbind(DF = c(free, 0), rbind(parameters, c(1, 0, 1, 1, NA, NA))),
    Type3 = chi_squares(c(1, 1), drop1(fit, test = "LRT")$LRT[-1])
  )
}

logistic <- function() {
  coded <- update(fit, . ~ I(2 * mild - 1) + I(2 * new - 1))
  parameters <- estimates(coef(coded), vcov(coded))[-(3:4)]
  parameters <- cbind(DF = 1, renamed(parameters, WaldChiSq = "ChiSq"))
  criteria <- function(fit) minus_2_log_l(fit) + length(coef(fit)) * c(2, log(sum(n)), 0)
  tests <- anova(null, fit, test = "Rao")[2, ]
  wald <- wald_tests(list(picking(2:3, 3)), coef(fit), vcov(fit))
  ratios <- exp(cbind(coef(fit), confint.default(fit))[-1, ])
  list(
    FitStatistics = list(InterceptOnly = criteria(null), InterceptAndCovariates = criteria(fit)),
    GlobalTests = chi_squares(rep(2, 3), c(tests$Deviance, tests$Rao, wald$ChiSq)),
    ModelANOVA = parameters[-1, c("DF", "WaldChiSq", "ProbChiSq")],
    ParameterEstimates = parameters,
    OddsRatios = setNames(numbered(ratios), c("OddsRatioEst", "LowerCL", "UpperCL"))
  )
}

save_answers(
  list(drugs = drugs(), genmod = genmod(), logistic = logistic()), "programs.json", "MASS"
)
