# Predictions for new rows.

predict.wvo_belief <- function(object, newdata, ..., summary = TRUE) {
  if (missing(newdata)) no_old_data("without newdata, predict()")
  if (is.null(check_current(object)$design)) return(predict_program(object, newdata, summary, ...))
  args <- list(...)
  if (!is.null(dropped_names(object$design))) { # then every level is a new one
    args <- utils::modifyList(list(allow_new_levels = TRUE), args)
    args$sample_new_levels <- "gaussian"
  }
  fit <- predicting_fit(object, blank_groups = TRUE)
  do.call(function(...) stats::predict(fit, newdata = newdata, summary = summary, ...), args)
}

predict_program <- function(belief, newdata, summary, ...) {
  settings <- check_settings(list(...), command_settings$predict)
  with_workspace(function(work) {
    result <- file.path(work, "result.csv")
    args <- c(data_file(newdata, file.path(work, "newdata")), "--output", result, settings_args(settings, work))
    run(c("predict", belief$dir, args, if (summary) "--summary"), reword = function(m) without_workspace(m, work))
    check_current(belief)
    if (summary) return(utils::read.csv(result, check.names = FALSE, na.strings = "", encoding = "UTF-8"))
    draws <- read_stan_csv(result)
    chains <- lapply(split(seq_len(nrow(draws)), draws[, "chain__"]), function(rows) draws[rows, , drop = FALSE])
    stack_chains(chains, !endsWith(colnames(draws), "__"))
  })
}
