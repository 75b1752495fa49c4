# PROC CATMOD by weighted least squares.
source("gsk.R")

counts <- tables_of(complete)
alpha <- 0.1

# COMPARE, for a factor whose three levels have the effects L b.
compare <- function(L, fit, adjust) {
  with_exp <- function(rows) {
    cbind(
      rows, ExpEstimate = exp(rows$Estimate), ExpLowerCL = exp(rows$LowerCL),
      ExpUpperCL = exp(rows$UpperCL)
    )
  }
  differences <- estimates(fit$b, fit$V, 0.2, L[c(1, 1, 2), ] - L[c(2, 3, 3), ])
  list(
    LevelEffects = with_exp(estimates(fit$b, fit$V, 0.2, L)),
    LevelDifferences = cbind(
      with_exp(differences), AdjProb = p.adjust(differences$ProbChiSq, adjust)
    )
  )
}

wls <- function(kind, adjust) {
  seen <- observe(of_cells(kind), counts)
  X <- shift_design(3)
  widths <- c(1, 2, 2, 1)
  if (kind == "means") {
    X <- X[c(TRUE, FALSE), -6]
    widths <- widths[-4]
  }
  d <- ncol(X)
  q <- nrow(X) / 3
  fit <- gls(seen$F, seen$V, X)
  rows <- list(Sample = rep(1:3, each = q), FunctionNumber = rep(1:q, 3))
  two_rows <- rbind(c(0, 1, -1, 0, 0, 0), c(0, 0.5, 0, 2, 1, 0))[, 1:d]
  c(
    list(
      ResponseCov = c(rows, list(Function = seen$F), numbered(do.call(rbind, seen$each), "Cov")),
      ResponseDesign = c(rows, list(Function = seen$F), numbered(X, "X")),
      XPX = numbered(t(X) %*% solve(seen$V, X)),
      ANOVA = anova_table(fit, widths),
      Estimates = cbind(Number = 1:d, estimates(fit$b, fit$V, alpha)),
      PredictedValues = c(
        renamed(rows, FunctionNum = "FunctionNumber"),
        compared("Function", seen$F, sqrt(diag(seen$V)), estimates(fit$b, fit$V, L = X))
      )
    ),
    covariance_tables(fit$V), contrast_tables(two_rows, fit$b, fit$V, 0.2),
    compare(contr.sum(3) %*% picking(2:3, d), fit, adjust)
  )
}

# The tables that describe the data, for the model y1*y2 = arm.
description <- function() {
  used <- panel[!is.na(panel$y2), ]
  y <- unclass(xtabs(n ~ arm + paste(y1, y2), used))
  patterns <- aggregate(n ~ is.na(y3) + is.na(y2) + arm, panel, sum)
  list(
    DataSummary = list(
      nValue1 = c(NA, NA, NA, sum(panel$n) - sum(y)), nValue2 = c(9, 3, sum(y), nrow(used))
    ),
    OneWayFreqs = list(
      Frequency = unlist(lapply(used[c("y1", "y2", "arm")], function(x) tapply(used$n, x, sum)))
    ),
    PopProfiles = list(Sample = 1:3, arm = rownames(y), SampleSize = rowSums(y)),
    ResponseProfiles = list(Response = 1:9, y1 = rep(values, each = 3), y2 = rep(values, 3)),
    ResponseFreqs = c(list(Sample = 1:3), numbered(y, "Response")),
    ResponseProbs = c(list(Sample = 1:3), numbered(proportions(y, 1), "Response")),
    MissingPatterns = list(Sample = as.integer(factor(patterns$arm)), Frequency = patterns$n)
  )
}

fit_tables <- function(fit, widths) {
  list(
    ANOVA = anova_table(fit, widths),
    Estimates = cbind(Number = seq_along(fit$b), estimates(fit$b, fit$V, alpha))
  )
}
shift <- function(F, V) fit_tables(gls(F, V, shift_design(3)), c(1, 2, 2, 1))

# V_F from deleting each subject in turn.
jackknifed <- function() {
  f <- function(y) of_cells("clogits")(y / sum(y))
  covariance <- function(y) {
    deleted <- t(sapply(rep(1:27, y), function(cell) f(y - (1:27 == cell))))
    (sum(y) - 1) / sum(y) * crossprod(scale(deleted, scale = FALSE))
  }
  shift(unlist(lapply(counts, f)), blocks(lapply(counts, covariance)))
}

# A row for each subject of an arm, with the indicators of the 9 marginal cells. They are NA at an
# occasion that was missed.
subjects_of <- function(arm) {
  do.call(
    cbind,
    lapply(arm[rep(seq_len(nrow(arm)), arm$n), responses], function(y) outer(y, values, "==") * 1)
  )
}

# Each margin from those who answered, as a ratio of means (Woolson and Clarke 1984).
available <- function() {
  f <- function(a) of_margins$clogits(a / rep(colSums(matrix(a, 3)), each = 3))
  parts <- lapply(split(panel, panel$arm), function(arm) {
    z <- subjects_of(arm)
    z[is.na(z)] <- 0
    H <- derivative(f, colMeans(z))
    list(F = f(colMeans(z)), V = H %*% cov.wt(z, method = "ML")$cov %*% t(H) / nrow(z))
  })
  shift(unlist(lapply(parts, `[[`, "F")), blocks(lapply(parts, `[[`, "V")))
}

