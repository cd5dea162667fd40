\name{as_brmsfit}
\alias{as_brmsfit}
\title{Turn a belief into a brmsfit}
\description{
Gives a fit on which brms's \code{summary}, \code{fixef}, \code{ranef}, \code{hypothesis} and
\code{conditional_effects} work, as do \code{posterior_epred}, \code{posterior_predict} and \code{log_lik} with
\code{newdata}. Nothing is compiled or sampled.
}
\usage{as_brmsfit(belief)}
\arguments{\item{belief}{A belief that comes from a formula, or its path.}}
\details{
A belief does not have the old data. So \code{loo}, \code{waic}, \code{kfold}, \code{bridge_sampler} and
\code{update} stop with an error of class \code{stanwvo_no_data}, and so do predictions, residuals,
\code{pp_check} and \code{bayes_R2} without \code{newdata}.

The fit's \code{data} are made-up rows, with the levels of every factor and the range and mean that each predictor
has over all the batches. \code{conditional_effects} takes its grid from them; use its \code{int_conditions} for
another. Give \code{newdata} to any other package that would average over a fit's data.

If groups are dropped, the fit has no effects for them. Predict with \code{re_formula = NA}, or use
\code{\link[=predict.wvo_belief]{predict}} on the belief.

The sign of a spline's basis function can differ between machines. The coefficients in this fit go with the
basis that brms builds here, and those of \code{summary(belief)} with that of the first batch.
}
\value{An object of the classes \code{wvo_brmsfit} and \code{brmsfit}. It stays as it is when the belief changes.}
