# Whether two beliefs, or a belief and a call of wvo(), mean the same by their parameters.

# Refuses two beliefs whose coefficients may not mean the same, and names the cause.
check_same_design <- function(a, b) {
  check_units(a, b$units, union(names(a$units), names(b$units)), b$dir)
  if (identical(a$design, b$design)) return(invisible())
  if (is.null(a$design) || is.null(b$design)) {
    refuse("only one of ", a$dir, " and ", b$dir, " was made from a formula")
  }
  mine <- meanings(a$design)
  theirs <- meanings(b$design)
  differ <- Filter(function(part) !identical(mine[[part]], theirs[[part]]), union(names(mine), names(theirs)))
  if (length(differ) == 0) return(invisible())
  if (differ[1] == "the model") differ <- differ[1]
  if (any(startsWith(differ, "the spline basis"))) differ <- setdiff(differ, "the signs of their spline bases")
  refuse(
    a$dir, " and ", b$dir, " differ in ", printable(paste(differ, collapse = ", and in ")),
    hint = sprintf("form the second belief again with wvo(..., like = %s)", quoted(a$dir))
  )
}

# The parts of a design that give the parameters their meaning, under the names that messages use.
meanings <- function(design) {
  roles <- check_model(design$model)
  variables <- c(design$variables, design$responses)
  smooth <- names(Filter(function(r) "smooth" %in% r, roles))
  named <- function(parts, pattern) stats::setNames(parts, sprintf(pattern, names(parts)))
  c(
    list("the model" = design$model, "the groups that are dropped" = design$groups, "their knots" = design$knots),
    named(as.list(design$held), "the values that %s took from their first batches"),
    named(lapply(variables, function(v) v[names(v) != "values"]), "the levels or the coding of %s"),
    named(lapply(variables[smooth], `[[`, "values"), "the spline basis of %s"),
    list("the signs of their spline bases" = lapply(design$checksums[is_basis(names(design$checksums))], sign)),
    list("the summaries that they follow, which the last release held" = design$followed),
    list("options(\"contrasts\")" = design$contrasts),
    list("their priors, which brms takes from the first batch unless they are given" = design$priors)
  )
}

# A belief that is formed like another has that one's design. The call may leave out what the other has, but must
# not ask for anything else.
check_like <- function(like, model, choices) {
  design <- like$design
  if (is.null(design)) refuse(like$dir, " was made from a Stan program, and not from a formula")
  if (!same_model(with_family(model, choices$family), restore_formula(design$model, derived = FALSE)) ||
    is.list(model) && isTRUE(model$rescor != design$model$rescor)) {
    refuse(
      "the formula or the family is not that of ", like$dir, ", which has ", describe_model(design$model),
      hint = "every site needs the same model"
    )
  }
  same_numbers <- function(key) {
    length(choices[[key]]) == 0 || identical(lapply(choices[[key]], as.double), lapply(design[[key]], as.double))
  }
  same <- c(
    prior = is.null(choices$prior) || same_priors(choices$prior, design),
    knots = same_numbers("knots"), ranges = same_numbers("ranges"),
    sample_prior = is.null(choices$sample_prior) || samples_prior(design) == (choices$sample_prior == "yes"),
    drop_groups = is.null(choices$drop_groups) || setequal(choices$drop_groups, dropped_names(design))
  )
  for (name in names(which(!same))) {
    refuse("`", name, "` is not as in ", like$dir, hint = "leave it out, and it is taken from that belief")
  }
}

samples_prior <- function(design) grepl("additionally sample draws from priors", design$program, fixed = TRUE)

same_priors <- function(prior, design) {
  stated <- function(priors) {
    keys <- c("prior", "class", "coef", "group", "resp", "dpar", "nlpar", "lb", "ub")
    do.call(paste, lapply(priors[keys], function(column) ifelse(is.na(column), "", column)[priors$source == "user"]))
  }
  given <- refusing("brms refuses the prior", suppressMessages(
    brms::validate_prior(prior, restore_formula(design$model), standin_rows(design), drop_unused_levels = FALSE)
  ))
  setequal(stated(as.data.frame(given)), stated(stored_priors(design)))
}

# Gives the family to the responses that have none of their own.
with_family <- function(model, family) {
  forms <- response_forms(model)
  several <- is.list(family) && !inherits(family, c("family", "brmsfamily"))
  Map(function(form, family) {
    if (is.null(form$family) && !is.null(family)) brms::bf(form, family = family) else form
  }, forms, if (several) family else list(family))
}

# Reports whether a user's forms ask for nothing but what a stored formula has. They may leave out what brms
# fills in, such as the family or a formula for each category.
same_model <- function(forms, stored) {
  stored <- response_forms(stored)
  same <- function(a, b) {
    flags <- store_formula(a)
    !is.null(b) && identical(flags, store_formula(b)[names(flags)])
  }
  length(forms) == length(stored) && all(unlist(Map(function(given, kept) {
    filled <- if (is.null(kept$family$refcat)) character() else grep("^mu", names(kept$pforms), value = TRUE)
    family <- if (!is.null(given$family)) store_family(given$family)
    same(given$formula, kept$formula) && all(setdiff(names(kept$pforms), filled) %in% names(given$pforms)) &&
      all(unlist(Map(same, given$pforms, kept$pforms[names(given$pforms)]))) &&
      isTRUE(all.equal(unlist(given$pfix), unlist(kept$pfix[names(given$pfix)]))) &&
      identical(unlist(family), unlist(store_family(kept$family)[names(family)]))
  }, forms, stored)))
}
