\name{as_brmsfit}
\alias{as_brmsfit}
\alias{fixef.wvo_belief}
\alias{ranef.wvo_belief}
\alias{coef.wvo_belief}
\alias{VarCorr.wvo_belief}
\alias{hypothesis.wvo_belief}
\alias{conditional_effects.wvo_belief}
\alias{plot.wvo_belief}
\title{Turn a belief into a brmsfit}
\description{
Gives a fit for the functions of brms and of other packages. Nothing is compiled or sampled. \code{fixef},
\code{ranef}, \code{coef}, \code{VarCorr}, \code{hypothesis}, \code{conditional_effects} and \code{plot} also work
on the belief itself.
}
\usage{as_brmsfit(belief, data = NULL)}
\arguments{
\item{belief}{A belief that comes from a formula, or its path.}
\item{data}{All the rows that the belief has taken. Any others are refused.}
}
\details{
With \code{data}, the fit is a full one: \code{loo}, \code{waic}, \code{pp_check}, residuals and predictions work as
on any other. So it is for a formula that only \code{\link{wvo_sync}} takes, whose belief holds its rows. Whatever
has brms sample again, such as \code{update} and \code{kfold}, is refused.

Otherwise the fit has no rows, and nor has its \code{model.frame}. Those functions then stop with an error of class
\code{stanwvo_no_data}, unless they are given \code{newdata}. \code{conditional_effects} takes its grid from the range
and the mean that each predictor has over all the batches; use its \code{int_conditions} for another.

If groups are dropped, the fit has no effects for them. Predict with \code{re_formula = NA}, or use
\code{\link[=predict.wvo_belief]{predict}} on the belief.

A function of your own in a formula is never run from a stored belief. To predict new rows with it, use the object
that \code{wvo_sync} returns.

The sign of a spline's basis function can differ between machines. The coefficients in this fit go with the
basis that brms builds here, and those of \code{summary(belief)} with that of the first batch.
}
\value{An object of the classes \code{wvo_brmsfit} and \code{brmsfit}. It stays as it is when the belief changes.}
