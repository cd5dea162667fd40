# What a design holds by choice: brms's default priors, and the bases of poly() and of splines.
#
# `held` maps the text of each call of poly(), ns() or bs() to that of the same call with the first batch's numbers
# written out. It is what predict() does for lm(). A design of format 1 holds scale() in the same way.

learn_held <- function(formulas, data) {
  frozen <- function(expr) {
    if (!is.call(expr)) return(expr)
    if (is_call(expr, summary_functions)) return(as.double(eval(expr, data, formula_environment())))
    expr[-1] <- lapply(arguments(expr), function(arg) frozen(without_scale(arg)))
    if (!is_call(expr, basis_functions)) return(expr)
    expr[[1]] <- as.symbol(function_name(expr))
    call <- stats::makepredictcall(eval(expr, data, formula_environment()), expr)
    call[-1] <- lapply(as.list(call)[-1], function(arg) if (is.numeric(arg)) as.vector(arg) else arg)
    call
  }
  calls <- unique(each(formulas, calls_in, basis_functions))
  stats::setNames(lapply(calls, function(call) code_text(frozen(call))), vapply(calls, deparse1, ""))
}

check_held <- function(held) {
  for (text in held) {
    call <- parse_code(text)
    value_uses(call, "predictor", call, c("scale", basis_functions, factor_functions, "numeric"))
  }
}

# Names all that the design took from its first batch, and that a fit to all the data would take from those.
held_names <- function(design) {
  calls <- Filter(takes_from_batch, lapply(names(design$held), parse_code))
  bases <- c(calls, Filter(has_basis, model_calls(design$model, smooth_functions)))
  priors <- stored_priors(design)
  c(
    if (has_data_priors(design, priors)) "the default priors",
    if (any(grepl("par_ratio", priors$prior, fixed = TRUE))) "the scale that par_ratio gives",
    unique(vapply(bases, function(call) {
      paste(if (is_call(call, "scale")) "the centre and scale of" else "the basis of", shown_code(call))
    }, ""))
  )
}

takes_from_batch <- function(call) {
  if (has_summary(call) || any(vapply(arguments(call), has_summary, NA))) return(TRUE)
  if (is_call(call, "poly")) return(!deparse1(call$raw) %in% c("TRUE", "T"))
  is_call(call, c("ns", "bs")) && !all(c("knots", "Boundary.knots") %in% names(call))
}

has_basis <- function(smooth) !identical(smooth$bs, "re")

# With these links, brms takes the Student t priors of a mean's intercept and of all scales from the median and the
# spread of the response.
has_data_priors <- function(design, priors) {
  links <- vapply(design$model$forms, function(form) form$family$link, "")
  default <- priors$source == "default" & startsWith(priors$prior, "student_t(") &
    (priors$class != "Intercept" | priors$dpar == "")
  # One that the user's priors have replaced throughout is still listed, but is not in the program.
  used <- vapply(sub("student_t(", "| ", priors$prior[default], fixed = TRUE), grepl, NA, design$program, fixed = TRUE)
  any(links %in% c("identity", "log", "inverse", "sqrt", "1/mu^2")) && any(used)
}

# Returns an expression in which each call that `written` has by its text is replaced. With `rows`, which must have
# every level, a call of factor() gets those levels too, so that it means the same for data that lack some.
with_written <- function(expr, written, rows = NULL) {
  if (!is.call(expr)) return(expr)
  if (!is.null(written[[deparse1(expr)]])) return(written[[deparse1(expr)]])
  if (!is.null(rows) && is_call(expr, factor_functions)) {
    values <- eval(expr[[2]], rows, formula_environment())
    made <- eval(expr, rows, formula_environment())
    first <- !duplicated(values) & !is.na(made)
    coded <- call("factor", expr[[2]], levels = as.vector(values[first]), labels = as.character(made[first]))
    return(call("factor", coded, levels = levels(made), ordered = is.ordered(made)))
  }
  expr[-1] <- lapply(as.list(expr)[-1], with_written, written, rows)
  expr
}

# Adds a column for each response that is an expression, if the data have what it needs.
with_responses <- function(design, data, written = lapply(design$held, parse_code)) {
  for (form in design$model$forms) {
    outcome <- outcome_of(parse_code(form$formula$text))
    if (is.call(outcome) && all(intersect(all.vars(outcome), names(design$variables)) %in% names(data))) {
      value <- eval(with_written(outcome, written), data, formula_environment())
      data[[form$response]] <- if (NCOL(value) == 1 && !is.factor(value)) as.vector(value) else value
    }
  }
  data
}
