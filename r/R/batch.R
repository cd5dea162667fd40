# Turns a data frame into Stan data that mean what the first batch's did.
#
# brms is always given the stand-in rows first, and the batch after them. So it sees every level however small
# the batch is, and the stand-ins' share of the result shows whether anything was computed differently.

# Far above the rounding of another machine's linear algebra, and far below a difference that would matter.
checksum_tolerance <- 1e-6

# Returns the Stan data of the stand-in rows of a skeleton, followed by any other rows.
stan_data <- function(fit, rows) {
  refusing("brms refuses the batch", unclass(suppressMessages(
    brms::standata(fit, newdata = rows, allow_new_levels = TRUE, check_response = TRUE)
  )))
}

# Returns a batch with the columns and the coding of the stand-in rows, below them.
below_standins <- function(design, data, standins) {
  data <- conform_columns(data, design$variables)
  data <- suppressWarnings(with_responses(design, data))
  # The program computes these, so brms needs only a value that it accepts.
  for (name in each(followed_terms(design, "response"), `[[`, "response")) {
    data[[name]] <- rep(standins[[name]][1], nrow(data))
  }
  data <- conform_columns(data, design$responses)
  rows <- rbind(standins, data[names(standins)], make.row.names = FALSE)
  for (name in names(standins)) attr(rows[[name]], "contrasts") <- attr(standins[[name]], "contrasts")
  rows
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) unname(x[rows, , drop = FALSE]) else as.vector(x)[rows]

# Two weighted means of each column, in which no two rows weigh the same.
checksum <- function(x) {
  x <- as.matrix(x)
  x[!is.finite(x)] <- 0
  rbind(colMeans(x * (2 + cos(seq_len(nrow(x))))), colMeans(x * (2 + sin(seq_len(nrow(x))))))
}

# Completes a design with the Stan data that run over the rows, and proves on the first batch that it gives
# what brms gave by itself, which is `own`.
learn_stan_data <- function(design, data, own) {
  standins <- standin_rows(design)
  n <- nrow(standins)
  ours <- suppressWarnings(stan_data(skeleton(design, standins), below_standins(design, data, standins)))
  own <- own[!names(own) %in% group_data(design)]
  ours <- stats::setNames(ours[names(own)], names(own))
  runs <- vapply(ours, NROW, 1) == n + nrow(data) & vapply(own, NROW, 1) == nrow(data)
  counts <- !runs & grepl("^N($|_)", names(own)) & vapply(ours, function(x) isTRUE(x == n + nrow(data)), NA)
  design$sizes <- if (is.null(design$followed)) names(own)[counts] else "N"
  design$checksums <- lapply(ours[runs], function(x) checksum(take_rows(x, seq_len(n))))
  ours[runs] <- lapply(ours[runs], take_rows, -seq_len(n))
  ours <- with_followed(design, ours, input_values(design, conform_columns(data, design$variables)))
  constant <- !runs & !counts
  of_priors <- constant & is_of_priors(names(own))
  for (name in names(own)[!counts & !of_priors]) {
    if (!isTRUE(all.equal(as.double(own[[name]]), as.double(ours[[name]]), tolerance = checksum_tolerance))) {
      cannot_carry("the model", paste("brms makes", name, "of its Stan data from the batch as a whole"), hint_column)
    }
  }
  list(design = from_json(to_json(design)), constants = lapply(own[constant], unname))
}

# A fit that is rebuilt from a belief has no priors, and so none of their constants.
is_of_priors <- function(names) grepl("^(con|hs|R2D2|lasso)_|^Kscales", names)

# Refuses Stan data whose first n rows, the stand-ins, are not what they were in the first batch. The columns
# of a spline basis are eigenvectors, whose signs differ between machines. So it returns, for each matrix,
# the signs by which its columns become those of the first batch. A snapshot is checked on all its rows.
check_standins <- function(design, data, n = NULL) {
  sapply(names(design$checksums), simplify = FALSE, function(name) {
    x <- data[[name]]
    if (!is.null(x)) x <- as.matrix(if (is.null(n)) x else take_rows(x, seq_len(n)))
    stored <- matrix(as.double(design$checksums[[name]]), nrow = 2)
    agrees <- function(sign) colSums(abs(sign * checksum(x) - stored) > checksum_tolerance * checksum(abs(x))) == 0
    if (!is.null(x) && ncol(x) == ncol(stored) && all(agrees(1) | is_basis(name) & agrees(-1))) {
      return(ifelse(agrees(1), 1, -1))
    }
    refuse(
      "brms no longer makes ", printable(name), " of the Stan data as it did for the first batch",
      hint = c(paste0(
        "see that options(\"contrasts\") are as they were, and that no function of the formula is redefined; ",
        "the belief was begun with brms ", printable(design$brms)
      ), hint_sync)
    )
  })
}

is_basis <- function(name) grepl("^[XZ]s($|_)", name)

# Returns the Stan data of a batch, without its groups or any constants.
batch_data <- function(design, data) {
  standins <- standin_rows(design)
  n <- nrow(standins)
  conformed <- conform_columns(data, design$variables)
  check_ranges(design, conformed, standins)
  all <- suppressWarnings(stan_data(skeleton(design, standins), below_standins(design, data, standins)))
  signs <- check_standins(design, all, n)
  rows <- Map(function(x, signs) take_rows(x, -seq_len(n)) * rep(signs, each = nrow(data)), all[names(signs)], signs)
  inputs <- suppressWarnings(input_values(design, conformed))
  for (name in names(inputs)) check_finite(inputs[[name]], rownames(data), design$followed$inputs[[name]])
  for (name in names(rows)) {
    x <- rows[[name]]
    if (grepl("^(lb|ub|rcens)($|_)", name)) x <- bounds_in_program(x, name, design$program)
    check_finite(x, rownames(data), paste0("brms's ", name))
  }
  c(as_declared(design, rows), inputs, sapply(design$sizes, function(size) nrow(data), simplify = FALSE))
}

# Returns bounds with 0 for each that is infinite. brms leaves a bound out of its program if it is so throughout.
bounds_in_program <- function(x, name, program) {
  if (any(is.finite(x)) && !grepl(sprintf("\\b%s\\b", name), program)) {
    refuse(
      "the batch has a finite ", name, " in trunc(), but the model has none, since the first batch had none",
      hint = c("start with a batch in which some row has that bound", hint_sync)
    )
  }
  replace(x, is.infinite(x), 0)
}

check_finite <- function(x, rows, what) {
  bad <- !is.finite(rowSums(as.matrix(x)))
  if (any(bad)) refuse_not_finite(rows[bad], printable(what))
}

refuse_not_finite <- function(rows, what) {
  refuse(
    what, " has a value that is not finite in row ", listed(rows, quote = ""),
    hint = "look for the logarithm of a number that is not positive, or the like"
  )
}

# Writes a batch for the executable, and returns its `args` and `settings`. The labels of the groups go in a
# table, so that the executable numbers them and can match them in a merge. The Stan `values` lie beneath it.
write_batch <- function(design, data, values, path) {
  columns <- c(group_labels(design, data), other_columns(design, data))
  if (length(columns) == 0) return(list(args = write_dump(values, path)))
  list(args = write_table(columns, path), settings = list(constants = values))
}

# The settings with which a command keeps a design.
design_settings <- function(design, work) {
  list(attach = write_text(to_json(design), file.path(work, "design")), holds = as.list(held_names(design)))
}
