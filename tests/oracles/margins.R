# Pseudo-ML, pseudo-WLS and full ML for the margins (Agresti, Lipsitz and Lang 1992), on a sparse
# table. The model has main effects of arm, visit and cut.
source("gsk.R")

counts <- tables_of(sparse)
X <- shift_design(2)
margins_at <- function(kind, b, arm) to_margins[[kind]](X[6 * (arm - 1) + 1:6, ] %*% b)
subject <- expand.grid(cell = 1:27, arm = 1:2)[rep(1:54, unlist(counts)), ]
without <- function(j) {
  counts[[subject$arm[j]]] <- counts[[subject$arm[j]]] - (1:27 == subject$cell[j])
  counts
}
each_subject <- function(f) t(sapply(seq_len(nrow(subject)), f))

# The covariances that follow from the subjects' scores u and each arm's information per subject.
robust <- function(u, shares, refit) {
  J <- Reduce(`+`, shares[subject$arm])
  list(
    sandwich = solve(J) %*% crossprod(u) %*% solve(J),
    jackknife = jackknife(
      each_subject(function(j) -solve(J - shares[[subject$arm[j]]], u[j, ])), 3 * nrow(u)
    ),
    fulljackknife = jackknife(each_subject(function(j) refit(without(j))), 3 * nrow(u))
  )
}

pml <- function(kind) {
  slope <- function(b, arm) derivative(function(b) margins_at(kind, b, arm), b)
  score <- function(b, y, arm) drop(t(slope(b, arm)) %*% (A1 %*% y / margins_at(kind, b, arm)))
  share <- function(b, arm) crossprod(slope(b, arm) / sqrt(margins_at(kind, b, arm)))
  total_score <- function(b, counts) score(b, counts[[1]], 1) + score(b, counts[[2]], 2)
  fit_to <- function(counts, b) {
    repeat {
      step <- solve(
        sum(counts[[1]]) * share(b, 1) + sum(counts[[2]]) * share(b, 2), total_score(b, counts)
      )
      b <- b + step
      if (max(abs(step)) < 1e-12) return(b)
    }
  }
  b <- fit_to(counts, qr.solve(X, rep(of_margins[[kind]](rep(1 / 3, 9)), 2)))
  u <- each_subject(function(j) score(b, 1:27 == subject$cell[j], subject$arm[j]))
  covariances <- robust(u, lapply(1:2, share, b = b), function(counts) fit_to(counts, b))
  list(
    b = b,
    V = c(covariances, list(naive = solve(-numDeriv::jacobian(total_score, b, counts = counts))))
  )
}

# Under independence the cumulative logits are a proportional odds model of the stacked responses.
stacked <- data.frame(
  y = factor(unlist(sparse[responses])), arm = sparse$arm, visit = rep(1:3, each = nrow(sparse))
)
peer <- MASS::polr(y ~ effects(arm) + effects(visit), stacked, control = list(reltol = 1e-15))
stopifnot(all.equal(unname(coef(peer)), pml("clogits")$b[2:4], 1e-5))

pwls <- function(kind) {
  same_occasion <- diag(6) %x% matrix(1, 2, 2)
  fit_to <- function(counts) with(observe(of_cells(kind), counts), gls(F, V * same_occasion, X))
  XW <- t(X) %*% solve(observe(of_cells(kind), counts)$V * same_occasion)
  of_arm <- function(arm) 6 * (arm - 1) + 1:6
  u <- each_subject(function(j) {
    y <- counts[[subject$arm[j]]]
    H <- derivative(of_cells(kind), y / sum(y))
    XW[, of_arm(subject$arm[j])] %*% H %*% ((1:27 == subject$cell[j]) - y / sum(y)) / sum(y)
  })
  shares <- lapply(1:2, function(arm) XW[, of_arm(arm)] %*% X[of_arm(arm), ] / sum(counts[[arm]]))
  fit <- fit_to(counts)
  list(b = fit$b, V = c(robust(u, shares, function(counts) fit_to(counts)$b), list(naive = fit$V)))
}

