# Rewrites the bounds in brms's Stan program, so that it can go from batch to batch. The posterior stays the same.

# In a model of response times, brms bounds the non-decision time by the least of them. A bound cannot move, so the
# parameter becomes a share of that time. The Jacobian is a constant, as are the parts of the prior that are left out.
with_fixed_bounds <- function(program) {
  pattern <- "real<lower=0, ?upper=(min_Y\\w*)> (ndt\\w*);"
  for (found in regmatches(program, gregexpr(pattern, program))[[1]]) {
    spelled <- function(text) sub(pattern, text, found)
    program <- sub(found, spelled("real<lower=0, upper=1> share_\\2;"), program, fixed = TRUE)
    block <- "transformed parameters {"
    program <- sub(block, paste(block, spelled("real \\2 = share_\\2 * \\1;"), sep = "\n  "), program, fixed = TRUE)
    program <- sub(spelled("[[:space:]]*- 1 [*] log_diff_exp[(][a-z_]*lcdf[(]\\1 [^;]*"), "", program)
    program <- sub(spelled("lprior [+]= uniform_lpdf[(]\\2 [|] 0, \\1[)];"), "", program)
  }
  program
}

# Stan's distribution functions have no gradient at infinity, so a row without a bound must not reach them. `columns`
# names the bounds that come from the data.
with_open_bounds <- function(program, columns) {
  limits <- c(lb_lcdf = "negative_infinity()", lb_lccdf = "0", ub_lcdf = "0", rcens_lcdf = "0")
  for (key in names(limits)) {
    part <- strsplit(key, "_")[[1]]
    if (!part[1] %in% columns) next
    # The call with its balanced parentheses, if its first argument is that bound of row n.
    call <- sprintf("(\\w+_%s(?=\\((%s\\w*\\[n\\]))(\\((?:[^()]|(?3))*\\)))", part[2], part[1])
    program <- gsub(call, sprintf("(is_inf(\\2) ? %s : \\1)", limits[[key]]), program, perl = TRUE)
  }
  program
}

# Names those of brms's lb, ub and rcens that some forms take from a column.
column_bounds <- function(forms) {
  from_columns <- function(name, definition) {
    each(each(forms, function(form) calls_in(form$formula[[2]], paste0(c("", "resp_"), name))), function(call) {
      names(Filter(function(arg) length(all.vars(arg)) > 0, arguments(match.call(definition, call))))
    })
  }
  c(from_columns("trunc", brms::resp_trunc), if ("y2" %in% from_columns("cens", brms::resp_cens)) "rcens")
}
