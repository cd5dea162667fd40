# Opens the draws of some beliefs with posterior and cmdstanr, and runs loo on latest.csv.
# The last argument is the library that has cmdstanr.
arguments <- commandArgs(TRUE)
.libPaths(c(tail(arguments, 1), .libPaths()))
`%||%` <- function(x, y) if (is.null(x)) y else x # cmdstanr expects it of R, which has it from 4.4 on

report <- function(reader, belief, draws, name) {
  a <- posterior::extract_variable_matrix(draws, name)
  cat(sprintf("%s: %s has %d chains of %d, mean %.4f\n", reader, belief, ncol(a), nrow(a), mean(a)))
}

for (belief in head(arguments, -1)) {
  files <- Sys.glob(file.path(belief, "draws", "*.csv"))
  report("posterior", belief, posterior::as_draws_list(lapply(files, read.csv, comment.char = "#")), "a.1")
  report("cmdstanr", belief, cmdstanr::as_cmdstan_fit(files)$draws(), "a[1]")
}

latest <- read.csv("latest.csv", comment.char = "#")
for (name in c("wvo_log_lik", "log_lik")) {
  log_lik <- as.matrix(latest[startsWith(names(latest), paste0(name, "."))])
  result <- loo::loo(log_lik, r_eff = loo::relative_eff(exp(log_lik), latest$chain__))
  cat(sprintf("R loo of %s: %f\n", name, result$estimates["elpd_loo", "Estimate"]))
}
