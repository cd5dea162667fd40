# A brms model as plain text and flags, and back again. Priors are no part of it: they are in the stored
# Stan program, and never reach brms again, which would evaluate some of them.

# Families whose data are the rows alone. A mixture, a custom family and cox are not among them.
families <- c(
  "gaussian", "student", "skew_normal", "lognormal", "shifted_lognormal", "gamma", "weibull", "exponential", "frechet",
  "inverse.gaussian", "exgaussian", "asym_laplace", "von_mises", "wiener", "beta", "xbeta",
  "bernoulli", "binomial", "beta_binomial", "poisson", "negbinomial", "negbinomial2", "geometric", "discrete_weibull",
  "com_poisson", "categorical", "multinomial", "dirichlet", "dirichlet2", "dirichlet_multinomial",
  "logistic_normal", "cumulative", "sratio",
  "cratio", "acat", "hurdle_poisson", "hurdle_negbinomial", "hurdle_gamma", "hurdle_lognormal", "hurdle_cumulative",
  "zero_inflated_poisson", "zero_inflated_negbinomial", "zero_inflated_binomial", "zero_inflated_beta_binomial",
  "zero_inflated_beta", "zero_one_inflated_beta", "zero_inflated_asym_laplace"
)

formula_flags <- c("nl", "loop", "center", "cmc", "sparse", "decomp")

# Returns a model as a brmsformula for each response.
response_forms <- function(model) {
  if (inherits(model, "formula")) model <- brms::bf(model)
  if (inherits(model, "mvbrmsformula")) unname(model$forms) else list(model)
}

# Returns the roles of each name in some forms, and refuses what cannot be carried.
variable_roles <- function(forms, columns) {
  uses <- each(forms, function(form) {
    uses <- function(f, ...) formula_uses(f, isTRUE(attr(f, "nl")), ...)
    c(uses(form$formula), each(form$pforms, uses, has_response = FALSE))
  })
  roles <- roles_by_name(uses)
  roles[setdiff(names(roles), setdiff(constant_names, columns))]
}

roles_by_name <- function(uses) {
  names <- vapply(uses, `[[`, "", "name")
  roles <- lapply(split(vapply(uses, `[[`, "", "role"), factor(names, unique(names))), unique)
  Filter(function(roles) !"parameter" %in% roles, roles)
}

# The formulas of a stored model, parsed. The first of each form has its response.
model_formulas <- function(model) {
  each(model$forms, function(form) lapply(c(list(form$formula), form$parameters), function(f) parse_code(f$text)))
}

model_calls <- function(model, names) each(model_formulas(model), calls_in, names)

code_text <- function(expr) deparse1(expr, control = c("keepInteger", "keepNA", "niceNames", "digits17"))

store_formula <- function(formula) {
  flags <- attributes(formula)
  if (!is.null(flags$autocor)) refuse("autocor cannot be carried: ", uncarried[["ar"]])
  c(list(text = code_text(call("~", formula[[2]], formula[[3]]))), flags[intersect(formula_flags, names(flags))])
}

store_family <- function(family) {
  if (!family$family %in% families) refuse("the family ", listed(family$family), " cannot be carried")
  stored <- unclass(family)[intersect(names(formals(brms::brmsfamily)), names(family))]
  if (anyNA(stored$refcat)) stored$refcat <- FALSE # for none
  stored
}

store_model <- function(formula) {
  forms <- lapply(response_forms(formula), function(form) {
    list(
      response = form$resp, formula = store_formula(form$formula), family = store_family(form$family),
      parameters = lapply(unname(form$pforms), store_formula), fixed = as.list(form$pfix)
    )
  })
  list(forms = forms, rescor = isTRUE(formula$rescor))
}

is_word <- function(x) {
  length(x) == 1 && (is.logical(x) || is.numeric(x) || is_string(x) && grepl("^[[:alnum:]_./^]+$", x))
}

parse_code <- function(text) {
  if (!is_string(text)) refuse("a formula is not text")
  str2lang(text)
}

# Refuses a stored model that could run code, and returns the roles of its variables. Nothing is evaluated.
check_model <- function(model) {
  roles_by_name(each(model$forms, function(form) {
    family <- form$family
    if (!isTRUE(family$family %in% families)) refuse("the family ", listed(family$family), " is not known")
    check_symbol(as.symbol(form$response))
    formulas <- c(list(form$formula), form$parameters)
    words <- c(
      family[names(family) != "refcat"], as.list(names(family)), form$fixed, as.list(names(form$fixed)),
      each(formulas, function(f) f[names(f) != "text"])
    )
    for (word in words) if (!is_word(word)) refuse(listed(unlist(word)), " is not a plain word")
    each(seq_along(formulas), function(i) {
      formula_uses(parse_code(formulas[[i]]$text), isTRUE(formulas[[i]]$nl), has_response = i == 1)
    })
  }))
}

# Formulas are evaluated where the listed functions have their usual meaning, whatever is attached.
formula_environment <- function() {
  list2env(list(ns = splines::ns, bs = splines::bs), parent = asNamespace("brms"))
}

outcome_of <- function(formula) if (is_call(formula[[2]], "|")) formula[[2]][[2]] else formula[[2]]

# Returns the brmsformula of a checked model. brms computes a response such as scale(y) anew from any data
# that it is given, so with `derived` each such response is replaced by the name of a column that holds it.
# It does the same to an offset, so those in `written` are replaced too.
restore_formula <- function(model, derived = TRUE, written = list()) {
  offsets <- Filter(function(call) is_call(call, "offset"), written)
  as_formula <- function(stored, expr = parse_code(stored$text)) {
    expr <- with_written(expr, offsets)
    flags <- stored[intersect(formula_flags, names(stored))]
    attributes(expr) <- c(flags, list(class = "formula", .Environment = formula_environment()))
    expr
  }
  forms <- lapply(model$forms, function(form) {
    main <- parse_code(form$formula$text)
    if (derived && is.call(outcome_of(main))) {
      if (is_call(main[[2]], "|")) main[[2]][[2]] <- as.symbol(form$response) else main[[2]] <- as.symbol(form$response)
    }
    family <- form$family[intersect(names(formals(brms::brmsfamily)), names(form$family))]
    if (isFALSE(family$refcat)) family$refcat <- NA
    brms::bf(
      as_formula(form$formula, main),
      flist = c(lapply(form$parameters, as_formula), form$fixed), family = do.call(brms::brmsfamily, family)
    )
  })
  if (length(forms) == 1) forms[[1]] else brms::mvbf(flist = forms, rescor = isTRUE(model$rescor))
}

describe_model <- function(model) {
  paste(vapply(model$forms, function(form) {
    texts <- vapply(c(list(form$formula), form$parameters), function(f) deparse1(parse_code(f$text)), "")
    sprintf("%s; %s(%s)", paste(texts, collapse = ", "), form$family$family, form$family$link)
  }, ""), collapse = " and ")
}
