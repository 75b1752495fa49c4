# PROC CATMOD's ML for generalized logits and log-linear models.
source("gsk.R")

softmax <- function(eta) exp(c(eta, 0)) / sum(exp(c(eta, 0)))

# Newton-Raphson by the rules in SAS's manual: start at 0, halve a step that lowers the likelihood,
# stop on a small relative change, and take the covariance that was used for the last step.
# `y` has a row for each population, and `X` is a list of their designs.
newton_raphson <- function(y, X, epsilon, b = rep(0, ncol(X[[1]]))) {
  probabilities <- function(b) t(sapply(X, function(x) softmax(x %*% b)))
  objective <- function(b) -2 * sum(y * log(probabilities(b)))
  history <- rbind(c(0, objective(b), 1, b))
  repeat {
    score <- information <- 0
    for (i in seq_along(X)) {
      p <- probabilities(b)[i, -ncol(y)]
      score <- score + t(X[[i]]) %*% (y[i, -ncol(y)] - sum(y[i, ]) * p)
      information <- information + sum(y[i, ]) * t(X[[i]]) %*% (diag(p) - outer(p, p)) %*% X[[i]]
    }
    step <- drop(solve(information, score))
    old <- objective(b)
    halvings <- 0
    while (objective(b + step / 2^halvings) > old) halvings <- halvings + 1
    b <- b + step / 2^halvings
    change <- abs(objective(b) - old) / old
    history <- rbind(history, c(halvings, objective(b), change, b))
    if (change < epsilon) break
  }
  fitted <- probabilities(b) * rowSums(y)
  list(
    b = b, V = solve(information), probabilities = probabilities,
    fit = chi_squares(length(y) - nrow(y) - length(b), 2 * sum((y * log(y / fitted))[y > 0])),
    history = c(
      list(Iteration = seq_len(nrow(history)) - 1, SubIteration = history[, 1]),
      list(Neg2LogLike = history[, 2], Criterion = history[, 3]), numbered(history[, -(1:3)], "B")
    )
  )
}

# Observed and fitted probabilities, or frequencies, of each cell.
cell_table <- function(what, y, fit) {
  n <- rep(rowSums(y), each = ncol(y))
  p <- c(t(y)) / n
  scale <- if (what == "Freq") n else 1
  all_cells <- function(b) c(t(fit$probabilities(b))) * scale
  D <- derivative(all_cells, fit$b)
  fitted <- list(Estimate = all_cells(fit$b), StdErr = sqrt(diag(D %*% fit$V %*% t(D))))
  c(
    list(Sample = rep(seq_len(nrow(y)), each = ncol(y))),
    compared(what, p * scale, sqrt(p * (1 - p) / n) * scale, fitted)
  )
}

# The model grade = arm dose. A loose epsilon leaves the last two iterates well apart.
logit <- function(epsilon) {
  y <- unclass(xtabs(f ~ sprintf("%s %02d", arm, dose) + grade, visits))
  Z <- cbind(1, effects(rep(1:3, each = 4)), dose = c(10, 25, 60, 90))
  X <- lapply(1:12, function(i) t(Z[i, ]) %x% diag(3))
  fit <- newton_raphson(y, X, epsilon)
  peer <- nnet::multinom(y[, c(4, 1:3)] ~ 0 + Z, reltol = 1e-14, maxit = 500, trace = FALSE)
  stopifnot(all.equal(c(coef(peer)), newton_raphson(y, X, 1e-12)$b, 1e-5))

  # SAS shows the logit of an empty cell with half a subject in it. It has no standard error.
  filled <- ifelse(y > 0, y, 0.5)
  inverse <- ifelse(y > 0, 1 / y, NA)
  functions <- compared(
    "Function", c(t(log(filled[, -4] / filled[, 4]))), c(t(sqrt(inverse[, -4] + inverse[, 4]))),
    estimates(fit$b, fit$V, L = do.call(rbind, X))
  )
  by_cell <- list(dose = rep(Z[, "dose"], each = 4), grade = rep(1:4, 12))
  list(
    MaxLikelihood = fit$history,
    ANOVA = anova_table(fit, c(3, 6, 3)),
    Estimates = cbind(Number = 1:12, FunctionNumber = 1:3, estimates(fit$b, fit$V, 0.1)),
    CovB = covariance_tables(fit$V)$CovB,
    PredictedValues = c(
      list(
        Sample = rep(1:12, each = 3), dose = rep(Z[, "dose"], each = 3), FunctionNum = rep(1:3, 12)
      ), functions
    ),
    PredictedProbs = c(by_cell, cell_table("Prob", y, fit)),
    PredictedFreqs = c(by_cell, cell_table("Freq", y, fit))
  )
}

