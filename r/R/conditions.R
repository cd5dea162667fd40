# The conditions that the package signals. ?stanwvo-conditions lists their classes.

# Stops with an error of class stanwvo_<kind>, whose message ends with the hint. A question has more.
fail <- function(kind, ..., hint = NULL, code = NULL, answers = NULL) {
  problem <- paste0(...)
  stop(errorCondition(
    paste(c(problem, sprintf("hint: %s", hint)), collapse = "\n"),
    problem = problem, hint = hint, code = code, answers = answers, class = c(paste0("stanwvo_", kind), "stanwvo_error")
  ))
}

refuse <- function(..., hint = NULL) fail("refusal", ..., hint = hint)

misuse <- function(..., hint = NULL) fail("usage", ..., hint = hint)

warn <- function(...) warning(warningCondition(printable(paste0(...)), class = "stanwvo_warning"))

note <- function(...) {
  condition <- simpleMessage(paste0(printable(paste0(...)), "\n"))
  class(condition) <- c("stanwvo_note", class(condition))
  message(condition)
}

# Evaluates code, and turns any error that is not ours into a refusal that begins with the context.
refusing <- function(context, code, hint = NULL) {
  withCallingHandlers(code, error = function(e) {
    if (!inherits(e, "stanwvo_error")) refuse(context, ": ", printable(conditionMessage(e)), hint = hint)
  })
}

# Text from a belief may be a stranger's, and must not steer the terminal.
printable <- function(text) gsub("[^\n[:^cntrl:]]", "?", text, perl = TRUE)

# Lists the first few of some values, for a message.
listed <- function(values, quote = "\"", most = 6) {
  shown <- paste(encodeString(as.character(utils::head(values, most)), quote = quote), collapse = ", ")
  if (length(values) > most) sprintf("%s and %d more", shown, length(values) - most) else shown
}

counted <- function(n, unit) {
  plural <- if (unit == "batch") "batches" else paste0(unit, "s")
  paste(format(n, big.mark = ",", scientific = FALSE), if (n == 1) unit else plural)
}

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

is_named <- function(x) !is.null(names(x)) && all(nzchar(names(x)))

# Each argument must be TRUE or FALSE.
check_flags <- function(..., hint = NULL) {
  flags <- list(...)
  for (name in names(flags)) {
    if (!isTRUE(flags[[name]]) && !isFALSE(flags[[name]])) misuse(name, " must be TRUE or FALSE", hint = hint)
  }
}

# A method must take `...`, but need not pass over what is in it.
check_no_more <- function(generic, ...) {
  if (...length() == 0) return(invisible())
  named <- setdiff(...names(), c("", NA))
  misuse(generic, "() of a belief takes no ", if (length(named) > 0) paste("argument", named[1]) else "more arguments")
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# Applies f to each element, and joins the results with c().
each <- function(x, f, ...) {
  results <- Filter(Negate(is.null), lapply(unname(x), f, ...))
  do.call(c, results, quote = TRUE)
}

need_package <- function(name, purpose) {
  if (!requireNamespace(name, quietly = TRUE)) {
    fail("not_installed", purpose, " needs the package ", name, ": install.packages(\"", name, "\")")
  }
}
