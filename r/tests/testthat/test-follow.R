# scale() and the like must give what they give on all the rows together. The designs below are made by base R's
# scale() and model.matrix() on the joined data, and the posteriors are normal in closed form.

batches <- list(simulated(50, 1), transform(simulated(70, 2, shift = 3), z = 2 * z), simulated(1, 3))
all <- do.call(rbind, batches)

test_that("scale() in interactions and powers is that of all the batches, through update and merge", {
  need_brms()
  formula <- y ~ scale(x) * f + I(scale(z)^2)
  model <- brms::bf(formula, sigma = 1)
  sites <- lapply(batches[1:2], function(batch) brief(model, batch, prior = tight()))
  both <- suppressWarnings(merge(sites[[1]], sites[[2]], engine = "embedded", quiet = TRUE))
  expect_joined(both, formula, do.call(rbind, batches[1:2]))
  belief <- Reduce(add_unlike, batches[-1], sites[[1]])
  expect_joined(belief, formula, all)
  expect_no_match(belief$shown$accuracy, "h[eo]ld")

  fit <- as_brmsfit(belief)
  b <- brms::fixef(fit, summary = FALSE)
  x <- model.matrix(formula, all)[c(2, 60), ]
  expect_equal(brms::posterior_epred(fit, all[c(2, 60), ]), b %*% t(x), ignore_attr = TRUE)
  curve <- brms::conditional_effects(fit, "x")$x
  expect_equal(range(curve$x), range(all$x))
  expect_equal(curve$z[1], mean(all$z), tolerance = 1e-4)
  expect_equal(range(brms::conditional_effects(as_brmsfit(both), "z")$z$z), range(batches[[1]]$z, batches[[2]]$z))
})

test_that("summaries that are written out are followed, in the response and in an offset too", {
  need_brms()
  model <- brms::bf(
    scale(y) ~ I((x - mean(x)) / (2 * sd(x))) + scale(z, center = FALSE) + offset(log(z / max(z))),
    sigma = 1
  )
  belief <- add(brief(model, batches[[1]], prior = tight()), batches[[2]])
  both <- do.call(rbind, batches[1:2])
  formula <- ~ I((x - mean(x)) / (2 * sd(x))) + scale(z, center = FALSE)
  expect_joined(belief, formula, both, scale(both$y) - log(both$z / max(both$z)))

  fit <- as_brmsfit(belief)
  mu <- brms::fixef(fit, summary = FALSE) %*% model.matrix(formula, both)[7, ] + log(both$z[7] / max(both$z))
  expect_equal(brms::log_lik(fit, both[7, ]), dnorm(scale(both$y)[7], mu, log = TRUE), ignore_attr = TRUE)
})

test_that("a group's slope is on the scale of all the batches", {
  need_brms()
  prior <- brms::prior(constant(0.3), class = sd) + brms::prior("", class = Intercept)
  belief <- brief(brms::bf(y ~ (0 + scale(x) | f), sigma = 1), batches[[1]], prior = prior)
  belief <- add_unlike(belief, batches[[2]])
  both <- do.call(rbind, batches[1:2])
  x <- model.matrix(~ scale(x):f, both)
  colnames(x) <- c("b_Intercept", sprintf("r_f[%s,scalex]", c("a", "b", "c")))
  expect_regression(belief, x, both$y, precision = c(0, rep(1 / 0.3^2, 3)))
})

test_that("two responses can share a term", {
  need_brms()
  model <- brms::bf(scale(y) ~ scale(x), sigma = 1) + brms::bf(z ~ 0 + scale(x), sigma = 1) + brms::set_rescor(FALSE)
  belief <- brief(model, batches[[1]], prior = brms::prior("", class = Intercept, resp = scaley))
  belief <- add_unlike(belief, batches[[2]])
  both <- do.call(rbind, batches[1:2])
  expect_regression(belief, cbind(b_scaley_Intercept = 1, b_scaley_scalex = c(scale(both$x))), scale(both$y))
  expect_regression(belief, cbind(b_z_scalex = c(scale(both$x))), both$z)
})

test_that("a term reaches the columns of levels that the first batch has not combined", {
  data <- transform(batches[[1]], g = ifelse(f == "a", "u", c("u", "v")))
  design <- design_of(y ~ 0 + f:g:scale(x), data, prior = brms::prior(normal(0, 1)))
  expect_equal(design$followed$terms[[1]]$into$X, 1:6)
})

test_that("what cannot be followed is refused by name", {
  refused <- c(
    "y ~ abs(scale(x))" = "abs(scale(x)) cannot be followed",
    "y ~ I(x > mean(x))" = "I(x > mean(x)) cannot be followed",
    "y ~ exp(scale(x))" = "no polynomial",
    "y ~ scale(scale(x)^2)" = "not of one raw column",
    "y ~ I(x - mean(x, trim = 0.1))" = "not of one raw column",
    "y ~ scale(poly(x, 2))" = "the basis poly(x, 2)",
    "y ~ mo(k) * I(x - mean(x))" = "beside mo()",
    "scale(y) | trunc(lb = -9) ~ x" = "bounds would move"
  )
  for (text in names(refused)) expect_refusal(design_of(as.formula(text), batches[[1]]), refused[[text]])
})

test_that("what is held by choice is named", {
  data <- batches[[1]]
  expect_equal(
    held_names(design_of(y ~ poly(scale(x), 2) + s(z) + scale(k), data)),
    c("the default priors", "the basis of poly(scale(x), 2)", "the basis of s(z)")
  )
  stated <- y ~ poly(x, 2, raw = TRUE) + splines::ns(z, knots = 3, Boundary.knots = c(1, 5)) + scale(k, 2, 1)
  expect_length(held_names(design_of(stated, data, prior = tight() + brms::prior(exponential(1), class = sigma))), 0)
  expect_length(held_names(design_of(f ~ x, data, brms::categorical())), 0)
  belief <- brief(y ~ poly(x, 2), data)
  expect_output(print(belief), "\naccuracy [^\n]*the basis of poly\\(x, 2\\), the default priors")
})

test_that("a belief of the last release goes on holding scale(), and says so", {
  need_brms()
  need_executable()
  dir <- withr::local_tempdir()
  file.copy(test_path("released.wvo"), dir, recursive = TRUE)
  belief <- read_wvo(file.path(dir, "released.wvo"))
  said <- "\naccuracy [^\n]*the centre and scale of scale\\(x\\)"
  expect_output(print(belief), said)
  belief <- add(belief, batches[[2]])
  expect_output(print(belief), said)
  both <- do.call(rbind, batches[1:2])
  x <- cbind(b_Intercept = 1, b_scalex = (both$x - mean(batches[[1]]$x)) / sd(batches[[1]]$x))
  expect_regression(belief, x, both$y)
  fit <- as_brmsfit(belief)
  wanted <- brms::fixef(fit, summary = FALSE) %*% x[60, ]
  expect_equal(brms::posterior_epred(fit, both[60, ]), wanted, ignore_attr = TRUE)
})
