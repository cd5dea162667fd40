# What the numbers in a Stan program's data are counted in, where R knows that and a file cannot say it.
#
# A belief's `units` have, by the column's name, the unit of each difftime, and a digest of the centre and the scale of
# each column that scale() made. They are its attachment, along with `drop_missing`.

stated_units <- function(data) {
  if (!is.list(data)) return(list())
  Filter(Negate(is.null), lapply(as.list(data), function(x) {
    if (inherits(x, "difftime")) units(x) else if (!is.null(scaling_of(x))) paste("scale", digest(unit_of(x)))
  }))
}

scaling_of <- function(x) c(attr(x, "scaled:center"), attr(x, "scaled:scale"))

digest <- function(text) with_workspace(function(work) unname(tools::md5sum(write_text(text, file.path(work, "text")))))

units_attachment <- function(units, drop_missing, work, always = FALSE) {
  if (!always && length(units) == 0 && !drop_missing) return(NULL)
  write_text(to_json(list(r_units = as.list(units), drop_missing = drop_missing)), file.path(work, "units"))
}

# Returns the attachment for an update, or NULL if that stays. Another program's is never replaced.
changed_attachment <- function(belief, drop_missing, work) {
  if (!belief$foreign && drop_missing != drops_missing(NULL, belief)) {
    units_attachment(belief$units, drop_missing, work, always = TRUE)
  }
}

read_units <- function(text) if (is_string(text) && startsWith(text, "{\"r_units\":")) from_json(text)

in_time_unit <- function(x, unit) {
  if (inherits(x, "difftime") && isTRUE(unit %in% c("secs", "mins", "hours", "days", "weeks"))) units(x) <- unit
  x
}

# Returns later data in the units of a belief's first batch, or refuses them. A file is taken as it is.
in_units_of <- function(belief, data, columns = NULL) {
  if (!is.list(data)) return(data)
  for (name in intersect(names(data), names(belief$units))) {
    data[[name]] <- in_time_unit(data[[name]], belief$units[[name]])
  }
  check_units(belief, stated_units(data), names(data), "the new data", columns)
  data
}

# Refuses if one of the columns `names` has other `units` than in the belief, and the program reads it.
check_units <- function(belief, units, names, where, columns = NULL) {
  for (name in Filter(function(name) !identical(units[[name]], belief$units[[name]]), names)) {
    if (!reads_column(belief, name, columns)) next
    both <- c(units[[name]] %||% "plain numbers", belief$units[[name]] %||% "plain numbers")
    scaled <- startsWith(both, "scale ")
    both[scaled] <- c("numbers from scale()", "numbers from scale() with another centre or scale")[seq_len(sum(scaled))]
    refuse(
      printable(sprintf("%s has %s in %s, but %s in %s", name, both[1], where, both[2], belief$dir)),
      hint = if (any(scaled)) {
        paste(
          "pass the raw column, and standardise it in the program's transformed data with mean() and sd(), which are",
          "followed over all batches; or give scale() the same center and scale for every batch"
        )
      } else {
        "give it in one way throughout: as a difftime, or as numbers by as.numeric(x, units = \"days\") or the like"
      }
    )
  }
}

bare_name <- function(text) tolower(gsub("[^[:alnum:]]", "", text))

# A column fills the variable of its name, but for case and punctuation, or one that `columns` has given it.
reads_column <- function(belief, name, columns) {
  headers <- as.character(c(names(stored_data(belief)), unlist(belief$shown$coding$columns), unlist(columns)))
  any(bare_name(headers) == bare_name(name) | startsWith(headers, paste0(name, ".")))
}
