\name{eva_study}
\alias{eva_study}
\alias{print.eva_study}
\title{Run a whole study from its plan}
\description{
One job gives the flow of participants, Table 1, crude and adjusted estimates, and each model's performance. On
running nodes, both owners must have approved the plan.
}
\usage{
eva_study(plan, alice = NULL, bob = NULL, id = NULL, ..., nodes = NULL,
          state = NULL)
}
\arguments{
\item{plan}{The path of the plan's TOML file.}
\item{alice, bob}{As for \code{\link{eva_glm}}. Without them, the data that the plan names.}
\item{id}{The column or columns that match rows, if not the plan's.}
\item{...}{Options of \command{eva-client study}, such as \code{report = "study.html"}.}
\item{nodes}{Running nodes, from \code{\link{eva_connect}}.}
\item{state}{A folder for the models that the plan stores.}
}
\details{
A plan means the same here as at the owners, whose files have no factors. So the order of categories is the one that
the plan gives with \code{relevel} or \code{factor}, and otherwise alphabetical. A warning names a factor whose order
is lost.
}
\value{
A list of data frames, among them \code{flow}, \code{describe}, \code{crude}, \code{models}, \code{estimates} and
\code{performance}. What is withheld is \code{NA}. \code{fits} has each model that could be fitted, by its name, as
\code{\link{eva_glm}} gives it. One that the plan stores can \code{predict}.
}
\examples{
\dontrun{
study <- eva_study("plan.toml", nodes = eva_connect())
study$describe
confint(study$fits$adjusted)
}
}
