\name{wvo_sync}
\alias{wvo_sync}
\alias{wvo_sync.formula}
\alias{wvo_sync.brmsformula}
\alias{wvo_sync.mvbrmsformula}
\alias{wvo_sync.character}
\title{Keep a belief up to date with all the data}
\description{
Makes a directory the posterior of a model on exactly these data, whatever it was before. Call it again whenever
the data or the model change. It does nothing if they are the same, an update if rows were only added, and
otherwise a new fit that starts from the old draws. A message says which.
}
\usage{
wvo_sync(model, ...)

\method{wvo_sync}{formula}(model, data, family = NULL, prior = NULL, ...,
    dir = NULL, data2 = NULL, stanvars = NULL, knots = NULL,
    sample_prior = NULL, drop_unused_levels = TRUE, drop_groups = NULL,
    drop_missing = NULL, quiet = FALSE)

\method{wvo_sync}{character}(model, data = list(), ...,
    dir = NULL, drop_missing = NULL, quiet = FALSE)
}
\arguments{
\item{model}{A formula or \code{brms::bf()}, which may also be given as \code{formula}; or the path of a Stan program.}
\item{data}{All the data, as a data frame. A Stan program also takes a named list, or the paths of files that are
  joined in order.}
\item{family, prior, data2, stanvars, knots, sample_prior, drop_unused_levels}{As in \code{brms::brm()}.}
\item{...}{The settings of \code{\link{wvo}}, but for \code{draws}. Those of the sampler carry over from the belief
  that is there.}
\item{dir}{The belief's directory. The default is named after the program or the response, as \file{count.wvo}, and
  is the same on every call. A belief that is replaced is kept for \code{\link{undo}}.}
\item{drop_groups, drop_missing, quiet}{As for \code{\link{wvo}}.}
}
\details{
A formula is read afresh from all the data, as \code{brm()} would read it. So its levels, bases and default priors
are those of a refit, and it may have \code{ar()}, \code{gp()}, \code{mi()}, mixtures and your own functions.

If \code{\link{wvo}} takes the formula too, the belief can be updated and merged, unless the executable had to keep
all the data. Any other formula can only be synced, and its belief holds the columns that it reads.

Before it drops most of the rows that the belief has, or a merged site, it raises the question \code{drop}. Answer
with \code{answer = c(drop = "yes")}.
}
\value{An object of class \code{wvo_belief}; see \code{\link{read_wvo}}.}
\seealso{\code{\link{as_brmsfit}}, \link{stanwvo-conditions}}
\examples{
\dontrun{
lake <- data.frame(level = as.numeric(LakeHuron), year = 1875:1972)
b <- wvo_sync(level ~ ar(year, p = 2), lake[1:90, ], dir = "lake.wvo")
b <- wvo_sync(level ~ ar(year, p = 2), lake, dir = "lake.wvo")
brms::loo(as_brmsfit(b, data = lake))
}
}
