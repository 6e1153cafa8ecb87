//! How much memory, time and company a node gives a job.

use eva_wire::Role;
use serde::Deserialize;

use crate::common::failure::{Result, ensure, require};
use crate::common::refusal::Outage;

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Limits {
    pub max_jobs: usize,
    pub job_memory_mb: u64,
    pub timeout_seconds: u64,
    pub connect_seconds: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { max_jobs: 8, job_memory_mb: 4096, timeout_seconds: 15, connect_seconds: 5 }
    }
}

impl Limits {
    pub fn check(&self) -> Result<()> {
        require((1..=256).contains(&self.max_jobs), || "max_jobs must be from 1 to 256".into())?;
        require(
            (1..=86_400).contains(&self.timeout_seconds) && self.connect_seconds <= 86_400,
            || "timeout_seconds must be from 1 to 86400, and connect_seconds at most 86400".into(),
        )
    }

    pub fn job_bytes(&self) -> usize {
        usize::try_from(self.job_memory_mb.saturating_mul(1 << 20)).unwrap_or(usize::MAX)
    }

    /// Refuses a job that `node` expects to take more than its budget of memory.
    pub fn admit(&self, node: Role, bytes: u64) -> Result<()> {
        let (needed, budget) = (bytes.div_ceil(1 << 20), self.job_memory_mb);
        ensure(needed <= budget, Outage::Memory { node, needed, budget })
    }
}
