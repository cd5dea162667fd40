# Forms a first belief from a cmdstanr fit.

wvo.CmdStanFit <- function(model, data = NULL, ...) { # nolint: object_name_linter.
  files <- model$output_files()
  code <- model$code()
  if (is.null(code)) refuse("this fit does not have its program", hint = "pass the program's path, and `draws`")
  code <- with_includes(code, include_paths(files[1]))
  data <- data %||% model$data_file() %||% list()
  with_workspace(function(work) {
    program <- write_text(code, file.path(work, "model.stan"))
    wvo.character(program, if (identical(data, NA) || identical(data, NA_character_)) list() else data,
      draws = files, ...
    )
  })
}

# A fit does not keep the paths with which it was compiled, but the header of its draws has them.
include_paths <- function(file) {
  flags <- grep("^# stancflags", readLines(file, 200), value = TRUE)
  paths <- regmatches(flags, regexpr("--include[-_]paths=\\K.*?(?= +-|\\s*$)", flags, perl = TRUE))
  gsub("^'|'$", "", unlist(strsplit(paths, ",", fixed = TRUE)))
}

# Returns the lines of a program with each #include replaced by its file, from the first path that has it.
with_includes <- function(lines, paths, open = character()) {
  directive <- "^\\s*#include\\s+(?|\"([^\"]+)\"|<([^>]+)>|'([^']+)'|(\\S+))(.*)"
  each(lines, function(line) {
    if (!grepl(directive, line, perl = TRUE)) return(line)
    name <- sub(directive, "\\1", line, perl = TRUE)
    file <- Filter(file.exists, c(file.path(paths, name), name))[1]
    # It may be in a comment. If it is not, the executable refuses it by name.
    if (is.na(file) || file %in% open) return(line)
    c(with_includes(readLines(file, warn = FALSE), paths, c(open, file)), sub(directive, "\\2", line, perl = TRUE))
  })
}
