//! `op`

use anyhow::Result;
use clap::Args;
use eva_core::{Operator, Suite};
use eva_node::Action;

use crate::jobs::Jobs;
use crate::options::data::DataArguments;
use crate::options::nodes::Nodes;
use crate::options::suite::SuiteArguments;
use crate::results::{show, warn_of_paper};

#[derive(Args)]
pub struct Op {
    /// s2pm (A×B), s2phm ((A₁+B₁)×(A₂+B₂)), s2php (a⊙b), s2patp (a+b as two factors),
    /// s2pr (1/(a+b)) or s2ps (σ(a+b))
    pub operator: Operator,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub suite: SuiteArguments,
}

pub async fn run(op: Op, json: bool) -> Result<()> {
    let suite = op.suite.suite();
    warn_of_paper(suite != Suite::Private);
    let jobs = Jobs::start(&op.nodes, &DataArguments::default()).await?;
    show(&jobs.run(Action::Operate { suite, operator: op.operator }).await?, json)
}
