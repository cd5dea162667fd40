# Simulates grouped data, and writes them with the program that brms has for
# them: Rscript brms.R FAMILY[-KIND[-GROUPS]] DATA.json MODEL.stan
args <- commandArgs(trailingOnly = TRUE)
words <- c(strsplit(args[1], "-")[[1]], "plain")
family <- words[1]
kind <- words[2]

set.seed(1)
groups <- if (length(words) > 3) as.integer(words[3]) else 1000
each <- switch(kind, large = 200, slopes = 8, 5)
g <- rep(seq_len(groups), each = each)
x <- rnorm(length(g))
intercept <- rnorm(groups, sd = if (kind == "alike") 0 else 0.8)
slope <- if (kind == "slopes") 0.3 * intercept + rnorm(groups, sd = 0.5) else 0
eta <- 0.3 + intercept[g] + (0.7 + rep_len(slope, groups)[g]) * x
y <- switch(family,
  gaussian = rnorm(length(g), eta),
  bernoulli = rbinom(length(g), 1, plogis(eta)),
  poisson = rpois(length(g), exp(eta))
)

formula <- if (kind == "slopes") y ~ x + (1 + x | g) else y ~ x + (1 | g)
table <- data.frame(y, x, g)
writeLines(brms::make_stancode(formula, table, family), args[3])
data <- lapply(unclass(brms::make_standata(formula, table, family)), unname)
jsonlite::write_json(data, args[2], auto_unbox = TRUE, digits = NA)
