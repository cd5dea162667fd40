# Rewrites brms's Stan program, so that it computes the followed terms (follow.R). For y ~ scale(x):
#
#   data { matrix[N, K] raw_X; vector[N] column_x; ... }
#   transformed data {
#     vector[N] term_1 = (column_x - mean(column_x)) / sd(column_x);
#     matrix[N, K] X = raw_X;
#     X[, 2] = raw_X[, 2] .* term_1;
#     ...

following_program <- function(program, followed, responses) {
  if (is.null(followed)) return(program)
  # Several responses have the same rows, and a term may serve them all, so one count must do.
  counts <- sprintf("\\bN_(%s)\\b", paste(responses, collapse = "|"))
  lines <- strsplit(program, "\n", fixed = TRUE)[[1]]
  lines <- gsub(counts, "N", grep(paste0("^ *int<lower=1> ", counts), lines, value = TRUE, invert = TRUE))
  terms <- stats::setNames(followed$terms, paste0("term_", seq_along(followed$terms)))
  codes <- vapply(terms, function(term) as_stan(parse_code(term$code)), "")
  statements <- sprintf("vector[N] %s = %s;", names(terms), codes)
  for (name in unique(each(terms, function(term) names(term$into)))) {
    within <- Filter(function(term) name %in% names(term$into), terms)
    at <- grep(sprintf("^ *(vector|matrix)[^;]*\\] %s;", name), lines)[1]
    if (is.na(at)) cannot_follow(parse_code(within[[1]]$text), "brms does not declare ", name, " as real numbers")
    type <- trimws(sub(" [^ ]+;.*", "", lines[at]))
    statements <- c(statements, definition(name, type, within))
    lines[at] <- if (within[[1]]$place == "response") "" else sprintf("  %s raw_%s;", type, name)
    centring <- sprintf("mean(%s[, i])", name)
    if (any(grepl(centring, lines, fixed = TRUE))) {
      statements <- c(statements, centres(name, within))
      lines <- sub(centring, sprintf("centres_%s[i]", name), lines, fixed = TRUE)
    }
  }
  inputs <- sprintf("vector[N] %s;", names(followed$inputs))
  lines <- append(lines, paste0("  ", inputs), grep("^ *int prior_only;", lines)[1])
  lines <- append(lines, paste0("  ", statements), match("transformed data {", lines))
  paste0(lines, "\n", collapse = "")
}

# The names of the terms that go into each column of the Stan data `name`, by the column's number.
terms_by_column <- function(name, terms) {
  columns <- lapply(terms, function(term) term$into[[name]])
  split(rep(names(terms), lengths(columns)), unlist(columns))
}

# Returns the statements that compute some of brms's Stan data from the terms that go into them.
definition <- function(name, type, terms) {
  factors <- terms_by_column(name, terms)
  raw <- paste0("raw_", name)
  if (startsWith(type, "matrix")) {
    products <- vapply(factors, paste, "", collapse = " .* ")
    return(c(
      sprintf("%s %s = %s;", type, name, raw),
      sprintf("%s[, %s] = %s[, %2$s] .* %s;", name, names(factors), raw, products) # nolint: sprintf_linter.
    ))
  }
  place <- terms[[1]]$place
  parts <- c(if (place != "response") raw, factors[[1]])
  sprintf("%s %s = %s;", type, name, paste(parts, collapse = if (place == "offset") " + " else " .* "))
}

# brms centres each column of X at its mean. The mean of a column with a term in it cannot be kept from batch to
# batch, since the term changes in the old rows. So it is multiplied out, into means of raw columns.
centres <- function(name, terms) {
  factors <- terms_by_column(name, terms)
  means <- Map(function(column, factors) {
    expanded <- lapply(terms[factors], function(term) monomials(parse_code(term$code), parse_code(term$text)))
    paste(vapply(Reduce(multiplied, expanded), function(monomial) {
      raw <- c(sprintf("raw_%s[, %s]", name, column), sort(monomial$inputs))
      paste(c(monomial$scalars, sprintf("mean(%s)", paste(raw, collapse = " .* "))), collapse = " * ")
    }, ""), collapse = "\n    + ")
  }, names(factors), factors)
  size <- sub("^X", "K", name)
  c(
    sprintf("vector[%s] centres_%s;", size, name),
    sprintf("for (i in 1:%s) centres_%s[i] = mean(raw_%s[, i]);", size, name, name),
    sprintf("centres_%s[%s] = %s;", name, names(factors), means)
  )
}

# A power is multiplied out into 2^power parts or more.
highest_power <- 4

# Returns a part of a term's code as a sum, each of whose parts is a product of `scalars` in Stan and of `inputs`.
monomials <- function(expr, term) {
  if (!runs_over_rows(expr)) return(list(list(scalars = as_stan(expr, operand = TRUE))))
  if (is.symbol(expr)) return(list(list(inputs = as.character(expr))))
  part <- function(i) monomials(expr[[i + 1]], term)
  negated <- function(sum) multiplied(monomials(-1), sum)
  unary <- length(expr) == 2
  sum <- switch(function_name(expr),
    "(" = part(1),
    "+" = if (unary) part(1) else c(part(1), part(2)),
    "-" = if (unary) negated(part(1)) else c(part(1), negated(part(2))),
    "*" = multiplied(part(1), part(2)),
    "/" = if (!runs_over_rows(expr[[3]])) multiplied(part(1), monomials(call("/", 1, expr[[3]]))),
    "^" = if (is.numeric(expr[[3]]) && expr[[3]] %in% 1:highest_power) Reduce(multiplied, rep(list(part(1)), expr[[3]]))
  )
  sum %||% cannot_follow(term, "brms centres it, and its mean would need the old rows, as it is no polynomial")
}

multiplied <- function(a, b) {
  each(a, function(x) lapply(b, function(y) list(scalars = c(x$scalars, y$scalars), inputs = c(x$inputs, y$inputs))))
}

runs_over_rows <- function(expr) {
  if (!is.call(expr)) return(is.symbol(expr))
  !is_call(expr, summary_functions) && any(vapply(arguments(expr), runs_over_rows, NA))
}

# Spells a part of a term's code in Stan. An `operand` gets the parentheses that it may need.
as_stan <- function(expr, operand = FALSE) {
  if (is.symbol(expr)) return(as.character(expr))
  if (is_call(expr, "(")) return(as_stan(expr[[2]], operand))
  if (is.call(expr) && !is_call(expr, c("+", "-", "*", "/"))) {
    name <- switch(function_name(expr), var = "variance", "^" = "pow", function_name(expr))
    return(sprintf("%s(%s)", name, toString(vapply(arguments(expr), as_stan, ""))))
  }
  # A number gets a point, or Stan would divide integers.
  text <- if (is.call(expr)) stan_operation(expr) else sub("^(-?[0-9]+)$", "\\1.0", spell(expr))
  if (operand && (is.call(expr) || expr < 0)) sprintf("(%s)", text) else text
}

stan_operation <- function(call) {
  operator <- function_name(call)
  rows <- vapply(arguments(call), runs_over_rows, NA)
  if (operator == "*" && all(rows) || operator == "/" && rows[2]) operator <- paste0(".", operator)
  operands <- vapply(arguments(call), as_stan, "", operand = TRUE)
  if (length(operands) == 1) paste0(operator, operands) else paste(operands[1], operator, operands[2])
}
