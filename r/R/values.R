# R's values as JSON, with every bit: vectors, arrays, factors and lists of them. Nothing else is stored or restored.

plain_classes <- c("factor", "ordered", "Date", "POSIXct", "POSIXt", "difftime")

plain_attributes <- c("dim", "dimnames", "names", "levels", "contrasts", "units", "tzone")

store_value <- function(x) {
  if (is.null(x) || !is.atomic(x) && !is.list(x)) return(NULL)
  # A factor may have the name of a function for its contrasts.
  if (is.character(attr(x, "contrasts"))) attr(x, "contrasts") <- stats::contrasts(x)
  kept <- attributes(x)[intersect(plain_attributes, names(attributes(x)))]
  kept$class <- if (any(oldClass(x) %in% plain_classes)) intersect(oldClass(x), plain_classes)
  stored <- list(type = typeof(x), attributes = lapply(kept, store_value))
  x <- unname(unclass(x))
  if (is.list(x)) return(c(stored, list(elements = lapply(x, store_value))))
  if (is.character(x)) {
    stored$texts <- enc2utf8(unique(x[!is.na(x)]))
    x <- match(x, stored$texts)
  }
  c(stored, numbers = jsonlite::base64_enc(writeBin(as.double(x), raw(), endian = "little")))
}

restore_value <- function(stored) {
  if (is.null(stored)) return(NULL)
  x <- if (identical(stored$type, "list")) lapply(stored$elements, restore_value) else restore_vector(stored)
  kept <- lapply(stored$attributes, restore_value)
  is_plain <- all(names(kept) %in% c(plain_attributes, "class"), kept$class %in% plain_classes)
  if (!is_plain || !is.null(kept$contrasts) && !is.numeric(kept$contrasts)) refuse("a stored value is not plain data")
  attributes(x) <- kept
  if (is.list(x)) for (name in names(x)) check_texts(x[[name]], name)
  x
}

restore_vector <- function(stored) {
  bytes <- jsonlite::base64_dec(stored$numbers)
  numbers <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
  switch(stored$type,
    character = as.character(unlist(stored$texts))[numbers],
    integer = as.integer(numbers),
    logical = as.logical(numbers),
    numbers
  )
}

# The texts of a variable become parts of the names of coefficients; see check_variable().
check_texts <- function(x, name) {
  check_symbol(as.symbol(name))
  texts <- c(levels(x), if (is.character(x)) unique(as.vector(x)), colnames(x), colnames(attr(x, "contrasts")))
  if (length(texts) > 0) check_variable(list(levels = texts[!is.na(texts)]), name)
}
