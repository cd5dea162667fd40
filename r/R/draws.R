# The draws of a belief.

# Returns a matrix for each chain, with columns named as in Stan: a[1,2]. Groups that sleep are drawn now, unless
# `groups` is FALSE.
read_chains <- function(belief, groups = TRUE) {
  if (!groups || !is_asleep(belief)) return(chains_in(file.path(check_current(belief)$dir, "draws"), belief))
  stored <- vapply(belief$shown$posterior, function(s) variable_of(s$name), "")
  variables <- unique(c(stored, unlist(belief$shown$asleep$variables)))
  if (has_formula(belief)) variables <- grep("^[zr]_[0-9]+$", variables, value = TRUE, invert = TRUE) # brms drops them
  with_workspace(function(work) {
    dir <- file.path(work, "draws")
    run(c("draws", check_current(belief)$dir, "--output", dir, "--variables", paste(variables, collapse = ",")))
    chains_in(dir, belief)
  })
}

chains_in <- function(dir, belief) {
  files <- list.files(dir, "^chain-[0-9]+\\.csv$", full.names = TRUE)
  if (length(files) == 0) {
    refuse(belief$dir, " has no draws", hint = "update() writes them again, even with a batch of no rows")
  }
  chains <- lapply(files[order(nchar(files), files)], function(file) {
    refusing(paste(file, "cannot be read"), read_stan_csv(file))
  })
  if (length(unique(lapply(chains, function(chain) list(dim(chain), colnames(chain))))) > 1) {
    refuse("the chains in ", dirname(files[1]), " do not belong together")
  }
  check_current(belief)
  chains
}

read_stan_csv <- function(file) {
  lines <- grep("^(#|$)", readLines(file), value = TRUE, invert = TRUE)
  header <- strsplit(lines[1], ",", fixed = TRUE)[[1]]
  indexed <- grepl("^[^.]+(\\.[0-9]+)+$", header)
  header[indexed] <- paste0(chartr(".", ",", sub(".", "[", header[indexed], fixed = TRUE)), "]")
  values <- scan(text = lines[-1], sep = ",", quiet = TRUE)
  if (length(values) != length(header) * (length(lines) - 1)) stop("its rows do not match its header")
  matrix(values, ncol = length(header), byrow = TRUE, dimnames = list(NULL, header))
}

variable_of <- function(columns) sub("\\[.*", "", columns)

indices_of <- function(columns) {
  lapply(strsplit(sub("^[^[]*\\[?", "", sub("]", "", columns, fixed = TRUE)), ","), as.integer)
}

as_draws.wvo_belief <- function(x, ...) {
  check_no_more("as_draws", ...)
  chains <- read_chains(x)
  named <- under_brms_names(x, posterior::as_draws_array(renamed_draws(x, chains)))
  if (!is.null(named)) return(named)
  stack_chains(chains, !endsWith(colnames(chains[[1]]), "__") | colnames(chains[[1]]) == "lp__")
}

# Returns the value of code that renames a belief's variables, or NULL if they keep the names of the Stan program.
under_brms_names <- function(belief, code) {
  if (is.null(belief$snapshot)) return(if (has_formula(belief)) code)
  tryCatch(code, stanwvo_error = function(e) {
    warn("the variables have the names of brms's Stan program: ", conditionMessage(e))
    NULL
  })
}

stack_chains <- function(chains, kept) {
  values <- unlist(lapply(chains, function(chain) chain[, kept]), use.names = FALSE)
  stacked <- aperm(array(values, c(nrow(chains[[1]]), sum(kept), length(chains))), c(1, 3, 2))
  dimnames(stacked) <- list(NULL, NULL, colnames(chains[[1]])[kept])
  posterior::as_draws_array(stacked)
}
