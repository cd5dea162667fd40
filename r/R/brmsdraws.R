# Turns the draws of a brmsfit back into those of its Stan program's parameters, so that it need not be sampled again.
#
# brms renames its variables, and by default saves only those that it has computed from some of the parameters. The
# steps are undone here. The executable compares lp__ with the program's log density, which proves the result.

# Returns a matrix for each chain, or NULL if the fit has no draws that will do, with a note on why. `first` is
# the result of learn_design() for its rows.
fit_chains <- function(fit, first, data, quiet) {
  if (!isS4(fit$fit) || length(fit$fit@sim$samples) == 0) return(NULL)
  sampled_again <- function(...) if (!quiet) note("the model is sampled again, since ", ...)
  if (!identical(fit$algorithm, "sampling")) return(sampled_again("the fit's draws are approximate"))
  own <- own_stan_data(fit)
  if (!isTRUE(all.equal(lapply(first$own, as.double), lapply(own[names(first$own)], as.double)))) {
    return(sampled_again("its Stan data are not the fit's, as happens with `ranges` or another version of brms"))
  }
  saved <- under_stan_names(fit)
  if (is.null(saved)) return(sampled_again("the fit does not tell its variables' names in Stan"))
  design <- first$design
  # The executable does not compute transformed parameters for draws that it is given.
  transformed <- declared(design$program, "transformed parameters")
  wanted <- c("lp__", declared(design$program, "parameters"), transformed[transformed %in% names(saved)])
  wanted <- union(wanted, grep("^r_[0-9]+_", transformed, value = TRUE))
  values <- lapply(wanted, function(name) saved[[name]] %||% recovered(name, saved, own, design$program))
  names(values) <- wanted
  lacking <- names(Filter(is.null, values))
  if (length(lacking) > 0) {
    return(sampled_again("the fit lacks ", listed(lacking, quote = ""), "; save_pars(all = TRUE) would keep all"))
  }
  for (group in design$groups) values <- in_label_order(values, group, fit$ranef, own, data)
  draws <- do.call(cbind, unname(Map(as_columns, values, wanted)))
  chain <- rep(seq_len(posterior::nchains(fit)), each = posterior::niterations(fit))
  # The sampler's own columns tell of any divergences.
  sampler <- rstan::get_sampler_params(fit$fit, inc_warmup = FALSE)
  Map(function(rows, sampler) cbind(sampler, draws[rows, , drop = FALSE]), split(seq_along(chain), chain), sampler)
}

# Returns an array for each saved variable, with the draws along its first axis.
under_stan_names <- function(fit) {
  columns <- fit$fit@sim$fnames_oi_old
  if (is.null(columns)) return(NULL)
  # brms renames a draw that holds the positions.
  blank <- fit
  draw <- matrix(seq_along(columns), nrow = 1, dimnames = list(NULL, columns))
  blank$fit <- as_stanfit(list(draw), list("iter-warmup" = 0, metric = "diag_e"))
  positions <- unlist(brms::rename_pars(blank)$fit@sim$samples[[1]])
  draws <- unclass(posterior::as_draws_matrix(fit))
  if (!all(names(positions) %in% colnames(draws))) return(NULL)
  draws <- draws[, names(positions)[order(positions)], drop = FALSE]
  lapply(split(seq_along(columns), variable_of(columns)), function(at) {
    indices <- do.call(rbind, indices_of(columns[at]))
    if (ncol(indices) == 0) return(array(draws[, at], nrow(draws)))
    in_order <- do.call(order, rev(asplit(indices, 2)))
    array(draws[, at[in_order]], c(nrow(draws), apply(indices, 2, max)))
  })
}

# Returns the variables of a block of brms's program, which has a line for each.
declared <- function(program, block) {
  lines <- sub(" *//.*", "", strsplit(program, "\n", fixed = TRUE)[[1]])
  lines <- lines[-seq_len(match(paste(block, "{"), lines))]
  lines <- lines[seq_len(match("}", lines) - 1)]
  pattern <- "^ *(?:array\\[[^]]*\\] )?\\w+(?:<[^>]*>)?(?:\\[[^=;]*\\])? (\\w+)(?:\\[[^=;]*\\])?(?:;| = .*)$"
  sub(pattern, "\\1", grep(pattern, lines, value = TRUE, perl = TRUE), perl = TRUE)
}

