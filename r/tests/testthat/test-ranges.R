halves <- split(MASS::mcycle, MASS::mcycle$times > 22)

test_that("a batch beyond the range of a basis is refused, with the way to state the range", {
  for (term in c("s(times)", "t2(log(times))", "splines::ns(times, 4)")) {
    design <- design_of(reformulate(term, "accel"), halves[[1]])
    expect_refusal(batch_data(design, halves[[2]]), paste("but the basis of", term, "covers only"))
    expect_refusal(batch_data(design, halves[[2]]), "ranges = list(times = c(LOWEST, HIGHEST))")
    expect_equal(batch_data(design, data.frame(times = 23, accel = 0))$N, 1)
  }
  roomy <- list(
    design_of(accel ~ s(times), halves[[1]], knots = list(times = seq(0, 60, 5))),
    design_of(accel ~ splines::ns(times, knots = 15, Boundary.knots = c(0, 22)), halves[[1]]),
    design_of(accel ~ splines::bs(times, 5), halves[[1]], ranges = list(times = c(0, 60))),
    design_of(accel ~ poly(times, 3), halves[[1]])
  )
  for (design in roomy) expect_equal(batch_data(design, halves[[2]])$N, nrow(halves[[2]]))
  expect_error(design_of(accel ~ times, halves[[1]], ranges = list(times = 0:1)), "ranges has", class = "stanwvo_usage")
  expect_error(wvo(accel ~ s(times), halves[[1]], ranges = c(0, 60)), "ranges must", class = "stanwvo_usage")
})

test_that("a smooth with a stated range bends where only a later batch has data", {
  need_brms()
  model <- brms::bf(accel ~ s(times), sigma = 23)
  prior <- brms::prior(normal(500, 50), class = sds) + brms::prior(normal(0, 50), class = Intercept)
  belief <- brief(model, halves[[1]], prior = prior, ranges = list(times = c(2, 58)), metric = "dense_e")
  belief <- add_unlike(belief, halves[[2]])
  expect_equal(sort(belief$design$variables$times$values), seq(2, 58, length.out = nrow(halves[[1]])))

  # mgcv's own fit to all the rows, whose basis differs a little. Its curve has sds of 6 to 7 here.
  grid <- data.frame(times = c(10, 20, 30, 40))
  wanted <- predict(mgcv::gam(accel ~ s(times), data = MASS::mcycle), grid)
  fit <- as_brmsfit(belief)
  expect_lt(max(abs(colMeans(brms::posterior_epred(fit, grid)) - wanted)), 6)

  curve <- brms::conditional_effects(fit, robust = FALSE, resolution = 5)$times
  expect_equal(range(curve$times), range(MASS::mcycle$times))
  smooth <- brms::conditional_smooths(fit, resolution = 5)[[1]]
  expect_lt(diff(range(curve$estimate__ - smooth$estimate__)), 3) # they differ by the intercept, and as mean and median
})
