# The categories of a response, and the room that is left for those which the first batch lacks.

# Returns the first batch as brms must see it to make a parameter for each category that may come: with every level that
# is to be kept among the values of the response. Nothing else of the model depends on those values.
with_room <- function(data, forms, drop_unused_levels) {
  for (form in forms) {
    name <- deparse1(outcome_of(form$formula))
    y <- data[[name]]
    if (!is.factor(y)) next
    kept <- levels(y) %in% y | !drop_unused_levels | isTRUE(nlevels(y) == stated_categories(form, data))
    if (has_hurdle(form$family)) kept[1] <- TRUE
    if (all(levels(y)[kept] %in% y)) next
    data <- data[rep_len(seq_len(nrow(data)), max(nrow(data), sum(kept))), , drop = FALSE]
    data[[name]][] <- rep_len(levels(y)[kept], nrow(data))
  }
  data
}

# Its first category, or 0, stands apart from the thresholds.
has_hurdle <- function(family) identical(family$family, "hurdle_cumulative")

# Returns the number of categories that thres() states, or NULL.
stated_categories <- function(form, rows) {
  thresholds <- addition_values(form, "thres", rows)
  if (length(thresholds) > 0) thresholds[[1]][1] + 1 + has_hurdle(form$family)
}

# Returns the design with the further levels that a batch's ordered response has after the known ones, as far as
# thres() has left room for them.
with_later_levels <- function(design, data) {
  for (form in design$model$forms) {
    formula <- parse_code(form$formula$text)
    name <- deparse1(outcome_of(formula))
    known <- design$variables[[name]]$levels
    if (!is.ordered(data[[name]]) || !isTRUE(design$variables[[name]]$ordered)) next
    levels <- levels(data[[name]])
    room <- stated_categories(list(formula = formula, family = form$family), standin_rows(design))
    if (isTRUE(length(levels) <= room) && identical(levels[seq_along(known)], known)) {
      design$variables[[name]]$levels <- levels
    }
  }
  design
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
  if (!is.null(family$thres)) return(as.double(seq(1 - has_hurdle(family), max(family$thres$thres) + 1)))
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
