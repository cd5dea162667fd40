# Beliefs from formulas. With sigma and the sd of the groups fixed, the posterior is normal in closed form.

test_that("batches that lack a level give the posterior of all the data, under brms's names", {
  need_brms()
  batches <- list(simulated(50, 1), subset(simulated(60, 2, shift = 1), f != "a"), simulated(1, 3))
  fit <- brms::brm(brms::bf(y ~ scale(x) + f, sigma = 1), batches[[1]], prior = brms::prior("", class = Intercept) +
    brms::prior(normal(0, 0.5), coef = fb), empty = TRUE)
  belief <- Reduce(add, batches[-1], brief(fit))
  all <- do.call(rbind, batches)
  columns <- function(d) {
    scaled <- (d$x - mean(batches[[1]]$x)) / sd(batches[[1]]$x)
    cbind(b_Intercept = 1, b_scalex = scaled, b_fb = d$f == "b", b_fc = d$f == "c")
  }
  expect_regression(read_wvo(belief$dir), columns(all), all$y, precision = c(0, 0, 4, 0))
  expect_output(print(belief), "scale(x) as in the first batch", fixed = TRUE)
  expect_refusal(add(belief, batches[[2]]), "already absorbed")

  fit <- as_brmsfit(belief)
  b <- unclass(posterior::as_draws_matrix(belief))[, colnames(columns(all))]
  new <- data.frame(x = c(3, 4), f = "c")
  expect_equal(brms::posterior_epred(fit, new), b %*% t(columns(new)), ignore_attr = TRUE)
  expect_equal(brms::fixef(fit)[, "Estimate"], colMeans(b), ignore_attr = TRUE)
  expect_equal(predict(belief, new)[, "Estimate"], drop(columns(new) %*% colMeans(b)), tolerance = 0.05)
  expect_output(print(summary(fit)), sprintf("Number of observations: %d", nrow(all)))
  expect_true("normal(0, 0.5)" %in% brms::prior_summary(fit)$prior)

  curve <- brms::conditional_effects(fit, "x", robust = FALSE)$x
  expect_equal(range(curve$x), range(batches[[1]]$x))
  expect_equal(curve$estimate__, drop(columns(curve) %*% colMeans(b)))
  expect_equal(nrow(attr(curve, "points")), 0)

  old_data <- list(
    brms::loo, brms::waic, brms::kfold, brms::log_lik, brms::bayes_R2, brms::loo_R2, brms::posterior_epred,
    brms::bridge_sampler, brms::standata, residuals, fitted, update, wvo, function(x) brms::pp_check(x, ndraws = 2),
    function(x) brms::add_criterion(x, "loo"), function(x) fitted(x, newdata = x$data)
  )
  for (use in old_data) expect_error(use(fit), "a belief does not have them", class = "stanwvo_no_data")
})

test_that("groups are matched by label through updates, undo and merges", {
  need_brms()
  effects <- c(north = 2, North = -2, "7" = 1, "007" = -1, "NA" = 0.5, "a b" = -0.5)
  site <- function(labels, seed) {
    d <- transform(simulated(36, seed), g = factor(rep_len(labels, 36), labels))
    transform(d, y = y + effects[as.character(g)])
  }
  batches <- list(site(c("north", "NA"), 1), site(c("a b", "007", "north"), 2), site(c("North", "7", "a b"), 3))
  model <- brms::bf(y ~ x + (1 | g), sigma = 1)
  prior <- brms::prior(constant(1), class = sd) + brms::prior("", class = Intercept)
  expect_all <- function(belief, data) {
    labels <- as.character(unique(data$g))
    x <- cbind(1, data$x, outer(as.character(data$g), labels, "=="))
    colnames(x) <- c("b_Intercept", "b_x", sprintf("r_g[%s,Intercept]", chartr(" ", ".", labels)))
    expect_regression(belief, x, data$y, precision = c(0, 0, rep(1, length(labels))))
  }

  first <- brief(model, batches[[1]], prior = prior)
  other <- brief(model, batches[[3]], like = first)
  expect_message(second <- update(first, batches[[2]], engine = "embedded"), "g has 2 new levels: \"007\", \"a b\"")
  both <- merge(other, second, engine = "embedded", quiet = TRUE)
  expect_all(both, do.call(rbind, batches))
  expect_all(add(undo(second), batches[[3]]), do.call(rbind, batches[-2]))

  fit <- as_brmsfit(both)
  draws <- posterior::as_draws_df(both)
  expect_equal(
    drop(brms::posterior_epred(fit, data.frame(x = 0, g = "007"))), draws$b_Intercept + draws$`r_g[007,Intercept]`
  )
  expect_refusal(brief(y ~ z + (1 | g), batches[[2]], like = both), "is not that of")
  expect_error(brief(model, batches[[2]], prior = prior, like = both), "prior comes from", class = "stanwvo_usage")
})

test_that("sites that derived other values are refused by name", {
  site <- function(seed) {
    list(dir = paste("site", seed), design = design_of(y ~ scale(z) + s(x) + f, simulated(40, seed)))
  }
  expect_refusal(
    check_same_design(site(1), site(2)),
    "differ in the values that scale(z) took from their first batches, and in the spline basis of x"
  )
})

test_that("an effect for each row is dropped, and predicted from its population", {
  need_brms()
  batches <- lapply(1:2, function(i) transform(simulated(30, i), id = 30 * i + 1:30, se = 0.6))
  prior <- brms::prior(constant(0.8), class = sd) + brms::prior("", class = Intercept)
  belief <- add(brief(y | se(se) ~ x + (1 | id), batches[[1]], prior = prior, drop_groups = "id"), batches[[2]])
  all <- do.call(rbind, batches)
  expect_regression(belief, cbind(b_Intercept = 1, b_x = all$x), all$y) # since 0.6^2 + 0.8^2 = 1
  expect_equal(predict(belief, all[1:5, ])[, "Est.Error"], rep(1, 5), tolerance = 0.1)
  expect_error(brms::posterior_epred(as_brmsfit(belief), all[1:5, ], allow_new_levels = TRUE))
  expect_error(design_of(y ~ (1 | f), all, drop_groups = "g"), "not a grouping factor", class = "stanwvo_usage")
})
