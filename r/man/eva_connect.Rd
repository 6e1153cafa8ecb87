\name{eva_connect}
\alias{eva_connect}
\alias{print.eva_nodes}
\title{Reach running nodes}
\description{
Asks both owners what they offer this client. No link stays open: each job makes its own.
}
\usage{
eva_connect(config = "client.toml")
}
\arguments{
\item{config}{The path of the client's config.}
}
\value{
The \code{nodes} of \code{\link{eva_glm}} and \code{\link{eva_study}}. Its \code{datasets} lists the owners' data sets.
}
\examples{
\dontrun{
nodes <- eva_connect("client.toml")
eva_glm(readmitted ~ age + statin, "patients", "members", id = "patient",
        nodes = nodes)
}
}
