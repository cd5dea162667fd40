# A digest of the rows that a belief has taken, by which as_brmsfit() knows them again. It is a `count` and `sums` of
# a hash of each row, so batches and sites add up in any order. It catches accidents, and not forgery.

# Below 2^26, so that a product of two residues is exact.
tally_primes <- c(67108859, 67108837)

tally_base <- 40503

tally <- function(columns) {
  sums <- vapply(tally_primes, function(prime) {
    hash <- 1
    for (name in sort(names(columns), method = "radix")) {
      for (word in hash_words(columns[[name]], prime)) hash <- (hash * tally_base + word) %% prime
    }
    # A linear hash would not show a value that has moved to another row.
    for (round in 1:3) hash <- ((hash * hash) %% prime * hash + round) %% prime
    sum(hash) %% prime
  }, 1)
  list(count = nrow(columns), sums = sums)
}

# Returns a column as some vectors of small whole numbers.
hash_words <- function(x, prime) {
  if (length(dim(x)) == 2) return(each(seq_len(ncol(x)), function(j) hash_words(x[, j], prime)))
  if (is.factor(x) || is.character(x)) {
    labels <- unique(as.character(x))
    bytes <- lapply(enc2utf8(labels), function(label) as.integer(charToRaw(label)))
    powers <- Reduce(function(p, i) (p * tally_base) %% prime, seq_len(max(0, lengths(bytes))), 1, accumulate = TRUE)
    hashes <- vapply(bytes, function(b) sum(b * powers[seq_along(b)]) %% prime, 1)
    return(list(hashes[match(as.character(x), labels)]))
  }
  x <- as.double(x) + 0 # without the sign of a zero
  bytes <- writeBin(replace(x, is.na(x), .Machine$double.xmax), raw(), endian = "little")
  words <- matrix(readBin(bytes, "integer", 4 * length(x), size = 2, signed = FALSE, endian = "little"), nrow = 4)
  lapply(1:4, function(i) words[i, ])
}

# Returns NULL if either is, as for a belief of the last release.
joined_tally <- function(a, b) {
  if (!is.null(a) && !is.null(b)) list(count = a$count + b$count, sums = (a$sums + b$sums) %% tally_primes)
}

same_tally <- function(a, b) identical(as.double(unlist(a)), as.double(unlist(b)))

design_tally <- function(design, data) tally(conform_columns(data, design$variables)[names(design$variables)])

# The order of the rows counts, since brms makes parameters and series of it.
ordered_tally <- function(data) {
  data$row__ <- seq_len(nrow(data))
  tally(data)
}

# Returns the tally after a batch. If old rows are to be skipped, the batch may begin with all of them.
later_tally <- function(design, data, skips) {
  old <- design$tally
  has_old <- skips && !is.null(old) && same_tally(design_tally(design, utils::head(data, old$count)), old)
  if (has_old) design_tally(design, data) else joined_tally(old, design_tally(design, data))
}

# Returns the rows of some data, if they are those of a belief with a design.
design_rows <- function(belief, data) {
  design <- belief$design
  history <- belief$shown$history
  if (any(vapply(history, function(step) !is.null(step$discount), NA))) {
    refuse(belief$dir, " has discounted its earlier rows, so it is not the fit to any data", hint = hint_sync)
  }
  # The executable leaves out repeats after the tally is made.
  if (is.null(design$tally) || isTRUE(design$tally$count != absorbed_rows(belief))) {
    refuse(belief$dir, " has no record of just which rows it has taken", hint = hint_sync)
  }
  data <- later_rows(design, data, isTRUE(design$drop_missing))
  check_tally(belief, design_tally(design, data), design$tally, "some of their values differ")
  data
}

# The same for a belief with a snapshot.
snapshot_rows <- function(belief, data) {
  snapshot <- belief$snapshot
  data <- checked_frame(data)
  for (name in setdiff(snapshot$variables, names(data))) refuse("the data have no column ", printable(name))
  data <- data[snapshot$variables]
  lost <- as.double(snapshot$lost)
  if (nrow(data) == snapshot$tally$count + length(lost)) data <- data[!seq_len(nrow(data)) %in% lost, , drop = FALSE]
  check_tally(belief, ordered_tally(data), snapshot$tally, "some of their values differ, or their order does")
  data
}

check_tally <- function(belief, found, wanted, difference) {
  if (same_tally(found, wanted)) return(invisible())
  if (found$count != wanted$count) {
    difference <- sprintf("they have %s, and it has %s", counted(found$count, "row"), counted(wanted$count, "row"))
  }
  refuse(
    "these are not the data of ", belief$dir, ": ", difference,
    hint = "pass all the rows that it has taken; or bring it up to date with wvo_sync()"
  )
}