# The same margins, with V_F from deleting each subject in turn.
available_jackknifed <- function() {
  f <- function(z) of_margins$clogits(colMeans(z, na.rm = TRUE))
  arms <- lapply(split(panel, panel$arm), subjects_of)
  covariance <- function(z) {
    deleted <- t(sapply(seq_len(nrow(z)), function(j) f(z[-j, ])))
    (nrow(z) - 1) / nrow(z) * crossprod(scale(deleted, scale = FALSE))
  }
  shift(unlist(lapply(arms, f)), blocks(lapply(arms, covariance)))
}

# Each arm and pattern of y1 and y3 as a stratum, with the rows of X that it has.
patterns <- function() {
  X <- cbind(1, effects(rep(1:3, each = 2)), c(1, -1))
  parts <- lapply(split(panel, list(is.na(panel$y3), panel$arm)), function(stratum) {
    seen <- if (anyNA(stratum$y3)) 1 else 1:2
    moments <- cov.wt(stratum[c("y1", "y3")][seen], stratum$n, method = "ML")
    before <- 2 * (match(stratum$arm[1], letters) - 1)
    list(F = moments$center, V = moments$cov / sum(stratum$n), rows = before + seen)
  })
  each <- function(name) lapply(parts, `[[`, name)
  fit_tables(gls(unlist(each("F")), blocks(each("V")), X[unlist(each("rows")), ]), c(1, 2, 1))
}

# The model y1*y2 = arm, in which each function has its own parameters.
separate <- function(f, Z = cbind(1, contr.sum(3))) {
  seen <- observe(function(p) f(colSums(matrix(p, 3))), by_y1_and_y2)
  q <- length(seen$F) / 3
  fit <- gls(seen$F, seen$V, Z %x% diag(q))
  fit$fit$ChiSq <- NA # on 0 df
  list(ANOVA = anova_table(fit, c(q, 2 * q)), Estimates = cbind(
    Number = seq_along(fit$b), FunctionNumber = 1:q, estimates(fit$b, fit$V, alpha)
  ))
}
two_margins <- function(p) c(rowSums(matrix(p, 3, byrow = TRUE)), rowSums(matrix(p, 3)))
two_means <- function(p) drop(values %*% matrix(two_margins(p), 3))
by_y1_and_y2 <- tables_of(transform(panel[!is.na(panel$y2), ], y3 = 1))

# COMPARE arm, where each of two means has its own parameters. The functions vary fastest.
compare_two_means <- function() {
  seen <- observe(function(p) two_means(colSums(matrix(p, 3))), by_y1_and_y2)
  of_means <- function(L) cbind(
    FunctionNumber = 1:2, estimates(seen$F, seen$V, alpha, L %x% diag(2))
  )
  differences <- of_means(diag(3)[c(1, 1, 2), ] - diag(3)[c(2, 3, 3), ])
  list(
    LevelEffects = of_means(diag(3) - 1 / 3),
    LevelDifferences = cbind(differences, AdjProb = p.adjust(differences$ProbChiSq, "holm"))
  )
}

# ML of each arm's joint table from all its subjects, with the observed information.
em <- function() {
  parts <- lapply(split(panel, panel$arm), function(arm) {
    fits <- t(apply(arm[c("y1", "y3")], 1, function(y) {
      colSums(t(expand.grid(values, values)[2:1]) != y, na.rm = TRUE) == 0
    }))
    p <- rep(1 / 9, 9)
    for (step in 1:500) p <- p * colSums(fits * arm$n / drop(fits %*% p)) / sum(arm$n)
    D <- fits[, -9] - fits[, 9]
    information <- crossprod(D * sqrt(arm$n) / drop(fits %*% p))
    f <- function(free) {
      joint <- matrix(c(free, 1 - sum(free)), 3, byrow = TRUE)
      c(log(rowSums(joint)[1:2] / sum(joint[3, ])), log(colSums(joint)[1:2] / sum(joint[, 3])))
    }
    list(F = f(p[-9]), V = derivative(f, p[-9]) %*% solve(information, t(derivative(f, p[-9]))))
  })
  grid <- expand.grid(cut = 1:2, visit = 1:2, arm = 1:3)
  X <- cbind(1, effects(grid$arm), effects(grid$visit), effects(grid$cut))
  fit_tables(gls(unlist(lapply(parts, `[[`, "F")), blocks(
    lapply(parts, `[[`, "V")), X), c(1, 2, 1, 1)
  )
}

# Cohen's kappa for each pair of occasions, in all the arms together.
kappas <- function() {
  found <- sapply(combn(responses, 2, simplify = FALSE), function(pair) {
    vcd::Kappa(xtabs(complete$n ~ ., complete[pair]))$Unweighted
  })
  list(Estimates = cbind(
    Number = 1:3, FunctionNumber = 1:3, estimates(found[1, ], diag(found[2, ]^2), alpha)
  ))
}

kept <- c("ANOVA", "Estimates", "ResponseCov")
save_answers(list(
  clogits = wls("clogits", "holm"),
  means = wls("means", "bonferroni"),
  marginals = wls("marginals", "holm")[kept],
  logits = wls("logits", "holm")[kept],
  alogits = wls("alogits", "holm")[kept],
  description = description(),
  addcell = with(
    observe(of_cells("clogits"), lapply(counts, `+`, 0.75 * (Reduce(`+`, counts) > 0))), shift(F, V)
  ),
  jackknife = jackknifed(),
  available = available(),
  available_jackknife = available_jackknifed(),
  patterns = patterns(),
  em = em(),
  joint = separate(function(p) p[-9]),
  generalized_logits = separate(function(p) log(p[-9] / p[9])),
  reference = separate(two_means, cbind(1, contr.SAS(3))),
  compare_two_means = compare_two_means(),
  kappa = kappas()
), "wls.json", c("MASS", "numDeriv", "vcd"))
