# SURVEY, by Lumley's survey package. It also makes survey.csv: 6 regions with 4 to 6 towns each,
# whose numbers start again in each region, with unequal weights and some missing responses.
suppressMessages({library(survey); library(VGAM)})
source("common.R")

set.seed(20)
towns <- do.call(rbind, lapply(1:6, function(h) data.frame(region = h, town = 1:(4 + h %% 3))))
towns$u <- rnorm(nrow(towns), 0, 0.6)
towns$old_town <- runif(nrow(towns)) < 0.8
people <- towns[rep(seq_len(nrow(towns)), sample(8:20, nrow(towns), TRUE)), ]
n <- nrow(people)
people <- within(people, {
  sex <- sample(1:2, n, TRUE)
  x <- round(rnorm(n), 1)
  old <- rbinom(n, 1, 0.7) * old_town
  latent <- u + 0.4 * sex + 0.3 * x + rnorm(n, 0, 0.8) - 0.6
  y1 <- findInterval(latent + rlogis(n), c(-0.8, 0.8)) + 1
  y2 <- findInterval(latent + rlogis(n) + 0.3, c(-0.8, 0.8)) + 1
  y3 <- ifelse(runif(n) < 0.2, NA, y2)
  k <- rpois(n, exp(0.5 + latent / 3))
  low <- (y1 == 1) * 1
  w <- round(runif(n, 20, 90) * (1 + region / 4 + low / 2), 1)
})
people <- people[c("region", "town", "w", "sex", "x", "old", "y1", "y2", "y3", "k", "low")]
write.csv(people, "survey.csv", row.names = FALSE, na = "")

design_of <- function(data, ids = ~town) {
  svydesign(ids, strata = ~region, weights = ~w, data = data, nest = TRUE)
}
whole <- design_of(people)
options(contrasts = c("contr.sum", "contr.poly"))

t_table <- function(b, V, df) {
  se <- sqrt(diag(V))
  list(
    Estimate = b, StdErr = se, DenDF = rep(df, length(b)), tValue = b / se,
    Probt = 2 * pt(-abs(b / se), df), LowerCL = b + qt(0.025, df) * se,
    UpperCL = b + qt(0.975, df) * se
  )
}
f_table <- function(d, statistic, den) {
  list(Statistic = statistic, DF = d, DenDF = den, Prob = pf(statistic, d, den, lower.tail = FALSE))
}
# The estimates, and the adjusted Wald test of the parameters at each set of positions.
tables <- function(b, V, nu, terms) {
  wald <- wald_tests(lapply(terms, picking, length(b)), b, V)
  den <- nu - wald$DF + 1
  list(
    Estimates = t_table(b, V, nu),
    SmallSample = f_table(wald$DF, wald$ChiSq * den / (nu * wald$DF), den)
  )
}
of_glm <- function(formula, design, family, terms) {
  fit <- svyglm(formula, design, family = family, control = tight)
  tables(coef(fit), vcov(fit), degf(design), terms)
}

# WLS. Each F compares the residual statistics with and without a term, as Rao's test does.
of_wls <- function(F, V, X, nu, terms) {
  W <- solve(V)
  fit <- function(X) {
    b <- solve(t(X) %*% W %*% X, t(X) %*% W %*% F)
    list(b = drop(b), Q = drop(t(F - X %*% b) %*% W %*% (F - X %*% b)))
  }
  full <- fit(X)
  r <- nrow(X) - ncol(X)
  d <- c(lengths(terms), r)
  den <- nu - c(r + lengths(terms), r) + 1
  Q0 <- sapply(terms, function(term) fit(X[, -term, drop = FALSE])$Q)
  ratio <- c((Q0 - full$Q) / (nu + full$Q), full$Q / nu)
  covariance <- solve(t(X) %*% W %*% X) * (nu + full$Q) / (nu - r)
  list(
    Estimates = t_table(full$b, covariance, nu - r),
    SmallSample = f_table(d, ratio * den / d, den),
    Functions = list(ObsFunction = F, ObsStdErr = sqrt(diag(V)))
  )
}
# Each sex's mean of y1 and of another response, as ratios of totals over those who answered.
means <- function(design, second) {
  y <- cbind(people$y1, second)[as.integer(design$variables$row), ]
  has <- cbind(!is.na(y) & design$variables$sex == 1, !is.na(y) & design$variables$sex == 2)
  columns <- cbind(ifelse(has, cbind(y, y), 0), has)
  colnames(columns) <- c(paste0("a", 1:4), paste0("n", 1:4))
  ratios <- lapply(1:4, function(j) str2lang(sprintf("a%d / n%d", j, j)))
  result <- svycontrast(svytotal(columns, design), ratios)
  X <- cbind(1, c(1, 1, -1, -1), c(1, -1, 1, -1))
  of_wls(coef(result), vcov(result), X, degf(design), list(1, 2, 3))
}
numbered_people <- cbind(people, row = seq_len(n))

