# Adds a batch to a belief, or other beliefs.

update.wvo_belief <- function(object, newdata, ..., dir = NULL, drop_missing = FALSE, quiet = FALSE) {
  design <- check_current(object)$design
  if (missing(newdata)) misuse("update() needs newdata, the next batch")
  settings <- check_settings(list(...), c(command_settings$update, if (is.null(design)) program_settings$update))
  if (!is.null(design)) newdata <- complete_rows(newdata, names(design$variables), drop_missing)
  reword <- in_formula_terms(design)
  updated <- take_step("update", dir %||% object$dir, settings, quiet, reword = reword, inputs = function(work) {
    batch <- if (is.null(design)) {
      list(args = data_file(newdata, file.path(work, "newdata")), settings = list(drop_missing = drop_missing))
    } else {
      write_batch(design, newdata, work)
    }
    list(args = c(check_current(object)$dir, batch$args), settings = batch$settings)
  })
  if (!quiet) for (line in describe_later_levels(object, updated, newdata)) note(line)
  updated
}

merge.wvo_belief <- function(x, y, ..., dir = NULL, quiet = FALSE) {
  if (missing(y)) misuse("merge() needs at least two beliefs")
  others <- list(...)
  named <- nzchar(names(others) %||% rep("", length(others)))
  settings <- check_settings(others[named], command_settings$merge)
  sites <- lapply(c(list(x, y), others[!named]), as_belief)
  for (site in sites[-1]) check_same_design(x, site)
  reword <- in_formula_terms(x$design)
  take_step("merge", dir %||% merged_dir(x$dir), settings, quiet, reword = reword, inputs = function(work) {
    list(
      args = vapply(sites, `[[`, "", "dir"),
      settings = if (!is.null(x$design)) list(attach = write_text(to_json(x$design), file.path(work, "design")))
    )
  })
}

# A merge never replaces one of its inputs, so by default it goes to a new directory beside the first.
merged_dir <- function(first) {
  stem <- paste0(sub("(-merged(-[0-9]+)?)?(\\.wvo)?$", "", first), "-merged")
  dir <- paste0(stem, ".wvo")
  n <- 1
  while (file.exists(dir)) {
    n <- n + 1
    dir <- sprintf("%s-%d.wvo", stem, n)
  }
  dir
}