# Returns a parameter that was not saved, or NULL if it cannot be had from those that were.
recovered <- function(name, saved, own, program) {
  suffix <- sub("^[^_]*", "", name)
  saved_as <- function(stem) saved[[paste0(stem, suffix)]]
  if (grepl("^Intercept($|_)", name)) return(centred_intercept(suffix, saved, own, program))
  if (grepl("^L_[0-9]+$", name)) return(cholesky_factors(saved_as("cor")))
  if (name == "Lrescor") return(cholesky_factors(saved$rescor))
  if (grepl("^z_[0-9]+$", name)) return(standard_effects(suffix, saved, program))
  if (startsWith(name, "zs_")) return(standard_coefficients(suffix, saved))
  if (startsWith(name, "share_ndt")) {
    return(saved[[sub("share_", "", name)]] / min(own[[sub("share_ndt", "Y", name)]]))
  }
  NULL
}

# Undoes `b_Intercept = Intercept - dot_product(means_X, b)`, whose sign is the other for thresholds.
centred_intercept <- function(suffix, saved, own, program) {
  name <- paste0("b", suffix, "_Intercept")
  statement <- regmatches(program, regexpr(sprintf("\\b%s = Intercept%s\\b[^;]*;", name, suffix), program))
  if (is.null(saved[[name]]) || length(statement) == 0) return(NULL)
  if (!grepl("dot_product", statement, fixed = TRUE)) return(saved[[name]])
  b <- saved[[paste0("b", suffix)]]
  shift <- drop(b %*% utils::tail(colMeans(own[[paste0("X", suffix)]]), ncol(b)))
  saved[[name]] + if (grepl("- dot_product", statement, fixed = TRUE)) shift else -shift
}

# brms saves the upper triangle of a correlation matrix, column by column.
cholesky_factors <- function(correlations) {
  if (is.null(correlations)) return(NULL)
  m <- (1 + sqrt(1 + 8 * ncol(correlations))) / 2
  factors <- apply(correlations, 1, function(upper) t(chol(replace(diag(m), upper.tri(diag(m)), upper))))
  array(t(factors), c(nrow(correlations), m, m))
}

# Undoes `r = sd * L * z`. Effects that are scaled in any other way are not recovered.
standard_effects <- function(suffix, saved, program) {
  sds <- saved[[paste0("sd", suffix)]]
  effects <- saved[grep(sprintf("^r%s_", suffix), names(saved))]
  if (is.null(sds) || length(effects) != ncol(sds) || grepl("\\bdfm_", program)) return(NULL)
  effects <- effects[order(as.integer(sub(".*_", "", names(effects))))]
  z <- aperm(array(unlist(effects), c(dim(effects[[1]]), length(effects))), c(1, 3, 2)) / as.vector(sds)
  factors <- cholesky_factors(saved[[paste0("cor", suffix)]])
  if (!is.null(factors)) {
    for (i in seq_len(nrow(z))) z[i, , ] <- forwardsolve(factors[i, , ], matrix(z[i, , ], ncol(z)))
  }
  z
}

# Undoes `s_1_2 = sds_1_2 * zs_1_2`. The newer brms has sds_1[2].
standard_coefficients <- function(suffix, saved) {
  scales <- saved[[paste0("sds", sub("_[0-9]+$", "", suffix))]]
  scale <- saved[[paste0("sds", suffix)]] %||% if (!is.null(scales)) scales[, as.integer(sub(".*_", "", suffix))]
  if (!is.null(scale)) saved[[paste0("s", suffix)]] / as.vector(scale)
}

# The executable numbers the labels of a term in the order of their bytes, and brms in that of the factor's levels.
in_label_order <- function(values, group, terms, own, data) {
  labels <- term_labels(group, data)
  numbers <- unlist(own[names(group$indices)], use.names = FALSE)
  wanted <- numbers[match(sort(unique(labels), method = "radix"), labels)]
  z <- paste0("z_", group$id)
  values[[z]] <- values[[z]][, , wanted, drop = FALSE]
  effects <- grep(sprintf("^r_%d_", group$id), names(values), value = TRUE)
  # Student t effects have a scale for each level, which all the terms of a factor share.
  first <- match(group$name, terms$group)
  scales <- if (group$id == terms$id[first]) paste0(c("udf_", "dfm_"), terms$ggn[first])
  for (name in intersect(c(effects, scales), names(values))) values[[name]] <- values[[name]][, wanted, drop = FALSE]
  values
}

as_columns <- function(x, name) {
  indices <- expand.grid(lapply(dim(x)[-1], seq_len))
  matrix(x, nrow(x), dimnames = list(NULL, do.call(paste, c(list(name), indices, sep = "."))))
}

write_chains <- function(chains, work) {
  vapply(seq_along(chains), function(i) {
    chain <- chains[[i]]
    rows <- do.call(paste, c(asplit(matrix(spell(chain), nrow(chain)), 2), sep = ","))
    write_text(c(paste(colnames(chain), collapse = ","), rows), file.path(work, sprintf("chain %d of the fit", i)))
  }, "")
}
