//! Settling which terms a fit has.

use eva_core::{Fit, Party};
use eva_data::{CodedColumn, Coding, Profile};

use crate::common::failure::{Result, refused, require};
use crate::common::fitting::Fitting;
use crate::common::request::{Split, Training};
use crate::owner::context::Session;
use crate::owner::steps::join::selection::Selection;

impl Session<'_> {
    pub async fn settle_coding(
        &mut self,
        own: &Selection<'_>,
        training: &Training,
        fitting: &Fitting,
    ) -> Result<Coding> {
        let coding = if training.split == Split::Additive {
            let shares = self.settle_shares(own, training).await?;
            // Measuring the spreads is a job of its own, and no one should wait for it in vain.
            admit_width(shares.feature_names().len())?;
            let (centres, spreads) = self.measure_shares(own, &shares, training.scale).await?;
            Coding::of_shares(shares, &centres, &spreads)
        } else {
            let profile = self.own_profile(own, training).await?;
            let least = own.source.dataset.pool_below(fitting);
            let mut least = least.max(self.config.rules.policy.min_cell_rows);
            let mut joint = None;
            if training.split == Split::Horizontal {
                least = least.max(self.exchange(&least).await?);
                joint = Some(self.pool_profiles(&profile, least).await?);
            }
            Coding::new(&profile, joint.as_ref().unwrap_or(&profile), least, &fitting.references)
                .map_err(|why| own.source.fault(why))?
        };
        match (training.split, self.party) {
            (Split::Vertical, _) => coding.notes.iter().for_each(|note| self.note(note)),
            (_, Party::Alice) => self.notes.extend_from_slice(&coding.notes),
            (_, Party::Bob) => {}
        }
        Ok(coding)
    }

    /// Each owner first names only its common categories. Those that the other has named are no
    /// secret, so their rows are then counted under their own names, however few.
    async fn pool_profiles(&mut self, own: &Profile, least: usize) -> Result<Profile> {
        let named = self.exchange(&own.with_rare_pooled(least, None)).await?;
        self.merge_profiles(own.with_rare_pooled(least, Some(&named))).await
    }

    /// A category that was pooled gets the same answer as one that is not there. The answer
    /// confirms a guess, so it is given only once the limits would let the names be released.
    pub async fn check_references(
        &self,
        columns: &[CodedColumn],
        references: &[String],
    ) -> Result<()> {
        if references.is_empty() {
            return Ok(());
        }
        let is_missing = |reference: &&String| !columns.iter().any(|c| c.has_reference(reference));
        let missing = Vec::from_iter(references.iter().filter(is_missing).cloned());
        let missing_there = self.exchange(&missing).await?;
        missing.iter().find(|reference| missing_there.contains(reference)).map_or(Ok(()), |name| {
            Err(refused(format!(
                "--reference {name:?} names no category of the model. Give one for each text \
                 column, and not a rare one. A column of numeric codes needs --categorical"
            )))
        })
    }
}

pub fn admit_width(features: usize) -> Result<()> {
    require(features > 0, || {
        "there is nothing to fit: beside the label, every column is constant, or has only categories so rare that they are pooled (--pool-below)".into()
    })?;
    require(features <= Fit::MOST_FEATURES, || {
        format!(
            "`fit` takes up to {} features, and these columns make {features}: leave some out, \
             or use `train`",
            Fit::MOST_FEATURES
        )
    })
}
