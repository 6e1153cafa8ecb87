\name{predict.eva_glm}
\alias{predict.eva_glm}
\alias{coef.eva_glm}
\alias{confint.eva_glm}
\alias{logLik.eva_glm}
\alias{nobs.eva_glm}
\alias{print.eva_glm}
\alias{summary.eva_glm}
\title{Use a fit across two owners}
\description{
A result of \code{\link{eva_glm}} has \code{print}, \code{summary}, \code{coef}, \code{confint}, \code{predict},
\code{logLik}, \code{AIC}, \code{BIC}, \code{nobs} and \pkg{broom}'s \code{tidy}, with \code{conf.int} and
\code{exponentiate}. Intervals are Wald's, as those of \code{\link[stats]{confint.default}}.
}
\usage{
\method{predict}{eva_glm}(object, alice, bob, type = c("link", "response"), ...)
\method{confint}{eva_glm}(object, parm, level = 0.95, ...)
}
\arguments{
\item{object}{A result of \code{\link{eva_glm}}.}
\item{alice, bob}{The rows to score, in any form that \code{eva_glm} takes. A fit keeps no rows of its own.}
\item{type}{Log odds or probabilities.}
\item{parm}{The names or places of terms. All unless given.}
\item{level}{The level of confidence.}
\item{...}{For \code{predict}, options of \command{eva-client predict}.}
}
\value{
\code{predict} gives a score for each row of Alice's data frame, or else of Bob's, named by its ID. A row that has no
match or has a gap gets \code{NA}. In a horizontal job Bob's rows follow Alice's. For files and running nodes, the
scores are in the order of their IDs.
}
