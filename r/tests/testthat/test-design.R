first <- simulated(60, 1)
later <- simulated(25, 2, shift = 2)

test_that("polynomials and splines keep the first batch's bases", {
  data <- batch_data(design_of(y ~ poly(scale(x), 2) + splines::ns(z, 3), first), later)
  expected <- cbind(1, predict(poly(first$x, 2), later$x), predict(splines::ns(first$z, 3), later$z))
  expect_equal(data$X, unname(expected), tolerance = 1e-12)
})

test_that("factors keep their levels and contrasts, whatever a batch has and however it orders them", {
  coded <- transform(first, f = factor(f, c("c", "a", "b")))
  contrasts(coded$f) <- contr.sum(3)
  design <- design_of(y ~ f + factor(k), coded)
  batch <- data.frame(y = 1:2, f = factor(c("b", "a"), c("b", "z", "a")), k = c(4, 4))
  expect_equal(batch_data(design, batch)$X, rbind(c(1, -1, -1, 0, 0, 1), c(1, 0, 1, 0, 0, 1)))
  expect_refusal(batch_data(design, transform(batch, f = "d")), "f has the level \"d\"")
  expect_refusal(batch_data(design, transform(batch, k = 5)), "k has the level \"5\"")
  withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
  expect_refusal(batch_data(design, batch), "no longer makes X")
})

test_that("a factor whose labels are numbers may come back as numbers, and the reverse", {
  design <- design_of(y ~ f + factor(k), transform(first, f = factor(f, labels = c("01", "2.50", "1e+05"))))
  wanted <- rbind(c(1, 0, 0, 0, 0, 1), c(1, 1, 0, 1, 0, 0), c(1, 0, 1, 0, 0, 0))
  expect_equal(batch_data(design, data.frame(y = 0, f = c(1, 2.5, 1e5), k = factor(c(4, 2, 1))))$X, wanted)
})

test_that("room can be left for a level that the first batch lacks", {
  declared <- transform(first, f = factor(f, c("a", "b", "c", "d")))
  expect_refusal(design_of(y ~ f, declared, drop_unused_levels = FALSE), "coefficient of fd, and its prior is flat")
  design <- design_of(y ~ f, declared, prior = brms::prior(normal(0, 1)), drop_unused_levels = FALSE)
  expect_equal(batch_data(design, data.frame(y = 0, f = "d"))$X, cbind(1, 0, 0, 1))
})

test_that("categories, thresholds and monotonic steps are those of the first batch", {
  binary <- design_of(answer ~ mo(k), transform(first, answer = ifelse(y > 1, "yes", "no")), brms::bernoulli())
  expect_equal(batch_data(binary, data.frame(answer = "yes", k = 3))[c("Y", "Xmo_1")], list(Y = 1, Xmo_1 = 2))

  ordinal <- design_of(k ~ x, first, brms::cumulative())
  expect_refusal(batch_data(ordinal, data.frame(k = 5, x = 0)), "k has the level \"5\"")
  roomy <- design_of(k | thres(4) ~ x, first, brms::cumulative())
  expect_equal(batch_data(roomy, data.frame(k = 5, x = 0))$Y, 5)

  expect_equal(batch_data(design_of(f ~ x, first, brms::categorical()), data.frame(f = "c", x = 0))$Y, 3)
})

test_that("a smooth keeps its basis, also on a machine that builds it with other signs", {
  design <- design_of(y ~ s(z), first)
  own <- brms::standata(brms::brm(y ~ s(z), first, empty = TRUE), newdata = later)
  expect_equal(batch_data(design, later)$Zs_1_1, unname(own$Zs_1_1), tolerance = 1e-9, ignore_attr = TRUE)

  design$checksums$Zs_1_1[3:4] <- -design$checksums$Zs_1_1[3:4]
  expect_equal(batch_data(design, later)$Zs_1_1[, 1:2], own$Zs_1_1[, 1:2] %*% diag(c(1, -1)), tolerance = 1e-9)
  design$checksums$Zs_1_1[3] <- 2 * design$checksums$Zs_1_1[3]
  expect_refusal(batch_data(design, later), "no longer makes Zs_1_1")
})

