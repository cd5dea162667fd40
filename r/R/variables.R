# What a column was in the first batch, and how a later one is brought into the same form.
#
# A variable is a list. Its `kind` is number, logical, text, factor or matrix. It may have the `unit` of its
# numbers; the `levels` to which it is confined, with `ordered` and `contrasts`; the `columns` of a matrix;
# and `values` that stand in for it (see standins.R).

kind_of <- function(x, name) {
  if (is.factor(x) || is.character(x)) return("text")
  if (inherits(x, "integer64") || !is.atomic(x) || !(is.numeric(unclass(x)) || is.logical(x))) {
    refuse(name, " is of the class ", class(x)[1], ", which cannot be carried", hint = "convert it to numbers or text")
  }
  if (NCOL(x) > 1) "matrix" else if (is.logical(x)) "logical" else "number"
}

# Returns what a column's numbers are counted in, if it says.
unit_of <- function(x) {
  scaling <- scaling_of(x)
  if (!is.null(scaling)) return(sprintf("numbers that scale() made with %s", toString(sprintf("%.12g", scaling))))
  if (inherits(x, "difftime")) return(units(x))
  if (inherits(x, "Date")) "dates" else if (inherits(x, "POSIXt")) "times"
}

learn_variable <- function(x, name, roles, drop_unused_levels) {
  if (identical(roles, "group")) return(list(kind = "label"))
  variable <- list(kind = kind_of(x, name))
  variable$unit <- unit_of(x)
  if (variable$kind == "matrix") {
    if (!identical(roles, "response")) {
      refuse(name, " is a matrix", hint = c("make each of its columns a variable", hint_sync))
    }
    variable$columns <- colnames(x) %||% as.character(seq_len(ncol(x)))
  } else if (variable$kind == "text" && (is.factor(x) && !identical(roles, "code") || is_predictor(roles))) {
    variable <- learn_factor(x, drop_unused_levels, contrasts = is_predictor(roles))
  } else if (variable$kind == "number" && "monotonic" %in% roles) {
    variable$levels <- as.double(seq(min(x), max(x)))
  } else if (variable$kind == "number" && "discrete" %in% roles) {
    variable$levels <- sort(unique(as.double(x)))
  }
  variable
}

is_predictor <- function(roles) any(roles %in% c("predictor", "smooth", "discrete", "monotonic"))

learn_factor <- function(x, drop_unused_levels, contrasts) {
  if (!is.factor(x) || drop_unused_levels && !all(levels(x) %in% x)) x <- factor(x)
  variable <- list(kind = "factor", levels = levels(x), ordered = is.ordered(x))
  if (contrasts && nlevels(x) > 1) {
    coding <- stats::contrasts(x)
    # Treatment contrasts of a thousand levels would be a million numbers.
    usual <- identical(coding, stats::contr.treatment(levels(x)))
    variable$contrasts <- if (usual) "treatment" else list(values = as.double(coding), names = colnames(coding))
  }
  variable
}

# brms looks for mo() and its like in the names of coefficients, and evaluates what it finds.
check_variable <- function(variable, name) {
  texts <- c(variable$levels, if (is.list(variable$contrasts)) variable$contrasts$names)
  bad <- grepl("(^|:)m[oei]\\(", gsub("[[:space:]]", "", paste0(name, texts))) | texts == "zero__"
  if (any(bad)) refuse(name, " has the level ", listed(texts[bad]), ", which brms would misread", hint = "rename it")
}

# Returns a column as the variable was in the first batch, or refuses it.
conform <- function(x, variable, name) {
  if (variable$kind == "label") return(as_label(x))
  was <- if (variable$kind == "factor") "text" else variable$kind
  x <- converted(x, variable)
  now <- kind_of(x, name)
  if (length(x) > 0 && (now != was || !identical(unit_of(x), variable$unit))) {
    words <- c(number = "plain numbers", logical = "TRUE and FALSE", text = "text", matrix = "a matrix")
    refuse(
      name, " has ", unit_of(x) %||% words[[now]], ", but in the first batch it had ", variable$unit %||% words[[was]],
      hint = "prepare every batch in the same way; scale() inside the formula is followed over all batches"
    )
  }
  if (was == "matrix" && !identical(colnames(x) %||% as.character(seq_len(ncol(x))), variable$columns)) {
    refuse(name, " must have the columns ", listed(variable$columns), ", as in the first batch")
  }
  if (!is.null(variable$levels)) check_levels(x, variable, name)
  as_variable(x, variable)
}

# Converts a column to the kind and the unit of its variable, where that loses nothing.
converted <- function(x, variable) {
  if (variable$kind == "factor" && NCOL(x) == 1) return(as_level(x, variable))
  if (variable$kind == "number" && !is.null(variable$levels) && is_wordy(x)) return(as_numbers(x))
  in_time_unit(x, variable$unit)
}

# Returns a column as text, spelled as a factor's levels are. A factor of doses, say, comes back from a CSV file as
# numbers, and then 1 is the level "01" or "1.0", if there is no doubt.
as_level <- function(x, variable) {
  text <- as_label(x, tidy = FALSE)
  numbers <- suppressWarnings(as.double(variable$levels))
  numbers[numbers %in% numbers[duplicated(numbers)]] <- NA
  at <- match(suppressWarnings(as.double(text)), numbers, incomparables = NA)
  same <- !is.na(at) & (is.numeric(x) | as_label(text) == as_label(variable$levels[at]))
  respelled <- same & !text %in% variable$levels
  replace(text, respelled, variable$levels[at[respelled]])
}

# The reverse: the k of factor(k) may come as a factor already.
as_numbers <- function(x) {
  numbers <- suppressWarnings(as.double(as.character(x)))
  if (anyNA(numbers)) x else numbers
}

check_levels <- function(x, variable, name) {
  new <- setdiff(as.vector(x), variable$levels)
  if (length(new) > 0) {
    refuse(
      name, " has the level ", listed(new), ", but the first batch had only ", listed(variable$levels),
      hint = c(paste(
        "the model has no parameter for it; to leave room for levels to come, start with a factor that declares them,",
        "drop_unused_levels = FALSE and a proper prior, or with thres() for an ordinal response"
      ), hint_sync)
    )
  }
}

as_variable <- function(x, variable) {
  if (variable$kind != "factor") {
    return(switch(variable$kind,
      number = as.double(x),
      logical = as.logical(x),
      matrix = matrix(as.double(x), ncol = length(variable$columns), dimnames = list(NULL, variable$columns)),
      as.character(x)
    ))
  }
  x <- factor(x, variable$levels, ordered = isTRUE(variable$ordered))
  coding <- variable$contrasts
  if (is.list(coding)) {
    coding <- matrix(as.double(coding$values), nlevels(x))
    dimnames(coding) <- list(levels(x), variable$contrasts$names)
  } else if (!is.null(coding)) {
    coding <- stats::contr.treatment(levels(x))
  }
  structure(x, contrasts = coding)
}

# The id 100000 must be one label whether it comes as an integer, as a double or in a factor made of doubles,
# although R spells the last two 1e+05.
as_label <- function(x, tidy = TRUE) {
  text <- enc2utf8(as.character(x))
  if (is.double(x) && !is.object(x)) {
    whole <- x == round(x)
    text[whole] <- sprintf("%.0f", x[whole] + 0)
  } else if (tidy) {
    respelled <- grepl("^[1-9](\\.[0-9]+)?e\\+[0-9]{2}$", text)
    text[respelled] <- sprintf("%.0f", as.double(text[respelled]))
  }
  text
}
