# Forms a first belief from a formula, a brmsfit, a Stan program or a cmdstanr fit.

wvo <- function(model, ...) UseMethod("wvo")

wvo.default <- function(model, ...) {
  misuse("the model must be a formula, a brmsfit, the path of a Stan program or a cmdstanr fit, not ", class(model)[1])
}

wvo.character <- function(model, data = list(), ..., dir = tempfile(fileext = ".wvo"), like = NULL,
                          drop_missing = FALSE, quiet = FALSE) {
  settings <- check_settings(list(...), c(command_settings$fit, program_settings$fit))
  if (!is_string(model) || !file.exists(model)) {
    misuse("there is no Stan program at ", listed(model), hint = "give the path of a file, or a formula without quotes")
  }
  if (!is.null(like)) settings$like <- as_belief(like)$dir
  settings$drop_missing <- drop_missing
  take_step("fit", dir, settings, quiet, function(work) {
    list(args = c(absolute(model), data_file(data, file.path(work, "data"))))
  })
}

wvo.CmdStanFit <- function(model, data = NULL, ...) {
  with_workspace(function(work) {
    program <- write_text(model$code(), file.path(work, "model.stan"))
    data <- data %||% model$data_file() %||% list()
    wvo.character(program, if (identical(data, NA) || identical(data, NA_character_)) list() else data,
      draws = model$output_files(), ...
    )
  })
}

wvo.formula <- function(model, data, family = NULL, prior = NULL, ..., dir = tempfile(fileext = ".wvo"), like = NULL,
                        drop_groups = NULL, knots = NULL, drop_unused_levels = TRUE, drop_missing = FALSE,
                        quiet = FALSE) {
  need_package("brms", "a formula")
  settings <- check_settings(list(...), command_settings$fit)
  if (missing(data)) misuse("a formula needs data")
  data <- complete_rows(data, formula_variables(model, data), drop_missing)
  if (is.null(like)) {
    first <- learn_design(model, data, family, prior, knots, drop_unused_levels, drop_groups)
    if (!quiet) for (line in describe_design(first$design, data)) note(line)
    settings$groups <- dropped_parameters(first$design)
  } else {
    like <- as_belief(like)
    check_like(like, model, family, prior, knots, drop_groups)
    first <- list(design = like$design)
    settings$like <- like$dir
  }
  design <- first$design
  take_step("fit", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
    batch <- write_batch(design, data, work, first$constants)
    batch$args <- c(write_text(design$program, file.path(work, "brms.stan")), batch$args)
    batch$settings$attach <- write_text(to_json(design), file.path(work, "design"))
    batch
  })
}

wvo.brmsformula <- wvo.formula

wvo.mvbrmsformula <- wvo.formula

wvo.brmsfit <- function(model, ...) {
  need_package("brms", "a brmsfit")
  if (inherits(model, "wvo_brmsfit")) no_old_data("wvo()", hint = "the belief that it came from can be updated")
  if (length(model$stanvars) > 0) refuse("stanvars cannot be carried", hint = hint_program)
  if (identical(attr(model$prior, "sample_prior"), "only")) refuse("this fit has sampled only its prior")
  taken <- intersect(...names(), c("data", "family", "prior", "knots"))
  if (length(taken) > 0) misuse("a brmsfit brings its own ", taken[1], hint = "add more data with update()")
  data <- model$data
  attr(data, "terms") <- NULL
  control <- as.list(model$stan_args$control)
  control <- control[setdiff(intersect(names(control), c("adapt_delta", "max_treedepth")), ...names())]
  # The fit's factors have lost their unused levels already, if they were to.
  own <- list(prior = model$prior, knots = attr(data, "knots"), drop_unused_levels = FALSE)
  do.call(wvo.formula, c(list(model$formula, data), own, control, list(...)))
}