test_that("the design holds no outcome", {
  outcomes <- transform(first, y = 1000 + y, upper = 2000 + y, status = rep(c("none", "interval"), 30))
  design <- design_of(y | cens(status, upper) ~ s(x) + z, outcomes)
  numbers <- rapply(design, identity, "numeric", how = "unlist")
  expect_true(all(first$x %in% numbers))
  expect_false(any(numbers > 990 & numbers < 2010))
})

test_that("a batch in another form is refused", {
  dated <- transform(first, day = as.Date("2025-01-01") + 1:60)
  dated$z <- scale(dated$z)
  design <- design_of(log(y + 5) ~ day + z + sqrt(x + 5), dated)
  expect_equal(batch_data(design, dated)$X[, 2], as.double(dated$day))
  changed <- function(...) batch_data(design, modifyList(dated, list(...)))
  expect_refusal(changed(day = as.POSIXct(dated$day)), "day has times, but in the first batch it had dates")
  expect_refusal(changed(z = scale(first$z + 1)), "z has numbers that scale() made with")
  expect_refusal(changed(x = as.character(dated$x)), "x has text")
  expect_refusal(changed(x = c(0, -6, dated$x[-(1:2)])), "not finite in row 2")
  expect_refusal(changed(y = c(-5, dated$y[-1])), "not finite in row 1")
})

test_that("a row with a missing value is never dropped in silence", {
  gaps <- transform(first, f = replace(f, c(3, 9), NA), z = NA)
  need_brms()
  expect_refusal(first_rows(y ~ f, gaps, FALSE), "2 rows with a missing value in f: 3, 9")
  expect_message(kept <- first_rows(y ~ f, gaps, TRUE), "left out 2 rows", class = "stanwvo_note")
  expect_equal(kept$y, first$y[-c(3, 9)])
  expect_refusal(wvo(y ~ poly(x, degree), first), "no column degree")
  expect_refusal(suppressWarnings(wvo(y ~ sqrt(x), first)), paste("not finite in row", which(first$x < 0)[1]))
})

test_that("families that need more than rows are refused", {
  need_brms()
  expect_refusal(design_of(y ~ x, first, suppressMessages(brms::mixture(gaussian, gaussian))), "\"mixture\"")
})

test_that("a stranger's design runs no code", {
  design <- design_of(y ~ scale(x) + f, first)
  witness <- tempfile()
  code <- sprintf("file.create(%s)", quoted(witness))
  form <- design$model$forms[[1]]
  forms <- list(
    list(formula = list(text = paste("y ~ x +", code))), list(formula = list(text = paste("y ~ x;", code))),
    list(formula = list(decomp = code)), list(family = list(family = "custom")), list(family = list(link = code)),
    list(response = code), list(formula = list(text = "y ~ x + elsewhere"))
  )
  forged <- c(
    lapply(forms, function(change) within(design, model$forms[[1]] <- modifyList(form, change))),
    list(
      within(design, model$forms[[1]]$parameters <- list(list(text = paste("sigma ~", code)))),
      within(design, model$forms[[1]]$fixed <- list(sigma = code)),
      within(design, held[["scale(x)"]] <- code),
      within(design, followed$inputs$column_x <- code),
      within(design, followed$terms[[1]]$code <- code),
      within(design, variables$f$levels[1] <- sprintf("a:mo(%s)", code))
    )
  )
  for (one in forged) expect_refusal(batch_data(read_design(to_json(one), "theirs"), later), "design of theirs")
  expect_false(file.exists(witness))
  expect_null(read_design("another program's text", "theirs"))
})

test_that("labels come back as they went, and no two are alike but for case", {
  labels <- c("a", "A", "NA", "", " a", "007", "7", "Total", "Z\u00fcrich", "<^%41>", "a\nb")
  expect_identical(decode_label(encode_label(labels)), labels)
  expect_false(anyDuplicated(tolower(encode_label(labels))) > 0)
  expect_identical(c(as_label(1e5), as_label(100000L), as_label(factor(1e5))), rep("100000", 3))
})
