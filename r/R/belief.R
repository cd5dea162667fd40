# A belief object is a directory and the state that it was in. Nothing lives only in memory.

read_wvo <- function(dir) {
  if (!is_string(dir)) misuse("dir must be the path of a belief")
  dir <- absolute(dir)
  belief <- structure(list(dir = dir, stamp = stamp(dir)), class = "wvo_belief")
  belief$shown <- from_json(run(c("show", dir, "--json")))
  belief$design <- read_design(belief$shown$attachment, dir)
  belief$shown$attachment <- NULL
  check_current(belief)
}

undo <- function(belief, forget = FALSE) {
  # A path is enough, since the belief there may be damaged or deleted.
  dir <- if (is_string(belief)) absolute(belief) else as_belief(belief)$dir
  run(c("undo", dir, if (isTRUE(forget)) "--forget"))
  if (isTRUE(forget) && is.na(stamp(dir))) invisible() else read_wvo(dir)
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

is_temporary <- function(dir) startsWith(dir, paste0(absolute(tempdir()), "/"))

# Runs fit, update or merge, and returns the belief that it wrote to dir. inputs(work) writes any files
# into the directory work, and returns the command's `args` and any further `settings`.
take_step <- function(command, dir, settings, quiet, inputs, reword = identity) {
  if (!is_string(dir) || !nzchar(dir)) misuse("dir must be the path of a directory")
  dir <- absolute(dir)
  with_workspace(function(work) {
    given <- inputs(work)
    args <- c(command, given$args, "--output", dir, settings_args(c(settings, given$settings), work))
    run(args, quiet, function(m) reword(without_workspace(m, work)))
  })
  read_wvo(dir)
}

with_workspace <- function(use) {
  work <- tempfile("stanwvo")
  dir.create(work)
  on.exit(unlink(work, recursive = TRUE))
  use(work)
}

without_workspace <- function(m, work) reworded(m, function(text) gsub(paste0(work, "/"), "", text, fixed = TRUE))
