# Builds a brmsfit from a belief's design and draws. Nothing is compiled or sampled.

as_brmsfit <- function(belief, data = NULL) predicting_fit(as_belief(belief), data = data)

# Returns a brmsfit whose predictions have been shown to use the first batch's design. It lacks the effects of
# groups that sleep if `groups` is FALSE.
predicting_fit <- function(belief, blank_groups = FALSE, data = NULL, groups = TRUE) {
  if (!has_formula(belief)) refuse(belief$dir, " was made from a Stan program, and not from a formula")
  if (!is.null(belief$snapshot)) return(snapshot_fit(belief, data, groups))
  design <- belief$design
  if (!is.null(data)) data <- design_rows(belief, data)
  written <- joined_calls(belief)
  fit <- skeleton(design, standins_with_groups(belief, at_least = standin_count), written)
  standins <- standin_rows(design)
  blank <- if (is.null(design$followed)) fit else skeleton(design, standins)
  signs <- check_standins(design, suppressWarnings(stan_data(blank, standins)), nrow(standins))
  fit <- named_fit(belief, read_chains(belief, groups), fit, blank_groups, opposite_coefficients(signs))
  attr(fit$data, "data_name") <- "a stanwvo belief"
  # brms takes the grids of its plots from a fit's data, and the bases of its smooths too. See unguarded().
  basis_rows <- fit$data
  fit$data <- as_seen(design, fit$data)
  fit <- guarded(fit, design,
    design = design, written = written, basis_rows = basis_rows, lacking = if (!blank_groups) dropped_names(design),
    rows = absorbed_rows(belief)
  )
  if (is.null(data)) structure(fit, class = c("wvo_rowless", class(fit))) else with_real_rows(fit, data)
}

# Returns a fit with the methods of guards.R, which read `...`. Its program and priors are those that are `stored`.
guarded <- function(fit, stored, ...) {
  fit$model <- structure(stored$program, class = c("character", "brmsmodel"))
  # The namespace is loaded along with a saved fit, so that the methods still apply.
  fit$stanwvo <- list(..., priors = stored$priors, namespace = topenv())
  structure(fit, class = c("wvo_brmsfit", class(fit)))
}

with_real_rows <- function(fit, rows) {
  frame <- suppressWarnings(brms::validate_newdata(real_rows(fit, rows), unguarded(fit), allow_new_levels = TRUE))
  # Other packages take x from the first column whose name has it. They can undo scale(x), if it has its attributes,
  # but not I(x - mean(x)), which therefore goes last.
  followed <- each(fit$stanwvo$design$followed$terms, `[[`, "text")
  for (term in as.list(attr(attr(fit[["data"]], "terms"), "variables"))[-1]) {
    if (!deparse1(term) %in% followed) next
    if (is_call(term, "I")) frame[[deparse1(term)]] <- NULL
    frame[[deparse1(term)]] <- eval(term, frame, formula_environment())
  }
  fit$stanwvo$has_data <- TRUE
  fit$stanwvo$real_rows <- rows
  fit$data <- structure(frame, valid = NULL, data_name = "a stanwvo belief")
  fit
}

# Names the coefficients of the basis functions that this machine builds with the opposite sign.
opposite_coefficients <- function(signs) {
  each(names(signs), function(name) {
    sprintf("%s[%d]", sub("^Zs", "s", sub("^Xs", "bs", name)), which(signs[[name]] < 0))
  })
}

# brms leaves these out of its own fits, or names them only to compute others.
working_variables <- "^((z|L|Cor|r|udf|dfm)_[0-9]+|(zs|share|wvo)_.*|(zb|hs_local)(_.*)?|Lrescor|Rescor|Ll?ncor)$"

# Returns a brmsfit with chains of the belief's draws under brms's names. With blank_groups, the stand-in levels of
# dropped terms get effects of zero, since brms will not draw new levels unless there are old ones.
named_fit <- function(belief, chains, fit = skeleton(belief$design, standins_with_groups(belief)),
                      blank_groups = FALSE, negated = NULL) {
  columns <- colnames(chains[[1]])
  from <- stats::setNames(seq_along(columns), columns)[!grepl(working_variables, variable_of(columns))]
  for (group in belief$design$groups) from <- place_effects(from, group, belief, fit, blank_groups)
  with_draws(fit, chains, from, negated, belief$shown$settings)
}

