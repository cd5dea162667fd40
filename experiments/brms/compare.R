# Compares beliefs that the R package forms in batches with brms's own program on all the data.
#
#   Rscript experiments/brms/compare.R [CASE...]
#
# It needs the package stanwvo and its executable, and a CmdStan in $CMDSTAN. The reference uses nothing of
# stanwvo: brms writes its program and data, CmdStan samples it, and rstan and brms read the draws. The exit
# status is 1 if a mean is further from the reference than the limit.
suppressPackageStartupMessages({
  library(brms)
  library(stanwvo)
})
options(warn = 1)

limit <- 0.1 # sds
draws <- 5000 # in each of four chains, for a Monte Carlo error well below the limit
rows <- 150 # in each batch

# Each batch has its predictor shifted, and ten groups of which five are new.
batch <- function(i, outcome, shift) {
  set.seed(0)
  effects <- matrix(rnorm(40, sd = c(0.8, 0.4)), ncol = 2, byrow = TRUE)
  set.seed(i)
  d <- data.frame(
    x = runif(rows, -2, 2) + shift * (i - 1), f = sample(if (i == 2) c("b", "c") else c("a", "b", "c"), rows, TRUE),
    group = sample(5 * (i - 1) + 1:10, rows, TRUE), n = rpois(rows, 8) + 1, id = (i - 1) * rows + seq_len(rows)
  )
  d$g <- paste0("site", 21 - d$group) # so that new groups sort before old ones
  d$y <- outcome(d, effects[d$group, ])
  d
}

slopes <- function(d, u) rnorm(rows, 1 + u[, 1] + (0.5 + u[, 2]) * d$x)
cases <- list(
  level = list(model = y ~ x + f, outcome = function(d, u) rnorm(rows, d$x + (d$f == "b") - (d$f == "c"))),
  groups = list(model = y ~ x + (1 + x | g), outcome = slopes),
  scaled = list(
    model = scale(y) ~ scale(x) * f + I(scale(x)^2) + (scale(x) | g), shift = 1.5,
    outcome = function(d, u) 50 + 9 * slopes(d, u) + d$x^2
  ),
  smooth = list(
    model = y ~ s(x), outcome = function(d, u) rnorm(rows, sin(2 * d$x), 0.5), adapt_delta = 0.95, shift = 0.1
  ),
  trials = list(
    model = y | trials(n) ~ x, family = binomial(), outcome = function(d, u) rbinom(rows, d$n, plogis(d$x - 0.5))
  ),
  each_row = list(
    model = y ~ x + (1 | id), family = poisson(), drop_groups = "id",
    outcome = function(d, u) rpois(rows, exp(1 + 0.4 * d$x + rnorm(rows, sd = 0.6)))
  ),
  merge = list(model = y ~ x + (1 + x | g), outcome = slopes)
)

reference <- function(name, case, batches) {
  all <- do.call(rbind, batches)
  own <- if (name == "smooth") batches[[1]] else all # a basis is that of the first batch
  fit <- brm(case$model, own, family = case$family, empty = TRUE)
  data <- unclass(standata(fit, newdata = all))
  path <- file.path(tempdir(), name)
  writeLines(stancode(fit), paste0(path, ".stan"))
  rstan::stan_rdump(names(data), paste0(path, ".R"), envir = list2env(data))
  processx::run("make", c("-C", Sys.getenv("CMDSTAN"), path))
  files <- sprintf("%s-%d.csv", path, 1:4)
  for (chain in 1:4) {
    processx::run(path, c(
      "sample", paste0("num_samples=", draws), "adapt", paste0("delta=", case$adapt_delta), paste0("id=", chain),
      "random", "seed=99", "data", paste0("file=", path, ".R"), "output", paste0("file=", files[chain])
    ))
  }
  fit$fit <- rstan::read_stan_csv(files)
  posterior::summarise_draws(as_draws_array(rename_pars(fit)), mean = mean, sd = sd)
}

in_batches <- function(name, case, batches) {
  start <- function(data, ...) {
    wvo(case$model, data, case$family, ...,
      dir = tempfile(), engine = "embedded", adapt_delta = case$adapt_delta, quiet = TRUE
    )
  }
  step <- function(verb, ...) verb(..., engine = "embedded", quiet = TRUE)
  first <- start(batches[[1]], drop_groups = case$drop_groups)
  if (name == "merge") {
    other <- step(update, start(batches[[3]], like = first), batches[[2]])
    return(step(merge, first, other, iter_sampling = draws))
  }
  step(update, step(update, first, batches[[2]]), batches[[3]], iter_sampling = draws)
}

compare <- function(name) {
  case <- modifyList(list(family = gaussian(), adapt_delta = 0.8, shift = 0.2), cases[[name]])
  batches <- lapply(1:3, batch, case$outcome, case$shift)
  belief <- in_batches(name, case, batches)
  found <- summary(belief)
  wanted <- as.data.frame(reference(name, case, batches))
  wanted <- wanted[match(found$variable, wanted$variable), ]
  shift <- abs(found$mean - as.vector(wanted$mean)) / as.vector(wanted$sd)
  cat(sprintf(
    "| %s | `%s` | %d | %d | %.3f (%s) | %.1f%% |\n", name, deparse1(case$model), belief$shown$virtual$count,
    nrow(found), max(shift), found$variable[which.max(shift)], 100 * max(abs(found$sd / as.vector(wanted$sd) - 1))
  ))
  isTRUE(max(shift) <= limit)
}

cat("| Case | Formula | Kept | Variables | Worst mean, in sds | Worst sd |\n|---|---|---|---|---|---|\n")
chosen <- commandArgs(trailingOnly = TRUE)
quit(status = !all(vapply(if (length(chosen) > 0) chosen else names(cases), compare, NA)))
