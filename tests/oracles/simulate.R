# Makes the data. Groups, weights and frequencies are unequal, scales are far from 1, and some
# responses are missing, so that a formula which neglects any of these gives another number.

RNGkind("Mersenne-Twister", "Inversion", "Rejection")
save_csv <- function(frame, name) write.csv(frame, name, row.names = FALSE, quote = FALSE, na = "")

# A row for each visit, in no order. f counts subjects, w divides the variance, o is an offset.
set.seed(1977)
subjects <- data.frame(
  id = 1:48,
  arm = rep(c("a", "b", "c"), c(21, 15, 12)),
  sex = sample(c("f", "m"), 48, TRUE, c(0.6, 0.4)),
  f = sample(3, 48, TRUE)
)
visits <- merge(subjects, data.frame(visit = 1:4))
visits <- visits[sample(nrow(visits), 165), ]
N <- nrow(visits)
visits$dose <- sample(c(10, 25, 60, 90), N, TRUE)
visits$w <- sample(c(0.5, 1, 1.75, 3), N, TRUE)
visits$o <- round(runif(N, -0.3, 0.6), 2)
visits$trials <- sample(4:15, N, TRUE)
eta <- with(visits, 0.01 * dose + 0.5 * (arm == "a") - 0.3 * (sex == "m") - 0.6) +
  rnorm(48, sd = 0.6)[visits$id]
visits$events <- rbinom(N, visits$trials, plogis(eta + rnorm(N, sd = 0.6)))
visits$ill <- rbinom(N, 1, plogis(eta))
visits$count <- rnbinom(N, size = 5, mu = exp(1.5 + visits$o + eta / 2))
visits$amount <- round(300 + 40 * eta + rnorm(N, sd = 30 / sqrt(visits$w)), 1)
visits$grade <- findInterval(eta + rlogis(N), c(-1.2, 0, 0.9)) + 1
visits[c(3, 40, 77, 120), c("events", "ill", "count", "amount", "grade")] <- NA
save_csv(visits, "visits.csv")

# Three correlated ratings with the values 1, 2 and 5.
ratings <- function(shift, rho) {
  n <- length(shift)
  latent <- shift + sqrt(rho) * rnorm(n) + sqrt(1 - rho) * matrix(rnorm(3 * n), n) +
    rep(c(-0.25, 0, 0.3), each = n)
  matrix(
    c(1, 2, 5)[findInterval(latent, c(-0.4, 0.5)) + 1], n, dimnames = list(NULL, paste0("y", 1:3))
  )
}

# A row for each arm and profile, with its count. Some subjects lack y2 or y3.
arm <- rep(c("a", "b", "c"), c(260, 150, 110))
panel <- data.frame(arm, ratings(c(a = 0.3, b = 0, c = -0.2)[arm], 0.35), row.names = NULL)
panel$y2[runif(520) < 0.08] <- NA
panel$y3[runif(520) < 0.12] <- NA
key <- do.call(paste, panel)
panel$n <- as.vector(table(key)[key])
save_csv(panel[order(key), ][!duplicated(sort(key)), ], "panel.csv")

# A row for each subject, with most of the 27 cells empty.
set.seed(3)
arm <- rep(c("a", "b"), c(22, 16))
save_csv(data.frame(arm, ratings(0.3 * (arm == "a"), 0.6)), "sparse.csv")
