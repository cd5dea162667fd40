\name{read_wvo}
\alias{read_wvo}
\alias{undo}
\title{Open a belief, or take steps back}
\description{
A belief is a directory, and the object only points to it. \code{read_wvo} opens one in a later session, or one
from someone else. It runs no R code that the belief holds. \code{undo} brings back the belief that the last step
replaced; a second \code{undo} swaps them again.
}
\usage{
read_wvo(dir)

undo(belief, forget = FALSE, to = NULL)
}
\arguments{
\item{dir}{The path of a belief.}
\item{belief}{A belief, or its path.}
\item{forget}{If \code{TRUE}, the earlier beliefs are deleted for good, and the present one stays.}
\item{to}{The step to go back to, as the history numbers them from 1.}
}
\value{An object of class \code{wvo_belief}, whose element \code{dir} is its directory.}
\seealso{\code{\link{summary.wvo_belief}}}
