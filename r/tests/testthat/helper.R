# Outside CI, a test that needs the executable or brms is skipped without it.
need <- function(available, what) {
  if (!available && !nzchar(Sys.getenv("CI"))) skip(paste(what, "is not installed"))
}

need_brms <- function() need(requireNamespace("brms", quietly = TRUE), "brms")

need_newer_brms <- function() {
  need_brms()
  skip_if_not_installed("brms", "2.23.0")
}

need_executable <- function() need(!inherits(try(find_executable(), silent = TRUE), "try-error"), "stanwvo")

# Two short chains on the embedded engine. Their means have an error of about 0.04 sd.
brief <- function(model, ..., dir = tempfile(fileext = ".wvo")) {
  need_executable()
  wvo(model, ..., dir = dir, engine = "embedded", chains = 2, iter_warmup = 300, iter_sampling = 600, quiet = TRUE)
}

add <- function(belief, batch, ...) update(belief, batch, ..., engine = "embedded", quiet = TRUE)

# For a batch that is unlike the others on purpose.
add_unlike <- function(belief, batch) suppressWarnings(add(belief, batch), classes = "stanwvo_warning")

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

design_of <- function(model, data, family = NULL, prior = NULL, drop_unused_levels = TRUE, ...) {
  need_brms()
  choices <- list(family = family, prior = prior, drop_unused_levels = drop_unused_levels, ...)
  learn_design(model, first_rows(model, data, FALSE), choices)$design
}

expect_refusal <- function(code, text) {
  refusal <- expect_error(code, class = "stanwvo_refusal")
  expect_match(conditionMessage(refusal), text, fixed = TRUE)
}

# Expects the posterior of a model's one parameter to be that of a log density, by the sum over a fine grid.
expect_on_grid <- function(belief, name, grid, log_density) {
  weights <- vapply(grid, log_density, 1)
  weights <- proportions(exp(weights - max(weights)))
  mean <- sum(weights * grid)
  expect_posterior(belief, stats::setNames(mean, name), sqrt(sum(weights * (grid - mean)^2)))
}

# The closed form for a linear formula with sigma = 1 and the priors below. The intercept's prior is at the means of the
# columns, so it is one more observation there.
expect_joined <- function(belief, formula, data, y = data$y) {
  x <- stats::model.matrix(formula, data)
  precision <- crossprod(x) + diag(c(0, rep(1 / 0.3^2, ncol(x) - 1))) + tcrossprod(colMeans(x)) / 0.1^2
  means <- drop(solve(precision, crossprod(x, y)))
  names(means) <- grep("^b_", summary(belief)$variable, value = TRUE)
  expect_posterior(belief, means, sqrt(diag(solve(precision))))
}

tight <- function() brms::set_prior("normal(0, 0.3)", "b") + brms::set_prior("normal(0, 0.1)", "Intercept")

# The same short chains for a sync.
synced <- function(model, ..., dir = tempfile(fileext = ".wvo"), quiet = TRUE) {
  need_executable()
  wvo_sync(model, ..., dir = dir, engine = "embedded", chains = 2, iter = 900, warmup = 300, quiet = quiet)
}

way_of <- function(belief) utils::tail(belief$shown$history, 1)[[1]]$way

flat_intercept <- function() brms::set_prior("", "Intercept")

# Returns brms's own fit to some data. Its program and data are sampled as they stand, without R's help, and it
# saves what brm() would.
brms_fit <- function(model, data, ...) {
  fit <- brms::brm(model, data, ..., empty = TRUE)
  sampled <- brief(stan_file(fit$model), lapply(unclass(brms::standata(fit)), unname), seed = 7)
  chains <- lapply(read_chains(sampled), function(chain) {
    chain[, !variable_of(colnames(chain)) %in% asNamespace("brms")$exclude_pars(fit)]
  })
  fit$fit <- as_stanfit(chains, sampled$shown$settings)
  brms::rename_pars(fit)
}

# Expects two of brms's tables to agree, to within the error of two pairs of short chains.
expect_estimates <- function(found, wanted) {
  expect_equal(dimnames(found), dimnames(wanted))
  expect_lt(max(abs(found[, "Estimate"] - wanted[, "Estimate"]) / wanted[, "Est.Error"]), 0.3)
  expect_lt(max(abs(found[, "Est.Error"] / wanted[, "Est.Error"] - 1)), 0.25)
}

# The closed form for y ~ x + (1 | g), with sigma = 1, an sd of 1 and flat priors.
expect_grouped <- function(belief, data, x, name) {
  labels <- unique(data$g)
  columns <- cbind(1, x, outer(data$g, labels, "=="))
  colnames(columns) <- c("b_Intercept", name, sprintf("r_g[%s,Intercept]", labels))
  expect_regression(belief, columns, data$y, precision = c(0, 0, rep(1, length(labels))))
}
