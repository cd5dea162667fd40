# Methods for the result of as_brmsfit(). Its data are stand-ins, so whatever would take them for the
# real rows is corrected or stopped.

no_old_data <- function(what, hint = "pass newdata, such as the latest batch") {
  fail("no_data", what, " needs the data that the model was fitted to, and a belief does not have them", hint = hint)
}

# nolint start: object_name_linter. lintr knows the generics only of packages that are imported.

# Every prediction, residual and log likelihood of brms begins here.
prepare_predictions.wvo_brmsfit <- function(x, newdata = NULL, re_formula = NULL, ...) {
  newdata <- real_rows(x, newdata)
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

unguarded <- function(fit) {
  fit$data <- fit$stanwvo$basis_rows %||% fit$data
  structure(fit, class = setdiff(class(fit), "wvo_brmsfit"))
}

real_rows <- function(fit, newdata) {
  if (is.null(newdata) || identical(newdata, fit$data)) no_old_data("without newdata, this")
  design <- fit$stanwvo$design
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

loo.wvo_brmsfit <- function(x, ...) no_old_data("loo()", hint_held_out)

waic.wvo_brmsfit <- function(x, ...) no_old_data("waic()", hint_held_out)

kfold.wvo_brmsfit <- function(x, ...) no_old_data("kfold()", hint_held_out)

bridge_sampler.wvo_brmsfit <- function(samples, ...) no_old_data("bridge_sampler()", hint_held_out)

update.wvo_brmsfit <- function(object, ...) no_old_data("update()", "update the belief, and call as_brmsfit() again")

nobs.wvo_brmsfit <- function(object, ...) object$stanwvo$rows

summary.wvo_brmsfit <- function(object, ...) {
  summary <- NextMethod()
  summary$formula <- restore_formula(object$stanwvo$design$model, derived = FALSE)
  for (group in object$stanwvo$design$groups) if (group$dropped) summary$ngrps[[group$name]] <- "dropped"
  summary
}

prior_summary.wvo_brmsfit <- function(object, ...) {
  structure(stored_priors(object$stanwvo$design), class = c("brmsprior", "data.frame"))
}

# plot(points = TRUE) would show the stand-ins.
conditional_effects.wvo_brmsfit <- function(x, ...) {
  effects <- NextMethod()
  for (i in seq_along(effects)) attr(effects[[i]], "points") <- attr(effects[[i]], "points")[0, , drop = FALSE]
  effects
}

# nolint end
