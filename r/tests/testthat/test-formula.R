# Beliefs from formulas. With sigma and the sd of the groups fixed, the posterior is normal in closed form.

test_that("batches that lack a level give the posterior of all the data, under brms's names", {
  need_brms()
  batches <- list(simulated(50, 1), subset(simulated(60, 2, shift = 1), f != "a"), simulated(1, 3))
  fit <- brms::brm(brms::bf(y ~ scale(x) + f, sigma = 1), batches[[1]], prior = brms::prior("", class = Intercept) +
    brms::prior(normal(0, 0.5), coef = fb), control = list(adapt_delta = 0.85), empty = TRUE)
  belief <- Reduce(add, batches[-1], brief(fit))
  all <- do.call(rbind, batches)
  columns <- function(d) {
    scaled <- (d$x - mean(all$x)) / sd(all$x)
    cbind(b_Intercept = 1, b_scalex = scaled, b_fb = d$f == "b", b_fc = d$f == "c")
  }
  expect_regression(read_wvo(belief$dir), columns(all), all$y, precision = c(0, 0, 4, 0))
  expect_equal(belief$shown$settings[["adapt-delta"]], 0.85)
  expect_refusal(add(belief, batches[[2]]), "already absorbed")
  unlink(file.path(belief$dir, "draws"), recursive = TRUE)
  expect_refusal(as_brmsfit(belief), "has no draws")
  belief <- add(belief, all[0, ])

  fit <- as_brmsfit(belief)
  b <- unclass(posterior::as_draws_matrix(belief))[, colnames(columns(all))]
  new <- data.frame(x = c(3, 4), f = "c")
  expect_equal(brms::posterior_epred(fit, new), b %*% t(columns(new)), ignore_attr = TRUE)
  expect_equal(brms::fixef(fit)[, "Estimate"], colMeans(b), ignore_attr = TRUE)
  expect_equal(predict(belief, new)[, "Estimate"], drop(columns(new) %*% colMeans(b)), tolerance = 0.05)
  expect_output(print(summary(fit)), sprintf("Number of observations: %d", nrow(all)))
  expect_true("normal(0, 0.5)" %in% brms::prior_summary(fit)$prior)

  curve <- brms::conditional_effects(fit, "x", robust = FALSE)$x
  expect_equal(range(curve$x), range(all$x))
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
  other <- brief(model, batches[[3]], prior = prior, like = first)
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
  expect_refusal(brief(model, batches[[2]], prior = brms::prior(normal(0, 1)), like = both), "`prior` is not as in")
})

test_that("sites that derived other values are refused by name", {
  sites <- lapply(1:2, function(i) list(dir = "site", design = design_of(y ~ poly(z, 2) + s(x) + f, simulated(40, i))))
  mirrored <- sites[[1]]
  mirrored$design$checksums$Xs <- -mirrored$design$checksums$Xs
  expect_refusal(check_same_design(sites[[1]], mirrored), "differ in the signs of their spline bases")
  expect_refusal(
    check_same_design(sites[[1]], sites[[2]]),
    "differ in the values that poly(z, 2) took from their first batches, and in the spline basis of x"
  )
})

test_that("a brmsfit predicts the belief's curve on a machine whose basis has other signs", {
  need_brms()
  data <- transform(simulated(80, 1), y = y + sin(3 * x))
  belief <- brief(brms::bf(y ~ s(x, k = 5), sigma = 1), data, prior = brms::prior(normal(2, 0.1), class = sds))
  new <- data.frame(x = c(-1, 0.3, 2))
  here <- brms::posterior_epred(as_brmsfit(belief), new)
  # Make it the belief that the other machine would have written.
  for (name in c("Xs", "Zs_1_1")) belief$design$checksums[[name]][1:2] <- -belief$design$checksums[[name]][1:2]
  for (file in Sys.glob(file.path(belief$dir, "draws", "*.csv"))) {
    draws <- utils::read.csv(file, comment.char = "#", check.names = FALSE)
    draws[c("bs.1", "s_1_1.1")] <- -draws[c("bs.1", "s_1_1.1")]
    utils::write.csv(draws, file, quote = FALSE, row.names = FALSE)
  }
  expect_equal(brms::posterior_epred(as_brmsfit(belief), new), here)
})

