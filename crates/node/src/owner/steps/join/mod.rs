//! Settling with the other owner which rows a job uses.

mod by_id;
mod by_position;
pub mod selection;

use eva_core::Party;
use eva_data::{Extent, MAX_ROWS, Signs};
use serde::{Deserialize, Serialize};

use super::read::{Opened, Use};
use crate::common::failure::{Result, refused, require};
use crate::common::request::Split;
use crate::owner::context::Session;
use by_position::signs;
use selection::{Selection, all_but};

/// What each owner first says about its table. It holds no cell, and nothing about any one row.
#[derive(Serialize, Deserialize)]
struct Outline {
    is_usable: bool,
    extent: Extent,
    has_label: bool,
    may_leave_out: bool,
    key_columns: usize,
    /// What its policy asks of this job.
    least_rows: usize,
    /// Those of its share of a stored model.
    features: usize,
    /// Only if rows pair by position, and the owner does not vouch for that.
    signs: Option<Signs>,
}

impl<'j> Session<'j> {
    pub async fn select_rows(
        &mut self,
        purpose: Use<'_>,
        id: Option<&str>,
    ) -> Result<Selection<'j>> {
        let split = purpose.split();
        let mut file = self.open_table(purpose, id).await?;
        // The CS deals while the owners talk, unless the count hangs on what the other says.
        let asks_early = file.key.is_some() && split != Split::Horizontal && !file.may_leave_out();
        if asks_early {
            self.ask_for_matching(file.table.rows()).await?;
        }
        let (mut ids, outlines) = self.exchange_outlines(&file, purpose).await?;
        let label_holders = outlines.each_ref().map(|outline| outline.has_label);
        let provides_labels = label_holders[self.party.index()]
            && (split == Split::Horizontal || self.party == Party::Alice || !label_holders[0]);
        let either_leaves_out = outlines.iter().any(|outline| outline.may_leave_out);
        let extents = outlines.each_ref().map(|outline| outline.extent);

        let is_by_position = ids.is_none() && split != Split::Horizontal;
        let is_prediction = matches!(purpose, Use::Prediction(_));
        let mut counts = extents.map(|extent| extent.filled);
        if is_by_position {
            counts = [self
                .common_length(&file, extents, outlines.each_ref().map(|o| &o.signs))
                .await?; 2];
        } else if ids.is_none() && is_prediction {
            // Only its place ties a score to its row.
            counts = extents.map(Extent::body);
        }
        let blank = file.table.keep_blank_rows(counts[self.party.index()]);
        let mut left_out = Vec::new();
        if !is_prediction && counts[0] > extents[0].filled && counts[1] > extents[1].filled {
            left_out = self.blank_in_both(&blank).await?;
        }
        self.note_blank_rows(&file, &blank, &left_out, is_by_position);

        let lacking = file.table.left_out(&file.needs(purpose, provides_labels));
        let lacking = lacking.map_err(|why| file.source.fault(why))?;
        lacking.notes.iter().for_each(|note| self.note(note));
        if is_by_position && either_leaves_out {
            left_out.extend(self.exchange(&lacking.rows).await?);
        }
        left_out.extend(lacking.rows);
        let mut rows = all_but(file.table.rows(), &left_out);
        if is_by_position {
            require(!rows.is_empty(), || "one owner or the other leaves out every row".into())?;
            counts = [rows.len(); 2];
        } else if either_leaves_out {
            counts = self.both(rows.len()).await?;
            check_counts(counts)?;
        }
        match (split, &mut ids) {
            (_, None) => {}
            (Split::Horizontal, Some(ids)) => rows.sort_unstable_by_key(|&row| ids[row].as_bytes()),
            (_, Some(ids)) => {
                if !asks_early {
                    self.ask_for_matching(rows.len()).await?;
                }
                let others_least = outlines[self.party.other().index()].least_rows;
                rows = self.shared_rows(ids, &rows, counts, others_least).await?;
                counts = [rows.len(); 2];
            }
        }
        self.admit_rows(rows.len())?;
        let model_features = outlines.map(|outline| outline.features);
        Ok(Selection { file, split, rows, counts, ids, label_holders, model_features })
    }

    /// Adds a warning about this owner's data.
    pub fn note(&mut self, note: &str) {
        self.notes.push(format!("{}: {note}", self.party));
    }

    /// Also returns this owner's IDs.
    async fn exchange_outlines(
        &self,
        file: &Opened<'_>,
        purpose: Use<'_>,
    ) -> Result<(Option<Vec<String>>, [Outline; 2])> {
        let Opened { table, key, source, .. } = file;
        let ids = key.as_ref().map(|key| table.ids(key)).transpose();
        // A column that the owner has not offered as a label is treated as if it were not there.
        let dataset = source.dataset;
        let is_offered =
            |label| dataset.admit_column(self.party, "label", &dataset.label, label).is_ok();
        let has_label = match purpose {
            Use::Training(training) => {
                is_offered(&training.label) && table.has_column(&training.label)
            }
            Use::Evaluation(model) => model.label.is_some() && is_offered(&model.label_column),
            Use::Prediction(_) => false,
        };
        let own = Outline {
            is_usable: ids.is_ok(),
            extent: table.extent(),
            has_label,
            may_leave_out: file.may_leave_out(),
            key_columns: key.as_ref().map_or(0, |key| table.key_columns(key).len()),
            least_rows: self.least_rows().0,
            features: match purpose {
                Use::Training(_) => 0,
                Use::Prediction(model) | Use::Evaluation(model) => {
                    model.preparation.feature_names().len()
                }
            },
            signs: signs(file, purpose.split()),
        };
        let outlines = self.both(own).await?;
        let ids = match ids {
            Ok(ids) if outlines.iter().all(|outline| outline.is_usable) => ids,
            ids => {
                let rows = Vec::from_iter(0..table.rows());
                let label = purpose.label().filter(|_| has_label && !file.may_leave_out());
                let of_label = label.and_then(|label| table.classes(label, &rows).err());
                let known = eva_data::Error::all(ids.err().into_iter().chain(of_label)).err();
                return self.fail_together(file, (purpose, &rows), known).await;
            }
        };
        check_counts(outlines.each_ref().map(|outline| outline.extent.body()))?;
        match outlines.each_ref().map(|outline| outline.key_columns) {
            [alices, bobs] if alices != bobs => Err(refused(format!(
                "--id needs as many columns at each owner, but names {alices} of Alice's and {bobs} \
                 of Bob's"
            ))),
            _ => Ok((ids, outlines)),
        }
    }
}

fn check_counts(counts: [usize; 2]) -> Result<()> {
    require(counts.iter().all(|&count| count <= MAX_ROWS), || "a table has too many rows".into())
}
