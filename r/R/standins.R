# Made-up rows that take the place of the first batch wherever brms wants to see it.
#
# They have every level of every factor, and the range, mean and roughly the sd of each numeric predictor, which
# is what conditional_effects() reads. Outcomes are constants. Only the variables of a smooth are the first
# batch's own, since brms builds the basis from them.

# Enough distinct values for any polynomial or spline, and to come near a variable's sd.
standin_count <- 40

standin_rows <- function(design, at_least = 1) {
  variables <- Filter(function(v) !is.null(v$values), c(design$variables, design$responses))
  n <- max(at_least, vapply(variables, function(v) length(v$values), 1))
  # A basis stays the same if all its rows are repeated equally often.
  n <- ceiling(n / design$smooth_rows) * design$smooth_rows
  rows <- data.frame(row.names = seq_len(n))
  for (name in names(variables)) {
    v <- variables[[name]]
    values <- if (v$kind == "matrix") rep(v$values, each = n) else rep_len(v$values, n)
    rows[[name]] <- as_variable(values, v)
  }
  rows
}

# Returns the values that stand in for a variable that is not only a response.
standin_values <- function(x, variable, roles) {
  if (variable$kind == "label") return("none")
  if ("smooth" %in% roles) return(if (is.factor(x)) as.character(x) else x)
  if (!is.null(variable$levels)) return(variable$levels)
  if (variable$kind == "logical") return(c(FALSE, TRUE))
  if (variable$kind == "text") return(max(x)) # of the codes of cens() or dec(), which is not "interval"
  standin_numbers(x, roles)
}

standin_numbers <- function(x, roles) {
  whole <- if (all(x == round(x))) round else identity
  if (is_predictor(roles)) {
    return(if (any(roles %in% c("response", "count", "code"))) whole(spread_like(x)) else spread_like(x))
  }
  if ("code" %in% roles) return(min(x))
  if ("bound" %in% roles) return(whole(mean(x)))
  if ("limit" %in% roles) 1e6 else 1 # the end of an interval must lie above the response
}

# Quantiles of the beta distribution that has the range, the mean and the variance of x.
spread_like <- function(x) {
  width <- diff(range(x))
  if (width == 0) return(x[1])
  unit <- (x - min(x)) / width
  centre <- mean(unit)
  # A variable with only two values has the greatest variance, which no beta distribution reaches.
  size <- max(centre * (1 - centre) / stats::var(unit) - 1, 0.5)
  inner <- stats::qbeta(stats::ppoints(standin_count - 2), centre * size, (1 - centre) * size)
  inner <- pmin(pmax(inner, seq_along(inner) * 1e-6), 1 - rev(seq_along(inner)) * 1e-6)
  miss <- function(power) (mean(c(0, inner^exp(power), 1)) - centre)^2
  min(x) + width * c(0, inner^exp(stats::optimize(miss, c(-1, 1), tol = 1e-10)$minimum), 1)
}

# Returns the variable for a response, with its levels if it has categories, and with values that its family
# allows. The rows stand in for the other variables.
learn_response <- function(y, variable, form, rows) {
  family <- form$family
  if (variable$kind == "matrix") {
    k <- length(variable$columns)
    trials <- addition_values(form, "trials", rows)
    variable$values <- if (is.null(trials)) rep(1 / k, k) else c(trials[[1]][1], rep(0, k - 1))
    return(variable)
  }
  if (variable$kind == "text") variable <- learn_factor(y, TRUE, contrasts = FALSE)
  if (variable$kind == "number") variable$levels <- numeric_categories(y, family)
  if (family$family == "bernoulli" && variable$kind != "logical" && length(variable$levels) != 2) {
    refuse(form$resp, " has one value only, so it is not clear what counts as 1", hint = "code it as 0 and 1")
  }
  if (is.null(variable$values) || !all(variable$levels %in% variable$values)) {
    variable$values <- variable$levels %||%
      if (variable$kind == "logical") c(FALSE, TRUE) else allowed_value(family, addition_values(form, "trunc", rows))
  }
  variable
}

numeric_categories <- function(y, family) {
  if (family$family == "bernoulli" && all(y %in% 0:1)) return(c(0, 1))
  if (!is.null(family$thres)) return(sort(union(y, seq_len(max(family$thres$thres) + 1))))
  if (family$family %in% c("bernoulli", "categorical")) sort(unique(y))
}

# Returns the arguments of an addition term such as trunc(), evaluated, or NULL if the form has none.
addition_values <- function(form, name, rows) {
  find <- function(term) {
    if (is_call(term, "+")) return(each(arguments(term), find))
    if (is_call(term, c(name, paste0("resp_", name)))) {
      call <- match.call(getExportedValue("brms", paste0("resp_", name)), term)
      lapply(arguments(call), eval, rows, formula_environment())
    }
  }
  if (is_call(form$formula[[2]], "|")) find(form$formula[[2]][[3]])
}

allowed_value <- function(family, truncation) {
  low <- max(family$ybounds[1], truncation$lb, -Inf)
  high <- min(family$ybounds[2], truncation$ub, Inf)
  if (identical(family$type, "int")) return(max(ceiling(low), 0))
  if (is.finite(low + high)) (low + high) / 2 else if (is.finite(high)) high - 1 else max(low, -1) + 1
}
