# Columns of a Stan program's data whose numbers mean something only together with their attributes.

slope <- stan_file("data { int N; vector[N] x; vector[N] y; } parameters { real b; } model { y ~ normal(b * x, 1); }")

test_that("a difftime is taken in the unit of the first batch", {
  batches <- lapply(1:3, function(seed) simulated(30, seed))
  timed <- function(i, unit, per_day) transform(batches[[i]], x = as.difftime(x * per_day, units = unit))
  belief <- brief(slope, timed(1, "days", 1))
  expect_refusal(add(belief, batches[[2]]), "x has plain numbers in the new data, but days in")
  expect_refusal(merge(belief, brief(slope, timed(3, "mins", 1440))), "x has mins in")
  belief <- add(belief, timed(2, "hours", 24))
  other <- brief(slope, as.list(timed(3, "mins", 1440)), like = belief)
  both <- merge(belief, other, engine = "embedded", quiet = TRUE)
  all <- do.call(rbind, batches)
  expect_regression(both, cbind(b = all$x), all$y)
  predicted <- predict(both, data.frame(x = as.difftime(1, units = "weeks")), engine = "embedded")
  expect_equal(predicted$mean, 7 * summary(both)$mean, tolerance = 0.03)

  design <- design_of(y ~ x, timed(1, "days", 1))
  expect_equal(batch_data(design, timed(2, "hours", 24))$X[, 2], batches[[2]]$x)
})

test_that("a column that scale() made with other numbers is refused, if the program reads it", {
  scaled <- function(seed, ...) {
    d <- simulated(30, seed)
    d$X <- scale(d$x, ...)
    d$z <- scale(d$z)
    d[c("X", "y", "z")]
  }
  belief <- brief(slope, scaled(1, 0.125, 2))
  expect_refusal(add(belief, scaled(2)), "in the new data, but numbers from scale() with another centre")
  expect_refusal(predict(belief, scaled(2)), "standardise it in the program")
  expect_refusal(merge(belief, brief(slope, scaled(2))), "X has numbers from scale()")
  both <- rbind(scaled(1, 0.125, 2), scaled(2, 0.125, 2))
  expect_regression(add(belief, scaled(2, 0.125, 2)), cbind(b = c(both$X)), both$y)
})

test_that("a factor of numbers gives labels to an index, and numbers to a real", {
  program <- stan_file(
    "data { int N; int J; array[N] int<lower=1, upper=J> ward; vector[N] dose; vector[N] y; }",
    "parameters { vector[J] a; } model { a ~ std_normal(); y ~ normal(a[ward] + dose, 1); }"
  )
  belief <- brief(program, data.frame(Ward = factor(c(205, 101, 205)), dose = factor(c(10, 10, 20)), y = c(13, 8, 23)))
  belief <- add(belief, data.frame(Ward = factor(c(2, 101)), dose = factor(0), y = c(4, -1)))
  expect_posterior(belief, c("a[205]" = 2, "a[101]" = -1, "a[2]" = 2), sqrt(1 / c(3, 3, 2)))
})
