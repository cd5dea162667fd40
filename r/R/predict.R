# Predictions for new rows.

predict.wvo_belief <- function(object, newdata, ..., summary = TRUE) {
  if (missing(newdata)) no_old_data("without newdata, predict()")
  check_flags(summary = summary)
  if (!has_formula(check_current(object))) {
    return(predict_program(object, newdata, data_label(substitute(newdata), newdata), summary, ...))
  }
  args <- list(...)
  check_settings(args, brms_predict_arguments())
  if (!is.null(dropped_names(object$design))) { # then every level is a new one
    args <- utils::modifyList(list(allow_new_levels = TRUE), args)
    args$sample_new_levels <- "gaussian"
  }
  fit <- predicting_fit(object, blank_groups = TRUE)
  do.call(function(...) stats::predict(fit, newdata = newdata, summary = summary, ...), args)
}

# brms passes over any argument that none of its functions takes.
brms_predict_arguments <- function() {
  need_package("brms", "a belief from a formula")
  functions <- c("predict.brmsfit", "posterior_predict.brmsfit", "prepare_predictions.brmsfit", "validate_newdata")
  taken <- each(functions, function(name) names(formals(asNamespace("brms")[[name]])))
  setdiff(taken, c("object", "x", "newdata", "summary", "..."))
}

predict_program <- function(belief, newdata, label, summary, ...) {
  settings <- check_settings(list(...), command_settings$predict)
  with_workspace(function(work) {
    result <- file.path(work, "result.csv")
    batch <- program_batch(in_units_of(belief, newdata, settings$columns), data_path(work, label))
    args <- c(batch$args, "--output", result, settings_args(with_implied(settings, batch$settings), work))
    run(c("predict", belief$dir, args, if (summary) "--summary"), reword = function(m) without_workspace(m, work))
    check_current(belief)
    if (summary) return(utils::read.csv(result, check.names = FALSE, na.strings = "", encoding = "UTF-8"))
    draws <- read_stan_csv(result)
    chains <- lapply(split(seq_len(nrow(draws)), draws[, "chain__"]), function(rows) draws[rows, , drop = FALSE])
    stack_chains(chains, !endsWith(colnames(draws), "__"))
  })
}
