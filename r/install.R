# Source this file to install the package from a clone, with the packages that it needs and an executable of its own.
# It needs Go, and writes only to the first of .libPaths() and to stanwvo's cache.

local({
  file <- utils::tail(unlist(lapply(sys.frames(), function(frame) Filter(is.character, list(frame$ofile)))), 1)
  if (length(file) == 0) stop("call source(\"r/install.R\") in R", call. = FALSE)
  package <- dirname(normalizePath(if (file.exists(file)) file else basename(file)))
  run <- function(command, ...) {
    if (system2(command, shQuote(c(...))) != 0) stop(basename(command), " failed; see above", call. = FALSE)
  }

  go <- Filter(nzchar, Sys.which(c("go", "/usr/local/go/bin/go")))
  if (length(go) == 0) stop("the executable is built with Go: install that from https://go.dev/dl", call. = FALSE)
  built <- file.path(tempfile(), if (.Platform$OS.type == "windows") "stanwvo.exe" else "stanwvo")
  on.exit(unlink(dirname(built), recursive = TRUE))
  run(go[[1]], "build", "-C", dirname(package), "-o", built, "./cmd/stanwvo")

  needed <- c(trimws(strsplit(read.dcf(file.path(package, "DESCRIPTION"), "Imports"), ",")[[1]]), "brms")
  lacking <- Filter(function(name) !nzchar(system.file(package = name)), needed)
  if (length(lacking) > 0) utils::install.packages(lacking)
  run(file.path(R.home("bin"), "R"), "CMD", "INSTALL", paste0("--library=", .libPaths()[1]), package)

  bin <- file.path(.libPaths()[1], "stanwvo", "bin")
  if (!dir.create(bin) || !file.copy(built, bin)) stop("cannot write to ", bin, call. = FALSE)
  run(file.path(bin, basename(built)), "setup")
})
