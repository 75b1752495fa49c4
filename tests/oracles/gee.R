# GENMOD's REPEATED statement: Liang and Zeger's (1986) equations, a cluster at a time.
# geeglm() has other divisors for the correlations, so it confirms each fit at the fitted ones.
source("common.R")

alpha <- 0.1
rows <- written_out()
rows <- rows[order(rows$id, rows$copy, rows$visit), ]
rows$cluster <- cumsum(!duplicated(rows[c("id", "copy")]))
clusters <- split(seq_len(nrow(rows)), rows$cluster)
total <- function(parts) Reduce(`+`, parts)

# The model arm dose.
X <- with(rows, cbind(1, indicators(arm)[, 1:2], dose))
free <- c(TRUE, TRUE, TRUE, FALSE, TRUE)

# Each correlation is the sum of its products over (pairs - p), for residuals of variance 1.
working <- function(type, e, p) {
  wide <- matrix(NA, length(clusters), 4)
  wide[cbind(rows$cluster, rows$visit)] <- e
  pairs <- t(combn(4, 2))
  lag <- pairs[, 2] - pairs[, 1]
  moment <- function(chosen) {
    products <- wide[, pairs[chosen, 1]] * wide[, pairs[chosen, 2]]
    sum(products, na.rm = TRUE) / (sum(!is.na(products)) - p)
  }
  R <- diag(4)
  R[pairs] <- R[pairs[, 2:1]] <- switch(type,
    ind = 0,
    exch = moment(1:6),
    ar = moment(lag == 1)^lag,
    mdep = c(moment(lag == 1), moment(lag == 2), 0)[lag],
    un = sapply(1:6, moment)
  )
  R
}

# The fit within the span of `basis`, with each cluster's score u and information J for all of X.
solve_gee <- function(y, family, w, type, basis = diag(ncol(X))) {
  start <- suppressWarnings(glm.fit(X %*% basis, y, w, offset = rows$o, family = family))
  b <- drop(basis %*% start$coefficients)
  for (iteration in 1:60) {
    eta <- drop(X %*% b) + rows$o
    mu <- family$linkinv(eta)
    sd <- sqrt(family$variance(mu) / w)
    phi <- sum(((y - mu) / sd)^2) / (length(y) - ncol(basis))
    R <- working(type, (y - mu) / sd / sqrt(phi), ncol(basis))
    parts <- lapply(clusters, function(i) {
      D <- X[i, , drop = FALSE] * family$mu.eta(eta[i])
      W <- solve(R[rows$visit[i], rows$visit[i]] * outer(sd[i], sd[i]))
      list(
        D = D, W = W, r = (y - mu)[i], u = drop(t(D) %*% W %*% (y - mu)[i]), J = t(D) %*% W %*% D
      )
    })
    J <- total(lapply(parts, `[[`, "J"))
    u <- t(sapply(parts, `[[`, "u"))
    b <- b + drop(basis %*% solve(t(basis) %*% J %*% basis, t(basis) %*% colSums(u)))
  }
  list(
    b = b, mu = mu, phi = phi, R = R, J = J, u = u, parts = parts,
    independence = crossprod(X * family$mu.eta(eta) / sd)
  )
}

parameter_table <- function(b, V, free) {
  found <- transform(estimates(b, V, alpha), ChiSq = Estimate / StdErr)
  renamed(with_zeros(found, free), Stderr = "StdErr", Z = "ChiSq", ProbZ = "ProbChiSq")
}

# Boos (1992), from the scores u and the information J at the fit that obeys L b = 0.
score_test <- function(L, u, J) {
  M <- L %*% solve(J)
  drop(t(M %*% colSums(u)) %*% solve(M %*% crossprod(u) %*% t(M), M %*% colSums(u)))
}

