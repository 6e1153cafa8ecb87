\name{eva_scorecard}
\alias{eva_scorecard}
\title{Turn a fit into a scorecard}
\description{
Gives the points of each category, for a fit whose terms are all factors or cuts. An applicant's lines, one for each
characteristic, add up to the points that \command{eva-client serve} answers with.
}
\usage{
eva_scorecard(fit, base_points = 600, base_odds = 20, pdo = 20, event_is_good = FALSE)
}
\arguments{
\item{fit}{A result of \code{\link{eva_glm}} that has its coefficients.}
\item{base_points, base_odds}{Odds of \code{base_odds} to 1 against the event get \code{base_points}.}
\item{pdo}{The points that double those odds.}
\item{event_is_good}{Whether the event is the good outcome, such as repayment.}
}
\value{
A data frame with \code{party}, \code{characteristic}, \code{attribute}, \code{coefficient} and \code{points}.
}
