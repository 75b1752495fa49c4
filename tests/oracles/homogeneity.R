# CATMOD's HOMOGENEITY statement, in each arm.
source("gsk.R")

subjects_of <- function(arm) as.matrix(arm[rep(seq_len(nrow(arm)), arm$n), responses])

# z is subjects x (occasions x k), NA where an occasion was missed. Each mean and product uses the
# subjects who have it. The products are about each mean (Bhapkar), or about the pooled one.
score_tests <- function(z, k) {
  C <- cbind(diag(2), -1) %x% diag(k)
  means <- colMeans(z, na.rm = TRUE)
  pooled <- tapply(z, (col(z) - 1) %% k, mean, na.rm = TRUE)
  sapply(list(means, rep(pooled, 3)), function(centre) {
    influence <- t((t(z) - centre) / colSums(!is.na(z)))
    influence[is.na(influence)] <- 0
    wald_tests(list(C), means, crossprod(influence))$ChiSq
  })
}

# The mean score statistic of Landis, Heyman and Koch (1978), with each subject as a stratum.
cmh_location <- function(scores) {
  difference <- V <- 0
  for (j in which(rowSums(!is.na(scores)) > 1)) {
    seen <- !is.na(scores[j, ])
    difference <- difference + ifelse(seen, scores[j, ] - mean(scores[j, seen]), 0)
    V <- V + var(scores[j, seen]) * (diag(seen * 1) - outer(seen, seen) / sum(seen))
  }
  sum(difference[1:2] * solve(V[1:2, 1:2], difference[1:2]))
}

cmh_general <- function(y) {
  y <- y[rowSums(!is.na(y)) > 1, ]
  mantelhaen.test(table(col(y), y, row(y)))$statistic
}

homogeneity <- function(frame, scoring) {
  statistics <- sapply(split(frame, frame$arm), function(arm) {
    y <- subjects_of(arm)
    levels <- do.call(cbind, lapply(1:3, function(t) outer(y[, t], values[1:2], "==") * 1))
    c(score_tests(scoring(y), 1), cmh_location(scoring(y)), score_tests(levels, 2), cmh_general(y))
  })
  list(
    Homogeneity = c(
      list(Sample = rep(1:3, each = 6)),
      chi_squares(rep(c(2, 4), each = 3, times = 3), c(statistics))
    )
  )
}

within_ranks <- function(y) t(apply(y, 1, rank, na.last = "keep"))
ridits <- function(y) matrix((rank(y, na.last = "keep") - 0.5) / sum(!is.na(y)), nrow(y))
y <- subjects_of(complete)
stopifnot(all.equal(cmh_location(within_ranks(y)), unname(friedman.test(y)$statistic)))

# Poisson models with a parameter for each set of permuted cells, and then for the margins too.
symmetry <- function() {
  orbit <- factor(apply(cells, 1, function(cell) paste(sort(cell), collapse = "")))
  tests <- sapply(tables_of(complete), function(n) {
    fit_to <- function(formula) glm(
      formula, poisson, subset = ave(n, orbit) > 0, control = list(epsilon = 1e-12)
    )
    fits <- list(fit_to(n ~ orbit), fit_to(n ~ orbit + factor(cells[, 1]) + factor(cells[, 2])))
    with_difference <- function(x) c(x, x[1] - x[2])
    c(with_difference(sapply(fits, df.residual)), with_difference(sapply(fits, deviance)))
  })
  list(
    Symmetry = c(list(Sample = rep(1:3, each = 3)), chi_squares(c(tests[1:3, ]), c(tests[4:6, ])))
  )
}

save_answers(list(
  table = c(homogeneity(complete, identity), symmetry()),
  rank = homogeneity(complete, within_ranks),
  ridit = homogeneity(complete, ridits),
  typed = homogeneity(complete, function(y) matrix(c(100, 400, 450)[match(y, values)], nrow(y))),
  incomplete = homogeneity(panel, identity),
  incomplete_rank = homogeneity(panel, within_ranks),
  incomplete_ridit = homogeneity(panel, ridits)
), "homogeneity.json", "stats")
