# The design: all that brms derived from the first batch. It is kept as the belief's attachment, in JSON. Later
# batches add only to `seen`, and to the levels of an ordered response. The executable keeps the labels of groups.
#
#   model, program, priors   the formulas and families; the program (program.R, bounds.R); its priors, to be shown
#   variables, responses     the columns, and the responses that are computed from them (variables.R)
#   followed                 scale() and the like (follow.R)
#   held, knots              the numbers in poly() and the like (held.R); the user's knots for smooths
#   ranges, seen             the ranges that the user stated, and those of all the batches (ranges.R)
#   contrasts                the option by which logical variables and calls of factor() were coded
#   smooth_rows              the rows of the first batch if a basis is built from them, and otherwise 1
#   groups                   the grouping terms (groups.R)
#   sizes, checksums         the Stan data that count rows, and those that run over them (batch.R)

design_format <- 2L

# Returns the `design`, and the `constants` of the Stan data. The choices are arguments of wvo().
learn_design <- function(model, data, choices) {
  if (nrow(data) == 0) refuse("the first batch has no rows")
  if (inherits(model, "formula")) environment(model) <- formula_environment()
  forms <- refusing("brms refuses the model", with_family(model, choices$family))
  data <- spread_over(with_room(data, forms, choices$drop_unused_levels), choices$ranges, forms)
  fit <- refusing("brms refuses the model", without_remark_on_infinity(empty_fit(model, data,
    family = choices$family %||% stats::gaussian(), prior = choices$prior, knots = choices$knots,
    drop_unused_levels = choices$drop_unused_levels, sample_prior = choices$sample_prior %||% "no"
  )))
  lost <- setdiff(rownames(data), rownames(fit$data))
  if (nrow(fit$data) != nrow(data)) refuse_not_finite(lost, "the formula")
  forms <- response_forms(fit$formula)
  design <- list(
    r_design = design_format, brms = as.character(utils::packageVersion("brms")),
    model = store_model(fit$formula), program = as.character(fit$model),
    priors = lapply(as.data.frame(fit$prior), as.list), knots = lapply(choices$knots, as.double),
    ranges = choices$ranges, contrasts = unname(getOption("contrasts")), groups = learn_groups(fit, choices$drop_groups)
  )
  design$followed <- learn_followed(forms, names(data))
  design <- learn_columns(design, forms, data, choices$drop_unused_levels)
  own <- unclass(suppressWarnings(suppressMessages(brms::standata(fit))))
  check_identified(fit, own)
  # From here on the design is used as a later session will find it.
  design <- read_design(to_json(design), "the formula")
  design <- place_followed(design, standin_rows(design))
  design$program <- following_program(design$program, design$followed, each(forms, `[[`, "resp"))
  design$program <- with_open_bounds(with_fixed_bounds(design$program), column_bounds(forms))
  learn_stan_data(design, data, own)
}

# Only bounds can be infinite by now.
without_remark_on_infinity <- function(code) {
  withCallingHandlers(code, warning = function(w) {
    if (startsWith(conditionMessage(w), "Found infinite values")) invokeRestart("muffleWarning")
  })
}

# No option of the user's may change the program, or have brms look for CmdStan.
empty_fit <- function(model, data, ...) {
  brms::brm(model, data, ..., empty = TRUE, backend = "rstan", threads = NULL, opencl = NULL, normalize = TRUE)
}

learn_columns <- function(design, forms, data, drop_unused_levels) {
  roles <- variable_roles(forms, names(data))
  design$variables <- Map(learn_variable, data[names(roles)], names(roles), roles, drop_unused_levels)
  data <- conform_columns(data, design$variables)
  for (name in names(Filter(function(r) !identical(r, "response"), roles))) {
    design$variables[[name]]$values <- standin_values(data[[name]], design$variables[[name]], roles[[name]])
  }
  design$smooth_rows <- if ("smooth" %in% unlist(roles)) nrow(data) else 1L
  design$held <- learn_held(each(forms, function(form) c(list(form$formula), form$pforms)), data)
  rows <- standin_rows(design)
  data <- with_responses(design, data)
  for (form in forms) {
    outcome <- outcome_of(form$formula)
    if (is.symbol(outcome)) {
      name <- as.character(outcome)
      design$variables[[name]] <- learn_response(data[[name]], design$variables[[name]], form, rows)
    } else {
      name <- form$resp
      if (name %in% names(roles)) refuse("brms calls ", shown_code(outcome), " ", name, ", which is also a column")
      variable <- learn_variable(data[[name]], name, "response", drop_unused_levels)
      design$responses[[name]] <- learn_response(data[[name]], variable, form, rows)
    }
  }
  design
}

