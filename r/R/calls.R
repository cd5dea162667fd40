# Reads a formula without evaluating it: which functions it calls, and what each variable is used for.
#
# A belief may come from a stranger, and brms evaluates its formulas as R code. So every expression that a
# belief holds passes through here first, and may call only the functions below. None of them calls its
# arguments. The same lists keep out whatever is computed from a batch as a whole, and is neither followed nor held.

formula_operators <- c("(", "+", "-", "*", "/", ":", "^", "%in%")

# The result for a row depends on that row alone.
rowwise_functions <- c(
  formula_operators, "%%", "%/%", "==", "!=", "<", "<=", ">", ">=", "!", "&", "|", "I", "c", "list", "cbind",
  "abs", "sign", "sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "floor", "ceiling", "round",
  "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "gamma", "lgamma",
  "pmin", "pmax", "ifelse", "plogis", "qlogis", "pnorm", "qnorm", "as.numeric", "as.integer", "relevel"
)

# A non-linear formula is Stan code as well.
stan_functions <- c("inv", "inv_logit", "logit", "log1m", "log1p_exp", "Phi", "pow", "square", "step", "fmin", "fmax")

# These are followed over the batches, and so is scale(). See follow.R.
summary_functions <- c("mean", "sd", "var", "min", "max", "sum")

# These take their bases from the first batch. See held.R.
basis_functions <- c("poly", "ns", "bs")
smooth_functions <- c("s", "t2")

# What a term of a linear formula may take from the batch as a whole.
batch_functions <- c("scale", summary_functions, basis_functions)

factor_functions <- c("factor", "as.factor", "ordered", "as.ordered")

# The role of the variables in each term that may follow a response and a bar.
addition_roles <- c(
  trials = "count", weights = "count", rate = "count", se = "bound", trunc = "bound", thres = "bound",
  cens = "code", dec = "code"
)

namespaces <- list(splines = c("ns", "bs"), stats = c("poly", "offset", "relevel"), brms = c("mo", "cs"))

# Names that have a value even if they are not columns.
constant_names <- c("T", "F", "pi", "Intercept")

hint_sync <- "if you have all the data, pass them to wvo_sync(), which reads the model afresh from them"

# Refuses what cannot go from batch to batch.
cannot_carry <- function(what, why = NULL, hint = NULL) {
  refuse(what, " cannot be carried", if (!is.null(why)) ": ", why, hint = c(hint, hint_sync))
}

hint_column <- "compute it as a column, in the same way for every batch, and use that column in the formula"

# Why some of brms's own terms are refused.
uncarried <- c(
  gp = "a Gaussian process ties each row to every other",
  stats::setNames(
    rep("autocorrelation ties rows to each other", 9),
    c("ar", "ma", "arma", "cosy", "unstr", "sar", "car", "fcor", "acformula")
  ),
  me = "it has a latent value for each row", mi = "it has a latent value for each row",
  subset = "its responses have different rows", index = "it ties rows to each other"
)

# Returns the uses of variables in a formula, as a list of `name` and `role`. The roles are response,
# predictor, smooth, discrete, monotonic, group, limit (of an interval), and those of addition_roles.
formula_uses <- function(formula, nonlinear = FALSE, has_response = TRUE) {
  if (!is_call(formula, "~") || length(formula) != 3) {
    refuse(shown_code(formula), " is not a formula with two sides")
  }
  right <- formula[[3]]
  c(
    if (has_response) response_uses(formula[[2]]) else value_uses(check_symbol(formula[[2]]), "parameter", formula),
    if (nonlinear) value_uses(right, "predictor", right, stan_functions) else term_uses(right)
  )
}

is_call <- function(expr, names) is.call(expr) && function_name(expr) %in% names

# Returns "" for anything but a plain name, or a known one after its package.
function_name <- function(call) {
  f <- call[[1]]
  if (is.symbol(f)) return(as.character(f))
  qualified <- is.call(f) && length(f) == 3 && identical(f[[1]], quote(`::`)) && is.symbol(f[[2]]) && is.symbol(f[[3]])
  if (qualified && as.character(f[[3]]) %in% namespaces[[as.character(f[[2]])]]) as.character(f[[3]]) else ""
}

arguments <- function(call) {
  args <- as.list(call)[-1]
  for (name in setdiff(names(args), "")) check_symbol(as.symbol(name))
  args
}

argument_names <- function(call) names(arguments(call)) %||% rep("", length(call) - 1)

# Returns the outermost calls of some functions in an expression, but for those inside a call of `not_in`.
calls_in <- function(expr, names, not_in = NULL) {
  if (is_call(expr, names)) return(list(expr))
  if (is.call(expr) && !is_call(expr, not_in)) each(as.list(unclass(expr))[-1], calls_in, names, not_in)
}

shown_code <- function(expr) printable(strtrim(deparse1(expr), 200))

response_uses <- function(left) {
  if (is_call(left, "|") && length(left) == 3) return(c(outcome_uses(left[[2]]), addition_uses(left[[3]])))
  outcome_uses(left)
}