test_that("an effect for each row is dropped, and predicted from its population", {
  need_brms()
  batches <- lapply(1:2, function(i) transform(simulated(30, i), id = 30 * i + 1:30, se = 0.6, site = 1:3))
  prior <- brms::prior(constant(0.8), class = sd) + brms::prior("", class = Intercept)
  belief <- add(brief(y | se(se) ~ x + (1 | id), batches[[1]], prior = prior, drop_groups = "id"), batches[[2]])
  all <- do.call(rbind, batches)
  expect_regression(belief, cbind(b_Intercept = 1, b_x = all$x), all$y) # since 0.6^2 + 0.8^2 = 1
  expect_equal(predict(belief, all[1:5, ])[, "Est.Error"], rep(1, 5), tolerance = 0.1)
  expect_error(brms::posterior_epred(as_brmsfit(belief), all), "id were dropped", class = "stanwvo_no_data")
  expect_error(design_of(y ~ (1 | f), all, drop_groups = "g"), "not a grouping factor", class = "stanwvo_usage")
})

test_that("a factor that the formula makes has all its levels in a prediction for one row", {
  need_brms()
  formula <- y ~ factor(k, labels = c("w", "x", "y", "z")) + relevel(factor(f), ref = "b") + ordered(dose) + g
  data <- transform(simulated(60, 1), dose = c(0.5, 10, 2), g = factor(rep(c(30, 4), each = 30)))
  belief <- brief(brms::bf(formula, sigma = 1), data)
  fit <- as_brmsfit(belief)
  wanted <- brms::fixef(fit, summary = FALSE) %*% t(model.matrix(formula, data))
  for (i in c(1, 2, 60)) {
    row <- transform(data[i, ], g = as.double(as.character(g)))
    expect_equal(drop(brms::posterior_epred(fit, row)), wanted[, i], ignore_attr = TRUE)
  }
  expect_equal(predict(belief, data[2, ])[[1, "Estimate"]], mean(wanted[, 2]), tolerance = 0.15)
  expect_refusal(predict(belief, transform(data[1, ], k = 7)), "k has the level \"7\"")
  expect_error(predict(belief, data, ndraw = 5), "ndraw is not a setting", class = "stanwvo_usage")
})

test_that("draws from the priors are kept if they are asked for, and imputations are refused", {
  need_brms()
  prior <- brms::prior(normal(3, 0.5), class = b)
  fit <- brms::brm(y ~ x, simulated(40, 1), prior = prior, sample_prior = "yes", empty = TRUE)
  belief <- add(brief(fit), simulated(40, 2))
  drawn <- brms::prior_draws(as_brmsfit(belief))$b
  expect_equal(c(mean(drawn), sd(drawn)), c(3, 0.5), tolerance = 0.05)
  expect_refusal(wvo(y ~ x, simulated(40, 1), prior = prior, sample_prior = "only"), "the data do not count")
  expect_refusal(wvo(structure(fit, class = c("brmsfit_multiple", class(fit)))), "imputed data sets")
})

test_that("a column that the formula does not read shows which rows are old, and stays out of the belief", {
  need_brms()
  all <- transform(simulated(110, 1), x = round(x), y = round(y), id = sprintf("patient-%d", 4000 + 1:110))
  belief <- brief(brms::bf(y ~ scale(x), sigma = 1), all[1:60, ], prior = tight())
  overlapping <- all[c(3, 8, 17, 22, 41, 55, 61:110), ]
  overlapping <- overlapping[order(overlapping$z), ]
  asked <- expect_error(add(belief, overlapping), "includes 6 rows", class = "stanwvo_question")
  expect_match(asked$hint, "answer = c(\"repeat\" = \"skip\")", fixed = TRUE)
  belief <- add(belief, overlapping, answer = c("repeat" = "skip"))
  expect_joined(belief, y ~ scale(x), all)
  files <- list.files(belief$dir, recursive = TRUE, full.names = TRUE)
  expect_false(any(grepl("patient-4", unlist(lapply(files, readLines, warn = FALSE)))))
})
