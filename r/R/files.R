# Writes the files that the executable reads. No number loses a digit on the way.

# Seventeen digits tell any two doubles apart.
spell <- function(x) sprintf("%.17g", as.double(x))

write_text <- function(lines, path) {
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
  path
}

to_json <- function(x) {
  exact <- function(x) {
    if (is.list(x)) return(lapply(x, exact))
    if (!is.double(x)) return(x)
    text <- paste(spell(x), collapse = ",")
    structure(if (length(x) == 1) text else paste0("[", text, "]"), class = "json")
  }
  as.character(jsonlite::toJSON(exact(x), auto_unbox = TRUE, json_verbatim = TRUE, null = "null"))
}

# Arrays of scalars become vectors. jsonlite's own simplification would read the label "NA" as missing.
from_json <- function(text) {
  simplify <- function(x) {
    if (!is.list(x)) return(x)
    scalars <- is.null(names(x)) && length(x) > 0 && !any(vapply(x, function(e) is.list(e) || is.null(e), NA))
    if (scalars) unlist(x) else lapply(x, simplify)
  }
  simplify(jsonlite::parse_json(text))
}

# Writes the data of a Stan program, which are a data frame, a list, or a path already. Returns `args` and `settings`.
program_batch <- function(data, path) {
  if (is_string(data)) return(list(args = path.expand(data)))
  if (!is.list(data)) misuse("the data must be a data frame, a named list or the path of a file")
  for (i in which(vapply(data, inherits, NA, "difftime"))) data[[i]] <- structure(unclass(data[[i]]), units = NULL)
  if (is.data.frame(data)) return(list(args = write_table(data, path)))
  # A dump has no place for ids and dates, in which the executable looks for repeats and gaps.
  wordy <- vapply(data, function(x) is_wordy(x) && !is.factor(x) && length(x) > 1, NA)
  if (!any(wordy) || !is_named(data)) return(list(args = write_dump(data, path)))
  words <- lapply(data[wordy], function(x) as.list(as_text(x)))
  list(args = write_text(to_json(words), path), settings = list(constants = data[!wordy]))
}

# Reports whether a vector goes into a file as text.
is_wordy <- function(x) is.character(x) || inherits(x, c("factor", "Date", "POSIXt", "integer64"))

as_text <- function(x) {
  enc2utf8(if (inherits(x, "POSIXt")) format(as.POSIXct(x), "%Y-%m-%dT%H:%M:%OS6Z", tz = "UTC") else as.character(x))
}

# A list goes as an R dump, which unlike JSON keeps the names of a matrix's columns.
write_dump <- function(data, path) {
  if (length(data) == 0) return(write_text("{}", path))
  if (!is.list(data) || !is_named(data)) {
    misuse("every element of a list of data must have a name")
  }
  write_text(paste(quoted(names(data)), "<-", unlist(Map(dump_value, data, names(data)))), path)
}

quoted <- function(text) paste0("\"", gsub("([\"\\\\])", "\\\\\\1", text), "\"")

dump_value <- function(x, name) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.list(x)) x <- stack_elements(x, name)
  # The executable refuses these by name, and only if the program uses them.
  if (is.factor(x)) return("structure(1L, levels = \"\", class = \"factor\")")
  if (!(is.numeric(x) || is.logical(x)) || inherits(x, "integer64")) return(quoted(class(x)[1]))
  vector <- function(text) if (length(text) == 0) "numeric(0)" else paste0("c(", paste(text, collapse = ", "), ")")
  strings <- function(text) if (is.null(text)) "NULL" else vector(quoted(text))
  values <- vector(spell(x))
  if (length(dim(x)) < 2) {
    return(if (is.null(names(x))) values else sprintf("structure(%s, names = %s)", values, strings(names(x))))
  }
  axes <- sprintf(", dimnames = list(%s)", paste(lapply(dimnames(x), strings), collapse = ", "))
  sprintf("structure(%s, dim = %s%s)", values, vector(dim(x)), if (is.null(dimnames(x))) "" else axes)
}

# A list of vectors or matrices stands for an array of them, as in cmdstanr.
stack_elements <- function(x, name) {
  if (length(x) == 0) return(numeric())
  shapes <- unique(lapply(x, function(e) dim(e) %||% length(e)))
  if (length(shapes) > 1 || !all(vapply(x, is.numeric, NA))) {
    refuse(name, " is a list, whose elements must be numbers of one shape", hint = "give tuples in a file of Stan JSON")
  }
  stacked <- array(unlist(x), c(shapes[[1]], length(x)))
  aperm(stacked, c(length(dim(stacked)), seq_along(shapes[[1]])))
}

# A factor goes as its labels, since its codes depend on the levels that a batch happens to have.
write_table <- function(data, path) {
  columns <- do.call(c, unname(Map(table_columns, as.list(data), names(data))))
  field <- function(text) paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
  cells <- lapply(unname(columns), function(x) {
    if (is.numeric(x) && !inherits(x, "integer64")) return(spell(x))
    ifelse(is.na(x), "NA", field(as_text(x)))
  })
  header <- paste(field(names(columns)), collapse = ",")
  # A file that begins with "n=5" would be taken for an R dump.
  write_text(c(if (grepl("^\"[^\"]*=", header)) "sep=,", header, do.call(paste, c(cells, sep = ","))), path)
}

table_columns <- function(x, name) {
  if (length(dim(x)) < 2) return(stats::setNames(list(x), name))
  headers <- if (ncol(x) == 1) name else paste(name, colnames(x) %||% seq_len(ncol(x)), sep = ".")
  stats::setNames(lapply(seq_len(ncol(x)), function(j) x[, j, drop = TRUE]), headers)
}
