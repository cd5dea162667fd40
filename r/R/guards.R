# Methods for the result of as_brmsfit(). Unless it has the real data, its rows are stand-ins, so whatever would take
# them for real is corrected or stopped.

hint_data <- "if you have all the data, use as_brmsfit(belief, data = all)"

no_old_data <- function(what, hint = c("pass newdata, such as the latest batch", hint_data)) {
  fail("no_data", what, " needs the data that the model was fitted to, and a belief does not have them", hint = hint)
}

has_data <- function(fit) isTRUE(fit[["stanwvo"]]$has_data)

# Nothing was compiled, and the fit's priors are only text.
no_refit <- function(fit, what, hint) {
  if (!has_data(fit)) no_old_data(what, hint)
  refuse(what, " needs the compiled model, which a fit from a belief does not have", hint = hint)
}

# nolint start: object_name_linter. lintr knows the generics only of packages that are imported.

# Every prediction, residual and log likelihood of brms begins here.
prepare_predictions.wvo_brmsfit <- function(x, newdata = NULL, re_formula = NULL, ...) {
  newdata <- real_rows(x, newdata)
  check_unrun(x$stanwvo$unrun, newdata)
  if (is.null(re_formula) && length(x$stanwvo$lacking) > 0) {
    fail(
      "no_data", "the effects of ", listed(x$stanwvo$lacking, quote = ""), " were dropped",
      hint = "pass re_formula = NA to leave them out, or call predict() on the belief, which draws new ones"
    )
  }
  brms::prepare_predictions(unguarded(x), newdata = newdata, re_formula = re_formula, ...)
}

standata.wvo_brmsfit <- function(object, newdata = NULL, ...) {
  newdata <- real_rows(object, newdata)
  brms::standata(unguarded(object), newdata = newdata, ...)
}

# The calls that were taken out of a stored formula have values for its own rows at most.
check_unrun <- function(unrun, newdata) {
  for (call in Filter(function(call) !is.null(newdata) || !isTRUE(call$values), unrun)) {
    refuse("this needs ", printable(call$text), ", and no code is run from a stored belief", hint = hint_same_call)
  }
}

unguarded <- function(fit) {
  fit$data <- fit$stanwvo$basis_rows %||% fit[["data"]]
  structure(fit, class = setdiff(class(fit), c("wvo_rowless", "wvo_brmsfit")))
}

real_rows <- function(fit, newdata) {
  design <- fit$stanwvo$design
  if (is.null(design)) return(newdata) # brms has the data, and reads them as its own
  newdata <- newdata %||% fit$stanwvo$real_rows
  if (!has_data(fit) && (NROW(newdata) == 0 || identical(newdata, fit[["data"]]))) no_old_data("without newdata, this")
  newdata <- as.data.frame(newdata)
  in_factors <- names(Filter(function(roles) "discrete" %in% roles, check_model(design$model)))
  for (name in intersect(names(design$variables), names(newdata))) {
    newdata[[name]] <- for_prediction(newdata[[name]], design$variables[[name]], name, name %in% in_factors)
  }
  with_responses(design, newdata, fit$stanwvo$written %||% blank_calls(design)) # an older fit follows nothing
}

# Brings a column of newdata into the first batch's form where brms cannot, and leaves the rest for brms to judge.
for_prediction <- function(x, variable, name, in_factor) {
  if (anyNA(x)) return(x) # brms gives NA a meaning here
  if (variable$kind == "factor" && !in_factor) {
    return(if (all(as_level(x, variable) %in% variable$levels)) conform(x, variable, name) else x)
  }
  has_units <- !is.null(variable$unit) && !is.null(unit_of(x))
  if (in_factor || has_units || variable$kind == "label") conform(x, variable, name) else x
}

hint_held_out <- "to compare models, use log_lik(fit, newdata = ...) on rows that the belief has not absorbed"

# A fit with data must reach brms's own methods directly, since they name a model by the caller's expression.
loo.wvo_rowless <- function(x, ...) no_old_data("loo()", c(hint_data, hint_held_out))

waic.wvo_rowless <- function(x, ...) no_old_data("waic()", c(hint_data, hint_held_out))

kfold.wvo_brmsfit <- function(x, ...) no_refit(x, "kfold()", hint_held_out)

bridge_sampler.wvo_brmsfit <- function(samples, ...) no_refit(samples, "bridge_sampler()", hint_held_out)

update.wvo_brmsfit <- function(object, ...) {
  no_refit(object, "update()", "update or sync the belief, and call as_brmsfit() again")
}

nobs.wvo_brmsfit <- function(object, ...) if (has_data(object)) NextMethod() else object$stanwvo$rows

# brms reads the stand-ins in many places, for their levels and ranges. Any other caller gets their columns and no rows.
rows_for <- function(caller, fit) {
  rows <- fit[["data"]]
  if (has_data(fit) || identical(topenv(caller), asNamespace("brms"))) rows else rows[0, , drop = FALSE]
}

model.frame.wvo_brmsfit <- function(formula, ...) rows_for(parent.frame(), formula)

`$.wvo_brmsfit` <- function(x, name) {
  if (name == "data") rows_for(parent.frame(), x) else .subset2(x, name, exact = FALSE)
}

summary.wvo_brmsfit <- function(object, ...) {
  summary <- NextMethod()
  design <- object$stanwvo$design
  if (!is.null(design)) summary$formula <- restore_formula(design$model, derived = FALSE)
  for (group in design$groups) if (group$dropped) summary$ngrps[[group$name]] <- "dropped"
  summary
}

prior_summary.wvo_brmsfit <- function(object, ...) {
  structure(stored_priors(object$stanwvo$design %||% object$stanwvo), class = c("brmsprior", "data.frame"))
}

# plot(points = TRUE) would show the stand-ins.
conditional_effects.wvo_brmsfit <- function(x, ...) {
  effects <- NextMethod()
  if (has_data(x)) return(effects)
  for (i in seq_along(effects)) attr(effects[[i]], "points") <- attr(effects[[i]], "points")[0, , drop = FALSE]
  effects
}

# nolint end
