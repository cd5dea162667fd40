# Makes any brms model safe to store, so that a belief never has R code to run.
#
# A call of a function that is not listed here or in calls.R is evaluated once, when its author syncs, and a column
# of its values takes its place: y ~ cut(x, 3) + ar(t) is stored as y ~ cutx3 + ar(t). Coefficients keep their names.

# These may stand only where a term does, and with the arguments that brms gives them.
brms_terms <- c(
  "s", "t2", "mo", "cs", "gr", "mm", "mmc", "gp", "me", "mi", "ar", "ma", "arma", "cosy", "unstr", "sar", "car", "fcor"
)

addition_terms <- c(names(addition_roles), "mi", "subset", "index", "vreal", "vint", "bhaz")

value_functions <- c(rowwise_functions, batch_functions, factor_functions, "offset")

# Returns a part of a formula with replace(call) for each call that is not listed. The `place` is "term", "addition",
# "value", or "nonlinear".
inert <- function(expr, place, replace) {
  if (is.symbol(expr)) return(check_symbol(expr))
  if (!is.call(expr)) return(expr)
  within <- place_within(expr, place)
  texts <- c(unlist(Filter(is.character, as.list(expr)[-1])), names(expr))
  if (is.null(within) || !all(is_plain_text(texts))) return(replace(expr, place))
  for (i in seq_along(expr)[-1]) if (is.language(expr[[i]])) expr[[i]] <- inert(expr[[i]], within, replace)
  expr
}

# Returns the place of a call's arguments, or NULL if the call is not allowed in its own.
place_within <- function(call, place) {
  name <- function_name(call)
  if (place == "nonlinear") return(if (name %in% c(rowwise_functions, stan_functions)) place)
  if (place != "value" && name %in% c(formula_operators, "|", "||", "cs")) return(place)
  if (place == "addition" && sub("^resp_", "", name) %in% addition_terms) return("value")
  if (place == "term" && name %in% brms_terms) return(if (suits_brms(call)) "value")
  if (name %in% value_functions) "value"
}

# Another package's function of the same name, such as stats::ar(), may call one of its arguments.
suits_brms <- function(call) {
  definition <- get0(function_name(call), asNamespace("brms"), inherits = FALSE)
  !is.null(definition) && !inherits(try(match.call(definition, call), silent = TRUE), "try-error")
}

inert_formula <- function(stored, replace) {
  formula <- parse_code(stored$text)
  if (!is_call(formula, "~") || length(formula) != 3) refuse(shown_code(formula), " is not a formula with two sides")
  left <- formula[[2]]
  formula[[2]] <- if (is_call(left, "|") && length(left) == 3) {
    call("|", inert(left[[2]], "value", replace), inert(left[[3]], "addition", replace))
  } else {
    inert(left, "value", replace)
  }
  formula[[3]] <- inert(formula[[3]], if (isTRUE(stored$nl)) "nonlinear" else "term", replace)
  stored$text <- code_text(formula)
  if (!is.null(stored$autocor)) stored$autocor <- code_text(inert(parse_code(stored$autocor), "term", replace))
  stored
}

with_inert_formulas <- function(model, replace) {
  model$forms <- lapply(model$forms, function(form) {
    form$formula <- inert_formula(form$formula, replace)
    form$parameters <- lapply(form$parameters, inert_formula, replace)
    form
  })
  model
}

# Returns the stored `model` of a user's formula, the `columns` and `constants` that stand for some of its calls, and
# the text of each such call in `unrun`, with whether it has `values`.
inert_model <- function(formula, data, data2) {
  values <- list()
  unrun <- list()
  known <- c(as.list(data), data2)
  scope <- environment(response_forms(formula)[[1]]$formula) %||% globalenv()
  replace <- function(call, place) {
    text <- deparse1(call)
    # A call that has parameters among its arguments has no values until there are draws.
    value <- if (place != "nonlinear") tryCatch(eval(call, known, scope), error = function(e) NULL)
    unrun[[text]] <<- list(text = text, values = !is.null(value))
    if (is.null(value)) return(as.call(lapply(c("c", all.vars(call)), as.symbol)))
    name <- utils::tail(make.unique(c(names(known), column_name(text))), 1)
    values[[name]] <<- if (is.atomic(value) && length(value) == 1) rep(unname(value), nrow(data)) else value
    as.symbol(name)
  }
  model <- with_inert_formulas(store_model(formula), replace)
  in_rows <- vapply(values, NROW, 1) == nrow(data)
  list(model = model, columns = values[in_rows], constants = values[!in_rows], unrun = unname(unrun))
}

# Spells a call as brms does in the name of a coefficient.
column_name <- function(text) {
  signs <- c("+" = "P", "-" = "M", "*" = "MU", "/" = "D", "^" = "E", "=" = "EQ", "$" = "USD")
  for (sign in names(signs)) text <- gsub(sign, signs[[sign]], text, fixed = TRUE)
  make.names(gsub("[][ (),\"'?]", "", text))
}

# Refuses a stored model that could run code. Nothing is evaluated.
check_inert <- function(model) {
  need_package("brms", "a belief from a formula")
  with_inert_formulas(model, function(call, place) refuse("it calls ", shown_code(call)))
  for (form in model$forms) check_words(form)
}
