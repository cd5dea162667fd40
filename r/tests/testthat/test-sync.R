# wvo_sync(). The posteriors are normal in closed form, or sums over a grid of a density that is written out here.

test_that("a program follows its data through additions, corrections and a drop", {
  dir <- tempfile()
  program <- coin()
  flips <- data.frame(y = as.integer(simulated(60, 1)$x > 0.5))
  heads <- function(rows) sum(flips$y[rows])
  expect_equal(way_of(synced(program, flips[1:40, , drop = FALSE], dir = dir)), "first")
  belief <- synced(program, flips, dir = dir)
  expect_equal(way_of(belief), "rest")
  expect_equal(belief$shown$history[[2]]$from, "flips")
  expect_coin(belief, heads(1:60), 60 - heads(1:60))

  files <- vapply(split(flips, rep(1:2, each = 30)), function(part) write_table(part, tempfile(fileext = ".csv")), "")
  expect_equal(synced(program, files, dir = dir)$stamp, belief$stamp)
  flips$y[1:10] <- 1L
  expect_equal(way_of(belief <- synced(program, flips, dir = dir)), "afresh")
  expect_coin(belief, heads(1:60), 60 - heads(1:60))

  expect_equal(expect_error(synced(program, list(y = c(0, 1, 1)), dir = dir), class = "stanwvo_question")$code, "drop")
  expect_coin(synced(program, list(y = c(0, 1, 1)), dir = dir, answer = c(drop = "yes")), 2, 1)
  expect_coin(undo(dir), heads(1:60), 60 - heads(1:60))
})

grouped <- transform(simulated(90, 1), g = c(rep(c("m", "n", "p"), 20), rep(c("a", "n"), 10), rep(c("b", "m"), 5)))
grouped$y <- grouped$y + c(a = 2, b = -2, m = 1, n = 0, p = -1)[grouped$g]

unit_sd <- function() brms::set_prior("constant(1)", "sd") + flat_intercept()

test_that("new rows and groups take the quick way, and the belief can be updated and merged", {
  need_brms()
  model <- brms::bf(y ~ scale(x) + (1 | g), sigma = 1)
  sync <- function(rows, ...) synced(model, grouped[rows, ], prior = unit_sd(), ...)
  dir <- sync(1:60)$dir
  belief <- sync(1:80, dir = dir)
  expect_equal(way_of(belief), "rest")
  expect_grouped(belief, grouped[1:80, ], scale(grouped$x[1:80]), "b_scalex")
  expect_message(again <- sync(1:80, dir = dir, quiet = FALSE), "nothing is written")
  expect_equal(again$stamp, belief$stamp)

  both <- merge(belief, sync(81:90), engine = "embedded", quiet = TRUE)
  expect_grouped(both, grouped, scale(grouped$x), "b_scalex")
  expect_equal(nobs(as_brmsfit(both, data = grouped[90:1, ])), 90)
  expect_error(add(belief, grouped[1:80, ]), class = "stanwvo_refusal")
  expect_grouped(add(belief, grouped[81:90, ]), grouped, scale(grouped$x), "b_scalex")
})

test_that("levels, bases and default priors are those of a refit, until an update holds them", {
  need_brms()
  data <- simulated(80, 1)
  data[71:80, c("f", "z", "y")] <- list("d", data$z[71:80] + 5, data$y[71:80] + 8)
  formula <- y ~ f + poly(z, 2)
  model <- brms::bf(formula, sigma = 1)
  first <- synced(model, data[1:70, ], prior = tight())
  expect_refusal(add(first, data[71:80, ]), "wvo_sync()")
  expect_joined(synced(model, data, prior = tight(), dir = first$dir), formula, data)

  belief <- synced(formula, data, dir = first$dir)
  expect_equal(brms::prior_summary(as_brmsfit(belief))$prior, brms::validate_prior(NULL, formula, data)$prior)
  expect_no_match(paste(capture.output(print(belief)), collapse = ""), "h[eo]ld")
  expect_output(print(add(belief, simulated(5, 2))), "the basis of poly\\(z, 2\\), the default priors")
})

test_that("a group without rows keeps its effect, as in brms", {
  need_newer_brms()
  data <- transform(grouped, g = factor(g, c("none", unique(g))))
  belief <- synced(brms::bf(y ~ x + (1 | g), sigma = 1), data, prior = unit_sd(), drop_unused_levels = FALSE)
  expect_posterior(belief, c("r_g[none,Intercept]" = 0), 1)
})

