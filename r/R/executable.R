# Finds and runs the stanwvo executable, and turns its messages into conditions.

find_executable <- function() {
  stated <- getOption("stanwvo.executable", Sys.getenv("STANWVO_EXECUTABLE"))
  # install.R puts one in the package. An R that was started from a desktop often lacks the shell's PATH.
  own <- file.path(system.file(package = "stanwvo"), "bin", "stanwvo")
  usual <- c(own, "stanwvo", path.expand(c("~/go/bin/stanwvo", "~/.local/bin/stanwvo")))
  found <- Filter(nzchar, Sys.which(if (nzchar(stated)) path.expand(stated) else usual))
  if (length(found) == 0) {
    fail(
      "not_installed", "the stanwvo executable is not ", if (nzchar(stated)) paste("at", stated) else "on the PATH",
      ": in a clone of its repository, call source(\"r/install.R\") or run `go install ./cmd/stanwvo`;",
      " or set options(stanwvo.executable = PATH)"
    )
  }
  found[[1]]
}

# The executable needs a moment after an interrupt to stop its chains and remove its files.
grace_ms <- 10000

# Runs a command and returns its stdout. reword() puts each message into the caller's terms, or returns NULL
# to leave it out.
run <- function(args, quiet = FALSE, reword = identity, cores = NULL) {
  env <- c("current", STANWVO_MESSAGES = "json", GOMAXPROCS = if (!is.null(cores)) spell(cores))
  stdout <- tempfile()
  on.exit(unlink(stdout))
  child <- processx::process$new(
    find_executable(), args,
    stdout = stdout, stderr = "|", env = env, encoding = "UTF-8",
    cleanup_tree = TRUE, supervise = TRUE # so that it also ends if R is killed
  )
  on.exit(stop_child(child), add = TRUE, after = FALSE)
  messages <- follow(child, quiet, function(m) reword(reworded(m, in_r_terms)))
  child$wait()
  for (m in messages) if (m$kind == "warning") warn(m$text)
  if (child$get_exit_status() != 0) raise(messages, child$get_exit_status())
  paste(readLines(stdout, encoding = "UTF-8", warn = FALSE), collapse = "\n")
}

stop_child <- function(child) {
  if (child$is_alive()) {
    child$interrupt()
    child$wait(grace_ms)
  }
  child$kill_tree()
}

# Shows notes and progress until the child ends, and returns its other messages.
follow <- function(child, quiet, reword) {
  status <- status_line(interactive() && !quiet)
  on.exit(status(""))
  kept <- list()
  while (child$is_incomplete_error()) {
    child$poll_io(200)
    for (line in child$read_error_lines()) {
      m <- reword(parse_message(line))
      if (is.null(m)) next
      if (m$kind %in% c("begin", "progress", "end")) {
        status(describe_task(m))
      } else if (m$kind != "note") {
        kept <- c(kept, list(m))
      } else if (!quiet) {
        status("")
        note(m$text)
      }
    }
  }
  kept
}

# A line that is not a message, as after a crash, gets the kind "output".
parse_message <- function(line) {
  m <- tryCatch(jsonlite::parse_json(line), error = function(e) NULL)
  if (is.list(m) && is_string(m$kind)) m else list(kind = "output", text = line)
}

reworded <- function(m, change, ...) {
  for (key in intersect(c("text", "hint"), names(m))) m[[key]] <- change(m[[key]], ...)
  m
}

describe_task <- function(m) {
  if (m$kind == "end") return("")
  if (is.null(m$total)) m$text else sprintf("%s %.0f%%", m$text, 100 * (m$done %||% 0) / m$total)
}

# Returns a function that writes over the console's last line.
status_line <- function(shown) {
  width <- 0
  function(text) {
    if (!shown || width + nchar(text) == 0) return(invisible())
    text <- strtrim(text, getOption("width") - 1)
    cat("\r", strrep(" ", width), "\r", text, sep = "", file = stderr())
    width <<- nchar(text, "width")
  }
}

raise <- function(messages, status) {
  classes <- c(error = "refusal", usage = "usage", check = "check_failed", interrupted = "interrupted")
  reasons <- Filter(function(m) m$kind %in% names(classes), messages)
  field <- function(of, name) unique(unlist(lapply(of, `[[`, name)))
  if (length(reasons) == 0) {
    output <- field(Filter(function(m) m$kind == "output", messages), "text")
    fail("crashed", paste(c(paste("stanwvo ended with the status", status), utils::head(output, 20)), collapse = "\n"))
  }
  first <- reasons[[1]]
  column <- function(key) vapply(first$answers, `[[`, "", key)
  fail(
    c(if (!is.null(first$code)) "question", classes[[first$kind]]), paste(field(reasons, "text"), collapse = "\n"),
    hint = field(reasons, "hint"), code = first$code,
    answers = if (!is.null(first$code)) list2DF(sapply(c("key", "word", "if"), column, simplify = FALSE))
  )
}
