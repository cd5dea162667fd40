# Adds a batch to a belief, or other beliefs.

update.wvo_belief <- function(object, newdata, ..., dir = NULL, drop_missing = NULL, quiet = FALSE) {
  design <- check_continuable(check_current(object))$design
  if (missing(newdata)) misuse("update() needs newdata, the next batch")
  label <- data_label(substitute(newdata), newdata)
  check_flags(quiet = quiet)
  drop_missing <- drops_missing(drop_missing, object)
  settings <- check_settings(list(...), c(command_settings$update, if (is.null(design)) program_settings$update))
  if (is.null(design)) {
    settings$drop_missing <- drop_missing
    newdata <- in_units_of(object, newdata, settings$columns)
  } else {
    newdata <- later_rows(design, newdata, drop_missing)
    skips <- isTRUE(settings$new_rows_only) || identical(as.list(settings$answer)[["repeat"]], "skip")
    design <- with_later_rows(with_later_levels(design, newdata), newdata, drop_missing, skips)
  }
  reword <- in_formula_terms(design)
  updated <- take_step("update", dir %||% object$dir, settings, quiet, reword = reword, inputs = function(work) {
    if (is.null(design)) {
      batch <- program_batch(newdata, data_path(work, label))
      kept <- list(attach = changed_attachment(object, drop_missing, work))
    } else {
      batch <- write_batch(design, newdata, batch_data(design, newdata), data_path(work, label))
      kept <- design_settings(design, work)
    }
    list(args = c(check_current(object)$dir, batch$args), settings = c(batch$settings, kept))
  })
  if (!quiet) for (line in describe_later_levels(object, updated, newdata)) note(line)
  updated
}

merge.wvo_belief <- function(x, y, ..., dir = NULL, quiet = FALSE) {
  if (missing(y)) misuse("merge() needs at least two beliefs")
  check_flags(quiet = quiet)
  others <- list(...)
  named <- nzchar(names(others) %||% rep("", length(others)))
  settings <- check_settings(others[named], command_settings$merge)
  sites <- lapply(c(list(x, y), others[!named]), function(site) check_continuable(as_belief(site)))
  design <- x$design
  for (site in sites[-1]) {
    check_same_design(x, site)
    if (!is.null(design)) design <- with_rows_of(design, site$design)
  }
  units <- each(sites, `[[`, "units")
  # A merge never replaces one of its inputs, so by default it goes to a new directory beside the first.
  in_directory(dir, paste0(sub("(-merged(-[0-9]+)?)?(\\.wvo)?$", "", x$dir), "-merged"), quiet, function(dir) {
    take_step("merge", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
      list(args = vapply(sites, `[[`, "", "dir"), settings = if (is.null(design)) {
        list(attach = units_attachment(units[!duplicated(names(units))], drops_missing(NULL, x), work))
      } else {
        design_settings(design, work)
      })
    })
  })
}