# `scale` is NULL for Pearson's, or a fixed number.
gee <- function(y, family, w, type, covest = "sandwich", scale = NULL) {
  fit <- solve_gee(y, family, w, type)
  bread <- solve(fit$J)
  sandwich <- bread %*% crossprod(fit$u) %*% bread
  peer <- suppressWarnings(geepack::geeglm(y ~ 0 + X + offset(rows$o), family,
    weights = w, id = rows$cluster, corstr = "fixed",
    zcor = geepack::fixed2Zcor(fit$R, rows$cluster, rows$visit),
    control = geepack::geese.control(epsilon = 1e-12, maxit = 100)
  ))
  stopifnot(all.equal(c(coef(peer), vcov(peer)), c(fit$b, sandwich), 1e-6, check.names = FALSE))

  mancl <- function(k) with(
    k, bread %*% t(D) %*% W %*% solve(diag(length(r)) - D %*% bread %*% t(D) %*% W, r)
  )
  V <- switch(covest,
    sandwich = sandwich,
    md = tcrossprod(sapply(fit$parts, mancl)),
    jackknife = jackknife(t(sapply(fit$parts, function(k) -solve(fit$J - k$J, k$u))), length(y))
  )
  phi <- if (is.null(scale)) fit$phi else scale^2
  quasi <- with(fit, sum(w * switch(family$family,
    gaussian = -(y - mu)^2 / 2,
    poisson = y * log(mu) - mu,
    binomial = y * log(mu) + (1 - y) * log(1 - mu)
  ))) / phi
  penalties <- c(sum(diag(fit$independence %*% V)) / phi, ncol(X)) # Pan (2001)
  hypotheses <- list(picking(2:3, 4), picking(4, 4))
  at_null <- function(L) with(solve_gee(y, family, w, type, MASS::Null(t(L))), score_test(L, u, J))
  tables <- list(
    GEEEmpPEst = parameter_table(fit$b, V, free),
    GEEModPEst = parameter_table(fit$b, phi * bread, free),
    GEERCov = numbered(padded(V, free)),
    GEEWCorr = numbered(fit$R),
    GEEFitCriteria = list(Value = 2 * penalties - 2 * quasi),
    Type3 = if (type == "ind") chi_squares(
      2:1, sapply(hypotheses, at_null)
    ) else wald_tests(hypotheses, fit$b, V)
  )
  if (type == "exch") tables$GEEExchCorr <- list(Correlation = fit$R[1, 2])
  tables
}

# Cumulative logits under independence, with the expected information in the bread.
ordinal <- function() {
  Y <- indicators(rows$grade)
  fit <- suppressWarnings(VGAM::vglm(Y ~ X[, -1], VGAM::cumulative(parallel = TRUE),
    weights = rows$w, epsilon = 1e-14, criterion = "coefficients", maxit = 60
  ))
  logliks <- function(b) {
    below <- cbind(0, plogis(outer(drop(X[, -1] %*% b[-(1:3)]), b[1:3], "+")), 1)
    rows$w * log(rowSums(Y * (below[, -1] - below[, -5])))
  }
  b <- VGAM::coef(fit)
  bread <- VGAM::vcov(fit)
  u <- rowsum(numDeriv::jacobian(logliks, b), rows$cluster)
  V <- bread %*% crossprod(u) %*% bread
  list(
    GEEEmpPEst = parameter_table(b, V, c(TRUE, TRUE, free)),
    GEEModPEst = parameter_table(b, bread, c(TRUE, TRUE, free)),
    GEEFitCriteria = list(Value = 2 * c(sum(diag(solve(bread, V))), 6) - 2 * sum(logliks(b)))
  )
}

save_answers(with(rows, list(
  poisson_ind = gee(count, poisson(), w, "ind"),
  poisson_exch = gee(count, poisson(), w, "exch"),
  poisson_ar = gee(count, poisson(), w, "ar", "md", scale = 1.7),
  binary_exch = gee(ill, binomial(), w, "exch", "jackknife", scale = 1),
  binary_un = gee(ill, binomial("probit"), w, "un"),
  trials_mdep = gee(events / trials, binomial(), w * trials, "mdep"),
  normal_un = gee(amount, gaussian(), w, "un", "md"),
  normal_ind = gee(amount, gaussian(), w, "ind"),
  ordinal = ordinal(),
  poisson_ind_scale = list(Scale = list(Value = sqrt(solve_gee(count, poisson(), w, "ind")$phi))),
  sizes = list(GEEModInfo = list(Value = c(length(clusters), rev(range(lengths(clusters))))))
)), "gee.json", c("geepack", "MASS", "numDeriv", "VGAM"))
