# What a belief shows of itself.

summary.wvo_belief <- function(object, ...) {
  check_no_more("summary", ...)
  shown <- check_current(object)$shown
  if (is_asleep(object)) shown <- from_json(run(c("show", object$dir, "--json")))
  summary_of(check_current(object), shown$posterior)
}

summary_of <- function(object, posterior) {
  column <- function(key) vapply(posterior, function(s) as.double(s[[key]] %||% NA), 1)
  table <- data.frame(
    variable = vapply(posterior, function(s) s$label %||% s$name, ""),
    sapply(c("mean", "sd", "q5", "q50", "q95", "rhat", "ess_bulk"), column, simplify = FALSE)
  )
  rows <- under_brms_names(object, brms_names(object, vapply(posterior, `[[`, "", "name")))
  if (!is.null(rows)) return(data.frame(variable = names(rows), table[rows, -1], row.names = NULL))
  held <- vapply(posterior, function(s) paste(s$held, collapse = ", "), "")
  if (any(nzchar(held))) table$held <- held
  last_rows <- vapply(posterior, function(s) isTRUE(s$last_rows), NA)
  if (any(last_rows)) table$last_rows <- last_rows
  table
}

# Returns the positions of some of the program's variables, under brms's names and in its order. It has brms
# rename a draw that holds those positions.
brms_names <- function(belief, variables) {
  draw <- matrix(c(seq_along(variables), 0), nrow = 1, dimnames = list(NULL, c(variables, "lp__")))
  draw <- draw[, !startsWith(colnames(draw), "tmp_xi"), drop = FALSE] # brms would compute xi from the positions
  positions <- unlist(renamed_draws(belief, list(draw))$fit@sim$samples[[1]])
  # Intercept is that of the centred predictors; b_Intercept is the one that the formula means.
  positions[!grepl("^(lp__|lprior|Intercept($|[_[]))", names(positions))]
}

# The rows or groups of all the batches.
absorbed <- function(belief) sum(vapply(belief$shown$history, function(step) as.double(step$rows), 1))

# The rows of a belief with a design, or NA if the executable has counted groups in their place.
absorbed_rows <- function(belief) {
  if (is_synced(belief)) return(belief$design$tally$count %||% NA)
  if (identical(belief$shown$virtual$unit, "row")) absorbed(belief) else NA
}

print.wvo_belief <- function(x, n = 20, ...) {
  check_no_more("print", ...)
  shown <- check_current(x)$shown
  # The executable knows nothing of what the last release of this package held.
  untold <- if (!is.null(x$design) && !is_synced(x)) setdiff(held_names(x$design), shown$holds)
  topics <- c(
    belief = paste0(x$dir, if (is_temporary(x$dir)) " (temporary; pass `dir` to keep one)"),
    model = if (!is.null(x$design)) describe_model(x$design$model) else x$snapshot$text,
    data = describe_data(x),
    accuracy = paste0(shown$accuracy, if (length(untold) > 0) paste("; it also holds", toString(untold)))
  )
  warnings <- in_r_terms(as.character(c(shown$warnings, shown$check$warnings)))
  if (!is.null(x$design)) warnings <- with_formula_names(warnings, x$design)
  topics <- c(topics, stats::setNames(warnings, rep("warning", length(warnings))))
  cat(printable(sprintf("%-9s %s", names(topics), topics)), "", sep = "\n")
  print_summary(summary_of(x, shown$posterior), n)
  invisible(x)
}

describe_data <- function(belief) {
  virtual <- belief$shown$virtual
  if (is_whole(belief)) return(paste("all are kept, and none compressed:", in_r_terms(virtual$why)))
  if (is_asleep(belief)) {
    groups <- counted(belief$shown$asleep$groups, "group")
    return(sprintf("%s, all kept; %s sleep, and summary() draws them", counted(absorbed(belief), "row"), groups))
  }
  batches <- sum(vapply(belief$shown$history, function(step) !is.null(step$batch), NA))
  sprintf(
    "%s in %s, kept as %s%s", counted(absorbed(belief), virtual$stands_for %||% virtual$unit),
    counted(batches, "batch"), counted(virtual$count, paste("virtual", virtual$unit)),
    if (is.null(belief$snapshot$columns)) "" else "; the belief also holds all the real rows, for brms"
  )
}

print_summary <- function(table, n) {
  # The effects of single groups and of basis functions, and latent values, are many, and seldom what is looked for.
  minor <- grepl("^(r|s|zgp|Xme|Ymi|Yl|err|rcar)(_.*)?\\[", table$variable)
  top <- utils::head(table[!minor, ], n)
  # Enough for two digits of the smallest sd, within reason.
  decimals <- min(max(2, 1 - floor(log10(top$sd[which(top$sd > 0)]))), 8)
  for (key in c("mean", "sd", "q5", "q50", "q95")) top[[key]] <- sprintf("%.*f", as.integer(decimals), top[[key]])
  top$rhat <- sprintf("%.2f", top$rhat)
  top$ess_bulk <- round(top$ess_bulk)
  rownames(top) <- make.unique(printable(top$variable))
  print(top[-1])
  if (nrow(table) > nrow(top)) cat("and", nrow(table) - nrow(top), "more, which summary() gives\n")
}