outcome_uses <- function(outcome) {
  if (!is_call(outcome, factor_functions)) return(value_uses(outcome, "response", outcome, batch_functions))
  # Labels without levels would go to whichever values a batch has.
  named <- argument_names(outcome)
  if ("labels" %in% named && !"levels" %in% named) refuse_call(outcome, outcome)
  each(arguments(outcome), value_uses, "response", outcome)
}

addition_uses <- function(term) {
  if (is_call(term, "+")) return(each(arguments(term), addition_uses))
  name <- if (is.call(term)) sub("^resp_", "", function_name(term)) else ""
  if (!name %in% names(addition_roles)) refuse_call(term, term)
  args <- arguments(term)
  if (length(args) > 1 && name %in% c("weights", "thres") || "gr" %in% names(args)) {
    cannot_carry(shown_code(term), "only its first argument is the same for every batch")
  }
  roles <- rep(addition_roles[[name]], length(args))
  if (name == "cens") roles[-1] <- "limit"
  do.call(c, unname(Map(value_uses, args, roles, list(term))))
}

# The right side of a linear formula.
term_uses <- function(term) {
  if (is_call(term, formula_operators)) return(each(arguments(term), term_uses))
  if (is_call(term, c("|", "||")) && length(term) == 3) {
    effects <- term[[2]]
    if (is_call(effects, "|") && length(effects) == 3) { # as in (x | id | g)
      value_uses(check_symbol(effects[[3]], or_literal = TRUE), "id", term)
      effects <- effects[[2]]
    }
    return(c(term_uses(effects), group_uses(term[[3]])))
  }
  switch(if (is.call(term)) function_name(term) else "",
    s = ,
    t2 = each(arguments(term), value_uses, "smooth", term),
    mo = each(lapply(arguments(term), check_symbol, or_literal = TRUE), value_uses, "monotonic", term),
    cs = each(arguments(term), term_uses),
    mmc = each(arguments(term), value_uses, "predictor", term),
    offset = each(arguments(term), value_uses, "predictor", term, c("scale", summary_functions)),
    value_uses(term, "predictor", term, c(batch_functions, factor_functions))
  )
}

group_uses <- function(term) {
  if (is_call(term, c("(", ":", "/", "+", "*"))) return(each(arguments(term), group_uses))
  if (!is_call(term, c("gr", "mm"))) return(value_uses(check_symbol(term), "group", term))
  named <- argument_names(term)
  # gr() takes `by` second.
  if (function_name(term) == "gr" && sum(named == "") > 1) named <- c(named, "by")
  for (name in setdiff(named, c("", "cor", "id", "dist", "weights", "scale"))) {
    cannot_carry(sprintf("`%s` in %s", name, shown_code(term)), "it gives data for each group, not for each row")
  }
  args <- arguments(term)
  c(each(args[named == ""], group_uses), each(args[named != ""], value_uses, "predictor", term))
}

# An expression that is evaluated on the data, inside a term. It may call `also`, beyond the rowwise functions.
value_uses <- function(expr, role, term, also = NULL) {
  if (is.symbol(expr)) return(list(list(name = as.character(check_symbol(expr)), role = role)))
  if (!is.call(expr)) return(check_literal(expr, term))
  if (!function_name(expr) %in% c(rowwise_functions, also)) refuse_call(expr, term)
  args <- arguments(expr)
  if (function_name(expr) %in% factor_functions && length(args) > 0) {
    return(c(value_uses(check_symbol(args[[1]]), "discrete", term), each(args[-1], value_uses, role, term)))
  }
  each(args, value_uses, role, term, also)
}

# brms pastes names and strings into code that it parses again, so neither may hold any punctuation.
check_symbol <- function(expr, or_literal = FALSE) {
  if (or_literal && !is.language(expr)) return(expr)
  if (!is.symbol(expr)) {
    refuse(shown_code(expr), " stands where only a column's name can", hint = c(hint_column, hint_sync))
  }
  name <- as.character(expr)
  if (name != make.names(name)) refuse(listed(name), " is not a syntactic name", hint = "rename that column")
  expr
}

is_plain_text <- function(text) grepl("^[[:alnum:]_. -]*$", text)

check_literal <- function(value, term) {
  if (is.character(value) && !all(is_plain_text(value))) {
    refuse(
      "the text in ", shown_code(term), " may have only letters, digits, spaces and _ . -",
      hint = c(hint_column, hint_sync)
    )
  }
  NULL
}

refuse_call <- function(call, term) {
  name <- if (is.call(call)) function_name(call) else ""
  if (name %in% names(uncarried)) cannot_carry(shown_code(call), uncarried[[name]])
  what <- paste0(shown_code(call), if (!identical(call, term)) paste(" in", shown_code(term)))
  if (name %in% c(batch_functions, factor_functions)) {
    cannot_carry(what, "brms would compute it anew for each batch", hint_column)
  }
  called <- shown_code(if (is.call(call)) call[[1]] else call)
  cannot_carry(
    what, paste0(called, "() is not among the functions that are known to treat every batch alike"),
    hint = paste0(hint_column, "; scale(), mean(), sd(), min() and max() are followed over all batches")
  )
}
