# With sigma and the groups' sd at 1 and two rows in each, an effect is 2/3 of its group's distance from the intercept,
# with a variance of 1/3. The intercept is the mean of all, with a variance of 1.5 / 600.
test_that("brms's methods give the groups that sleep", {
  need_brms()
  rows <- withr::with_seed(1, {
    data.frame(g = rep(sprintf("g%03d", 600:1), 2), y = rep(stats::rnorm(600), 2) + stats::rnorm(1200))
  })
  prior <- c(
    brms::set_prior("constant(1)", class = "sd"), brms::set_prior("constant(1)", class = "sigma"),
    brms::set_prior("normal(0, 100)", class = "Intercept")
  )
  b <- add(brief(y ~ 1 + (1 | g), rows[1:1100, ], prior = prior), rows[1101:1200, ])
  expect_output(print(b), "600 groups sleep")
  expect_lt(abs(brms::fixef(b)["Intercept", "Estimate"] - mean(rows$y)), 0.01)

  effects <- 2 / 3 * (tapply(rows$y, rows$g, mean) - mean(rows$y))
  found <- brms::ranef(b)$g[, , "Intercept"]
  expect_identical(rownames(found), names(effects))
  expect_lt(max(abs(found[, "Estimate"] - effects)), 0.05)
  expect_lt(max(abs(found[, "Est.Error"] / sqrt(1 / 3) - 1)), 0.05)
  expect_posterior(b, c("r_g[g017,Intercept]" = effects[["g017"]]), sqrt(1 / 3))
})