# The saturated model of each sex's generalized logits is a function of the six totals.
cells <- svytotal(~ interaction(y1, sex), whole)
names(cells) <- paste0("t", 1:6)
dimnames(attr(cells, "var")) <- list(paste0("t", 1:6), paste0("t", 1:6))
logits <- svycontrast(cells, alist(log(t1 / t3), log(t2 / t3), log(t4 / t6), log(t5 / t6)))
L <- kronecker(rbind(c(1, 1), c(1, -1)) / 2, diag(2))
shares <- svyby(~ factor(y1), ~sex, whole, svymean)
generalized <- c(
  tables(drop(L %*% coef(logits)), L %*% vcov(logits) %*% t(L), degf(whole), list(1:2, 3:4)),
  list(
    Functions = list(ObsFunction = coef(logits), ObsStdErr = SE(logits)),
    Cells = list(ObsProb = c(t(shares[, 2:4])), ObsStdErr = c(t(SE(shares))))
  )
)

# Under independence each response's log-linear parameters are a function of its own margin.
margins <- svymean(~ factor(y1) + factor(y2), whole)
J <- kronecker(diag(2), (diag(3) - 1 / 3)[1:2, ])
H <- J %*% diag(1 / coef(margins))
loglinear <- tables(
  drop(J %*% log(coef(margins))), H %*% vcov(margins) %*% t(H), degf(whole), list(1:2, 3:4)
)

# PML of binary responses is a regression on the stacked responses.
stacked <- rbind(
  transform(people, wave = 1, first = y1 == 1), transform(people, wave = 2, first = y3 == 1)
)
stacked <- design_of(stacked[!is.na(stacked$first), ])

# svyolr uses the observed information, so the sandwich is made here from VGAM's expected one.
ordinal <- function() {
  fit <- suppressWarnings(vglm(
    ordered(y1) ~ x, cumulative(parallel = TRUE), people, weights = w, epsilon = 1e-13
  ))
  loglik <- function(b) {
    below <- cbind(0, plogis(outer(b[3] * people$x, b[1:2], "+")), 1)
    log(below[cbind(1:n, people$y1 + 1)] - below[cbind(1:n, people$y1)])
  }
  influence <- numDeriv::jacobian(loglik, coef(fit)) %*% vcov(fit)
  tables(coef(fit), vcov(svytotal(influence, whole)), degf(whole), list(3))
}

binary <- low ~ factor(sex) + x
mean_of_k <- svymean(~k, whole, deff = "replace")
cases <- list(
  wls = means(design_of(numbered_people), people$y2),
  wls_available = means(design_of(numbered_people), people$y3),
  wls_domain = means(subset(design_of(numbered_people), old == 1), people$y2),
  wls_unclustered = means(design_of(numbered_people, ~1), people$y2),
  generalized = generalized,
  loglinear = loglinear,
  logit = of_glm(binary, whole, quasibinomial(), list(1, 2, 3)),
  pml = of_glm(first ~ factor(sex) + factor(wave), stacked, quasibinomial(), list(1, 2, 3)),
  logistic = of_glm(binary, whole, quasibinomial(), list(2, 3, 2:3)),
  domain = of_glm(binary, subset(whole, old == 1), quasibinomial(), list(2, 3, 2:3)),
  unclustered = of_glm(
    binary, subset(design_of(people, ~1), old == 1), quasibinomial(), list(2, 3, 2:3)
  ),
  probit = of_glm(low ~ x, whole, quasibinomial("probit"), list(2)),
  poisson = of_glm(k ~ x, whole, quasipoisson(), list(2)),
  normal = of_glm(k ~ x, whole, gaussian(), list(2)),
  ordinal = ordinal(),
  design = list(Facts = list(
    Subjects = n, Weight = sum(people$w), Df = degf(whole), Effect = deff(mean_of_k)
  ))
)
save_answers(cases, "survey.json", c("survey", "VGAM"))
