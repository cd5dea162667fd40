# Forms a first belief from a formula, a brmsfit or a Stan program. cmdstanr.R has the method for its fits.

wvo <- function(model, ...) {
  if ("formula" %in% ...names()) return(eval.parent(with_formula_as_model(match.call())))
  UseMethod("wvo")
}

# brm() calls its model `formula`. Whatever R has then taken for `model` is the next argument.
with_formula_as_model <- function(call) {
  names(call)[names(call) == "model"] <- ""
  names(call)[names(call) == "formula"] <- "model"
  call
}

wvo.default <- function(model, ...) {
  misuse("the model must be a formula, a brmsfit, the path of a Stan program or a cmdstanr fit, not ", class(model)[1])
}

wvo.character <- function(model, data = list(), ..., dir = NULL, like = NULL, drop_missing = NULL, quiet = FALSE) {
  label <- data_label(substitute(data), data)
  settings <- check_settings(list(...), c(command_settings$fit, program_settings$fit))
  check_flags(quiet = quiet)
  check_program(model)
  if (!is.null(like)) {
    like <- check_continuable(as_belief(like))
    settings$like <- like$dir
    data <- in_units_of(like, data, settings$columns)
  }
  settings$drop_missing <- drops_missing(drop_missing)
  in_directory(dir, tools::file_path_sans_ext(basename(model)), quiet, function(dir) {
    with_factors_as_labels(data, settings, function(settings) {
      take_step("fit", dir, settings, quiet, function(work) {
        batch <- program_batch(data, data_path(work, label))
        batch$settings$attach <- units_attachment(stated_units(data), settings$drop_missing, work)
        list(args = c(absolute(model), batch$args), settings = batch$settings)
      })
    })
  })
}

check_program <- function(path) {
  if (!is_string(path) || !file.exists(path)) {
    misuse("there is no Stan program at ", listed(path), hint = "give the path of a file, or a formula without quotes")
  }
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
                        drop_missing = NULL, quiet = FALSE) {
  need_package("brms", "a formula")
  for (name in intersect(...names(), c("stanvars", "data2"))) cannot_carry(name)
  settings <- check_settings(list(...), command_settings$fit)
  check_flags(drop_unused_levels = drop_unused_levels, quiet = quiet)
  if (missing(data)) misuse("a formula needs data")
  label <- data_label(substitute(data), data)
  drop_missing <- drops_missing(drop_missing)
  data <- first_rows(model, data, drop_missing)
  choices <- list(
    family = family, prior = prior, drop_groups = drop_groups, ranges = checked_ranges(ranges), knots = knots,
    sample_prior = checked_sample_prior(sample_prior, prior), drop_unused_levels = drop_unused_levels
  )
  check_data_count(choices$sample_prior)
  if (is.null(like)) {
    first <- learn_design(model, data, choices)
    if (!quiet) for (line in describe_design(first$design, data)) note(line)
    settings$groups <- dropped_parameters(first$design)
  } else {
    like <- check_continuable(as_belief(like))
    check_like(like, model, choices)
    if (nrow(data) == 0) refuse("the first batch has no rows")
    first <- list(design = like$design)
    settings$like <- like$dir
  }
  design <- with_first_rows(first$design, data, drop_missing)
  values <- c(batch_data(design, data), first$constants)
  chains <- if (is.null(like)) fit_chains(attr(model, "stanwvo_fit"), first, data, quiet)
  in_directory(dir, response_stem(design$model$forms[[1]]$response), quiet, function(dir) {
    take_step("fit", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
      batch <- write_batch(design, data, values, data_path(work, label))
      list(
        args = c(write_text(design$program, file.path(work, "brms.stan")), batch$args),
        settings = c(batch$settings, design_settings(design, work), list(draws = write_chains(chains, work)))
      )
    })
  })
}

response_stem <- function(response) gsub("[^[:alnum:]_]", "", response)

# Returns "yes", "no", "only" or NULL. The priors of a brmsfit remember how it was sampled.
checked_sample_prior <- function(sample_prior, prior) {
  choice <- sample_prior %||% attr(prior, "sample_prior")
  if (is.logical(choice)) choice <- ifelse(choice, "yes", "no")
  if (!is.null(choice) && !isTRUE(choice %in% c("yes", "no", "only"))) {
    misuse("sample_prior must be \"yes\", \"no\" or \"only\"")
  }
  choice
}

check_data_count <- function(sample_prior) {
  if (identical(sample_prior, "only")) {
    refuse("with sample_prior = \"only\" the data do not count, so none can be kept", hint = hint_sync)
  }
}

wvo.brmsformula <- wvo.formula

wvo.mvbrmsformula <- wvo.formula

wvo.brmsfit <- function(model, ...) {
  need_package("brms", "a brmsfit")
  if (inherits(model, "wvo_brmsfit")) no_refit(model, "wvo()", "the belief that it came from can be updated")
  if (length(model$stanvars) > 0) cannot_carry("stanvars")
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
  if (all(data[["Intercept"]] == 1)) data[["Intercept"]] <- NULL # brms has added it, and will again
  control <- as.list(model$stan_args$control)
  control <- control[setdiff(intersect(names(control), c("adapt_delta", "max_treedepth")), ...names())]
  if ("control" %in% ...names()) control <- NULL
  # The fit's factors have lost their unused levels already, if they were to.
  own <- list(prior = model$prior, knots = attr(data, "knots"), drop_unused_levels = FALSE)
  formula <- structure(model$formula, stanwvo_fit = model) # for its draws
  do.call(wvo.formula, c(list(formula, data), own, control, list(...)))
}
