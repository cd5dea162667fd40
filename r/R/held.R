# Holds scale(), poly() and the like at what they took from the first batch.
#
# `held` maps the text of each such call to that of the same call with those numbers written out, as
# "scale(x)" to "scale(x, center = 0.3, scale = 1.2)". It is what predict() does for lm().

learn_held <- function(formulas, data) {
  held <- list()
  visit <- function(expr) {
    if (!is.call(expr)) return()
    lapply(arguments(expr), visit)
    if (!is_call(expr, held_functions)) return()
    call <- expr
    call[[1]] <- as.symbol(function_name(expr))
    call[-1] <- lapply(arguments(expr), with_held, held)
    if (function_name(expr) == "scale") call <- match.call(scale, call)
    call <- stats::makepredictcall(eval(call, data, formula_environment()), call)
    call[-1] <- lapply(as.list(call)[-1], function(arg) if (is.numeric(arg)) as.vector(arg) else arg)
    held[[deparse1(expr)]] <<- code_text(call)
  }
  lapply(formulas, visit)
  held
}

check_held <- function(held) {
  for (text in held) {
    call <- parse_code(text)
    value_uses(call, "predictor", call, c(held_functions, factor_functions, "numeric"))
  }
}

# Returns an expression with its held calls written out. With `rows`, which must have every level, a call of
# factor() gets those levels too, so that it means the same for data that lack some.
with_held <- function(expr, held, rows = NULL) {
  if (!is.call(expr)) return(expr)
  written <- if (is_call(expr, held_functions)) held[[deparse1(expr)]]
  if (!is.null(written)) return(parse_code(written))
  if (!is.null(rows) && is_call(expr, factor_functions) && length(expr) == 2) {
    all <- eval(expr, rows, formula_environment())
    return(call("factor", expr[[2]], levels = levels(all), ordered = is.ordered(all)))
  }
  expr[-1] <- lapply(as.list(expr)[-1], with_held, held, rows)
  expr
}

# Adds a column for each response that is an expression, if the data have what it needs.
with_responses <- function(design, data) {
  for (form in design$model$forms) {
    outcome <- outcome_of(parse_code(form$formula$text))
    if (is.call(outcome) && all(intersect(all.vars(outcome), names(design$variables)) %in% names(data))) {
      value <- eval(with_held(outcome, design$held), data, formula_environment())
      data[[form$response]] <- if (NCOL(value) == 1 && !is.factor(value)) as.vector(value) else value
    }
  }
  data
}
