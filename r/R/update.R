# Adds a batch to a belief, or other beliefs.

update.wvo_belief <- function(object, newdata, ..., dir = NULL, drop_missing = FALSE, quiet = FALSE) {
  design <- check_current(object)$design
  if (missing(newdata)) misuse("update() needs newdata, the next batch")
  check_flags(drop_missing = drop_missing, quiet = quiet)
  settings <- check_settings(list(...), c(command_settings$update, if (is.null(design)) program_settings$update))
  if (is.null(design)) {
    settings$drop_missing <- drop_missing
    newdata <- in_units_of(object, newdata, settings$columns)
  } else {
    newdata <- later_rows(design, newdata, drop_missing)
    design <- with_later_levels(design, newdata)
    if (nrow(newdata) > 0) design$seen <- Map(joined_extent, seen_in(design), batch_extents(design, newdata))
  }
  reword <- in_formula_terms(design)
  updated <- take_step("update", dir %||% object$dir, settings, quiet, reword = reword, inputs = function(work) {
    batch <- if (is.null(design)) {
      program_batch(newdata, file.path(work, "newdata"))
    } else {
      write_batch(design, newdata, work)
    }
    list(
      args = c(check_current(object)$dir, batch$args),
      settings = c(batch$settings, if (!is.null(design)) design_settings(design, work))
    )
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
  sites <- lapply(c(list(x, y), others[!named]), as_belief)
  design <- x$design
  for (site in sites[-1]) {
    check_same_design(x, site)
    if (!is.null(design)) design$seen <- Map(joined_extent, seen_in(design), seen_in(site$design))
  }
  units <- each(sites, `[[`, "units")
  # A merge never replaces one of its inputs, so by default it goes to a new directory beside the first.
  in_directory(dir, paste0(sub("(-merged(-[0-9]+)?)?(\\.wvo)?$", "", x$dir), "-merged"), quiet, function(dir) {
    take_step("merge", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
      list(args = vapply(sites, `[[`, "", "dir"), settings = if (is.null(design)) {
        list(attach = units_attachment(units[!duplicated(names(units))], work))
      } else {
        design_settings(design, work)
      })
    })
  })
}
