\name{update.wvo_belief}
\alias{update.wvo_belief}
\alias{merge.wvo_belief}
\title{Add a batch, or other beliefs, to a belief}
\description{The result is the posterior of the model on all the data, although the old data are not needed.}
\usage{
\method{update}{wvo_belief}(object, newdata, ..., dir = NULL, drop_missing = NULL,
       quiet = FALSE)

\method{merge}{wvo_belief}(x, y, ..., dir = NULL, quiet = FALSE)
}
\arguments{
\item{object, x}{A belief.}
\item{newdata}{The next batch, in any form that \code{\link{wvo}} takes for this kind of model.}
\item{y}{A belief that was formed on other data, or its path.}
\item{...}{For \code{merge}, more beliefs. Named arguments are settings, as for \code{\link{wvo}}, and
  \code{allow_repeat = TRUE} counts rows that have been absorbed before. \code{update} also takes \code{discount},
  a factor in (0, 1] by which the old data fade, and \code{new_rows_only = TRUE}, for a batch that begins with
  rows already absorbed.}
\item{dir}{Where to write the result. By default \code{update} replaces the belief, which \code{\link{undo}} can
  take back, and \code{merge} makes a new directory beside \code{x}.}
\item{drop_missing, quiet}{As for \code{\link{wvo}}. By default \code{drop_missing} is as it was last given.}
}
\details{
Beliefs from a formula can be merged only if they derived the same from their first batches. With default
priors or splines that is seldom so. Then form one first, and the others with \code{wvo(..., like = first)}. Their groups may differ.
}
\value{The new belief. An object for a belief that has been replaced raises an error when it is used.}
\examples{
\dontrun{
north <- wvo(y ~ x + (1 | clinic), north_data, dir = "north.wvo")
south <- wvo(y ~ x + (1 | clinic), south_data, dir = "south.wvo", like = north)
both <- merge(north, south, dir = "both.wvo")
both <- update(both, march)
}
}