test_that("a followed summary is that of all the rows if the executable keeps them whole", {
  need_brms()
  data <- simulated(30, 1)
  belief <- synced(brms::bf(y ~ scale(x), sigma = 1), data, prior = tight(), size = 1)
  expect_equal(way_of(belief), "whole")
  expect_joined(belief, y ~ scale(x), data)
  wanted <- brms::fixef(belief, summary = FALSE) %*% c(1, scale(data$x)[2])
  expect_equal(brms::posterior_epred(as_brmsfit(belief), data[2, ]), wanted, ignore_attr = TRUE)
  expect_refusal(add(belief, simulated(5, 2)), "wvo_sync()")
})

test_that("a series with ar() is synced, opened again, and not updated", {
  need_brms()
  y <- withr::with_seed(1, as.double(arima.sim(list(ar = 0.6), 60)))
  data <- data.frame(y = y, t = 1:60)[c(30:1, 31:60), ]
  model <- brms::bf(y ~ 0 + ar(t), sigma = 1)
  expect_refusal(wvo(model, data), "wvo_sync()")
  belief <- read_wvo(synced(model, data, dir = synced(model, data[1:55, ])$dir)$dir)
  expect_on_grid(belief, "ar[1]", seq(-1, 1.5, 0.002), function(r) sum(dnorm(y[-1], r * y[-60], log = TRUE)))
  expect_output(print(belief), "ar(t); gaussian", fixed = TRUE)

  r <- as.double(posterior::as_draws_matrix(belief)[, "ar[1]"])
  expect_equal(brms::log_lik(as_brmsfit(belief))[, 1], dnorm(y[30], r * y[29], log = TRUE))
  expect_equal(nobs(as_brmsfit(belief, data = data)), 60)
  expect_refusal(as_brmsfit(belief, data = data[60:1, ]), "their order")
  expect_refusal(add(belief, data.frame(y = 1, t = 61)), "wvo_sync()")
  expect_refusal(merge(belief, belief), "wvo_sync()")
  expect_refusal(brief(model, data, like = belief), "wvo_sync()")
})

test_that("a Gaussian process predicts as in closed form", {
  need_brms()
  data <- data.frame(x = seq(0, 1, length.out = 12), y = 3 * sin(1:12 / 2))
  model <- brms::bf(y ~ 0 + gp(x, scale = FALSE), sigma = 1)
  prior <- brms::prior(constant(2), class = sdgp) + brms::prior(constant(0.1), class = lscale, coef = gpx)
  belief <- synced(model, data, prior = prior, dir = synced(model, data[1:10, ], prior = prior)$dir)
  kernel <- 4 * exp(-outer(data$x, data$x, "-")^2 / (2 * 0.1^2))
  gain <- kernel %*% solve(kernel + diag(12))
  wanted <- cbind(Estimate = drop(gain %*% data$y), Est.Error = sqrt(diag(kernel - gain %*% kernel)))
  expect_estimates(fitted(as_brmsfit(read_wvo(belief$dir)))[, 1:2], wanted)
})

test_that("missing values are imputed by mi(), and otherwise refused or left out", {
  need_brms()
  data <- transform(simulated(40, 1), y = replace(y, c(3, 38), NA), x = replace(x, 7, NA))
  model <- brms::bf(y | mi() ~ x, sigma = 1)
  expect_refusal(synced(model, data), "1 row with a missing value in x: 7")
  sync <- function(...) synced(model, ..., prior = flat_intercept())
  expect_message(belief <- sync(data[1:35, ], drop_missing = TRUE), "left out 1 row")
  expect_message(belief <- sync(data, dir = belief$dir), "left out 1 row")
  known <- na.omit(data)
  expect_regression(belief, cbind(b_Intercept = 1, b_x = known$x), known$y)
  # brms counts the rows that it has kept.
  imputed <- posterior::as_draws_df(as_brmsfit(read_wvo(belief$dir), data = data))$`Ymi[37]`
  expect_lt(abs(mean(imputed) - predict(lm(y ~ x, known), data[38, ])), 0.2)
})

test_that("mixtures and stanvars are those of brms", {
  need_brms()
  data <- data.frame(y = simulated(60, 1)$x + c(0, 0, 4))
  family <- brms::mixture(gaussian, gaussian, order = "none")
  model <- brms::bf(y ~ 1, sigma1 = 1, sigma2 = 1, theta1 = 2, theta2 = 1, family = family)
  sync <- function(rows, centre, ...) {
    prior <- brms::prior(normal(centre, 0.3), class = Intercept, dpar = mu2) +
      brms::prior(constant(0), class = Intercept, dpar = mu1)
    synced(model, data[rows, , drop = FALSE], prior = prior, stanvars = brms::stanvar(centre, "centre"), ...)
  }
  expect_mixture <- function(belief, centre) {
    expect_on_grid(read_wvo(belief$dir), "b_mu2_Intercept", seq(2, 6, 0.002), function(mu) {
      sum(log(2 * dnorm(data$y) + dnorm(data$y, mu))) + dnorm(mu, centre, 0.3, log = TRUE)
    })
  }
  belief <- sync(1:60, 3, dir = sync(1:50, 3)$dir)
  expect_equal(way_of(belief), "rest")
  expect_mixture(belief, 3)
  expect_mixture(sync(1:60, 5, dir = belief$dir), 5)
})

