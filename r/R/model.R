# A brms model as plain text and flags, and back again. Priors are no part of it: they are in the stored
# Stan program, and never reach brms again, which would evaluate some of them.

# The families that can go from batch to batch. A mixture, a custom family and cox are not among them.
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
  c(
    list(text = code_text(call("~", formula[[2]], formula[[3]]))), flags[intersect(formula_flags, names(flags))],
    autocor = if (!is.null(flags$autocor)) code_text(flags$autocor[[length(flags$autocor)]])
  )
}

store_family <- function(family) {
  if (family$family == "mixture") {
    return(list(family = "mixture", mix = lapply(unname(family$mix), store_family), order = family$order))
  }
  if (family$family == "custom") return(store_custom_family(family))
  stored <- unclass(family)[intersect(names(formals(brms::brmsfamily)), names(family))]
  if (anyNA(stored$refcat)) stored$refcat <- FALSE # for none
  stored
}

# A custom family's R functions are not stored. brms looks for them by its name.
custom_parts <- c("name", "dpars", "links", "type", "loop", "specials", "threshold")

store_custom_family <- function(family) {
  links <- vapply(family$dpars, function(dpar) family[[if (dpar == "mu") "link" else paste0("link_", dpar)]], "")
  family$links <- unname(links)
  Filter(length, unclass(family)[intersect(c("family", custom_parts), names(family))])
}

restore_family <- function(stored) {
  if (identical(stored$family, "mixture")) {
    return(brms::mixture(flist = lapply(stored$mix, restore_family), order = stored$order))
  }
  if (identical(stored$family, "custom")) {
    return(do.call(brms::custom_family, c(stored[intersect(custom_parts, names(stored))], env = globalenv())))
  }
  if (isFALSE(stored$refcat)) stored$refcat <- NA
  do.call(brms::brmsfamily, stored[intersect(names(formals(brms::brmsfamily)), names(stored))])
}

store_model <- function(formula) {
  forms <- lapply(response_forms(formula), function(form) {
    list(
      response = form$resp, formula = store_formula(form$formula), family = store_family(form$family),
      parameters = lapply(unname(form$pforms), store_formula), fixed = as.list(form$pfix)
    )
  })
  c(list(forms = forms, rescor = isTRUE(formula$rescor)), mecor = if (isFALSE(formula$mecor)) FALSE)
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
    if (!isTRUE(form$family$family %in% families)) cannot_carry(paste("the family", listed(form$family$family)))
    check_words(form)
    formulas <- c(list(form$formula), form$parameters)
    each(seq_along(formulas), function(i) {
      if (!is.null(formulas[[i]]$autocor)) cannot_carry("autocor", uncarried[["ar"]])
      formula_uses(parse_code(formulas[[i]]$text), isTRUE(formulas[[i]]$nl), has_response = i == 1)
    })
  }))
}

# All of a stored form but its formulas must be plain words.
check_words <- function(form) {
  check_symbol(as.symbol(form$response))
  leaves <- function(x) if (is.list(x)) c(as.list(names(x)), each(x, leaves)) else as.list(x)
  flags <- lapply(c(list(form$formula), form$parameters), function(f) f[!names(f) %in% c("text", "autocor")])
  for (word in leaves(list(form$family[names(form$family) != "refcat"], form$fixed, flags))) {
    if (!is_word(word)) refuse(listed(word), " is not a plain word")
  }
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
    autocor <- form$formula$autocor
    brms::bf(
      as_formula(form$formula, main),
      flist = c(lapply(form$parameters, as_formula), form$fixed), family = restore_family(form$family),
      autocor = if (!is.null(autocor)) as_formula(list(), call("~", parse_code(autocor)))
    )
  })
  formula <- if (length(forms) == 1) forms[[1]] else brms::mvbf(flist = forms, rescor = isTRUE(model$rescor))
  if (isFALSE(model$mecor)) formula + brms::set_mecor(FALSE) else formula
}

describe_model <- function(model) {
  paste(vapply(model$forms, function(form) {
    texts <- vapply(c(list(form$formula), form$parameters), function(f) deparse1(parse_code(f$text)), "")
    sprintf("%s; %s", toString(c(texts, form$formula$autocor)), describe_family(form$family))
  }, ""), collapse = " and ")
}

describe_family <- function(family) {
  inside <- if (is.null(family$mix)) (family$links %||% family$link)[1] else vapply(family$mix, describe_family, "")
  sprintf("%s(%s)", family$name %||% family$family, toString(inside))
}
