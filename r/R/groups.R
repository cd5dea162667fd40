# Grouping terms. Each is a list of brms's `id` and `name` for it, whether it is `dropped`, and its `indices`:
# for each index of the Stan data, the columns that make its label. mm() and several responses give several.

learn_groups <- function(fit, drop_groups) {
  terms <- fit$ranef
  groups <- lapply(which(!duplicated(terms$id)), function(i) {
    members <- strsplit(terms$gcall[[i]]$groups, ":", fixed = TRUE)
    responses <- unique(terms$resp[terms$id == terms$id[i]])
    stems <- rep(paste0("J_", terms$id[i], ifelse(nzchar(responses), "_", ""), responses), each = length(members))
    indices <- rep(members, length(responses))
    names(indices) <- paste0(stems, if (terms$gtype[i] == "mm") paste0("_", seq_along(members)))
    list(
      id = as.integer(terms$id[i]), name = terms$group[i], dropped = terms$group[i] %in% drop_groups,
      indices = indices
    )
  })
  for (name in setdiff(drop_groups, terms$group)) {
    misuse(
      "drop_groups has ", listed(name), ", which is not a grouping factor of the formula",
      hint = if (length(groups) > 0) paste("those are", listed(unique(terms$group)))
    )
  }
  groups
}

# The names of the Stan data that the executable makes from the labels.
group_data <- function(design) each(design$groups, function(g) c(paste0("N_", g$id), names(g$indices)))

dropped_names <- function(design) unique(each(design$groups, function(g) if (g$dropped) g$name))

dropped_parameters <- function(design) each(design$groups, function(g) if (g$dropped) paste0("z_", g$id))

# The executable takes labels as they come from spreadsheets: "NA" is missing, 7 is a number, and "a" beside "A"
# is a slip. In R each is a level like any other, so it travels in a form to which none of that applies: in
# angle brackets, with ^ before a capital, and with all but letters, digits and _ . - as %XX.
encode_label <- function(text) {
  distinct <- unique(text)
  encoded <- vapply(enc2utf8(distinct), function(label) {
    bytes <- as.integer(charToRaw(label))
    plain <- bytes %in% utf8ToInt(paste(c(letters, LETTERS, 0:9, "_.-"), collapse = ""))
    parts <- sprintf("%%%02x", bytes)
    parts[plain] <- intToUtf8(bytes[plain], multiple = TRUE)
    paste0("<", gsub("([A-Z])", "^\\1", paste(parts, collapse = ""), perl = TRUE), ">")
  }, "", USE.NAMES = FALSE)
  encoded[match(text, distinct)]
}

decode_label <- function(encoded) {
  text <- vapply(gsub("[<>^]", "", encoded), utils::URLdecode, "", USE.NAMES = FALSE)
  Encoding(text) <- "UTF-8"
  text
}

# Returns a column of labels for each index. That of g:h is the two side by side.
group_labels <- function(design, data) {
  indices <- each(design$groups, `[[`, "indices")
  lapply(indices, function(columns) {
    do.call(paste0, lapply(unname(data[columns]), function(x) encode_label(as_label(x))))
  })
}

# The labels of all the indices of one term, one after another.
term_labels <- function(group, data) unlist(group_labels(list(groups = list(group)), data), use.names = FALSE)

# Returns the levels of a kept term in the order of their numbers, as a matrix with a column for each of its parts.
group_levels <- function(belief, group) {
  labels <- Filter(function(l) identical(l$size, paste0("N_", group$id)), belief$shown$coding$labels)
  if (length(labels) != 1) refuse(belief$dir, " has no labels for ", printable(group$name))
  parts <- regmatches(labels[[1]]$names, gregexpr("<[^>]*>", labels[[1]]$names))
  matrix(decode_label(unlist(parts)), ncol = length(group$indices[[1]]), byrow = TRUE)
}

