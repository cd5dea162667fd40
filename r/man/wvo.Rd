\name{wvo}
\alias{wvo}
\alias{wvo.formula}
\alias{wvo.brmsformula}
\alias{wvo.mvbrmsformula}
\alias{wvo.brmsfit}
\alias{wvo.character}
\alias{wvo.CmdStanFit}
\alias{stanwvo}
\title{Form a belief from a model and its first data}
\description{
Fits a model, replaces its data by a few weighted virtual observations that give the same posterior, checks
that they do, and writes them to a directory. That directory is a \emph{belief}. Add to it with
\code{\link[=update.wvo_belief]{update}} and \code{\link[=merge.wvo_belief]{merge}}. If you still have all the
data each time, use \code{\link{wvo_sync}}, which takes any model.
}
\usage{
wvo(model, ...)

\method{wvo}{formula}(model, data, family = NULL, prior = NULL, ...,
    dir = NULL, like = NULL, drop_groups = NULL, ranges = NULL,
    knots = NULL, sample_prior = NULL, drop_unused_levels = TRUE,
    drop_missing = NULL, quiet = FALSE)

\method{wvo}{brmsfit}(model, ...)

\method{wvo}{character}(model, data = list(), ...,
    dir = NULL, like = NULL, drop_missing = NULL, quiet = FALSE)

\method{wvo}{CmdStanFit}(model, data = NULL, ...)
}
\arguments{
\item{model}{A formula or \code{brms::bf()}, which may also be given as \code{formula}; a \code{brmsfit}, with its
  priors, rows, draws, \code{adapt_delta} and \code{max_treedepth};
  the path of a Stan program; or a fit by cmdstanr, whose draws are used as they are.}
\item{data}{A data frame. A Stan program also takes a named list, or the path of a data file. A cmdstanr fit
  needs it only if its own data file is gone.}
\item{family, prior, knots, drop_unused_levels}{As in \code{brms::brm()}. The default family is Gaussian.}
\item{sample_prior}{\code{"yes"} adds draws from the priors, as in \code{brms::brm()}.}
\item{ranges}{The lowest and the highest value that the variable of a spline will have in any batch, as in
  \code{list(x = c(0, 60))}. Otherwise its basis covers the first batch, and a batch well beyond that is refused.}
\item{...}{Settings; see below. A fit also takes the arguments of the method for its formula or program.}
\item{dir}{Where to write the belief. The default is a new directory in the working directory, named after the
  program or the response.}
\item{like}{A belief, or its path, with which this one is to be merged. All that it derived from its first
  batch is used here too, its priors included.}
\item{drop_groups}{The name of a grouping factor whose levels get no more data after their batch, such as
  \code{"patient"}. Its effects are integrated out, so that the belief does not grow with their number. That
  suits an effect for each row.}
\item{drop_missing}{Whether to leave out rows with a missing value, with a message. Otherwise they are refused.
  The belief remembers the choice.}
\item{quiet}{Whether to leave out progress and notes.}
}
\section{Settings}{
These are the flags of the executable, with underscores for hyphens. A belief remembers all but \code{engine},
\code{cores}, \code{force}, \code{strict}, \code{init} and the answers about one batch.
\describe{
\item{\code{chains}, \code{iter_warmup}, \code{iter_sampling}, \code{adapt_delta}, \code{max_treedepth},
  \code{metric}, \code{seed}}{As in cmdstanr. The seed is 1 unless it is given.}
\item{\code{iter}, \code{warmup}, \code{control}, \code{cores}}{As in \code{brms::brm()}. \code{control} may have
  \code{adapt_delta}, \code{max_treedepth} and \code{metric}. All cores are used by default.}
\item{\code{init}}{A file of starting values, or a radius around zero.}
\item{\code{engine}}{\code{"embedded"}, which needs no compiler, or \code{"cmdstan"}. The default is CmdStan if
  it is installed.}
\item{\code{compress}}{\code{"always"} compresses even data that are too few for that to save time.}
\item{\code{size}, \code{tolerance}}{The most virtual observations to keep, and the KL divergence to aim at.}
\item{\code{max_kl}, \code{force}}{The KL divergence above which the check fails, and whether to write the
  belief even then.}
\item{\code{answer}}{The answers to questions, as their hints give them: \code{c(totals = "running")}.}
\item{\code{strict}}{Whether any warning is a refusal.}
\item{\code{candidates}}{\code{"predictive"} ensures that no real outcome is kept.}
\item{\code{pilot}}{Sample only so many rows, and check the result against all. Tall data get a pilot anyway.}
\item{\code{method}, \code{marginal}, \code{atoms}}{See \code{stanwvo fit --help}.}
}
A Stan program also takes \code{draws} (files of Stan CSV), \code{groups} and \code{keep_groups}, and the keys of
a config: \code{constants} (a named list of what a data frame leaves out), \code{columns} and \code{levels}
(named lists of character vectors), \code{rows}, \code{log_lik}, \code{observed} and \code{population}.
}
\section{What a formula keeps}{
\code{scale()}, \code{mean()}, \code{sd()}, \code{var()}, \code{min()}, \code{max()}, \code{sum()} and the centring of
the predictors are followed over all the batches.

All else that brms derives from the first batch is stored in the belief and applied to each later one: the default
priors, the levels and contrasts of factors, the categories and thresholds of a response, and the bases of
\code{poly()}, \code{ns()}, \code{bs()}, \code{s()} and \code{t2()}. Groups are matched by label, and later batches may bring new ones. A new level of
any other factor is refused.

A formula may call only functions on a fixed list. Those that would be computed anew from each batch are refused
by name, as are \code{median()}, \code{cut()}, \code{gp()}, \code{mi()} and autocorrelation terms.
\code{\link{wvo_sync}} takes them all.
}
\section{The executable}{
The package runs the program \code{stanwvo}. It takes the one named by the option \code{stanwvo.executable} or the
environment variable \code{STANWVO_EXECUTABLE}, and otherwise the one that \file{install.R} has put in the
package. It then looks on the \code{PATH}, in \file{~/go/bin} and in
\file{~/.local/bin}.
}
\value{An object of class \code{wvo_belief}; see \code{\link{read_wvo}}.}
\seealso{\code{\link{as_brmsfit}}, \link{stanwvo-conditions}}
\examples{
\dontrun{
visits <- split(brms::epilepsy, brms::epilepsy$visit)
b <- wvo(count ~ scale(Base) + Trt, visits[[1]], family = brms::negbinomial())
b <- update(b, visits[[2]])
summary(b)
}
}