conform_columns <- function(data, variables) {
  for (name in names(variables)) data[[name]] <- conform(data[[name]], variables[[name]], name)
  data
}

# A coefficient that the first batch says nothing about has no posterior under brms's flat prior, and the
# sampler would take minutes to show it.
check_identified <- function(fit, stan_data) {
  priors <- fit$prior
  if (any(priors$class == "b" & nzchar(priors$prior))) return(invisible())
  for (x in stan_data[grepl("^X($|_)", names(stan_data))]) {
    decomposed <- qr(x)
    if (decomposed$rank < ncol(x)) {
      refuse(
        "the first batch cannot tell the coefficient of ",
        listed(colnames(x)[decomposed$pivot[-seq_len(decomposed$rank)]], quote = ""), ", and its prior is flat",
        hint = "start with more data, or give a proper prior such as prior(normal(0, 5), class = b)"
      )
    }
  }
}

# Returns the design in an attachment, or NULL if that is something else. It evaluates nothing, and all
# that is evaluated later has been checked here.
read_design <- function(text, dir) {
  if (!is_string(text) || !startsWith(text, "{\"r_design\":")) return(NULL)
  tryCatch(check_design(from_json(text)), error = function(e) {
    refuse("the design of ", dir, " cannot be used: ", printable(e$problem %||% conditionMessage(e)), hint = e$hint)
  })
}

check_design <- function(design) {
  if (!isTRUE(design$r_design <= design_format)) refuse("it has a newer format", hint = "upgrade the package stanwvo")
  if (!is_string(design$program) || length(design$model$forms) == 0) refuse("it is cut short")
  unknown <- setdiff(names(check_model(design$model)), c(names(design$variables), constant_names))
  if (length(unknown) > 0) refuse("its formula names ", listed(unknown), ", which is not a column")
  check_held(design$held)
  check_followed(design$followed)
  variables <- c(design$variables, design$responses)
  Map(check_variable, variables, names(variables))
  design
}

# A brmsfit without draws, on stand-in rows, that treats new data as the first batch was treated. `written`
# has what it evaluates in place of some calls; see written_calls().
skeleton <- function(design, rows, written = blank_calls(design)) {
  need_package("brms", "a belief from a formula")
  knots <- if (length(design$knots) > 0) lapply(design$knots, as.double)
  fit <- refusing("brms cannot rebuild the model", suppressMessages(suppressWarnings({
    formula <- restore_formula(design$model, written = written)
    empty_fit(formula, rows, prior = required_priors(formula), knots = knots, drop_unused_levels = FALSE)
  })))
  terms <- attr(fit$data, "terms")
  attr(terms, "predvars") <- with_written(attr(terms, "variables"), written, rows)
  environment(terms) <- formula_environment()
  attr(fit$data, "terms") <- terms
  fit
}

# brms insists on a prior for each non-linear parameter. These are never sampled.
required_priors <- function(formula) {
  terms <- brms::brmsterms(formula)
  several <- inherits(terms, "mvbrmsterms")
  each(if (several) terms$terms else list(terms), function(response) {
    linear <- Filter(function(p) inherits(p, "btl") && has_coefficients(stats::terms(p$fe)), response$nlpars)
    each(names(linear), function(name) {
      brms::set_prior("normal(0, 1)", nlpar = name, resp = if (several) response$resp else "")
    })
  })
}

has_coefficients <- function(terms) attr(terms, "intercept") == 1 || length(attr(terms, "term.labels")) > 0

stored_priors <- function(design) {
  list2DF(lapply(design$priors, function(column) {
    vapply(column, function(cell) printable(as.character(cell %||% NA)), "", USE.NAMES = FALSE)
  }))
}

describe_design <- function(design, data) {
  c(
    if (any(!names(Filter(function(roles) "smooth" %in% roles, check_model(design$model))) %in% names(design$ranges))) {
      "smooths keep this batch's basis, so the belief holds the values of their variables; see `ranges`"
    },
    describe_first_levels(design, data)
  )
}
