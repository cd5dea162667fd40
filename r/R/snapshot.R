# The snapshot: what a belief keeps of a formula that only wvo_sync() can take. The executable gets brms's own program
# and data. The snapshot is the belief's attachment, and brms builds the same fit from it in a later session.
#
#   program, priors        brms's program, and its priors, to be shown
#   why                    why update() cannot go on
#   text                   the model as the user wrote it, to be shown
#   model, unrun           the model with only listed functions, and the calls that were taken out of it (inert.R)
#   variables, tally       the names of the user's columns, and a digest of their rows (tally.R)
#   lost                   the numbers of the rows that were left out for their missing values
#   columns, computed      those columns, and the values of the calls that were taken out (values.R)
#   data2, stanvars, knots, drop_unused_levels, drop_missing   as they were given
#   levels                 the levels of each grouping factor, in the order of their numbers in the Stan data
#   checksums              of the Stan data that brms made (batch.R)

# An attachment may have 64 MiB, and a value takes 11 bytes. Larger data are left out, and as_brmsfit() asks for them.
most_snapshot_values <- 4e6

take_snapshot <- function(fit, own, data, choices, before, with_rows) {
  data <- data[intersect(names(data), names(fit$data))]
  inert <- inert_model(fit$formula, data, fit$data2)
  stanvars <- Filter(function(v) identical(v$block, "data"), unclass(fit$stanvars))
  checked <- Filter(length, own[!is_of_priors(names(own)) & !names(own) %in% c("prior_only", names(stanvars))])
  snapshot <- list(
    brms = as.character(utils::packageVersion("brms")), program = as.character(fit$model),
    priors = lapply(as.data.frame(fit$prior), as.list), text = describe_model(store_model(fit$formula)),
    model = inert$model, unrun = inert$unrun, variables = names(data), tally = ordered_tally(data),
    stanvars = store_value(lapply(stanvars, `[[`, "sdata")), knots = store_value(choices$knots),
    drop_unused_levels = choices$drop_unused_levels, drop_missing = choices$drop_missing,
    levels = lasting_levels(fit, before$levels), checksums = lapply(checked, checksum)
  )
  size <- function(values) sum(lengths(values))
  data2 <- lapply(c(fit$data2, inert$constants), function(x) if (isS4(x)) as.matrix(x) else x)
  if (size(data2) <= most_snapshot_values / 2) snapshot$data2 <- store_value(data2)
  if (with_rows && size(data) + size(inert$columns) <= most_snapshot_values / 2) {
    snapshot$columns <- store_value(as.list(data))
    snapshot$computed <- store_value(inert$columns)
  }
  snapshot
}

# brms numbers groups in sorted order, so a new one may renumber the old. Returns the levels with the new ones last,
# for each factor whose numbers mean nothing to the rest of the model.
lasting_levels <- function(fit, before) {
  terms <- fit$ranef
  has_data <- vapply(terms$gcall, function(call) any(nzchar(unlist(call[c("by", "cov", "pw")]))), NA)
  names <- if (length(fit$stanvars) == 0) setdiff(terms$group, terms$group[has_data])
  sapply(names, simplify = FALSE, function(name) {
    levels <- as.character(attr(terms, "levels")[[name]])
    union(intersect(as.character(before[[name]]), levels), levels)
  })
}

# Returns, by the id of each grouping term that has lasting levels, the number that each of brms's levels has there.
lasting_numbers <- function(fit, levels) {
  terms <- as.data.frame(fit$ranef)
  terms <- terms[!duplicated(terms$id) & terms$group %in% names(levels), ]
  numbers <- lapply(terms$group, function(name) match(attr(fit$ranef, "levels")[[name]], levels[[name]]))
  stats::setNames(numbers, terms$id)
}

