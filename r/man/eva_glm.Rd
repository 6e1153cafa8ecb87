\name{eva_glm}
\alias{eva_glm}
\title{Fit a logistic regression across two owners}
\description{
Gives what \code{glm(formula, binomial, merge(alice, bob))} would, by secure multi-party computation. Without
\code{nodes}, all four nodes run on this machine, which is for trying things out.
}
\usage{
eva_glm(formula, alice, bob, id = NULL, ..., subset = NULL, nodes = NULL,
        state = NULL)
}
\arguments{
\item{formula}{The model. Terms may use \code{I}, \code{log}, \code{sqrt}, \code{factor}, \code{relevel}, \code{cut},
  \code{ns} and \code{offset}, and an interaction may be between the two owners' columns. Every name in it is a column.}
\item{alice, bob}{Each owner's data frame, or the path of a CSV, xlsx or Parquet file. With \code{nodes}, the names of
  the owners' data sets.}
\item{id}{The column or columns that match rows, or \code{list(alice = , bob = )}. Without it, rows pair by position.}
\item{...}{Options of \command{eva-client fit}, such as \code{join = "hidden"}, \code{weights = "n"},
  \code{no_reveal = TRUE} or \code{missing = list(age = 999)}.}
\item{subset}{A condition on the rows, such as \code{age >= 18 & sex == "F"}.}
\item{nodes}{Running nodes, from \code{\link{eva_connect}}.}
\item{state}{A folder in which to store the model's shares. Without it and \code{nodes}, they are in the result.}
}
\details{
A factor keeps the order of its levels, and its first is the reference, also if it is ordered. Of an outcome with two
levels, the second is the event. A row with \code{NA} in a column of the formula is left out.

A labelled column of \pkg{haven}'s counts as its numbers, as it does in \code{glm}, and the values that it declares
missing are gaps. Write \code{as_factor(x)} in the formula for categories that are named by their labels.

No copy of a data frame is written to disk, and the result holds no row. An interrupt cancels the job at every node.
}
\section{Conditions}{
Warnings have the class \code{eva_warning}. An error has the class \code{eva_error} and one for its kind, such as
\code{eva_data_error}, \code{eva_policy_error}, \code{eva_budget_error}, \code{eva_lost_error} or
\code{eva_no_fit_error}. Its fields \code{node} and \code{key} say whose setting decides the matter, if one does.
}
\value{
An object of class \code{eva_glm}, which has \link[=predict.eva_glm]{methods} like those of \code{glm}. Its
\code{table} has each term's \code{party} and \code{status}, and its \code{json} is the client's whole answer.
}
\examples{
if (nzchar(Sys.which("eva-client"))) {
    women <- cbind(woman = seq_len(nrow(infert)), infert)
    clinic <- women[c("woman", "case", "age", "education")]
    register <- women[c("woman", "spontaneous", "induced")]
    fit <- eva_glm(case ~ age + education + spontaneous, clinic, register,
                   id = "woman")
    print(summary(fit))
    head(predict(fit, clinic, register, type = "response"))
}
}