# The table nearest to the counts y that has the margins m, by Lagrange multipliers on all 27
# cells. The empty cells hold a count that is taken towards zero.
nearest_table <- function(y, m) {
  independent <- rep(c(TRUE, TRUE, FALSE), 3)
  G <- t(A1 - m)[, independent]
  multiplier <- rep(0, 6)
  for (tiny in 10^-(0:9)) {
    w <- proportions(pmax(y, tiny))
    for (iteration in 1:30) {
      denominator <- drop(1 + G %*% multiplier)
      step <- qr.solve(G * sqrt(w) / denominator, sqrt(w), tol = 1e-14)
      multiplier <- multiplier + step * min(1, 0.9 / max(-G %*% step / denominator, 1e-9))
    }
  }
  list(
    p = w / drop(1 + G %*% multiplier), gradient = replace(0 * m, independent, sum(y) * multiplier)
  )
}

full_ml <- function(kind) {
  tables_at <- function(b) lapply(
    1:2, function(arm) nearest_table(counts[[arm]], margins_at(kind, b, arm))
  )
  loglik <- function(b) sum(unlist(counts) * log(unlist(lapply(tables_at(b), `[[`, "p"))))
  score <- function(b) {
    by_arm <- function(table, arm) table$gradient %*% derivative(
      function(b) margins_at(kind, b, arm), b
    )
    drop(Reduce(`+`, Map(by_arm, tables_at(b), 1:2)))
  }
  b <- pml(kind)$b
  b <- optim(b, loglik, score, method = "BFGS", control = list(fnscale = -500, reltol = 1e-10))$par
  for (step in 1:3) b <- b - solve(
    optimHess(b, loglik, score, control = list(ndeps = rep(1e-5, 5))), score(b)
  )

  # The likelihood does not say how the mass outside the observed cells is spread. For the
  # covariance it is spread independently over the occasions.
  fitted <- lapply(1:2, function(arm) {
    p <- tables_at(b)[[arm]]$p * (counts[[arm]] > 0)
    left <- matrix(margins_at(kind, b, arm) - A1 %*% p, 3)
    sum(counts[[arm]]) * (p + c(left[, 1] %x% left[, 2] %x% left[, 3]) / (1 - sum(p))^2)
  })
  left_over <- sapply(1:2, function(arm) 1 - sum(tables_at(b)[[arm]]$p[counts[[arm]] > 0]))
  stopifnot(max(left_over) > 0.02) # or these data would not test that rule
  saturated <- sum(sapply(counts, function(y) sum(y[y > 0] * log(y[y > 0] / sum(y)))))
  V <- with(observe(of_cells(kind), fitted), gls(F, V, X))$V
  list(b = b, V = V, fit = chi_squares(7, 2 * (saturated - loglik(b))))
}

fit_tables <- function(fit) {
  list(
    ANOVA = anova_table(fit, c(1, 1, 2, 1)),
    Estimates = cbind(Number = 1:5, estimates(fit$b, fit$V, 0.1))
  )
}

cases <- list()
for (kind in names(to_margins)) {
  fits <- list(pml = pml(kind), pwls = pwls(kind))
  for (method in names(fits)) {
    for (covest in if (kind == "clogits") names(fits$pml$V) else c("jackknife", "naive")) {
      cases[[paste(kind, method, covest)]] <- with(
        fits[[method]], fit_tables(list(b = b, V = V[[covest]]))
      )
    }
  }
  ml <- full_ml(kind)
  cases[[paste(kind, "ml")]] <- fit_tables(ml)
  if (kind == "clogits") {
    wls <- with(observe(of_cells(kind), counts), gls(F, V, X))
    cases$comparison <- list(MethodComparison = list(
      Number = 1:5, EstimateWLS = wls$b, StdErrWLS = sqrt(diag(wls$V)),
      EstimateML = ml$b, StdErrML = sqrt(diag(ml$V)),
      EstimatePML = fits$pml$b, StdErrPML = sqrt(diag(fits$pml$V$jackknife)),
      EstimatePWLS = fits$pwls$b, StdErrPWLS = sqrt(diag(fits$pwls$V$jackknife))
    ))
  }
}
save_answers(cases, "margins.json", c("MASS", "numDeriv"))
