# Follows scale(x), x - mean(x) and the like over all the batches.
#
# The executable follows the summaries that a Stan program computes, so program.R moves them there. A design's
# `followed` has `inputs`, the expressions that the program now gets raw, and `terms`. For y ~ scale(log(x)) * f:
#
#   the input column_log_x is log(x)
#   the term has the `text` scale(log(x)), the `place` predictor, and goes `into` columns 2 and 4 of X
#   its `code` is (column_log_x - mean(column_log_x))/sd(column_log_x)
#
# `into` has the columns of brms's Stan data in which the term is a factor. brms builds those with 1 in the
# term's place, and the program multiplies. An offset is added instead, and a response replaced.

# What may be done to a summary, and the numbers of arguments that each takes.
arithmetic <- list("+" = 1:2, "-" = 1:2, "*" = 2, "/" = 2, "^" = 2, log = 1, exp = 1, sqrt = 1)

# These change nothing of a column's numbers.
wrappers <- c("(", "I", "c", "as.numeric", "offset")

hint_constants <- "write out the numbers, as in scale(x, center = 50, scale = 10), so that they are constants"

# Writes each scale() out in arithmetic.
without_scale <- function(expr) {
  if (!is.call(expr) || is_call(expr, basis_functions)) return(expr)
  expr[-1] <- lapply(as.list(expr)[-1], without_scale)
  if (!is_call(expr, "scale")) return(expr)
  args <- match.call(scale, expr)
  x <- args$x
  choose <- function(arg, if_true, if_false) {
    switch(deparse1(arg %||% TRUE), "TRUE" = , "T" = if_true, "FALSE" = , "F" = if_false, arg)
  }
  centre <- choose(args$center, call("mean", x), 0)
  spread <- if (identical(centre, call("mean", x))) {
    call("sd", x)
  } else { # the root mean square about the centre, over n - 1
    bquote(sqrt(var(.(x)) + (mean(.(x)) - .(centre))^2 * sum(.(x)^0) / (sum(.(x)^0) - 1)))
  }
  call("/", call("-", x, centre), choose(args$scale, spread, 1))
}

# Reports whether an expression takes a summary of the batch, other than inside a basis.
has_summary <- function(expr) length(calls_in(without_scale(expr), summary_functions, not_in = basis_functions)) > 0

# Returns the `followed` of some forms, without `into`, or NULL if they have no summary.
learn_followed <- function(forms, columns) {
  inputs <- list()
  input <- function(expr) {
    text <- code_text(expr)
    if (!text %in% inputs) {
      stem <- sub("_$", "", gsub("[^A-Za-z0-9]+", "_", paste("column", strtrim(text, 40)), perl = TRUE))
      inputs[[make.unique(c(names(inputs), stem), sep = "_")[length(inputs) + 1]]] <<- text
    }
    as.symbol(names(inputs)[match(text, inputs)])
  }
  describe <- function(expr, place) {
    code <- in_inputs(without_scale(expr), expr, input, columns)
    list(list(text = deparse1(expr), place = place, code = code_text(code)))
  }
  terms <- each(forms, function(form) {
    linear <- Filter(function(f) !isTRUE(attr(f, "nl")), c(list(form$formula), form$pforms))
    lapply(linear, check_monotonic)
    variables <- Filter(has_summary, each(linear, function(f) term_variables(f[[3]])))
    terms <- each(variables, function(v) describe(v, if (is_call(v, "offset")) "offset" else "predictor"))
    outcome <- outcome_of(form$formula)
    if (!has_summary(outcome)) return(terms)
    limits <- Filter(function(use) use$role == "limit", response_uses(form$formula[[2]]))
    if (length(limits) > 0 || length(calls_in(form$formula[[2]], c("trunc", "resp_trunc"))) > 0) {
      cannot_follow(outcome, "its bounds would move with each batch")
    }
    response <- describe(outcome, "response")
    response[[1]]$response <- form$resp
    response[[1]]$into <- stats::setNames(list(1L), if (length(forms) > 1) paste0("Y_", form$resp) else "Y")
    c(terms, response)
  })
  if (length(terms) > 0) list(inputs = inputs, terms = unique(terms))
}

# The expressions of which the right side of a linear formula makes columns.
term_variables <- function(term) {
  if (is_call(term, c(formula_operators, "|", "||", "cs"))) each(arguments(term), term_variables) else list(term)
}

# brms computes what a monotonic effect is multiplied by from whatever rows it is given, also in a prediction.
check_monotonic <- function(formula) {
  for (term in lapply(labels(stats::terms(formula)), str2lang)) {
    if (is_call(term, ":") && has_summary(term) && length(calls_in(term, "mo")) > 0) {
      cannot_follow(term, "brms computes it anew beside mo()")
    }
  }
}

cannot_follow <- function(term, ...) {
  refuse(shown_code(term), " cannot be followed over the batches: ", ..., hint = c(hint_constants, hint_sync))
}