# The model y1|y2|y3 @2, for all the arms together.
pooled <- Reduce(`+`, tables_of(complete))
main <- lapply(responses, function(y) effects(cells[, y]))
E <- cbind(
  main[[1]], main[[2]], crossed(main[[1]], main[[2]]),
  main[[3]], crossed(main[[1]], main[[3]]), crossed(main[[2]], main[[3]])
)
loglinear <- function() {
  fit <- newton_raphson(rbind(pooled), list(sweep(E[-27, ], 2, E[27, ])), 1e-5)
  peer <- glm(pooled ~ E, poisson, control = tight)
  stopifnot(all.equal(deviance(peer), fit$fit$ChiSq, 1e-5))
  list(
    ResponseMatrix = c(list(Response = 1:27), numbered(E)),
    MaxLikelihood = fit$history,
    ANOVA = anova_table(fit, c(2, 2, 4, 2, 4, 4)),
    Estimates = cbind(Number = 1:18, estimates(fit$b, fit$V, 0.1)),
    PredictedFreqs = c(as.data.frame(cells), cell_table("Freq", rbind(pooled), fit))
  )
}

# loglin(), stopped after each cycle in turn.
proportional_fitting <- function(criterion, epsilon) {
  observed <- array(pooled, c(3, 3, 3)) # y3, y2, y1
  margins <- list(c(3, 2), c(3, 1), c(2, 1))
  rescaled <- function(start, margins) {
    suppressWarnings(
      loglin(observed, margins, start, fit = TRUE, iter = 1, eps = 0, print = FALSE)$fit
    )
  }
  objective <- function(fitted) -2 * sum(observed * log(fitted / sum(fitted)))
  fitted <- array(mean(observed), dim(observed))
  history <- data.frame(Iteration = 0, Neg2LogLike = objective(fitted), Criterion = 1)
  repeat {
    before <- fitted
    furthest <- 0
    for (margin in margins) {
      furthest <- max(furthest, abs(marginSums(fitted - observed, margin)))
      fitted <- rescaled(fitted, list(margin))
    }
    change <- switch(criterion,
      logl = abs(
        objective(fitted) / objective(before) - 1
      ), cell = max(abs(fitted - before)), margin = furthest
    )
    history <- rbind(history, c(nrow(history), objective(fitted), change))
    if (change < epsilon) break
  }
  df <- loglin(observed, margins, print = FALSE)$df
  list(MaxLikelihood = history, ANOVA = chi_squares(df, 2 * sum(observed * log(observed / fitted))))
}

# The options WLS and ML together start ML from the WLS estimates. The model is y1 = 1.
from_wls <- function() {
  y <- unclass(xtabs(n ~ arm + y1, panel))
  seen <- observe(function(p) log(p[-3] / p[3]), split(y, row(y)))
  start <- gls(seen$F, seen$V, rep(1, 3) %x% diag(2))$b
  list(MaxLikelihood = newton_raphson(y, rep(list(diag(2)), 3), 1e-4, start)$history)
}

# One cell holds half of the subjects, so that whole steps overshoot. The model is saturated.
overshooting <- function() {
  A <- effects(rep(1:4, each = 4))
  B <- effects(rep(1:4, 4))
  E <- cbind(A, B, crossed(A, B))
  y <- c(40, 3, 2, 5, 4, 1, 2, 3, 6, 2, 1, 1, 2, 3, 1, 2)
  history <- newton_raphson(rbind(y), list(sweep(E[-16, ], 2, E[16, ])), 1e-5)$history
  stopifnot(any(history$SubIteration > 0))
  list(MaxLikelihood = history)
}

save_answers(list(
  logit = logit(1e-8),
  logit_stopped_early = logit(1e-3)[c("MaxLikelihood", "ANOVA", "Estimates", "CovB")],
  loglinear = loglinear(),
  from_wls = from_wls(),
  overshooting = overshooting(),
  ipf_logl = proportional_fitting("logl", 1e-8),
  ipf_cell = proportional_fitting("cell", 1e-3),
  ipf_margin = proportional_fitting("margin", 1e-3)
), "ml.json", c("nnet", "numDeriv"))
