# What a user of brms would call, beside brms's own fit to all the data.

labels <- c("north", "North", "10", "9", "south", "east")
all <- transform(simulated(120, 1), g = factor(rep_len(labels, 120), labels))
all <- transform(all, y = y + (as.integer(g) - 3) / 2 + (as.integer(g) %% 2) * x)
formula <- y ~ scale(x) + f + (1 + x | g)
priors <- function() {
  brms::set_prior("normal(0, 3)", "Intercept") + brms::set_prior("lognormal(-0.3, 0.3)", "sd") +
    brms::set_prior("exponential(1)", "sigma")
}

test_that("brms's methods work on a belief, and on its fit with all the data", {
  need_brms()
  withr::local_pdf(NULL)
  reference <- brms_fit(formula, all, prior = priors())
  belief <- add(brief(formula, all[1:70, ], prior = priors()), all[71:120, ])

  expect_estimates(brms::fixef(belief), brms::fixef(reference))
  expect_estimates(brms::ranef(belief)$g[labels, , "x"], brms::ranef(reference)$g[labels, , "x"])
  expect_estimates(coef(belief)$g[labels, , "Intercept"], coef(reference)$g[labels, , "Intercept"])
  expect_estimates(brms::VarCorr(belief)$g$sd, brms::VarCorr(reference)$g$sd)
  tests <- lapply(list(belief, reference), function(x) as.matrix(brms::hypothesis(x, "fb > fc")$hypothesis[2:3]))
  expect_estimates(tests[[1]], tests[[2]])
  curves <- lapply(list(belief, reference), function(x) {
    curve <- brms::conditional_effects(x, "x", resolution = 4)$x
    cbind(Estimate = curve$estimate__, Est.Error = curve$se__)
  })
  expect_estimates(curves[[1]], curves[[2]])
  expect_length(plot(belief, variable = "sigma", plot = FALSE), 1)

  blind <- as_brmsfit(belief)
  expect_equal(c(nrow(model.frame(blind)), nrow(blind$data)), c(0, 0))
  expect_error(brms::loo(blind), "data = all", class = "stanwvo_no_data")

  fit <- as_brmsfit(belief, data = all)
  for (name in c("y", "x", "scale(x)")) expect_equal(model.frame(fit)[[name]], model.frame(reference)[[name]])
  expect_equal(nobs(fit), 120)
  expect_estimates(fitted(fit), fitted(reference))
  expect_estimates(residuals(fit, method = "posterior_epred"), residuals(reference, method = "posterior_epred"))
  expect_estimates(brms::bayes_R2(fit), brms::bayes_R2(reference))
  for (criterion in list(brms::loo, brms::waic)) {
    elpd <- suppressWarnings(c(criterion(fit)$estimates[1, 1], criterion(reference)$estimates[1, 1]))
    expect_lt(abs(diff(elpd)), 1)
  }
  expect_setequal(rownames(suppressWarnings(brms::loo(fit, reference))$diffs), c("fit", "reference"))
  expect_equal(subset(brms::pp_check(fit, ndraws = 2)$data, is_y)$value, all$y)
  points <- function(x) attr(brms::conditional_effects(x, "x", resolution = 2)$x, "points")$resp__
  expect_equal(points(fit), points(reference))
  expect_refusal(brms::kfold(fit), "compiled model")

  expect_refusal(as_brmsfit(belief, data = all[-1, ]), "they have 119 rows, and it has 120")
  expect_refusal(as_brmsfit(belief, data = transform(all, y = y[c(2, 1, 3:120)])), "values differ")
  expect_refusal(as_brmsfit(add(belief, all[0, ], discount = 0.9), data = all), "discounted")

  # Its draws are taken as they are, although brms has saved neither z_1 nor L_1.
  taken <- posterior::as_draws_df(brief(reference))
  for (name in c("b_Intercept", "cor_g__Intercept__x", "r_g[9,x]", "r_g[North,Intercept]")) {
    expect_equal(taken[[name]], posterior::as_draws_df(reference)[[name]], tolerance = 1e-5)
  }
})

test_that("the draws of thresholds and smooths are taken from a fit, and a horseshoe is sampled again", {
  need_brms()
  prior <- brms::prior(lognormal(0, 0.3), class = sds)
  reference <- brms_fit(k ~ x + s(z, k = 4), all, family = brms::cumulative(), prior = prior)
  taken <- as_brmsfit(brief(reference), data = all)
  expect_equal(brms::log_lik(taken), brms::log_lik(reference), tolerance = 1e-5)

  fit <- brms::brm(y ~ x, all, prior = brms::prior(horseshoe()), empty = TRUE)
  fit$fit <- as_stanfit(list(cbind("b[1]" = 1, sigma = 1, b_Intercept = 0, lp__ = 0)), list("iter-warmup" = 0))
  first <- list(design = list(program = as.character(fit$model)), own = own_stan_data(fit))
  expect_message(expect_null(fit_chains(brms::rename_pars(fit), first, all, FALSE)), "again.* lacks zb")
})

test_that("brms's arguments are understood, and drop_missing is remembered", {
  need_brms()
  need_executable()
  gaps <- transform(all, x = replace(x, c(5, 100), NA))
  january <- gaps[1:70, ]
  expect_message(belief <- wvo(
    formula = y ~ x, january, dir = tempfile(), engine = "embedded", chains = 2, iter = 900, cores = 1,
    control = list(adapt_delta = 0.9), drop_missing = TRUE, quiet = TRUE
  ), "left out 1 row")
  settings <- belief$shown$settings[c("iter-warmup", "iter-sampling", "adapt-delta")]
  expect_equal(unname(unlist(settings)), c(450, 450, 0.9))
  expect_refusal(add(belief, gaps[71:120, ], drop_missing = FALSE), "missing value")
  expect_message(belief <- update(belief, na.pass(gaps[71:120, ]), engine = "embedded", quiet = TRUE), "left out 1 row")
  expect_equal(vapply(belief$shown$history, `[[`, "", "from"), c("january", "data frame"))
  expect_message(expect_equal(nobs(as_brmsfit(belief, data = gaps)), 118), "left out 2 rows")

  misuses <- list(
    "more than 500" = list(iter = 400, warmup = 500), "given twice" = list(iter = 400, iter_sampling = 10),
    "can have adapt_delta" = list(control = list(stepsize = 1)), "whole number" = list(cores = 0.5)
  )
  for (text in names(misuses)) {
    expect_error(do.call(wvo, c(list(y ~ x, all), misuses[[text]])), text, class = "stanwvo_usage")
  }

  flips <- data.frame(y = c(1, NA, 0, 1))
  expect_warning(belief <- brief(coin(), flips, drop_missing = TRUE), "^flips: 1 of 4 rows")
  expect_warning(expect_coin(add(belief, data.frame(y = c(NA, 0, 0))), 2, 3), "1 of 3 rows")
})

test_that("coefficients have the names of a matrix's columns", {
  program <- stan_file(
    "data { int N; int K; matrix[N, K] X; vector[N] y; } parameters { vector[K] b; } model { y ~ normal(X * b, 1); }"
  )
  x <- cbind(Age = all$x, Dose = all$z)
  belief <- brief(program, list(X = x, y = all$y))
  expect_regression(belief, `colnames<-`(x, c("b[Age]", "b[Dose]")), all$y)
})
