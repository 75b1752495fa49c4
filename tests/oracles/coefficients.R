# Coefficients of agreement and association. Each is written as a function of the subjects' weights,
# with no two-way tables, and differentiated numerically. vcd confirms the kappas and their errors.

source("common.R")
RNGkind("Mersenne-Twister", "Inversion", "Rejection")
set.seed(1960)
site <- rep(1:2, c(90, 60))
scores <- outer(rnorm(150) * site, c(1, 0.7, 0.15)) + matrix(rnorm(450), 150)
Y <- matrix(findInterval(t(t(scores) + c(0, 0.4, -0.3)), c(-0.8, 0.2, 1.1)) + 1, 150)
Y[cbind(sample(150, 30), sample(3, 30, TRUE))] <- NA
colnames(Y) <- paste0("y", 1:3)
write.csv(data.frame(site, Y), "raters.csv", row.names = FALSE, na = "")

pairs <- combn(3, 2, simplify = FALSE)
distance <- function(s) abs(outer(s, s, "-")) / diff(range(s))

# ---- Coefficients of a matrix of ratings y, whose rows have the weights w that sum to 1

cohen <- function(W) function(y, w) {
  credit <- W[y[, 1], y[, 2]]
  chance <- drop(w %*% credit %*% w)
  (sum(w * diag(credit)) - chance) / (1 - chance)
}

# Gwet's (2014) forms, from the number of raters who put each subject in each level.
of_all <- function(W, chance_of) function(y, w) {
  r <- t(apply(y, 1, tabulate, nbins = nrow(W)))
  agreement <- sum(w * rowSums(r * (r %*% W - 1))) / (ncol(y) * (ncol(y) - 1))
  chance <- chance_of(colSums(w * r) / ncol(y))
  (agreement - chance) / (1 - chance)
}
fleiss <- function(W) of_all(W, function(m) sum(W * outer(m, m)))
gwet <- function(W) of_all(W, function(m) sum(W) / nrow(W) / (nrow(W) - 1) * sum(m * (1 - m)))

of_signs <- function(divisor) function(y, w) {
  a <- sign(outer(y[, 1], y[, 1], "-"))
  b <- sign(outer(y[, 2], y[, 2], "-"))
  mean_of <- function(x) drop(w %*% x %*% w)
  mean_of(a * b) / divisor(mean_of(abs(a * b)), mean_of(a^2), mean_of(b^2))
}
gk_gamma <- of_signs(function(both, a, b) both)
tau_b <- of_signs(function(both, a, b) sqrt(a * b))
pearson <- function(s) function(y, w) {
  x <- cbind(s[y[, 1]], s[y[, 2]])
  x <- sweep(x, 2, colSums(w * x))
  sum(w * x[, 1] * x[, 2]) / sqrt(prod(colSums(w * x^2)))
}

# ---- Their errors

slopes <- function(f, y, w) numDeriv::grad(function(v) f(y, v / sum(v)), w)

# The coefficient of some columns, from the subjects who have them all.
observed <- function(f, y) {
  has <- complete.cases(y)
  n <- sum(has)
  influence <- numeric(nrow(y))
  influence[has] <- slopes(f, y[has, ], rep(1, n))
  grid <- as.matrix(expand.grid(rep(list(1:4), ncol(y))))
  margins <- lapply(seq_len(ncol(y)), function(t) tabulate(y[has, t], 4)[grid[, t]] / n)
  independent <- Reduce(`*`, margins)
  null_se <- sqrt(sum(independent * slopes(f, grid, independent)^2) / n)
  list(n = n, value = f(y[has, ], rep(1 / n, n)), influence = influence, null_se = null_se)
}

analysis <- function(f, sets = pairs, least = -1, tested = TRUE, kept = complete.cases(Y)) {
  by_site <- lapply(1:2, function(i) lapply(sets, function(s) observed(f, Y[kept & site == i, s])))
  column <- function(name) unlist(lapply(by_site, function(each) sapply(each, `[[`, name)))
  V <- blocks(lapply(by_site, function(each) crossprod(sapply(each, `[[`, "influence"))))
  value <- column("value")
  se <- sqrt(diag(V))
  q <- length(sets)
  x <- 2 * (value - least) / (1 - least) - 1
  margin <- qt(0.95, column("n") - 1) * 2 * se / (1 - least) / (1 - x^2)
  limit <- function(sign) least + (1 - least) * (tanh(atanh(x) + sign * margin) + 1) / 2
  list(
    Coefficients = list(
      Sample = rep(1:2, each = q), site = rep(1:2, each = q), N = column("n"),
      Estimate = value, StdErr = se, LowerCL = limit(-1), UpperCL = limit(1),
      ProbNull = if (tested) 2 * pnorm(-abs(value) / column("null_se")) else NA * value
    ),
    Contrasts = wald_tests(list(cbind(diag(q), -diag(q))), value, V)
  )
}

confirmed <- function(tables, weights, part = "Weighted") {
  peer <- do.call(rbind, lapply(1:2, function(i) t(sapply(pairs, function(pair) {
    y <- lapply(pair, function(t) factor(Y[complete.cases(Y) & site == i, t], 1:4))
    vcd::Kappa(table(y), weights)[[part]]
  }))))
  stopifnot(all.equal(unname(peer), with(tables$Coefficients, unname(cbind(Estimate, StdErr)))))
  tables
}

linear <- 1 - distance(1:4)
quadratic <- 1 - distance(1:4)^2
uneven <- 1 - distance(c(0, 1, 3, 7))
six <- 1 - distance(1:6)
everyone <- list(1:3)
gwet_of <- function(W) analysis(gwet(W), everyone, 1 - 1 / (1 - mean(W)), tested = FALSE)
save_answers(list(
  kappa = confirmed(analysis(cohen(diag(4))), "Equal-Spacing", "Unweighted"),
  linear = confirmed(analysis(cohen(linear)), "Equal-Spacing"),
  quadratic = confirmed(analysis(cohen(quadratic)), "Fleiss-Cohen"),
  scored = confirmed(analysis(cohen(uneven)), uneven),
  fleiss = analysis(fleiss(diag(4)), everyone, -1 / 2),
  weighted_fleiss = analysis(fleiss(quadratic), everyone, -1 / 2),
  ac1 = gwet_of(diag(4)),
  weighted_ac1 = gwet_of(linear),
  ac1_of_six = gwet_of(six),
  gamma = analysis(gk_gamma),
  taub = analysis(tau_b),
  correlations = analysis(pearson(1:4)),
  scored_correlations = analysis(pearson(c(0, 1, 3, 7))),
  available_kappa = analysis(cohen(linear), kept = TRUE),
  available_gamma = analysis(gk_gamma, kept = TRUE)
), "coefficients.json", c("numDeriv", "vcd"))