# Returns a part of a term as arithmetic on numbers, inputs, and summaries of inputs. input(expr) names one.
in_inputs <- function(expr, term, input, columns) {
  if (is_call(expr, basis_functions)) cannot_follow(term, "it computes with the basis ", shown_code(expr))
  if (!has_summary(expr) && length(calls_in(expr, basis_functions)) == 0) {
    return(if (any(all.vars(expr) %in% columns)) input(expr) else as.double(eval(expr, formula_environment())))
  }
  name <- function_name(expr)
  args <- unname(arguments(expr)[argument_names(expr) != "na.rm"])
  parts <- lapply(args, in_inputs, term, input, columns)
  if (name %in% summary_functions) {
    if (length(parts) != 1 || !is.symbol(parts[[1]])) cannot_follow(term, shown_code(expr), " is not of one raw column")
  } else if (name %in% wrappers && length(parts) == 1) {
    return(parts[[1]])
  } else if (!length(parts) %in% arithmetic[[name]]) {
    cannot_follow(term, "only arithmetic, log(), exp() and sqrt() can take a summary, and it has `", name, "`")
  }
  as.call(c(as.symbol(name), parts))
}

check_followed <- function(followed) {
  for (text in c(followed$inputs, lapply(followed$terms, `[[`, "code"))) {
    code <- parse_code(text)
    value_uses(code, "predictor", code, summary_functions)
  }
}

followed_terms <- function(design, places) Filter(function(term) term$place %in% places, design$followed$terms)

# Returns the Stan data of the inputs.
input_values <- function(design, data) {
  lapply(design$followed$inputs, function(text) {
    value <- eval(parse_code(text), data, formula_environment())
    if (NCOL(value) > 1 || !(is.numeric(value) || is.logical(value))) refuse(printable(text), " is not plain numbers")
    as.double(value)
  })
}

# Returns what skeleton() takes as `written`: the held calls, and replace(term) for each followed term.
written_calls <- function(design, replace) {
  terms <- design$followed$terms
  calls <- lapply(terms, function(term) if (term$place == "offset") call("offset", replace(term)) else replace(term))
  c(stats::setNames(calls, vapply(terms, `[[`, "", "text")), lapply(design$held, parse_code))
}

# With these, brms leaves the followed terms out of its Stan data. The one that is `marked` becomes infinite.
blank_calls <- function(design, marked = NULL) {
  written_calls(design, function(term) {
    input <- parse_code(design$followed$inputs[[all.vars(parse_code(term$code))[1]]])
    value <- if (identical(term$text, marked)) Inf else if (term$place == "offset") 0 else 1
    bquote(0 * is.na(.(input)) + .(value))
  })
}

# With these, brms treats new data as it would after a fit to all the belief's rows.
joined_calls <- function(belief) {
  design <- belief$design
  summaries <- c(belief$shown$followed, belief$shown$held)
  expressions <- vapply(summaries, `[[`, "", "expression")
  values <- if (!is.null(design$followed)) stored_data(belief)
  with_values <- function(expr) {
    if (is.symbol(expr)) return(parse_code(design$followed$inputs[[as.character(expr)]]))
    if (is_call(expr, summary_functions)) {
      if (is_whole(belief)) return(eval(expr, lapply(values[all.vars(expr)], unlist), formula_environment()))
      found <- match(as_stan(expr), expressions)
      if (is.na(found)) refuse(belief$dir, " has no value for ", printable(as_stan(expr)))
      return(as.double(values[[summaries[[found]]$name]]))
    }
    if (is.call(expr)) expr[-1] <- lapply(as.list(expr)[-1], with_values)
    expr
  }
  written_calls(design, function(term) with_values(parse_code(term$code)))
}

# Finds the `into` of each term. Infinity times anything, even the 0 of a level that a row lacks, is not finite.
place_followed <- function(design, standins) {
  for (i in seq_along(design$followed$terms)) {
    term <- design$followed$terms[[i]]
    if (term$place == "response") next
    marked <- suppressWarnings(stan_data(skeleton(design, standins, blank_calls(design, term$text)), standins))
    marked <- marked[grepl("^(X|Z|offsets)", names(marked))]
    into <- Filter(length, lapply(marked, function(x) unname(which(!is.finite(colSums(as.matrix(x)))))))
    if (length(into) == 0) cannot_follow(parse_code(term$text), "brms computes it by itself in this place")
    design$followed$terms[[i]]$into <- into
  }
  design
}

# Does to the Stan data of some rows what the program will do, for the proof on the first batch.
with_followed <- function(design, stan_data, inputs) {
  for (term in design$followed$terms) {
    value <- eval(parse_code(term$code), inputs, formula_environment())
    for (name in names(term$into)) {
      x <- as.matrix(stan_data[[name]])
      at <- term$into[[name]]
      x[, at] <- switch(term$place, predictor = x[, at] * value, offset = x[, at] + value, response = value)
      stan_data[[name]] <- x
    }
  }
  stan_data
}

# Returns the Stan data as the rewritten program declares them.
as_declared <- function(design, stan_data) {
  changed <- function(places) each(followed_terms(design, places), function(term) names(term$into))
  stan_data <- stan_data[!names(stan_data) %in% changed("response")]
  raw <- names(stan_data) %in% changed(c("predictor", "offset"))
  names(stan_data)[raw] <- paste0("raw_", names(stan_data)[raw])
  stan_data
}
