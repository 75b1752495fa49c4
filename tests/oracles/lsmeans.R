# LSMEANS and SLICE, by emmeans.
source("common.R")
suppressMessages(library(emmeans))
emm_options(msg.interaction = FALSE, msg.nesting = FALSE)

rows <- transform(written_out(), grade = factor(grade), week = factor(visit))
quietly <- function(...) suppressMessages(emmeans(...))

linear <- function(grid, alpha = 0.05, sign = 1) {
  s <- summary(grid, infer = TRUE, level = 1 - alpha, adjust = "none", df = Inf)
  value <- sign * s[[attr(s, "estName")]]
  limits <- cbind(sign * s$asymp.LCL, sign * s$asymp.UCL)
  data.frame(
    Estimate = value, StdErr = s$SE, zValue = sign * s$z.ratio, Probz = s$p.value,
    LowerCL = apply(limits, 1, min), UpperCL = apply(limits, 1, max)
  )
}
with_exp <- function(table, names = c("ExpEstimate", "LowerExp", "UpperExp")) {
  cbind(table, setNames(exp(table[c("Estimate", "LowerCL", "UpperCL")]), names))
}
with_mu <- function(grid) {
  s <- summary(grid, type = "response", df = Inf)
  cbind(linear(grid),
    Mu = s[[attr(s, "estName")]], StdErrMu = s$SE, LowerMu = s$asymp.LCL, UpperMu = s$asymp.UCL
  )
}
slice_tests <- function(grid) {
  tests <- lapply(split(seq_len(nrow(grid@grid)), grid@grid[[grid@misc$by.vars]]), function(at) {
    diff(grid@linfct[at, ])
  })
  wald_tests(unname(tests), grid@bhat, grid@V)
}
# Limits on the logit scale, which emmeans gives after a change of scale.
probabilities <- function(grid) {
  p <- summary(grid, df = Inf)
  limits <- summary(regrid(grid, "logit"), type = "response", df = Inf)
  list(Estimate = p$prob, StdErr = p$SE, LowerCL = limits$asymp.LCL, UpperCL = limits$asymp.UCL)
}

counts <- glm(count ~ arm * sex + dose + offset(o), poisson, rows, control = tight)
arms <- quietly(counts, ~arm, offset = 0)
by_sex <- quietly(counts, ~ arm | sex, offset = 0)
poisson <- list(
  LSMeans = with_exp(with_mu(arms)),
  Diffs = cbind(with_exp(linear(pairs(arms))), AdjProb = summary(pairs(arms, adjust = "holm"))$p.value),
  SliceTests = slice_tests(by_sex),
  SliceDiffs = cbind(
    linear(pairs(by_sex), 0.1),
    AdjProb = summary(pairs(by_sex), by = NULL, adjust = "bonferroni")$p.value
  )
)

logits <- glm(ill ~ arm * sex + arm * dose + I(dose^2), binomial, rows, control = tight)
held <- quietly(logits, ~arm, at = list(dose = 30, sex = "m"))
logistic <- list(
  LSMeans = with_mu(held),
  Diffs = with_exp(linear(pairs(held)), c("OddsRatio", "LowerOR", "UpperOR"))
)

gap <- glm(ill ~ arm * sex + week, binomial, subset(rows, arm != "c" | sex != "m"), control = tight)
empty_cell <- list(
  LSMeans = linear(quietly(gap, ~arm)),
  Diffs = linear(pairs(quietly(gap, ~arm))),
  Weeks = linear(pairs(quietly(gap, ~week)))
)

uneven <- transform(subset(rows, arm != "a" | visit < 3), site = paste0(arm, visit))
sites <- glm(ill ~ arm + arm:site + sex, binomial, uneven, control = list(epsilon = 1e-11))
nested <- list(
  LSMeans = linear(quietly(sites, ~arm)),
  Diffs = linear(pairs(quietly(sites, ~arm))),
  Sexes = linear(quietly(sites, ~sex))
)

ordered <- MASS::polr(grade ~ arm * sex + I(dose / 100), rows, Hess = TRUE, control = list(reltol = 1e-15))
latent <- quietly(ordered, ~arm, mode = "latent")
cumulative <- list(
  LSMeans = linear(latent, sign = -1),
  Diffs = linear(pairs(latent), sign = -1),
  LevelProbabilities = probabilities(quietly(ordered, ~ grade * sex * arm, mode = "prob"))
)

nominal <- nnet::multinom(grade ~ arm + I(dose / 100), rows, trace = FALSE, reltol = 1e-16, maxit = 1000)
against_last <- contrast(quietly(nominal, ~ grade | arm, mode = "latent"), "trt.vs.ctrlk")
generalized <- list(
  LSMeans = linear(against_last),
  LevelProbabilities = probabilities(quietly(nominal, ~ grade * arm, mode = "prob"))
)

subjects <- written_out(1)
subjects <- transform(subjects[order(subjects$id), ], week = factor(visit))
clustered <- geepack::geeglm(ill ~ arm * week + dose, binomial, subjects,
  id = id, control = geepack::geese.control(epsilon = 1e-12)
)
by_week <- quietly(clustered, ~ arm | week)
gee <- list(SliceTests = slice_tests(by_week), SliceDiffs = with_exp(linear(pairs(by_week))))

save_answers(
  mget(c("poisson", "logistic", "empty_cell", "nested", "cumulative", "generalized", "gee")),
  "lsmeans.json", c("emmeans", "MASS", "nnet", "geepack")
)
