# The ranges of numeric predictors: those that the bases of splines cover, and those that the batches have covered.

# A spline goes on as a straight line beyond its range. That is allowed for this share of the range's width, which is
# about the space between two knots of the default basis, so that a batch like the first one is seldom refused.
overhang <- 0.1

# Returns a list of the `term`, the `code` of a variable in it and its `range`, for each basis that is held.
basis_ranges <- function(design, standins) {
  smooths <- each(Filter(has_basis, model_calls(design$model, smooth_functions)), function(smooth) {
    each(arguments(smooth)[argument_names(smooth) == ""], function(code) {
      values <- eval(code, standins, formula_environment())
      knots <- design$knots[[deparse1(code)]]
      if (length(knots) > design$smooth_rows) knots <- NULL # mgcv passes them over
      if (is.numeric(values)) list(list(term = smooth, code = code, range = range(values, knots)))
    })
  })
  splines <- each(names(design$held), function(text) {
    term <- parse_code(text)
    held <- parse_code(design$held[[text]])
    if (is_call(term, c("ns", "bs")) && (is.null(term$Boundary.knots) || has_summary(term$Boundary.knots))) {
      list(list(term = term, code = held[[2]], range = eval(held$Boundary.knots, formula_environment())))
    }
  })
  c(smooths, splines)
}

check_ranges <- function(design, data, standins) {
  for (basis in basis_ranges(design, standins)) {
    values <- eval(basis$code, data, formula_environment())
    margin <- overhang * diff(basis$range)
    if (any(values < basis$range[1] - margin | values > basis$range[2] + margin, na.rm = TRUE)) {
      span <- function(x) paste(signif(range(x, finite = TRUE), 4), collapse = " to ")
      refuse(
        shown_code(basis$code), " runs from ", span(values), ", but the basis of ", shown_code(basis$term),
        " covers only ", span(basis$range), ", and cannot bend beyond that",
        hint = c(hint_sync, sprintf(
          "or start again, and state the range of all the batches: wvo(..., ranges = list(%s = c(LOWEST, HIGHEST)))",
          intersect(all.vars(basis$code), names(design$variables))[1]
        ))
      )
    }
  }
}

checked_ranges <- function(ranges) {
  is_range <- function(x) is.numeric(unclass(x)) && length(x) == 2 && all(is.finite(x)) && x[1] < x[2]
  if (length(ranges) > 0 && !(is.list(ranges) && is_named(ranges) && all(vapply(ranges, is_range, NA)))) {
    misuse("ranges must give the lowest and the highest value of each variable, as in list(x = c(0, 60))")
  }
  lapply(ranges, as.double)
}

# Returns the data with each variable of `ranges` spread evenly over its range, so that brms builds the bases for that.
spread_over <- function(data, ranges, forms) {
  formulas <- each(forms, function(form) c(list(form$formula), form$pforms))
  in_bases <- each(each(formulas, calls_in, c(smooth_functions, basis_functions)), all.vars)
  for (i in seq_along(ranges)) {
    name <- names(ranges)[i]
    if (!name %in% in_bases || kind_of(data[[name]], name) != "number") {
      misuse("ranges has ", listed(name), ", which is not a numeric variable of a smooth, a spline or a polynomial")
    }
    # Steps of unlike irrational sizes scatter the variables over each other's ranges.
    order <- rank((seq_len(nrow(data)) * sqrt(i^2 + 1)) %% 1)
    data[[name]] <- with_numbers(data[[name]], seq(ranges[[i]][1], ranges[[i]][2], length.out = nrow(data))[order])
  }
  data
}

# Gives a column other numbers, and leaves its class and unit.
with_numbers <- function(x, numbers) `attributes<-`(numbers, attributes(x))

# A design's `seen` has one of these for each numeric predictor, over all the batches.
extent <- function(x) list(n = length(x), low = min(x), high = max(x), mean = mean(x), squares = sum((x - mean(x))^2))

joined_extent <- function(a, b) {
  n <- as.double(a$n) + b$n
  list(
    n = n, low = min(a$low, b$low), high = max(a$high, b$high), mean = a$mean + (b$mean - a$mean) * b$n / n,
    squares = a$squares + b$squares + (b$mean - a$mean)^2 * a$n * b$n / n
  )
}

# In a design of format 1, the stand-ins are all that tells of the batches.
seen_in <- function(design) {
  design$seen %||% lapply(design$variables[numeric_predictors(design)], function(variable) extent(variable$values))
}

numeric_predictors <- function(design) {
  names <- intersect(names(Filter(is_predictor, check_model(design$model))), names(design$variables))
  Filter(function(name) design$variables[[name]]$kind == "number" && is.null(design$variables[[name]]$levels), names)
}

batch_extents <- function(design, data) {
  lapply(conform_columns(data, design$variables)[numeric_predictors(design)], extent)
}

# Returns stand-in rows whose numeric predictors have the range, the mean and roughly the sd of all the batches.
as_seen <- function(design, rows) {
  seen <- seen_in(design)
  for (name in intersect(names(seen), names(rows))) {
    values <- spread_like(seen[[name]], nrow(rows))
    rows[[name]] <- if (all(rows[[name]] == round(rows[[name]]))) round(values) else values
    rows[[name]][c(1, nrow(rows))] <- c(seen[[name]]$low, seen[[name]]$high)
  }
  rows
}
