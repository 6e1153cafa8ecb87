//! Reading an owner's table, and settling with the other owner which rows the job uses.

use eva_core::{Partition, Party};
use eva_data::{MAX_ROWS, Table};

use super::session::{Session, Source};
use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, from_core, inconsistent, require};
use crate::common::request::Split;

/// About what matching holds for each ID of either side.
const BYTES_PER_ID: u64 = 160;

/// A table, and the rows of it that take part.
pub struct Selection<'j> {
    pub source: Source<'j>,
    pub table: Table,
    split: Split,
    /// In file order, or with IDs in the IDs' byte order.
    pub rows: Vec<usize>,
    /// How many Alice and Bob bring.
    counts: [usize; 2],
    /// For every row of the table.
    pub ids: Option<Vec<String>>,
}

impl Selection<'_> {
    /// The joint table, for Alice's and Bob's numbers of features.
    pub fn partition(&self, columns: [usize; 2]) -> Result<Partition> {
        let rows = self.counts[0];
        match self.split {
            Split::Vertical => Ok(Partition::Vertical { rows, columns }),
            _ if columns[0] != columns[1] => Err(inconsistent("the owners' columns differ")),
            Split::Horizontal => {
                Ok(Partition::Horizontal { rows: self.counts, columns: columns[0] })
            }
            Split::Additive => Ok(Partition::Additive { rows, columns: columns[0] }),
        }
    }
}

impl<'j> Session<'j> {
    pub(super) async fn select_rows(
        &mut self,
        split: Split,
        id: Option<&str>,
    ) -> Result<Selection<'j>> {
        let source = self.source(0)?;
        let dataset = source.dataset;
        self.config.rules.admit_pairing(dataset, split, id.is_some())?;
        id.map(|id| dataset.admit_column(self.party, "id", &dataset.id, id)).transpose()?;
        let table =
            Table::read(&dataset.path, &dataset.read_options()).map_err(|why| source.fault(why))?;
        let ids = id.map(|id| table.ids(id)).transpose().map_err(|why| source.fault(why))?;

        let mut counts = self.both(table.rows()).await?;
        require(counts.iter().all(|&count| count <= MAX_ROWS), || {
            "a table has too many rows".into()
        })?;
        let mut rows: Vec<usize> = (0..table.rows()).collect();
        match (split, &ids) {
            (Split::Horizontal, None) => {}
            (Split::Horizontal, Some(ids)) => rows.sort_unstable_by_key(|&row| ids[row].as_bytes()),
            (_, None) => require(counts[0] == counts[1], || {
                let [alice, bob] = counts;
                format!(
                    "Alice has {alice} rows and Bob has {bob}, so they cannot match by position: \
                     name a column that identifies rows with --id"
                )
            })?,
            (_, Some(ids)) => {
                rows = self.match_ids(ids, counts).await?;
                counts = [rows.len(); 2];
            }
        }
        self.admit_rows(rows.len())?;
        Ok(Selection { source, table, split, rows, counts, ids })
    }

    async fn match_ids(&mut self, ids: &[String], counts: [usize; 2]) -> Result<Vec<usize>> {
        self.admit_memory(BYTES_PER_ID * (counts[0] + counts[1]) as u64)?;
        let (peer, others) = (LinkChannel(self.links.peer), counts[self.party.other().index()]);
        let shared = eva_core::intersect(ids, others, &peer).await.map_err(from_core)?;
        self.effort.traffic = self.effort.traffic.then(shared.traffic);

        let matched = shared.rows.len();
        if self.exchange(&matched).await? != matched {
            return Err(inconsistent("the owners found different numbers of shared IDs"));
        }
        let advice = "IDs are compared as text, so check case, leading zeros and prefixes";
        // Under a policy, "none" against "too few" would tell a client whether one ID is there.
        require(matched > 0 || self.least_rows().0 > 1, || {
            format!("Alice and Bob have no ID in common. {advice}")
        })?;
        self.admit_rows(matched).map_err(|mut failure| {
            failure.message += &format!(": too few IDs, or none, are in common. {advice}");
            failure
        })?;
        if self.party == Party::Alice && 2 * matched < counts[0].min(counts[1]) {
            let [alice, bob] = counts;
            self.notes.push(format!(
                "only {matched} IDs matched, of Alice's {alice} and Bob's {bob}. {advice}"
            ));
        }
        Ok(shared.rows)
    }
}
