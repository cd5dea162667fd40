# Builds a brmsfit from a belief's design and draws. Nothing is compiled or sampled.

as_brmsfit <- function(belief) predicting_fit(as_belief(belief))

# Returns a brmsfit whose predictions have been shown to use the first batch's design.
predicting_fit <- function(belief, blank_groups = FALSE) {
  design <- belief$design
  if (is.null(design)) refuse(belief$dir, " was made from a Stan program, and not from a formula")
  written <- joined_calls(belief)
  fit <- skeleton(design, standins_with_groups(belief, at_least = standin_count), written)
  standins <- standin_rows(design)
  blank <- if (is.null(design$followed)) fit else skeleton(design, standins)
  signs <- check_standins(design, suppressWarnings(stan_data(blank, standins)), nrow(standins))
  fit <- named_fit(belief, read_chains(belief), fit, blank_groups, opposite_coefficients(signs))
  fit$model <- structure(design$program, class = c("character", "brmsmodel"))
  attr(fit$data, "data_name") <- "a stanwvo belief"
  # The namespace is loaded along with a saved fit, so that the methods in guards.R still apply.
  fit$stanwvo <- list(design = design, lacking = if (!blank_groups) dropped_names(design), namespace = topenv())
  fit$stanwvo$written <- written
  # brms takes the grids of its plots from a fit's data, and the bases of its smooths too. See unguarded().
  fit$stanwvo$basis_rows <- fit$data
  fit$data <- as_seen(design, fit$data)
  fit$stanwvo$rows <- if (belief$shown$virtual$unit == "row") absorbed(belief) else NA # it has counted groups
  structure(fit, class = c("wvo_brmsfit", class(fit)))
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
  chains <- lapply(chains, function(chain) {
    chain[, negated] <- -chain[, negated]
    placed <- chain[, from, drop = FALSE]
    placed[, is.na(from)] <- 0
    colnames(placed) <- names(from)
    placed
  })
  fit$fit <- as_stanfit(chains, belief$shown$settings)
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
  dims <- lapply(strsplit(sub("^[^[]*\\[?", "", sub("]", "", last, fixed = TRUE)), ","), as.integer)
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
