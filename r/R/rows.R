# The rows of a batch for a formula: which of them can be used, and which of the other columns are passed on.

# Returns the data for a user's formula, and refuses those that lack a value.
first_rows <- function(model, data, drop_missing) {
  forms <- refusing("brms cannot read the formula", response_forms(model))
  roles <- refusing("brms cannot read the formula", variable_roles(forms, names(data)))
  if ("." %in% names(roles)) {
    roles[setdiff(names(data), names(roles))] <- "predictor"
    roles[["."]] <- NULL
  }
  complete_rows(data, roles, lapply(forms, `[[`, "formula"), drop_missing)
}

later_rows <- function(design, data, drop_missing) {
  complete_rows(data, check_model(design$model)[names(design$variables)], model_formulas(design$model), drop_missing)
}

checked_frame <- function(data) {
  if (!is.data.frame(data)) misuse("the data for a formula must be a data frame, not ", class(data)[1])
  as.data.frame(data)
}

# Refuses a missing value in the columns that have `roles`, unless its row may be dropped.
complete_rows <- function(data, roles, formulas, drop_missing) {
  data <- checked_frame(data)
  for (name in names(roles)) {
    found <- sum(names(data) == name)
    if (found > 1) refuse("the data have more than one column ", name)
    if (found == 0) {
      refuse("the data have no column ", name, hint = "a formula can name only columns; write out any other value")
    }
  }
  data <- with_idle_limits(data, roles, formulas)
  gaps <- Filter(any, lapply(data[names(roles)], function(x) !stats::complete.cases(x)))
  if (length(gaps) > 0) data <- without_rows(data, which(Reduce(`|`, gaps)), names(gaps), drop_missing)
  # A row may be without a bound, or an interval without an end.
  for (name in names(Filter(function(roles) !all(roles %in% c("bound", "limit", "group")), roles))) {
    x <- unclass(data[[name]])
    if (is.double(x) && NCOL(x) == 1 && !all(is.finite(x))) refuse_not_finite(rownames(data)[!is.finite(x)], name)
  }
  data
}

# brms reads y2 of cens(code, y2) only in rows that are censored to an interval. The others may have anything there.
with_idle_limits <- function(data, roles, formulas) {
  calls <- lapply(each(formulas, calls_in, c("cens", "resp_cens")), match.call, definition = brms::resp_cens)
  for (name in names(Filter(function(roles) identical(roles, "limit"), roles))) {
    is_read <- lapply(Filter(function(call) name %in% all.vars(call$y2), calls), function(call) {
      codes <- as.character(eval(call$x, data, formula_environment()))
      !is.na(codes) & (codes == "2" | nzchar(codes) & startsWith("interval", codes))
    })
    x <- data[[name]]
    if (!is.factor(x) && !is.character(x)) {
      data[[name]] <- with_numbers(x, replace(as.double(x), !Reduce(`|`, is_read), 1))
    }
  }
  data
}

# Returns the data without the rows that brms has left out, if that is allowed. It has read the columns `used`.
without_lost_rows <- function(data, lost, used, drop_missing) {
  gaps <- lapply(data[lost, intersect(used, names(data)), drop = FALSE], function(x) !stats::complete.cases(x))
  whole <- !Reduce(`|`, gaps)
  if (any(whole)) refuse_not_finite(rownames(data)[lost[whole]], "the formula")
  without_rows(data, lost, names(Filter(any, gaps)), drop_missing)
}

without_rows <- function(data, rows, columns, drop_missing) {
  what <- sprintf("%s with a missing value in %s", counted(length(rows), "row"), listed(columns, quote = ""))
  if (!drop_missing) {
    refuse(
      "the data have ", what, ": ", listed(rownames(data)[rows], quote = ""),
      hint = "fill them in, or pass drop_missing = TRUE; that is biased if the outcome decides what is missing"
    )
  }
  note("left out ", what)
  kept <- data[-rows, , drop = FALSE]
  for (i in seq_along(data)) { # taking rows loses these
    for (key in c("scaled:center", "scaled:scale")) attr(kept[[i]], key) <- attr(data[[i]], key)
  }
  kept
}

# Returns the columns that the formula does not read, and that may be ids or dates. The executable looks for repeated
# rows with their help. Their headers are like no name in brms's program.
other_columns <- function(design, data) {
  others <- Filter(function(x) {
    is.null(dim(x)) && (is_wordy(x) || is.numeric(x) && all(x == round(x), na.rm = TRUE))
  }, as.list(data)[!names(data) %in% names(design$variables) & !duplicated(names(data))])
  stats::setNames(others, sprintf("data$%s", names(others)))
}
