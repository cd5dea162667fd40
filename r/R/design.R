# The design: all that brms derived from the first batch. It is kept as the belief's attachment, in JSON. Later
# batches add only to `seen`, `tally` and the levels of an ordered response. The executable keeps the labels of groups.
#
#   model, program, priors   the formulas and families; the program (program.R, bounds.R); its priors, to be shown
#   variables, responses     the columns, and the responses that are computed from them (variables.R)
#   followed                 scale() and the like (follow.R)
#   held, knots              the numbers in poly() and the like (held.R); the user's knots for smooths
#   ranges, seen             the ranges that the user stated, and those of all the batches (ranges.R)
#   tally, drop_missing      a digest of all the rows (tally.R), and whether those with a missing value are left out
#   contrasts                the option by which logical variables and calls of factor() were coded
#   smooth_rows              the rows of the first batch if a basis is built from them, and otherwise 1
#   groups                   the grouping terms (groups.R)
#   sizes, checksums         the Stan data that count rows, and those that run over them (batch.R)

design_format <- 2L

# Returns the `design`, brms's `own` Stan data, and the `constants` among those. The choices are arguments of wvo().
learn_design <- function(model, data, choices) {
  if (nrow(data) == 0) refuse("the first batch has no rows")
  if (inherits(model, "formula")) environment(model) <- formula_environment()
  forms <- refusing("brms refuses the model", with_family(model, choices$family))
  data <- spread_over(with_room(data, forms, choices$drop_unused_levels), choices$ranges, forms)
  fit <- unsampled_fit(model, data, choices)
  lost <- setdiff(rownames(data), rownames(fit$data))
  if (nrow(fit$data) != nrow(data)) refuse_not_finite(lost, "the formula")
  own <- own_stan_data(fit)
  check_identified(fit, own)
  design_from_fit(fit, own, data, choices)
}

# The same, given brms's fit to the data without draws, and its Stan data.
design_from_fit <- function(fit, own, data, choices) {
  forms <- response_forms(fit$formula)
  design <- list(
    r_design = design_format, brms = as.character(utils::packageVersion("brms")),
    model = store_model(fit$formula), program = as.character(fit$model),
    priors = lapply(as.data.frame(fit$prior), as.list), knots = lapply(choices$knots, as.double),
    ranges = choices$ranges, contrasts = unname(getOption("contrasts")), groups = learn_groups(fit, choices$drop_groups)
  )
  check_model(design$model)
  design$followed <- learn_followed(forms, names(data))
  design <- learn_columns(design, forms, data, choices$drop_unused_levels)
  # From here on the design is used as a later session will find it.
  design <- read_design(to_json(design), "the formula")
  design <- place_followed(design, standin_rows(design))
  design$program <- following_program(design$program, design$followed, each(forms, `[[`, "resp"))
  design$program <- with_open_bounds(with_fixed_bounds(design$program), column_bounds(forms))
  c(learn_stan_data(design, data, own), list(own = own))
}

# Returns a design with what it keeps of its first rows.
with_first_rows <- function(design, data, drop_missing) {
  design$seen <- batch_extents(design, data)
  design$tally <- design_tally(design, data)
  design$drop_missing <- drop_missing
  design
}

with_later_rows <- function(design, data, drop_missing, skips) {
  design$drop_missing <- drop_missing
  if (nrow(data) == 0) return(design)
  design$seen <- Map(joined_extent, seen_in(design), batch_extents(design, data))
  design$tally <- later_tally(design, data, skips)
  design
}

with_rows_of <- function(design, other) {
  design$seen <- Map(joined_extent, seen_in(design), seen_in(other))
  design$tally <- joined_tally(design$tally, other$tally)
  design
}

unsampled_fit <- function(model, data, choices) {
  # A bound may be infinite. Any other such value is refused later.
  refusing("brms refuses the model", without_remark("Found infinite values", empty_fit(model, data,
    family = choices$family %||% stats::gaussian(), prior = choices$prior, knots = choices$knots,
    data2 = choices$data2, stanvars = choices$stanvars, drop_unused_levels = choices$drop_unused_levels,
    sample_prior = choices$sample_prior %||% "no"
  )))
}

own_stan_data <- function(fit) unclass(suppressWarnings(suppressMessages(brms::standata(fit))))

without_remark <- function(start, code) {
  withCallingHandlers(code, warning = function(w) {
    if (startsWith(conditionMessage(w), start)) invokeRestart("muffleWarning")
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

# A coefficient that the data say nothing about has no posterior under brms's flat prior, and the
# sampler would take minutes to show it.
check_identified <- function(fit, stan_data) {
  priors <- fit$prior
  in_code <- length(fit$stanvars) > 0 || any(priors$class == "") # such a prior may be for anything
  if (in_code || any(priors$class == "b" & nzchar(priors$prior))) return(invisible())
  for (x in stan_data[grepl("^X($|_)", names(stan_data))]) {
    decomposed <- qr(x)
    if (decomposed$rank < ncol(x)) {
      refuse(
        "the data cannot tell the coefficient of ",
        listed(colnames(x)[decomposed$pivot[-seq_len(decomposed$rank)]], quote = ""), ", and its prior is flat",
        hint = "start with more data, or give a proper prior such as prior(normal(0, 5), class = b)"
      )
    }
  }
}

# Returns the design in an attachment, or a list of its `snapshot`, or NULL if it is something else. It evaluates
# nothing, and all that is evaluated later has been checked here.
read_design <- function(text, dir) {
  if (!is_string(text) || !startsWith(text, "{\"r_design\":")) return(NULL)
  tryCatch(check_design(from_json(text)), error = function(e) {
    refuse("the design of ", dir, " cannot be used: ", printable(e$problem %||% conditionMessage(e)), hint = e$hint)
  })
}

check_design <- function(design) {
  if (!isTRUE(design$r_design <= design_format)) refuse("it has a newer format", hint = "upgrade the package stanwvo")
  if (!is.null(design$snapshot)) return(list(snapshot = check_snapshot(design$snapshot)))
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
