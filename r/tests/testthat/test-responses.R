first <- simulated(60, 1)

test_that("the end of an interval may be missing or infinite in the rows that have no interval", {
  need_brms()
  censored <- function(seed) {
    d <- simulated(80, seed)
    d$code <- ifelse(d$y > 1.5, "right", ifelse(d$y < 0, "interval", "none"))
    d$upper <- ifelse(d$code == "interval", ceiling(d$y), ifelse(d$code == "right", Inf, NA))
    transform(d, y = ifelse(code == "interval", floor(y), pmin(y, 1.5)))
  }
  model <- brms::bf(y | cens(code, upper) ~ 1, sigma = 1.4)
  belief <- brief(model, censored(1), prior = brms::prior("", class = Intercept), drop_missing = TRUE)
  belief <- add(belief, censored(2))
  d <- rbind(censored(1), censored(2))
  expect_on_grid(belief, "b_Intercept", seq(0, 2, 0.005), function(mu) {
    sum(log(ifelse(d$code == "none", dnorm(d$y, mu, 1.4), pnorm(d$upper, mu, 1.4) - pnorm(d$y, mu, 1.4))))
  })
  d$upper[d$code == "interval"][1] <- NA
  expect_refusal(add(belief, d, drop_missing = FALSE), "1 row with a missing value in upper")
  expect_equal(nrow(later_rows(belief$design, data.frame(y = 0, code = "none", upper = NA), FALSE)), 1)
})

test_that("a bound of trunc() may be infinite in some rows", {
  need_brms()
  truncated <- function(seed) {
    d <- transform(simulated(90, seed), lb = c(-Inf, 0, -Inf), ub = c(Inf, Inf, 1))
    subset(d, y > lb & y < ub)
  }
  prior <- brms::prior(constant(1), class = Intercept) + brms::prior("", class = sigma)
  belief <- add(brief(y | trunc(lb = lb, ub = ub) ~ 1, truncated(1), prior = prior), truncated(2))
  d <- rbind(truncated(1), truncated(2))
  expect_on_grid(belief, "sigma", seq(0.8, 2.5, 0.005), function(sigma) {
    sum(dnorm(d$y, 1, sigma, log = TRUE) - log(pnorm(d$ub, 1, sigma) - pnorm(d$lb, 1, sigma)))
  })
  unbounded <- design_of(y | trunc(lb = lb, ub = ub) ~ 1, transform(d, ub = Inf))
  expect_refusal(batch_data(unbounded, d), "a finite ub in trunc(), but the model has none")
})

test_that("thres() leaves room for the levels of an ordered response", {
  grades <- c("none", "mild", "fair", "bad", "worst")
  declared <- transform(first, grade = ordered(grades[c(1, 2, 4, 4)][k], grades))
  later <- data.frame(x = 0, grade = ordered(c("worst", "fair", "bad"), grades))
  design <- design_of(grade | thres(4) ~ x, declared, brms::cumulative())
  expect_equal(batch_data(design, later)$Y, c(5, 3, 4))
  expect_equal(batch_data(design, declared)$Y, as.integer(declared$grade))

  fewer <- transform(first, grade = ordered(grades[k], grades[1:4]))
  undeclared <- design_of(grade | thres(4) ~ x, fewer, brms::sratio())
  expect_equal(batch_data(with_later_levels(undeclared, later), later)$Y, c(5, 3, 4))
  later$grade <- ordered(later$grade, rev(grades))
  expect_refusal(batch_data(with_later_levels(undeclared, later), later), "has the level \"worst\"")
})

test_that("drop_unused_levels = FALSE leaves room for a category", {
  need_brms()
  kinds <- function(...) data.frame(kind = factor(rep(c("a", "b", "c"), c(...)), c("a", "b", "c")))
  belief <- brief(kind ~ 1, kinds(6, 0, 4), family = brms::categorical(), drop_unused_levels = FALSE)
  belief <- add_unlike(belief, kinds(94, 200, 96))
  # With so many rows, the log odds are nearly normal about those of the counts.
  expect_posterior(belief, c(b_mub_Intercept = log(2), b_muc_Intercept = 0), sqrt(1 / 100 + 1 / c(200, 100)))
})

test_that("a hurdle's first zero may come in a later batch", {
  need_newer_brms()
  design <- design_of(k ~ x, first, brms::hurdle_cumulative())
  expect_equal(batch_data(design, data.frame(k = c(0, 4), x = 0))$Y, c(0, 4))
  design <- design_of(k ~ x, transform(first, k = ordered(k, 0:4)), brms::hurdle_cumulative())
  expect_equal(batch_data(design, data.frame(k = ordered(c(0, 4)), x = 0))$Y, c(0, 4))
})

test_that("a shift is bounded by the least response of all the batches", {
  need_brms()
  times <- function(n, seed) data.frame(rt = withr::with_seed(seed, 0.3 + rlnorm(n, -0.5, 0.4)))
  batches <- list(times(40, 1), times(150, 2))
  rt <- unlist(batches)
  expect_lt(min(rt), min(batches[[1]]))
  prior <- brms::prior(constant(-0.5), class = Intercept)
  model <- brms::bf(rt ~ 1, sigma = 0.4, family = brms::shifted_lognormal())
  belief <- add(brief(model, batches[[1]], prior = prior), batches[[2]])
  expect_on_grid(belief, "ndt", seq(0, min(rt), 0.001), function(ndt) sum(dlnorm(rt - ndt, -0.5, 0.4, log = TRUE)))
})

test_that("the Wiener model gives the posterior of its series", {
  need_brms()
  times <- function(n, seed) withr::with_seed(seed, data.frame(rt = 0.3 + rgamma(n, 3, 8), upper = rbinom(n, 1, 0.7)))
  model <- brms::bf(rt | dec(upper) ~ 1, bs = 1.3, bias = 0.5, family = brms::wiener())
  belief <- add(brief(model, times(40, 1), prior = brms::prior(constant(0.7), class = Intercept)), times(80, 2))
  d <- rbind(times(40, 1), times(80, 2))
  # The first-passage density from the middle, as Feller's series, less the factors without the time.
  expect_on_grid(belief, "ndt", seq(0.1, min(d$rt) - 0.01, 0.001), function(ndt) {
    k <- 1:100
    series <- exp(-outer(d$rt - ndt, k^2) * pi^2 / (2 * 1.3^2)) %*% (k * sin(k * pi / 2))
    sum(log(series) - 0.7^2 * (d$rt - ndt) / 2)
  })
})

test_that("counts of a Dirichlet-multinomial are carried", {
  need_newer_brms()
  counts <- function(seed) {
    a <- withr::with_seed(seed, rbinom(40, 12, rbeta(40, 2, 4)))
    data.frame(n = 12, y = I(cbind(a = a, b = 12 - a)))
  }
  model <- brms::bf(y | trials(n) ~ 1, phi = 6, family = brms::dirichlet_multinomial())
  belief <- add(brief(model, counts(1), prior = brms::prior("", class = Intercept, dpar = mub)), counts(2))
  y <- rbind(counts(1)$y, counts(2)$y)
  expect_on_grid(belief, "b_mub_Intercept", seq(0, 1.5, 0.005), function(eta) {
    sum(lbeta(y[, 1] + 6 * plogis(-eta), y[, 2] + 6 * plogis(eta)) - lbeta(6 * plogis(-eta), 6 * plogis(eta)))
  })
})
