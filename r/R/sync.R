# Makes a directory the posterior of a model on all the data as they now stand.
#
# A formula is read afresh on every call. If update() could continue it, the belief gets a design (design.R), whose
# program and data stay the same when rows and groups are added. Otherwise it gets a snapshot (snapshot.R).

wvo_sync <- function(model, ...) {
  if ("formula" %in% ...names()) return(eval.parent(with_formula_as_model(match.call())))
  UseMethod("wvo_sync")
}

wvo_sync.default <- function(model, ...) {
  misuse("the model must be a formula or the path of a Stan program, not ", class(model)[1])
}

wvo_sync.character <- function(model, data = list(), ..., dir = NULL, drop_missing = NULL, quiet = FALSE) {
  label <- data_label(substitute(data), data)
  settings <- check_settings(list(...), c(command_settings$fit, setdiff(program_settings$fit, "draws")))
  check_flags(quiet = quiet)
  check_program(model)
  dir <- dir %||% paste0(tools::file_path_sans_ext(basename(model)), ".wvo")
  settings$drop_missing <- drops_missing(drop_missing, belief_in(dir))
  with_factors_as_labels(data, settings, function(settings) {
    take_step("sync", dir, settings, quiet, function(work) {
      several <- is.character(data) && length(data) > 1
      batch <- if (several) list(args = path.expand(data)) else program_batch(data, data_path(work, label))
      batch$settings$attach <- units_attachment(stated_units(data), settings$drop_missing, work)
      list(args = c(absolute(model), batch$args), settings = batch$settings)
    })
  })
}

wvo_sync.formula <- function(model, data, family = NULL, prior = NULL, ..., dir = NULL, data2 = NULL, stanvars = NULL,
                             knots = NULL, sample_prior = NULL, drop_unused_levels = TRUE, drop_groups = NULL,
                             drop_missing = NULL, quiet = FALSE) {
  need_package("brms", "a formula")
  settings <- check_settings(list(...), command_settings$fit)
  check_flags(drop_unused_levels = drop_unused_levels, quiet = quiet)
  if (missing(data)) misuse("a formula needs data")
  label <- data_label(substitute(data), data)
  data <- checked_frame(data)
  choices <- list(
    family = family, prior = prior, data2 = data2, stanvars = stanvars, knots = knots, drop_groups = drop_groups,
    sample_prior = checked_sample_prior(sample_prior, prior), drop_unused_levels = drop_unused_levels
  )
  fit <- without_remark("Rows containing NAs", unsampled_fit(model, data, choices))
  dir <- dir %||% paste0(response_stem(response_forms(fit$formula)[[1]]$resp), ".wvo")
  before <- belief_in(dir)
  choices$drop_missing <- drops_missing(drop_missing, before)
  lost <- which(!rownames(data) %in% rownames(fit$data))
  if (length(lost) > 0) {
    data <- without_lost_rows(data, lost, names(fit$data), choices$drop_missing)
    fit <- unsampled_fit(model, data, choices)
  }
  own <- own_stan_data(fit)
  check_identified(fit, own)
  # Whatever stands in the way of a design, brms's own program and data are right.
  continued <- tryCatch(suppressWarnings(design_for_all(fit, own, data, choices)), error = identity)
  if (!inherits(continued, "error")) return(sync_design(continued, label, dir, settings, quiet))
  if (length(drop_groups) > 0) stop(continued)
  snapshot <- take_snapshot(fit, own, data, choices, before$snapshot, keeps_outcomes(settings, before))
  snapshot$why <- continued$problem %||% conditionMessage(continued)
  snapshot$lost <- lost
  attr(fit$data, "data_name") <- label
  sync_snapshot(snapshot, fit, own, dir, settings, quiet)
}

wvo_sync.brmsformula <- wvo_sync.formula

wvo_sync.mvbrmsformula <- wvo_sync.formula

# Returns the belief that a sync is to replace, or NULL. If it cannot be opened, the executable decides what to do.
belief_in <- function(dir) {
  if (is_string(dir) && !is.na(stamp(dir))) {
    tryCatch(suppressWarnings(read_wvo(dir), classes = "stanwvo_warning"), stanwvo_refusal = function(e) NULL)
  }
}

keeps_outcomes <- function(settings, before) {
  !identical(settings$candidates %||% before$shown$settings$candidates, "predictive")
}

is_synced <- function(belief) identical(utils::tail(belief$shown$history, 1)[[1]]$command, "sync")

is_whole <- function(belief) identical(belief$shown$route, "whole")

# Returns the `design` of a fit, with its `data` and their Stan `values`, or refuses if update() could not go on.
design_for_all <- function(fit, own, data, choices) {
  if (length(fit$stanvars) > 0) cannot_carry("stanvars")
  check_data_count(choices$sample_prior)
  data <- first_rows(fit$formula, data, drop_missing = FALSE)
  if (!identical(with_room(data, response_forms(fit$formula), choices$drop_unused_levels), data)) {
    cannot_carry("a category of the response that no row has")
  }
  first <- design_from_fit(fit, own, data, choices)
  design <- with_first_rows(first$design, data, choices$drop_missing)
  for (group in design$groups) {
    if (length(unique(term_labels(group, data))) != own[[paste0("N_", group$id)]]) {
      cannot_carry(paste("a level of", group$name, "that no row has"))
    }
  }
  list(design = design, data = data, values = c(batch_data(design, data), first$constants))
}

sync_design <- function(continued, label, dir, settings, quiet) {
  design <- continued$design
  settings$groups <- dropped_parameters(design)
  take_step("sync", dir, settings, quiet, reword = in_formula_terms(design), inputs = function(work) {
    batch <- write_batch(design, continued$data, continued$values, data_path(work, label))
    list(
      args = c(write_text(design$program, file.path(work, "brms.stan")), batch$args),
      # Nothing is held until an update goes on from here.
      settings = c(batch$settings, design_settings(design, work)["attach"])
    )
  })
}

sync_snapshot <- function(snapshot, fit, own, dir, settings, quiet) {
  # No update will follow, so what the executable says about later batches does not apply.
  reword <- function(m) if (m$kind != "note" || !grepl("\\beach batch\\b", m$text)) m
  belief <- take_step("sync", dir, settings, quiet, reword = reword, inputs = function(work) {
    values <- lapply(with_lasting_numbers(own, fit, snapshot$levels), unname)
    attachment <- to_json(list(r_design = design_format, snapshot = snapshot))
    list(
      args = c(
        write_text(snapshot$program, file.path(work, "brms.stan")),
        write_dump(values, data_path(work, attr(fit$data, "data_name")))
      ),
      settings = list(attach = write_text(attachment, file.path(work, "design")))
    )
  })
  # This one is the caller's own, so it may call the caller's functions.
  belief$fit <- fit
  belief
}

# Refuses to build on a belief whose model only wvo_sync() can take further.
check_continuable <- function(belief) {
  if (!is.null(belief$snapshot)) {
    refuse(belief$dir, " cannot go on without its old data: ", printable(belief$snapshot$why), hint = hint_sync)
  }
  belief
}
