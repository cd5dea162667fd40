# Beliefs from Stan programs.

test_that("a belief is updated, merged and undone, and an object that is out of date raises", {
  dir <- file.path(withr::local_tempdir(), "a coin.wvo")
  first <- brief(coin(), list(y = c(1, 1, 0, 1)), dir = dir)
  aside <- add(first, data.frame(y = c(TRUE, TRUE)), dir = tempfile())
  expect_coin(aside, 5, 1)
  second <- add(first, list(y = c(0, 0, 0, 0, 0)))
  expect_coin(second, 3, 6)
  expect_output(print(second), "9 rows in 2 batches")
  for (use in list(print, summary, posterior::as_draws, undo, function(b) add(b, list(y = 1)))) {
    expect_error(use(first), "read_wvo", class = "stanwvo_stale")
  }

  both <- merge(second, brief(coin(), list(y = rep(1, 7))), engine = "embedded", quiet = TRUE)
  expect_equal(basename(both$dir), "a coin-merged.wvo")
  expect_coin(both, 10, 6)
  expect_error(undo(second, 2), "undo(belief, to = 2)", fixed = TRUE, class = "stanwvo_usage")
  for (use in list(print, summary, posterior::as_draws)) {
    expect_error(use(second, variable = "p"), "takes no argument variable", class = "stanwvo_usage")
  }
  expect_coin(undo(second), 3, 1)
  expect_equal(dim(posterior::as_draws_array(first)), c(600, 2, 2))
  expect_equal(mean(posterior::as_draws_df(first)$p), summary(first)$mean, tolerance = 1e-6)

  expect_coin(undo(add(add(aside, list(y = c(1, 0, 1))), list(y = c(0, 0))), to = 2), 5, 1)

  expect_equal(predict(both, list(N = 2), engine = "embedded")$mean, rep(12 / 20, 2), tolerance = 0.1)
  flips <- predict(both, list(N = 2), engine = "embedded", summary = FALSE)
  expect_equal(posterior::variables(flips), c("y[1]", "y[2]"))
})

test_that("without a directory, each belief gets a lasting one of its own", {
  need_executable()
  withr::local_dir(withr::local_tempdir())
  file.copy(coin(), "coin.stan")
  first <- brief("coin.stan", list(y = c(1, 1, 0)), dir = NULL)
  expect_refusal(brief("coin.stan", list(y = 2), dir = NULL), "upper bound")
  second <- brief("coin.stan", list(y = c(0, 0)), dir = NULL)
  expect_equal(c(first$dir, second$dir), file.path(normalizePath("."), c("coin.wvo", "coin-2.wvo")))
  expect_coin(first, 2, 1)
  need_brms()
  expect_equal(basename(brief(y ~ 1, simulated(5, 1), dir = NULL)$dir), "y.wvo")
})

test_that("numbers, shapes and labels reach Stan as they are", {
  program <- stan_file(
    "data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] y; matrix[2, 3] m; array[2] vector[3] v; }",
    "parameters { vector[J] a; } model { a ~ normal(m[1, 1] * v[1, 1], 1); y ~ normal(a[g], 1); }"
  )
  m <- matrix(c(0, 0.1 + 0.2, pi, 1 / 3, 1e-300, 2^53 - 1), 2)
  batch <- data.frame(g = factor(c("z", "a, \"b\"", "z"), c("z", "a, \"b\"")), y = c(3, -2, 3))
  belief <- brief(program, batch, constants = list(m = m, v = list(m[1, ], m[2, ])))
  stored <- jsonlite::read_json(file.path(belief$dir, "data.json"), simplifyVector = TRUE)
  expect_identical(stored[c("m", "v")], list(m = m, v = m))
  expect_posterior(belief, c("a[z]" = 2, "a[a, \"b\"]" = -1), sqrt(1 / c(3, 2)))
  expect_refusal(add(belief, list(g = factor("z"), y = 1)), "factor")
})

test_that("the executable's verdicts are conditions of their own", {
  refusal <- expect_error(brief(coin(), list(y = 2)), "upper bound", class = "stanwvo_refusal")
  expect_s3_class(refusal, "stanwvo_error")
  expect_error(brief(coin(), list(y = 1), adapt_delta = 2), "`adapt_delta` is 2", class = "stanwvo_usage")
  expect_error(brief(coin(), list(y = 1), backend = "rstan"), "use engine", class = "stanwvo_usage")
  gap <- data.frame(y = c(1, NA, 0), id = 1:3)
  expect_warning(warned <- brief(coin(), gap, drop_missing = TRUE), "1 of 3 rows", class = "stanwvo_warning")
  expect_output(print(warned), "warning .*1 of 3 rows")
  expect_refusal(brief(coin(), gap, drop_missing = TRUE, strict = TRUE), "`strict` allows no warning")

  line <- stan_file(
    "data { int N; vector[N] x; vector[N] y; } parameters { real a; real b; } model { y ~ normal(a + b * x, 1); }"
  )
  failure <- expect_error(suppressWarnings(brief(line, simulated(50, 1), size = 1)), class = "stanwvo_check_failed")
  expect_type(failure$hint, "character")

  withr::local_options(stanwvo.executable = tempfile())
  expect_error(read_wvo("any"), "^[^\n]*go install[^\n]*$", class = "stanwvo_not_installed")
})

