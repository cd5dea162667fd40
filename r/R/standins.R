# Made-up rows that take the place of the first batch wherever brms wants to see it.
#
# They have every level of every factor, and the range, mean and roughly the sd of each numeric predictor, in
# the first batch. Outcomes are constants. Only the variables of a smooth are the first
# batch's own, since brms builds the basis from them.

# Enough distinct values for any polynomial or spline, and to come near a variable's sd.
standin_count <- 40

# It stands in for an infinite bound, which JSON cannot hold.
far <- 1e15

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
    values <- spread_like(extent(x))
    return(if (any(roles %in% c("response", "count", "code"))) whole(values) else values)
  }
  if ("code" %in% roles) return(min(x))
  if ("bound" %in% roles) return(whole(max(min(mean(x), far), -far)))
  if ("limit" %in% roles) 1e6 else 1 # the end of an interval must lie above the response
}

# Quantiles of the beta distribution that has the range, the mean and the variance of an extent().
spread_like <- function(x, count = standin_count) {
  width <- x$high - x$low
  if (width == 0) return(x$low)
  centre <- (x$mean - x$low) / width
  variance <- x$squares / (x$n - 1) / width^2
  # A variable with only two values has the greatest variance, which no beta distribution reaches.
  size <- max(centre * (1 - centre) / variance - 1, 0.5)
  inner <- stats::qbeta(stats::ppoints(count - 2), centre * size, (1 - centre) * size)
  inner <- pmin(pmax(inner, seq_along(inner) * 1e-6), 1 - rev(seq_along(inner)) * 1e-6)
  miss <- function(power) (mean(c(0, inner^exp(power), 1)) - centre)^2
  x$low + width * c(0, inner^exp(stats::optimize(miss, c(-1, 1), tol = 1e-10)$minimum), 1)
}
