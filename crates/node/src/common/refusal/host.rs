//! A node cannot do the work, though nothing is wrong with the job.

use std::io;

use eva_wire::{Cause, Failure, Role};

#[derive(Debug, thiserror::Error)]
pub enum Outage {
    #[error("{0} cannot write the audit record: {1}")]
    AuditRecord(Role, io::Error),
    #[error("{0} cannot use its model store: {1}")]
    ModelStore(Role, io::Error),
    #[error("{node} cannot use its {file}: {error}")]
    StateFile { node: Role, file: &'static str, error: io::Error },
    #[error("{node}'s {dataset}: its command {fault}")]
    Command { node: Role, dataset: String, fault: String },
    #[error(
        "this job needs about {needed} MB of memory at {node}, whose budget is {budget} MB (job_memory_mb)"
    )]
    Memory { node: Role, needed: u64, budget: u64 },
    #[error("{node} has {most} scoring sessions open, which is twice its max_jobs")]
    Sessions { node: Role, most: usize },
}

impl From<Outage> for Failure {
    fn from(outage: Outage) -> Failure {
        match outage {
            Outage::AuditRecord(node, _)
            | Outage::ModelStore(node, _)
            | Outage::Command { node, .. }
            | Outage::StateFile { node, .. } => {
                Failure::refusal(Cause::Storage, outage).at(node, None)
            }
            Outage::Sessions { node, .. } => {
                Failure::refusal(Cause::Capacity, outage).at(node, Some("max_jobs"))
            }
            Outage::Memory { node, .. } => {
                Failure::refusal(Cause::Capacity, outage).at(node, Some("job_memory_mb"))
            }
        }
    }
}
