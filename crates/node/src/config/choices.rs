//! What the owner chooses and the client may not: whatever selects, orders or weighs rows.
//!
//! Two results that differ by one such choice differ by the rows that it moved. A setting that
//! names a value is refused whatever the value, or the answer would confirm a guess.

use super::dataset::{Dataset, DatasetKind};
use super::policy::Rules;
use super::version::Version;
use crate::common::failure::{Result, refused, require};
use crate::common::fitting::Fitting;
use crate::common::request::{Descent, Split, Training};

impl Rules {
    /// Which rows a job uses, and which of the other owner's rows they meet.
    pub fn admit_pairing(&self, dataset: &Dataset, split: Split, by_id: bool) -> Result<()> {
        let party = self.party;
        let offered =
            dataset.partition.or((self.version == Version::Two).then_some(Split::Vertical));
        if let Some(offered) = offered.filter(|&offered| offered != split) {
            let offered = format!("{offered:?}").to_lowercase();
            return Err(refused(format!(
                "{party}'s policy offers this data set only for the {offered} partition (partition)"
            )));
        }
        require(by_id || dataset.id.is_none() || self.version == Version::One, || {
            format!("{party}'s policy takes this data set's rows only by their IDs: pass --id (id)")
        })
    }

    pub(super) fn admit_positive(&self, dataset: &Dataset, positive: Option<&str>) -> Result<()> {
        let is_owners =
            dataset.positive.is_some() || (self.version == Version::Two && dataset.label.is_some());
        require(positive.is_none() || !is_owners, || self.owners_choice("--positive", "positive"))
    }

    /// Moving the line between rare and common would move a few rows from one term to another.
    pub(super) fn admit_pooling(&self, dataset: &Dataset, fitting: &Fitting) -> Result<()> {
        require(fitting.pool_below.is_none() || dataset.kind == DatasetKind::Local, || {
            self.owners_choice("--pool-below", "pool_below")
        })
    }

    pub(super) fn admit_schedule(&self, training: &Training, descent: &Descent) -> Result<()> {
        let is_free = self.version == Version::One && self.schedules.is_empty();
        require(
            is_free || self.schedules.iter().any(|listed| listed.is_that_of(training, descent)),
            || {
                let listed = Vec::from_iter(self.schedules.iter().map(ToString::to_string));
                let choice = match listed.join(", or ").as_str() {
                    "" => "it lists none, so use `fit`".to_owned(),
                    listed => format!("use {listed}"),
                };
                format!(
                    "{}'s policy runs `train` only with settings that it lists: {choice} (schedules)",
                    self.party
                )
            },
        )
    }

    fn owners_choice(&self, option: &str, key: &str) -> String {
        format!(
            "{}'s policy does not take {option} from a client: the owner sets it for the data set \
             ({key})",
            self.party
        )
    }
}
