# A belief object is a directory and the state that it was in. Nothing lives only in memory.

read_wvo <- function(dir) {
  if (!is_string(dir)) misuse("dir must be the path of a belief")
  dir <- absolute(dir)
  belief <- structure(list(dir = dir, stamp = stamp(dir)), class = "wvo_belief")
  belief$shown <- from_json(run(c("show", dir, "--json", "--stored")))
  text <- belief$shown$attachment
  design <- read_design(text, dir)
  units <- read_units(text)
  belief$snapshot <- design$snapshot
  belief$design <- if (is.null(design$snapshot)) design
  belief$units <- units$r_units
  belief$drop_missing <- isTRUE((belief$snapshot %||% design %||% units)$drop_missing)
  belief$foreign <- is.null(design %||% units) && isTRUE(nzchar(text))
  belief$shown$attachment <- NULL
  check_current(belief)
}

undo <- function(belief, forget = FALSE, to = NULL) {
  check_flags(forget = forget, hint = "to go back to a step, name it: undo(belief, to = 2)")
  # A path is enough, since the belief there may be damaged or deleted.
  dir <- if (is_string(belief)) absolute(belief) else as_belief(belief)$dir
  run(c("undo", dir, if (forget) "--forget", if (!is.null(to)) flag_args("to", to)))
  if (forget && is.na(stamp(dir))) invisible() else read_wvo(dir)
}

absolute <- function(path) {
  path <- path.expand(path)
  if (file.exists(path) || dirname(path) == path) return(normalizePath(path, winslash = "/", mustWork = FALSE))
  file.path(absolute(dirname(path)), basename(path))
}

# belief.yaml has the history, and digests of the other files.
stamp <- function(dir) unname(tools::md5sum(file.path(dir, "belief.yaml")))

check_current <- function(belief) {
  now <- stamp(belief$dir)
  if (is.na(now)) fail("stale", "there is no longer a belief in ", belief$dir)
  if (!identical(now, belief$stamp)) {
    fail(
      "stale", belief$dir, " has changed since this object was made",
      hint = sprintf("keep what update() returns, or open it as it is now with read_wvo(%s)", quoted(belief$dir))
    )
  }
  belief
}

as_belief <- function(x) {
  if (is_string(x)) return(read_wvo(x))
  if (!inherits(x, "wvo_belief")) misuse("expected a belief or the path of one, not ", class(x)[1])
  check_current(x)
}

is_asleep <- function(belief) !is.null(belief$shown$asleep)

has_formula <- function(belief) !is.null(belief$design) || !is.null(belief$snapshot)

# Returns the caller's choice, or else the one that a belief remembers.
drops_missing <- function(drop_missing, belief = NULL) {
  drop_missing <- drop_missing %||% belief$drop_missing %||% FALSE
  check_flags(drop_missing = drop_missing)
  drop_missing
}

# The values of data.json, by name.
stored_data <- function(belief) jsonlite::read_json(file.path(belief$dir, "data.json"))

# Returns use(dir). Without `dir` that is stem.wvo, or stem-2.wvo and so on if that is taken, so that no belief is
# replaced. Making the directory claims it, even against other processes.
in_directory <- function(dir, stem, quiet, use) {
  if (!is.null(dir)) return(use(dir))
  dir <- paste0(stem, ".wvo")
  n <- 1
  while (!dir.create(dir, showWarnings = FALSE)) {
    if (!file.exists(dir)) refuse("cannot make the directory ", absolute(dir), hint = "pass another as `dir`")
    n <- n + 1
    dir <- sprintf("%s-%d.wvo", stem, n)
  }
  on.exit(if (is.na(stamp(dir))) unlink(dir, recursive = TRUE))
  belief <- use(dir)
  if (!quiet) note("the belief is in ", belief$dir, "; pass `dir` to choose its place")
  belief
}

is_temporary <- function(dir) startsWith(dir, paste0(absolute(tempdir()), "/"))

# Runs fit, sync, update or merge, and returns the belief that it wrote to dir. inputs(work) writes any files
# into the directory work, and returns the command's `args` and any further `settings`.
take_step <- function(command, dir, settings, quiet, inputs, reword = identity) {
  if (!is_string(dir) || !nzchar(dir)) misuse("dir must be the path of a directory")
  dir <- absolute(dir)
  with_workspace(function(work) {
    given <- inputs(work)
    args <- c(command, given$args, "--output", dir, settings_args(with_implied(settings, given$settings), work))
    run(args, quiet, function(m) reword(without_workspace(m, work)), settings$cores)
  })
  read_wvo(dir)
}

# Adds the settings that the data imply to the user's. Of `levels` the user's win, and of `constants` the data.
with_implied <- function(settings, implied) {
  for (key in names(Filter(length, implied))) {
    both <- switch(key, levels = c(settings[[key]], implied[[key]]), constants = c(implied[[key]], settings[[key]]))
    settings[[key]] <- if (is.null(both)) implied[[key]] else both[!duplicated(names(both))]
  }
  settings
}

# A workspace has copies of the data. Its name tells whose it is, so that those of a killed R can be removed.
with_workspace <- function(use) {
  prefix <- paste0("stanwvo-", gsub("[^A-Za-z0-9]", "", Sys.info()[["nodename"]]), "-")
  others <- Sys.glob(file.path(dirname(tempdir()), "Rtmp*", paste0(prefix, "*")))
  unlink(others[!sub(".*-([0-9]+)-[^-]*$", "\\1", others) %in% ps::ps_pids()], recursive = TRUE, expand = FALSE)
  work <- tempfile(paste0(prefix, Sys.getpid(), "-"))
  dir.create(work)
  on.exit(unlink(work, recursive = TRUE))
  use(work)
}

without_workspace <- function(m, work) {
  reworded(m, function(text) gsub(paste0("\\Q", work, "/\\E(data/)?"), "", text, perl = TRUE))
}

# Returns what messages and the history call the data that a caller wrote as `code`: january, visits[[2]], or else
# "data frame". It is the name of their file, so it must not have the extension of a format.
data_label <- function(code, data) {
  text <- if (is.symbol(code) || is_call(code, c("$", "[[", "["))) chartr("\"", "'", deparse1(code)) else ""
  is_plain <- grepl("^[A-Za-z][][A-Za-z0-9_.$', -]{0,59}$", text, perl = TRUE)
  is_format <- grepl("[.](r|rdump|[ct]sv|gz|(nd)?jsonl?)$", text, ignore.case = TRUE)
  if (is_plain && !is_format) text else if (is.data.frame(data)) "data frame" else "data"
}

data_path <- function(work, label) {
  dir.create(file.path(work, "data"))
  file.path(work, "data", label)
}
