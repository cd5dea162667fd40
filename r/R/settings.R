# Turns the settings in `...` into the executable's flags and config, and its flags back into R's names.

step_flags <- c(
  "engine", "size", "tolerance", "max_kl", "force", "compress", "method", "candidates", "marginal", "atoms", "chains",
  "iter_warmup", "iter_sampling", "adapt_delta", "max_treedepth", "metric", "seed", "init", "answer", "strict",
  "iter", "warmup", "control", "cores"
)

# The settings that each command takes.
command_settings <- list(
  fit = c(step_flags, "pilot"),
  update = c(step_flags, "discount", "allow_repeat", "new_rows_only"),
  merge = c(step_flags, "allow_repeat"),
  predict = c(
    "variables", "latest", "drop_missing", "seed", "engine", "chains", "iter_warmup", "iter_sampling", "constants",
    "columns", "levels", "answer"
  )
)

# Those that speak of a Stan program's own names, and so do not apply to a formula.
program_settings <- list(
  fit = c(
    "draws", "groups", "keep_groups", "constants", "columns", "levels", "rows", "log_lik", "observed", "population"
  ),
  update = c("draws", "constants", "columns", "levels")
)

config_keys <- c("constants", "columns", "levels", "rows", "log_lik", "observed", "population", "holds")

# brm() has other names for some.
brms_spellings <- c(
  backend = "engine", file = "dir", groups = "drop_groups", silent = "quiet", refresh = "quiet", inits = "init"
)

# What brm() does if it is given `warmup` alone.
brms_iterations <- 2000

check_settings <- function(settings, known) {
  given <- names(settings) %||% rep("", length(settings))
  if (any(given == "") || anyDuplicated(given)) misuse("each setting must be given once, by its name")
  for (name in setdiff(given, known)) {
    instead <- brms_spellings[name]
    misuse(name, " is not a setting here", hint = if (is.na(instead)) {
      paste("the settings are", paste(known, collapse = ", "))
    } else {
      paste("use", instead)
    })
  }
  from_brms_arguments(Filter(Negate(is.null), settings))
}

# Returns the settings with `iter`, `warmup` and `control` in the executable's terms.
from_brms_arguments <- function(settings) {
  for (name in intersect(names(settings), c("iter", "warmup", "cores"))) check_count(settings[[name]], name)
  control <- settings[["control"]]
  if (length(control) > 0 && !(is_named(control) && all(names(control) %in% control_settings))) {
    misuse("control must be a named list, and can have ", toString(control_settings))
  }
  meant <- c(as.list(control), brms_lengths(settings[["iter"]], settings[["warmup"]]))
  for (name in intersect(names(meant), names(settings))) {
    misuse(name, " is given twice: also through ", if (name %in% control_settings) "control" else "iter or warmup")
  }
  c(settings[!names(settings) %in% c("iter", "warmup", "control")], meant)
}

control_settings <- c("adapt_delta", "max_treedepth", "metric")

brms_lengths <- function(iter, warmup) {
  if (is.null(iter) && is.null(warmup)) return(NULL)
  iter <- iter %||% brms_iterations
  warmup <- warmup %||% floor(iter / 2)
  if (warmup >= iter) misuse("iter counts the warmup too, so it must be more than ", warmup)
  list(iter_warmup = warmup, iter_sampling = iter - warmup)
}

check_count <- function(value, name) {
  least <- if (name == "warmup") 0 else 1
  if (!is.numeric(value) || !isTRUE(is.finite(value) & value >= least & value == round(value))) {
    misuse(name, " must be a whole number, of at least ", least)
  }
}

# Returns the arguments for some settings. Any files that they need are written into the directory work.
settings_args <- function(settings, work) {
  flags <- settings[setdiff(names(settings), c(config_keys, "cores"))] # run() takes that
  config <- settings[intersect(names(settings), config_keys)]
  args <- unlist(Map(flag_args, names(flags), flags), use.names = FALSE)
  if (length(config) > 0) c(args, "--config", write_config(config, work)) else args
}

flag_args <- function(name, value) {
  if (name == "answer") return(answer_args(value))
  if (name %in% c("groups", "variables")) value <- paste(value, collapse = ",")
  if (!is.atomic(value) || anyNA(value) || (length(value) != 1 && name != "draws")) misuse(name, " must be one value")
  if (name %in% c("draws", "init") && is.character(value)) value <- path.expand(value)
  paste0("--", chartr("_", "-", name), "=", if (is.numeric(value)) spell(value) else value)
}

answer_args <- function(answers) {
  if (length(answers) > 0 && !(is_named(answers) && all(vapply(answers, is_string, NA)))) {
    misuse("answer must name its questions, as in c(totals = \"running\")")
  }
  sprintf("--answer=%s=%s", names(answers), unlist(answers))
}

write_config <- function(config, work) {
  values <- vapply(names(config), function(key) {
    value <- config[[key]]
    switch(key,
      constants = to_json(write_dump(value, file.path(work, "constants"))),
      columns = ,
      levels = config_lists(key, value),
      to_json(value)
    )
  }, "")
  keys <- sub("^constants$", "data", names(config))
  write_text(paste0(keys, ": ", values), file.path(work, "settings"))
}

# The bare word `any` in a config says that a column's numbers are labels.
config_lists <- function(key, lists) {
  if (!is.list(lists) || is.null(names(lists))) misuse(key, " must be a named list of character vectors")
  entries <- vapply(lists, function(words) {
    if (key == "levels" && identical(words, "any")) "any" else to_json(as.list(as.character(words)))
  }, "")
  paste0("{", paste0(vapply(names(lists), to_json, ""), ": ", entries, collapse = ", "), "}")
}

# Respells the flags in one of the executable's messages as arguments: --max-kl as `max_kl`.
in_r_terms <- function(text) {
  answers <- gregexpr("--answer ((?:'[^']*'|\\\\')+|[^\\s=]+=[\\w-]+)", text, perl = TRUE)
  regmatches(text, answers) <- lapply(regmatches(text, answers), answer_argument)
  for (name in unique(c(unlist(command_settings), unlist(program_settings), "like"))) {
    text <- gsub(paste0("--", chartr("_", "-", name), "(?![a-z-])"), paste0("`", name, "`"), text, perl = TRUE)
  }
  text <- gsub("`stanwvo fit `like` ([^`]+)`", "wvo(..., like = \"\\1\")", text)
  text <- gsub("`stanwvo undo [^`]*--to (\\w+)`", "undo(belief, to = \\1)", text)
  text <- gsub("`stanwvo (undo|update|merge)`", "\\1()", text)
  text <- gsub("`stanwvo sync[^`]*`", "wvo_sync()", text)
  gsub(" with -o\\b", " with `dir`", text)
}

# Respells flags such as --answer totals=new, whose values are quoted for a shell.
answer_argument <- function(flags) {
  pairs <- gsub("'([^']*)'|\\\\(')", "\\1\\2", sub("--answer ", "", flags, fixed = TRUE))
  keys <- sub("=[^=]*$", "", pairs)
  sprintf("answer = c(%s = \"%s\")", ifelse(keys == make.names(keys), keys, quoted(keys)), sub(".*=", "", pairs))
}