test_that("a question has its code and its answers, and a hint that can be pasted", {
  program <- stan_file(
    "data { int N; vector[N] x; vector[N] y; } transformed data { real centre = log_sum_exp(x); }",
    "parameters { real b; } model { y ~ normal(b * (x - centre), 1); }"
  )
  batches <- list(simulated(41, 1), simulated(40, 2, shift = 1))
  belief <- brief(program, batches[[1]])
  asked <- expect_error(add(belief, batches[[2]]), class = "stanwvo_question")
  expect_s3_class(asked, "stanwvo_refusal")
  expect_equal(asked$code, "summary")
  expect_equal(asked$answers$word, "hold")
  expect_no_match(asked$hint, "--")
  answer <- eval(str2lang(regmatches(asked$hint, regexpr("(?<=answer = )c\\(.*\\)", asked$hint, perl = TRUE))))
  expect_equal(answer, setNames("hold", asked$answers$key))
  belief <- suppressWarnings(add(belief, batches[[2]], answer = answer))
  both <- do.call(rbind, batches)
  expect_regression(belief, cbind(b = both$x - log(sum(exp(batches[[1]]$x)))), both$y)
  expect_output(print(belief), "\naccuracy [^\n]*log_sum_exp")
  flags <- "pass --answer 'a:it'\\''s=b' or --answer c=d"
  expect_equal(in_r_terms(flags), "pass answer = c(\"a:it's\" = \"b\") or answer = c(c = \"d\")")
  expect_error(add(belief, both, answer = "hold"), "must name its questions", class = "stanwvo_usage")
})

test_that("dates in a list show a gap in a series", {
  program <- stan_file(
    "data { int T; vector[T] y; } parameters { real r; }",
    "model { r ~ std_normal(); for (t in 2:T) y[t] ~ normal(r * y[t - 1], 1); }"
  )
  days <- function(from, seed) list(y = simulated(30, seed)$x, day = as.Date(from) + 0:29)
  belief <- add(brief(program, days("2025-01-01", 1)), days("2025-01-31", 2))
  expect_equal(expect_error(add(belief, days("2025-06-01", 3)), class = "stanwvo_question")$code, "gap")
})

test_that("an interrupt stops the children, and changes nothing", {
  skip_on_os("windows")
  belief <- brief(coin(), list(y = c(1, 0)))
  script <- sprintf(
    "update(stanwvo::read_wvo(%s), list(y = 1), engine = 'embedded', iter_warmup = 1e6, chains = 50)",
    quoted(belief$dir)
  )
  session <- processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", script),
    env = c("current", R_TESTS = "", STANWVO_EXECUTABLE = find_executable()), cleanup_tree = TRUE
  )
  children <- list()
  while (length(children) < 2 && session$is_alive()) { # the executable, and a worker of its engine
    Sys.sleep(0.05)
    children <- tryCatch(ps::ps_children(session$as_ps_handle(), recursive = TRUE), error = function(e) list())
    children <- Filter(function(p) identical(try(ps::ps_name(p), silent = TRUE), "stanwvo"), children)
  }
  expect_gte(length(children), 2)
  session$interrupt()
  session$wait()
  running <- function(p) ps::ps_is_running(p) && ps::ps_status(p) != "zombie"
  expect_false(any(vapply(children, running, NA)))
  expect_coin(belief, 1, 1)
})

test_that("the copies of a killed session's data are removed by the next call, and those of a live one are not", {
  script <- "stanwvo:::with_workspace(function(work) { writeLines(work); flush(stdout()); Sys.sleep(600) })"
  session <- processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", script),
    stdout = "|", env = c("current", R_TESTS = "", TMPDIR = dirname(tempdir())), cleanup_tree = TRUE
  )
  work <- character()
  while (length(work) == 0 && session$is_alive()) {
    session$poll_io(1000)
    work <- session$read_output_lines()
  }
  withr::defer(unlink(dirname(work), recursive = TRUE))
  with_workspace(identity)
  expect_true(dir.exists(work))
  session$kill()
  with_workspace(identity)
  expect_false(dir.exists(work))
})

test_that("a cmdstanr fit brings its program, data and draws", {
  sampled <- brief(coin(), list(y = c(1, 1, 1, 0)))
  beside <- withr::local_tempdir()
  elsewhere <- withr::local_tempdir(pattern = "with a space")
  write_text(c(readLines(coin())[1], "#include <parts/model.stan> // the rest"), file.path(beside, "first.stan"))
  dir.create(file.path(elsewhere, "parts"))
  write_text(readLines(coin())[2], file.path(elsewhere, "parts/model.stan"))
  files <- vapply(Sys.glob(file.path(sampled$dir, "draws", "*.csv")), function(file) {
    flags <- sprintf("# stancflags = --include-paths=%s,%s --name=coin_model", beside, elsewhere)
    write_text(c(flags, readLines(file)), file.path(beside, basename(file)))
  }, "")
  # cmdstanr is in no Debian release, so this has just the three methods that are used.
  fit <- structure(class = c("CmdStanMCMC", "CmdStanFit"), list(
    code = function() "#include first.stan", data_file = function() write_text("{\"y\": [1, 1, 1, 0]}", tempfile()),
    output_files = function() files
  ))
  expect_identical(posterior::as_draws_df(brief(fit, seed = 2))$p, posterior::as_draws_df(sampled)$p)
})
