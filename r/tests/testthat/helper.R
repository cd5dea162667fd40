# Outside CI, a test that needs the executable or brms is skipped without it.
need <- function(available, what) {
  if (!available && !nzchar(Sys.getenv("CI"))) skip(paste(what, "is not installed"))
}

need_brms <- function() need(requireNamespace("brms", quietly = TRUE), "brms")

need_executable <- function() need(!inherits(try(find_executable(), silent = TRUE), "try-error"), "stanwvo")

# Two short chains on the embedded engine. Their means have an error of about 0.04 sd.
brief <- function(model, ...) {
  need_executable()
  wvo(model, ..., engine = "embedded", chains = 2, iter_warmup = 300, iter_sampling = 600, quiet = TRUE)
}

add <- function(belief, batch, ...) update(belief, batch, ..., engine = "embedded", quiet = TRUE)

stan_file <- function(...) write_text(c(...), tempfile(fileext = ".stan"))

coin <- function() {
  stan_file(
    "data { int N; array[N] int<lower=0, upper=1> y; } parameters { real<lower=0, upper=1> p; }",
    "model { p ~ beta(2, 2); y ~ bernoulli(p); }"
  )
}

# Expects a posterior to have the given means and sds, to within the error of short chains.
expect_posterior <- function(belief, means, sds) {
  found <- summary(belief)
  found <- found[match(names(means), found$variable), ]
  expect_lt(max(abs(found$mean - means) / sds), 0.2)
  expect_lt(max(abs(found$sd / sds - 1)), 0.15)
}

# The coin's posterior is beta(2 + heads, 2 + tails).
expect_coin <- function(belief, heads, tails) {
  mean <- (2 + heads) / (4 + heads + tails)
  expect_posterior(belief, c(p = mean), sqrt(mean * (1 - mean) / (5 + heads + tails)))
}

# The closed form for y ~ normal(x %*% b, 1), where each b has a centred normal prior of the given precision.
expect_regression <- function(belief, x, y, precision = 0) {
  covariance <- solve(crossprod(x) + diag(precision, ncol(x)))
  expect_posterior(belief, drop(covariance %*% crossprod(x, y)), sqrt(diag(covariance)))
}

simulated <- function(n, seed, shift = 0) {
  withr::with_seed(seed, {
    x <- stats::rnorm(n, shift)
    data.frame(
      x = x, z = stats::runif(n, 1, 5), f = sample(c("a", "b", "c"), n, TRUE), k = sample(4, n, TRUE),
      y = 1 + x + stats::rnorm(n)
    )
  })
}

design_of <- function(model, data, family = NULL, prior = NULL, drop_unused_levels = TRUE, drop_groups = NULL) {
  need_brms()
  data <- complete_rows(data, formula_variables(model, data), FALSE)
  learn_design(model, data, family, prior, NULL, drop_unused_levels, drop_groups)$design
}

expect_refusal <- function(code, text) {
  refusal <- expect_error(code, class = "stanwvo_refusal")
  expect_match(conditionMessage(refusal), text, fixed = TRUE)
}
