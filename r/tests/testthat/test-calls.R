test_that("what cannot be carried is refused by name", {
  refused <- c(
    "y ~ I(x - median(x))" = "median(x) in I(x - median(x))",
    "y ~ cut(x, 3)" = "cut(x, 3)",
    "rank(y) ~ x" = "rank(y)",
    "y ~ x + (1 + I(x / mad(x)) | g)" = "mad(x)",
    "y ~ gp(x)" = "Gaussian process",
    "y ~ x + ar(time)" = "autocorrelation",
    "y | mi() ~ x" = "latent value",
    "y ~ me(x, z)" = "latent value",
    "y ~ s(scale(x))" = "scale(x) in s(scale(x))",
    "y ~ s(x, by = mean(z))" = "anew for each batch",
    "y | weights(w, scale = TRUE) ~ x" = "weights(w, scale = TRUE)",
    "y | trunc(lb = min(y)) ~ x" = "min(y)",
    "as.numeric(factor(y)) ~ x" = "factor(y)",
    "factor(y, labels = c(1, 2)) ~ x" = "anew for each batch",
    "y ~ factor(x > 0)" = "x > 0",
    "y ~ (1 | gr(g, by = f))" = "`by`",
    "y ~ (1 | gr(g, f))" = "`by`",
    "y ~ (1 | gr(g, cov = A))" = "`cov`",
    "y ~ d$x" = "d$x",
    "~x" = "two sides"
  )
  for (text in names(refused)) expect_refusal(formula_uses(str2lang(text)), refused[[text]])
})

test_that("no place in a formula can call a function that is not listed", {
  places <- c(
    "%s ~ x", "y ~ %s", "y ~ log(%s)", "y | %s ~ x", "y | trials(%s) ~ x", "y | cens(c, %s) ~ x", "y ~ (%s | g)",
    "y ~ (1 | %s)", "y ~ (1 | %s | g)", "y ~ (1 | g:%s)", "y ~ (1 | gr(g, id = %s))", "y ~ (1 | mm(g, %s))",
    "y ~ s(x, k = %s)", "y ~ mo(%s)", "y ~ cs(%s)", "y ~ poly(x, %s)", "y ~ factor(x, labels = %s)", "factor(%s) ~ x"
  )
  calls <- c(
    "stop()", "base::stop()", "splines::stop()", "(stop)()", "(function() 1)()", "log(x)(1)", "{x}", "`stop()`",
    "\"a\\\"; stop(); \\\"\"", "c(`stop()` = 1)"
  )
  for (text in outer(places, calls, sprintf)) {
    expect_error(formula_uses(str2lang(text)), class = "stanwvo_refusal", label = text)
  }
})

test_that("each variable gets its roles", {
  roles <- roles_by_name(formula_uses(log(y) | cens(c, y2) + trials(n) ~ s(x) + mo(k) + factor(f) + (x | p | g:h)))
  expect_equal(roles, list(
    y = "response", c = "code", y2 = "limit", n = "count", x = c("smooth", "predictor"), k = "monotonic",
    f = "discrete", g = "group", h = "group"
  ))
})
