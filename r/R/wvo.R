# Forms a first belief from a formula, a brmsfit or a Stan program. cmdstanr.R has the method for its fits.

wvo <- function(model, ...) UseMethod("wvo")

wvo.default <- function(model, ...) {
  misuse("the model must be a formula, a brmsfit, the path of a Stan program or a cmdstanr fit, not ", class(model)[1])
}

wvo.character <- function(model, data = list(), ..., dir = NULL, like = NULL, drop_missing = FALSE, quiet = FALSE) {
  settings <- check_settings(list(...), c(command_settings$fit, program_settings$fit))
  check_flags(drop_missing = drop_missing, quiet = quiet)
  if (!is_string(model) || !file.exists(model)) {
    misuse("there is no Stan program at ", listed(model), hint = "give the path of a file, or a formula without quotes")
  }
  if (!is.null(like)) {
    like <- as_belief(like)
    settings$like <- like$dir
    data <- in_units_of(like, data, settings$columns)
  }
  settings$drop_missing <- drop_missing
  in_directory(dir, tools::file_path_sans_ext(basename(model)), quiet, function(dir) {
    with_factors_as_labels(data, settings, function(settings) {
      take_step("fit", dir, settings, quiet, function(work) {
        batch <- program_batch(data, file.path(work, "data"))
        batch$settings$attach <- units_attachment(stated_units(data), work)
        list(args = c(absolute(model), batch$args), settings = batch$settings)
      })
    })
  })
}

# Returns fit(settings). A factor of numbers may fill a real variable, or hold the groups' own numbers, and only the
# executable can tell. Where it is neither, that asks for `levels`, and a factor has given that answer already.
with_factors_as_labels <- function(data, settings, fit) {
  tryCatch(fit(settings), stanwvo_refusal = function(e) {
    asked <- regmatches(e$hint, regexpr("(?<=levels: \\{)[^}]+(?=: any\\})", e$hint, perl = TRUE))
    factors <- if (is.data.frame(data)) Filter(is.factor, as.list(data))
    name <- setdiff(names(factors)[bare_name(names(factors)) %in% bare_name(asked)], names(settings$levels))[1]
    if (!is_string(name)) stop(e)
    levels <- if (is.ordered(factors[[name]])) levels(factors[[name]]) else "any"
    settings$levels <- c(settings$levels, stats::setNames(list(levels), name))
    with_factors_as_labels(data, settings, fit)
  })
}

wvo.formula <- function(model, data, family = NULL, prior = NULL, ..., dir = NULL, like = NULL, drop_groups = NULL,
                        ranges = NULL, knots = NULL, sample_prior = NULL, drop_unused_levels = TRUE,
                        drop_missing = FALSE, quiet = FALSE) {
  need_package("brms", "a formula")
  settings <- check_settings(list(...), command_settings$fit)
  check_flags(drop_unused_levels = drop_unused_levels, drop_missing = drop_missing, quiet = quiet)
  if (missing(data)) misuse("a formula needs data")
  data <- first_rows(model, data, drop_missing)
  choices <- list(
    family = family, prior = prior, drop_groups = drop_groups, ranges = checked_ranges(ranges), knots = knots,
    sample_prior = checked_sample_prior(sample_prior, prior), drop_unused_levels = drop_unused_levels
  )
  if (is.null(like)) {
    first <- learn_design(model, data, choices)
    if (!quiet) for (line in describe_design(first$design, data)) note(line)
    settings$groups <- dropped_parameters(first$design)
  } else {
    like <- as_belief(like)
    check_like(like, model, choices)
    if (nrow(data) == 0) refuse("the first batch has no rows")
    first <- list(design = like$design)
    settings$like <- like$dir
  }
  design <- first$design
  design$seen <- batch_extents(design, data)
  stem <- gsub("[^[:alnum:]_]", "", design$model$forms[[1]]$response)
  in_directory(dir, stem, quiet, function(dir) {
    take_step("fit", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
      batch <- write_batch(design, data, work, first$constants)
      list(
        args = c(write_text(design$program, file.path(work, "brms.stan")), batch$args),
        settings = c(batch$settings, design_settings(design, work))
      )
    })
  })
}

# Returns "yes", "no" or NULL. The priors of a brmsfit remember how it was sampled.
checked_sample_prior <- function(sample_prior, prior) {
  choice <- sample_prior %||% attr(prior, "sample_prior")
  if (is.logical(choice)) choice <- ifelse(choice, "yes", "no")
  if (identical(choice, "only")) refuse("with sample_prior = \"only\" the data do not count, so none can be kept")
  if (!is.null(choice) && !isTRUE(choice %in% c("yes", "no"))) misuse("sample_prior must be \"yes\" or \"no\"")
  choice
}

wvo.brmsformula <- wvo.formula

wvo.mvbrmsformula <- wvo.formula

wvo.brmsfit <- function(model, ...) {
  need_package("brms", "a brmsfit")
  if (inherits(model, "wvo_brmsfit")) no_old_data("wvo()", hint = "the belief that it came from can be updated")
  if (length(model$stanvars) > 0) refuse("stanvars cannot be carried", hint = hint_program)
  if (inherits(model, "brmsfit_multiple")) {
    refuse(
      "this fit pools ", model$nimp %||% "several", " imputed data sets, and holds only the first",
      hint = "form a belief from each with wvo(formula, data), update each, and pool their draws; do not merge them"
    )
  }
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
