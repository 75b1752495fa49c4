# PROC FREQ's statistics, on seeded tables that have zeros. The tables are stored with the answers.
suppressMessages({ library(vcd); library(jsonlite) })
set.seed(16)

draw <- function(dims, mean) {
  repeat {
    x <- array(rpois(prod(dims), mean * rexp(prod(dims))), dims)
    full <- all(apply(x, c(1, 3), sum) > 0) && all(apply(x, c(2, 3), sum) > 0)
    if (full && any(x == 0)) return(x)
  }
}
stored <- function(x) aperm(x, c(3, 1, 2))  # strata, rows, columns

square <- function(size) {
  x <- draw(c(size, size, 1), 4)
  t <- x[, , 1]
  a <- assocstats(t)
  kappas <- function(w) with(Kappa(t, w), unname(rbind(Unweighted, Weighted)))
  list(counts = stored(x), chisq = unname(a$chisq_tests[2:1, 1]), contingency = a$contingency,
       cramer = a$cramer, fisher = fisher.test(t, workspace = 2e7)$p.value,
       stdres = suppressWarnings(chisq.test(t))$stdres,
       linear = kappas("Equal-Spacing"), quadratic = kappas("Fleiss-Cohen"))
}

fourfold <- function(strata) {
  x <- draw(c(2, 2, strata), 7)
  large <- mantelhaen.test(x, correct = FALSE)
  list(counts = stored(x), cmh = unname(large$statistic),
       odds = unname(c(large$estimate, large$conf.int)),
       exact = as.vector(mantelhaen.test(x, exact = TRUE)$conf.int))
}

general <- function(dims) {
  x <- draw(dims, 5)
  list(counts = stored(x), cmh = unname(mantelhaen.test(x)$statistic))
}

ordinary <- matrix(rmultinom(1, 100, exp(0.15 * outer(-2:2, -1.5:1.5))), 5)
answers <- list(
  versions = list(R = R.version.string, vcd = as.character(packageVersion("vcd"))),
  square = lapply(c(3, 3, 4), square),
  fourfold = lapply(c(3, 4, 8), fourfold),
  general = lapply(list(c(3, 4, 2), c(2, 3, 5)), general),
  ordinary = list(counts = ordinary, fisher = fisher.test(ordinary, workspace = 1e8)$p.value))
write_json(answers, "freq.json", auto_unbox = TRUE, digits = NA)
