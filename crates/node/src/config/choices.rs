//! What the owner chooses and the client may not: whatever selects, orders or weighs rows.
//!
//! Two results that differ by one such choice differ by the rows that it moved. A setting that
//! names a value is refused whatever the value, or the answer would confirm a guess.

use super::dataset::{Dataset, DatasetKind};
use super::policy::Rules;
use super::version::Version;
use crate::common::failure::Result;
use crate::common::fitting::Fitting;
use crate::common::refusal::Forbidden;
use crate::common::request::{Descent, Split, Training};

impl Rules {
    /// Which rows a job uses, and which of the other owner's rows they meet.
    pub fn admit_pairing(&self, dataset: &Dataset, split: Split, by_id: bool) -> Result<()> {
        let party = self.party;

        let offered =
            dataset.partition.or((self.version == Version::Two).then_some(Split::Vertical));
        if let Some(offered) = offered.filter(|&offered| offered != split) {
            let offered = format!("{offered:?}").to_lowercase();
            return Err(Forbidden::Partition(offered).at(party));
        }
        Forbidden::WithoutId.unless(
            by_id
                || dataset.id.is_none()
                || !dataset.links().is_empty()
                || self.version == Version::One,
            party,
        )
    }

    pub(super) fn admit_positive(&self, dataset: &Dataset, positive: Option<&str>) -> Result<()> {
        let is_owners =
            dataset.positive.is_some() || (self.version == Version::Two && dataset.label.is_some());
        Forbidden::OwnersChoice("positive").unless(positive.is_none() || !is_owners, self.party)
    }

    /// Moving the line between rare and common would move a few rows from one term to another.
    pub(super) fn admit_pooling(&self, dataset: &Dataset, fitting: &Fitting) -> Result<()> {
        Forbidden::OwnersChoice("pool_below")
            .unless(fitting.pool_below.is_none() || dataset.kind == DatasetKind::Local, self.party)
    }

    /// Under a heavy penalty the estimates are linear in the categories' counts, and each reference
    /// gives other sums of them: together, the exact table across both owners.
    pub(super) fn admit_penalty(
        &self,
        dataset: &Dataset,
        l2: f64,
        fitting: &Fitting,
    ) -> Result<()> {
        let Some(listed) = dataset.penalties.as_ref().filter(|_| l2 != 0.0) else { return Ok(()) };
        Forbidden::Penalty(listed.clone()).unless(listed.contains(&l2), self.party)?;
        Forbidden::PenalisedReference.unless(fitting.references.is_empty(), self.party)
    }

    pub(super) fn admit_schedule(&self, training: &Training, descent: &Descent) -> Result<()> {
        let is_free = self.version == Version::One && self.schedules.is_empty();
        Forbidden::Schedule(self.schedules.iter().map(ToString::to_string).collect()).unless(
            is_free || self.schedules.iter().any(|listed| listed.is_that_of(training, descent)),
            self.party,
        )
    }
}