# Returns stand-in rows that have all the levels of the kept terms, and no other combinations of them.
standins_with_groups <- function(belief, at_least = 1) {
  design <- belief$design
  tables <- each(kept_groups(design), function(g) {
    lapply(unname(g$indices), function(columns) stats::setNames(as.data.frame(group_levels(belief, g)), columns))
  })
  tables <- tables[order(-lengths(tables))]
  key <- function(rows) do.call(paste0, c(list(character(nrow(rows))), lapply(unname(rows), encode_label)))
  filled <- do.call(rbind, lapply(tables, function(rows) {
    for (other in tables) {
      shared <- intersect(names(rows), names(other))
      more <- setdiff(names(other), shared)
      rows[more] <- other[match(key(rows[shared]), key(other[shared])), more, drop = FALSE]
    }
    rows
  }))
  filled <- unique(filled)
  rows <- standin_rows(design, max(at_least, NROW(filled)))
  for (name in names(filled)) {
    labels <- rep_len(filled[[name]], nrow(rows))
    variable <- design$variables[[name]]
    if (variable$kind == "label") variable <- list(kind = "factor", levels = natural_order(labels))
    rows[[name]] <- as_variable(labels, variable)
  }
  rows
}

natural_order <- function(labels) {
  labels <- unique(labels)
  labels[order(suppressWarnings(as.double(labels)), labels)]
}

label_pattern <- "(<[[:alnum:]_.%^-]*>)+"

# Returns a function that puts the executable's messages into the terms of a formula.
in_formula_terms <- function(design) {
  if (is.null(design)) return(identity)
  function(m) {
    # How the groups are numbered, and which are dropped, is told in brms's terms elsewhere.
    if (m$kind == "note" && grepl(paste0(label_pattern, "|^the groups of z_"), m$text)) return(NULL)
    reworded(m, with_formula_names, design)
  }
}

with_formula_names <- function(text, design) {
  # The key of an answer must stay as the executable has it.
  outside <- function(pattern) paste0("answer = c\\(.*(*SKIP)(*FAIL)|", pattern)
  rename <- function(name, to) gsub(outside(paste0("\\b\\Q", name, "\\E\\b")), to, text, perl = TRUE)
  for (g in design$groups) {
    text <- gsub(sprintf("`groups` z_%d\\b", g$id), sprintf("drop_groups = \"%s\"", g$name), text, perl = TRUE)
    for (index in names(g$indices)) text <- rename(index, g$name)
  }
  for (name in names(design$followed$inputs)) text <- rename(name, design$followed$inputs[[name]])
  labels <- gregexpr(outside(label_pattern), text, perl = TRUE)
  regmatches(text, labels) <- lapply(regmatches(text, labels), function(found) {
    decode_label(gsub("><", "_", found, fixed = TRUE))
  })
  printable(text)
}

level_names <- function(belief, group) apply(group_levels(belief, group), 1, paste, collapse = "_")

kept_groups <- function(design) Filter(function(g) !g$dropped, design$groups)

batch_levels <- function(group, data) do.call(paste, c(lapply(unname(data[group$indices[[1]]]), as_label), sep = "_"))

# Such a factor may be an effect for each row, which is best dropped, or the first visit of patients who will
# come again, which must not be. Only the user knows.
has_level_for_each_row <- function(group, data) nrow(data) > 1 && !anyDuplicated(batch_levels(group, data))

describe_first_levels <- function(design, data) {
  unique(each(design$groups, function(g) {
    if (g$dropped) {
      sprintf("the effects of %s are dropped after each batch, so each batch must bring new levels of it", g$name)
    } else if (has_level_for_each_row(g, data)) {
      sprintf("%s has a level for each row; if none will come again, pass drop_groups = \"%1$s\"", g$name)
    }
  }))
}

# A misspelt level makes a new group, and ids that start again from 1 make old ones, so both are told.
describe_later_levels <- function(before, after, data) {
  unique(each(kept_groups(after$design), function(g) {
    old <- level_names(before, g)
    new <- natural_order(setdiff(level_names(after, g), old))
    again <- if (has_level_for_each_row(g, data)) intersect(batch_levels(g, data), old)
    c(
      if (length(new) > 0) sprintf("%s has %s: %s", g$name, counted(length(new), "new level"), listed(new)),
      if (length(again) > 0) {
        sprintf("%s has %s from before, taken to be the same groups", g$name, counted(length(again), "level"))
      }
    )
  }))
}