test_that("the caller's own function is used, keeps the quick way, and is never run from the belief", {
  need_brms()
  calls <- 0
  bent <- function(x) {
    calls <<- calls + 1
    x + abs(x)
  }
  model <- brms::bf(y ~ bent(x) + (1 | g), sigma = 1)
  belief <- synced(model, grouped, prior = unit_sd(), dir = synced(model, grouped[1:60, ], prior = unit_sd())$dir)
  expect_equal(way_of(belief), "rest")
  b <- colMeans(posterior::as_draws_matrix(belief))
  mean <- brms::posterior_epred(as_brmsfit(belief), data.frame(x = 2, g = "a"))
  expect_equal(mean(mean), b[["b_Intercept"]] + 4 * b[["b_bentx"]] + b[["r_g[a,Intercept]"]])

  x <- bent(grouped$x)
  wanted <- fitted(as_brmsfit(belief))
  before <- calls
  opened <- read_wvo(belief$dir)
  expect_grouped(opened, grouped, x, "b_bentx")
  expect_equal(fitted(as_brmsfit(opened)), wanted)
  expect_refusal(predict(opened, grouped), "no code is run from a stored belief")
  expect_equal(calls, before)
})

test_that("a belief that keeps no rows is given them to rebuild its model", {
  need_brms()
  data <- simulated(40, 1)
  belief <- synced(y ~ x, data, stanvars = brms::stanvar(1, "one"), candidates = "predictive")
  opened <- read_wvo(belief$dir)
  expect_null(opened$snapshot$columns)
  expect_error(as_brmsfit(opened), "does not keep the rows", class = "stanwvo_no_data")
  expect_warning(expect_true("b[1]" %in% summary(opened)$variable), "names of brms's Stan program")
  expect_equal(brms::fixef(as_brmsfit(opened, data = data)), brms::fixef(belief))
})

test_that("a stranger's snapshot runs no code", {
  need_brms()
  data <- transform(simulated(20, 1), t = 1:20)
  fit <- unsampled_fit(y ~ f + ar(t), data, list(drop_unused_levels = TRUE))
  snapshot <- take_snapshot(fit, own_stan_data(fit), data, list(drop_unused_levels = TRUE), NULL, TRUE)
  open <- function(snapshot) {
    stored <- read_design(to_json(list(r_design = design_format, snapshot = snapshot)), "theirs")
    unsampled_snapshot(c(stored, list(dir = "theirs", shown = list(history = list(list(command = "sync"))))))
  }
  expect_s3_class(open(snapshot)$fit, "brmsfit")
  witness <- tempfile()
  code <- sprintf("file.create(%s)", quoted(witness))
  texts <- c("y ~ %s", "%s ~ f", "y | mi(%s) ~ f", "y ~ gp(%s)", "y ~ (%s | f)", "y ~ (1 | gr(f, by = %s))")
  texts <- c(sprintf(texts, code), "y ~ s(ar(f))", "y ~ ar(f, na.action = file.create)")
  forms <- c(lapply(texts, function(text) list(formula = list(text = text))), list(
    list(formula = list(autocor = code)), list(formula = list(text = paste("y ~", code), nl = TRUE)),
    list(family = list(family = "custom", name = code)),
    list(family = list(family = "mixture", mix = list(list(family = "gaussian", link = code))))
  ))
  with_column <- function(f) within(snapshot, columns$elements[[which(variables == "f")]] <- f)
  named_contrasts <- store_value(factor(data$f))
  named_contrasts$attributes$contrasts <- store_value("file.create")
  forged <- c(
    lapply(forms, function(change) within(snapshot, model$forms[[1]] <- modifyList(model$forms[[1]], change))),
    list(with_column(store_value(replace(data$f, 1, sprintf("a:mo(%s)", code)))), with_column(named_contrasts))
  )
  for (one in forged) expect_refusal(open(one), if (identical(one$model, snapshot$model)) "" else "design of theirs")
  expect_false(file.exists(witness))
})

test_that("values come back from JSON with every bit", {
  values <- list(
    x = c(0.1 + 0.2, NA, -Inf), k = c(1L, NA), text = c("NA", NA, "Z\u00fcrich"), one = "a", yes = c(TRUE, NA),
    f = ordered(c("b", NA, "a"), c("b", "a")), day = as.Date("2025-01-31"), m = cbind(a = 1:2, b = 3:4)
  )
  expect_identical(restore_value(from_json(to_json(store_value(values)))), values)
})