# Returns a belief's draws as a brmsfit, whether it has a design or a snapshot.
renamed_draws <- function(belief, chains) {
  if (is.null(belief$snapshot)) named_fit(belief, chains) else named_snapshot(belief, chains)
}

# `from` gives the column of the chains for each of the program's variables, or NA for one that is zero.
with_draws <- function(fit, chains, from, negated, settings) {
  chains <- lapply(chains, function(chain) {
    chain[, negated] <- -chain[, negated]
    placed <- chain[, from, drop = FALSE]
    placed[, is.na(from)] <- 0
    colnames(placed) <- names(from)
    placed
  })
  fit$fit <- as_stanfit(chains, settings)
  brms::rename_pars(fit)
}

# `from` gives the column of the draws for each variable. Returns it with a term's effects in brms's order of levels.
place_effects <- function(from, group, belief, fit, blank_groups) {
  effects <- startsWith(names(from), paste0("r_", group$id, "_"))
  levels <- attr(fit$ranef, "levels")[[group$name]]
  if (group$dropped) {
    terms <- fit$ranef[fit$ranef$id == group$id, ]
    parts <- cbind("r", terms$id, sub("^mu$", "", terms$dpar), terms$resp, terms$nlpar, terms$cn)
    variables <- apply(parts, 1, function(part) paste(part[nzchar(part)], collapse = "_"))
    blank <- if (blank_groups) sprintf("%s[%d]", rep(variables, each = length(levels)), seq_along(levels))
    return(c(from[!effects], stats::setNames(rep(NA_integer_, length(blank)), blank)))
  }
  if (is_asleep(belief) && !any(effects)) return(from)
  known <- level_names(belief, group)
  numbers <- match(as_label(levels), known)
  variables <- unique(variable_of(names(from)[effects]))
  columns <- from[sprintf("%s[%d]", rep(variables, each = length(numbers)), numbers)]
  if (length(columns) == 0 || anyNA(columns) || length(numbers) != length(known)) {
    refuse("the levels of ", printable(group$name), " in ", belief$dir, " cannot be given to brms")
  }
  names(columns) <- sprintf("%s[%d]", rep(variables, each = length(numbers)), seq_along(numbers))
  c(from[!effects], columns)
}

# Returns the draws as rstan would have them after sampling without saving the warmup.
as_stanfit <- function(chains, settings) {
  columns <- colnames(chains[[1]])
  sampler <- endsWith(columns, "__") & columns != "lp__"
  kept <- c(setdiff(columns[!sampler], "lp__"), "lp__")
  variables <- variable_of(kept)
  last <- kept[!duplicated(variables, fromLast = TRUE)]
  dims <- indices_of(last)
  names(dims) <- variable_of(last)
  n <- nrow(chains[[1]])
  warmup <- settings[["iter-warmup"]]
  args <- lapply(seq_along(chains), function(i) {
    list(
      chain_id = i, iter = warmup + n, warmup = warmup, thin = 1, save_warmup = FALSE, method = "sampling",
      algorithm = "NUTS", sampler_t = sprintf("NUTS(%s)", settings$metric),
      control = list(adapt_delta = settings[["adapt-delta"]], max_treedepth = settings[["max-treedepth"]])
    )
  })
  samples <- Map(function(chain, args) {
    as_list <- function(which) as.list(as.data.frame(chain[, which, drop = FALSE], optional = TRUE))
    structure(as_list(kept), sampler_params = as_list(sampler), args = args)
  }, chains, args)
  sim <- list(
    samples = samples, chains = length(chains), iter = warmup + n, warmup = warmup, thin = 1,
    n_save = rep(n, length(chains)), warmup2 = rep(0, length(chains)),
    permutation = rep(list(seq_len(n)), length(chains)),
    pars_oi = names(dims), dims_oi = dims, fnames_oi = kept, n_flatnames = length(kept)
  )
  methods::new(
    methods::getClass("stanfit", where = asNamespace("rstan")),
    model_name = "stanwvo", model_pars = names(dims), par_dims = dims, mode = 0L, sim = sim, stan_args = args,
    date = date(), .MISC = new.env(parent = emptyenv())
  )
}