with_lasting_numbers <- function(stan_data, fit, levels) {
  numbers <- lasting_numbers(fit, levels)
  for (id in names(numbers)) {
    for (name in grep(sprintf("^J_%s($|_)", id), names(stan_data), value = TRUE)) {
      stan_data[[name]] <- numbers[[id]][stan_data[[name]]]
    }
  }
  stan_data
}

# Refuses a snapshot that could run code. Its values are checked as they are restored.
check_snapshot <- function(snapshot) {
  if (!is_string(snapshot$program) || length(snapshot$model$forms) == 0) refuse("it is cut short")
  check_inert(snapshot$model)
  snapshot
}

# Returns a belief's `fit` without draws, the coefficients that are `negated` on this machine, and the calls that
# are `unrun` in it.
unsampled_snapshot <- function(belief, data = NULL) {
  snapshot <- belief$snapshot
  if (!is_synced(belief)) {
    refuse(belief$dir, " has taken data that its formula did not prepare", hint = hint_sync)
  }
  if (!is.null(data)) data <- snapshot_rows(belief, data)
  if (!is.null(belief$fit)) return(list(fit = belief$fit))
  need_package("brms", "a belief from a formula")
  if (!is.null(snapshot$columns)) {
    columns <- c(restore_value(snapshot$columns), restore_value(snapshot$computed))
    data <- structure(columns, class = "data.frame", row.names = seq_len(NROW(columns[[1]])))
  } else if (is.null(data) || length(snapshot$unrun) > 0) {
    fail("no_data", belief$dir, " does not keep the rows from which brms can rebuild its model", hint = hint_same_call)
  }
  fit <- refusing("brms cannot rebuild the model", hint = hint_same_call, suppressMessages(suppressWarnings({
    formula <- restore_formula(snapshot$model, derived = FALSE)
    empty_fit(formula, data,
      prior = required_priors(formula), data2 = restore_value(snapshot$data2), knots = restore_value(snapshot$knots),
      stanvars = restore_stanvars(snapshot), drop_unused_levels = isTRUE(snapshot$drop_unused_levels)
    )
  })))
  attr(fit$data, "data_name") <- "a stanwvo belief"
  signs <- check_standins(snapshot, own_stan_data(fit))
  list(fit = fit, negated = opposite_coefficients(signs), unrun = snapshot$unrun)
}

hint_same_call <- "call wvo_sync() again, which samples nothing if nothing has changed, and use what it returns"

# A custom family may read these in a prediction.
restore_stanvars <- function(snapshot) {
  values <- restore_value(snapshot$stanvars)
  each(names(values), function(name) brms::stanvar(values[[name]], name, scode = "// in the belief's program"))
}

# Returns a brmsfit with chains of the belief's draws under brms's names.
named_snapshot <- function(belief, chains, unsampled = unsampled_snapshot(belief)) {
  fit <- unsampled$fit
  fit$save_pars <- brms::save_pars(latent = TRUE)
  columns <- colnames(chains[[1]])
  left_out <- variable_of(columns) %in% asNamespace("brms")$exclude_pars(fit) | startsWith(columns, "wvo_")
  from <- stats::setNames(seq_along(columns), columns)[!left_out]
  numbers <- lasting_numbers(fit, belief$snapshot$levels)
  for (id in names(numbers)) {
    for (variable in unique(variable_of(grep(sprintf("^r_%s_", id), names(from), value = TRUE)))) {
      placed <- from[sprintf("%s[%d]", variable, numbers[[id]])]
      if (anyNA(placed)) refuse("the levels of the groups in ", belief$dir, " cannot be given to brms")
      from[sprintf("%s[%d]", variable, seq_along(placed))] <- placed
    }
  }
  with_draws(fit, chains, from, unsampled$negated, belief$shown$settings)
}

snapshot_fit <- function(belief, data, groups) {
  unsampled <- unsampled_snapshot(belief, data)
  fit <- named_snapshot(belief, read_chains(belief, groups), unsampled)
  guarded(fit, belief$snapshot, has_data = TRUE, unrun = unsampled$unrun)
}
