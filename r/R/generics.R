# brms's methods, for a belief itself.

# nolint start: object_name_linter. lintr knows the generics only of packages that are imported.

fixef.wvo_belief <- function(object, ...) brms::fixef(predicting_fit(as_belief(object), groups = FALSE), ...)

ranef.wvo_belief <- function(object, ...) brms::ranef(as_brmsfit(object), ...)

coef.wvo_belief <- function(object, ...) stats::coef(as_brmsfit(object), ...)

VarCorr.wvo_belief <- function(x, sigma = 1, ...) brms::VarCorr(predicting_fit(as_belief(x), groups = FALSE), ...)

hypothesis.wvo_belief <- function(x, ...) brms::hypothesis(as_brmsfit(x), ...)

conditional_effects.wvo_belief <- function(x, ...) brms::conditional_effects(as_brmsfit(x), ...)

plot.wvo_belief <- function(x, ...) plot(as_brmsfit(x), ...)

# nolint end
