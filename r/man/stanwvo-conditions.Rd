\name{stanwvo-conditions}
\alias{stanwvo-conditions}
\title{Errors, warnings and notes}
\description{
Every error has the class \code{stanwvo_error} and one of those below, and the fields \code{problem} and
\code{hint}. A step that ends in an error, or is interrupted, leaves the belief as it was.

\tabular{ll}{
\code{stanwvo_refusal} \tab The model, the data or the belief cannot be used \cr
\code{stanwvo_question} \tab A refusal because they can mean two things \cr
\code{stanwvo_check_failed} \tab The sampler or the virtual observations failed their check \cr
\code{stanwvo_usage} \tab An argument is wrong \cr
\code{stanwvo_stale} \tab The belief's directory has changed since the object was made \cr
\code{stanwvo_no_data} \tab The old data would be needed \cr
\code{stanwvo_not_installed} \tab The executable, or brms, is missing \cr
\code{stanwvo_interrupted}, \code{stanwvo_crashed} \tab Something else stopped the executable
}

A question also has a \code{code}, and \code{answers}: a data frame of each \code{key} and \code{word}, and the case
\code{if} it is right. Call again with \code{answer = c(key = "word")}.

Warnings have the class \code{stanwvo_warning}, and messages \code{stanwvo_note}.
}
