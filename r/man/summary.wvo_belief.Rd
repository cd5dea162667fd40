\name{summary.wvo_belief}
\alias{summary.wvo_belief}
\alias{print.wvo_belief}
\alias{as_draws.wvo_belief}
\alias{predict.wvo_belief}
\title{The posterior of a belief, and its predictions}
\description{
Variables have brms's names if the belief comes from a formula, and otherwise those of its Stan program.
}
\usage{
\method{summary}{wvo_belief}(object, ...)

\method{print}{wvo_belief}(x, n = 20, ...)

\method{as_draws}{wvo_belief}(x, ...)

\method{predict}{wvo_belief}(object, newdata, ..., summary = TRUE)
}
\arguments{
\item{object, x}{A belief.}
\item{n}{The most variables to print.}
\item{newdata}{The rows to predict. They need no outcomes.}
\item{summary}{Whether to summarise each row, or to give the draws.}
\item{...}{For \code{predict} with a formula, arguments of \code{brms::predict.brmsfit()}, such as
  \code{allow_new_levels}. With a Stan program, \code{variables}, \code{latest}, \code{drop_missing},
  \code{seed}, \code{engine}, \code{chains}, \code{iter_warmup}, \code{iter_sampling}, \code{constants},
  \code{columns}, \code{levels} and \code{answer}; see \code{stanwvo predict --help}. The other methods take none.}
}
\value{
\code{summary} gives a data frame with a row for each variable, and the columns \code{variable}, \code{mean},
\code{sd}, \code{q5}, \code{q50}, \code{q95}, \code{rhat} and \code{ess_bulk}. For a Stan program, a column
\code{held} marks what is computed from a summary that is held, and \code{last_rows} what is computed from
the end of a series.

\code{as_draws} gives a \code{draws_array}, so every function of the package posterior applies.

\code{predict} gives what brms does for a formula. The effects of dropped groups are drawn from their population.
For a Stan program it gives a data frame with \code{mean}, \code{q5}, \code{q50} and \code{q95} for each row, or
a \code{draws_array}.
}
