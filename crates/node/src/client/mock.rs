//! Made-up tables with the columns of two real ones, on which a plan can be tried.
//!
//! A codebook has no statistic, so each column is drawn by itself and has nothing to do with the label.

use std::io::{self, Write};

use eva_data::{same_name, text_cell};
use eva_wire::{Cause, Failure};

use super::codebooks::described;
use crate::common::failure::Result;
use crate::common::inquiry::{CodebookEntry, Offer};

const EVENT_SHARE: f64 = 0.3;
/// Numbers are spread over the magnitudes from 1 to this, so that most cuts and conditions keep some.
const LARGEST_NUMBER: f64 = 10_000.0;

/// Alice's columns and Bob's, for the same made-up people in the same order.
pub struct MockData {
    /// The column of IDs that both tables have.
    pub id: String,
    columns: [Vec<CodebookEntry>; 2],
    labels: [Option<String>; 2],
}

impl MockData {
    /// For the data sets of these `names`.
    pub fn of(offers: &[Offer; 2], names: [&str; 2]) -> Result<MockData> {
        let owners = described(offers, names)?;
        let columns = owners.each_ref().map(|own| own.columns.to_vec());
        let labels = owners.each_ref().map(|own| own.dataset.label.clone());
        let taken = || columns.iter().flatten().map(|own| &own.name).chain(labels.iter().flatten());
        let alices = owners[0].dataset.id.as_deref().filter(|own| !own.contains([',', ':']));
        let mut choices = alices.into_iter().chain(["id", "made_up_id"]);
        let id = choices.find(|id| !taken().any(|name| same_name(name, id)));
        let id = id.ok_or_else(|| {
            Failure::refusal(Cause::Data, "the columns leave no name for the IDs")
        })?;
        Ok(MockData { id: id.into(), columns, labels })
    }

    /// Alice's table at 0 and Bob's at 1, as CSV. It is the same each time.
    pub fn write(&self, owner: usize, rows: usize, mut out: impl Write) -> io::Result<()> {
        let (columns, label) = (&self.columns[owner], &self.labels[owner]);
        let names = [&self.id].into_iter().chain(columns.iter().map(|own| &own.name)).chain(label);
        writeln!(out, "{}", Vec::from_iter(names.map(|name| text_cell(name))).join(","))?;
        let mut stream = blake3::Hasher::new().update(&[owner as u8]).finalize_xof();
        let mut uniform = || {
            let mut bytes = [0; 4];
            stream.fill(&mut bytes);
            f64::from(u32::from_le_bytes(bytes)) / 32f64.exp2()
        };
        for row in 1..=rows {
            write!(out, "mock-{row:07}")?;
            columns.iter().try_for_each(|column| write!(out, ",{}", cell(column, uniform())))?;
            label.iter().try_for_each(|_| write!(out, ",{}", u8::from(uniform() < EVENT_SHARE)))?;
            writeln!(out)?;
        }
        Ok(())
    }
}

/// `lot` is from 0 to under 1.
fn cell(CodebookEntry { kind, categories, .. }: &CodebookEntry, lot: f64) -> String {
    let place = |count: usize| (lot * count as f64) as usize;
    match (kind.as_str(), categories.len()) {
        ("date", _) => {
            let day = place(10 * 12 * 28);
            format!("{}-{:02}-{:02}", 2015 + day / (12 * 28), 1 + day / 28 % 12, 1 + day % 28)
        }
        ("number", 0) => format!("{:.2}", LARGEST_NUMBER.powf(lot)),
        // A column whose values are nearly all rare still needs two.
        (_, count) => match categories.get(place(count.max(2))) {
            Some(category) => text_cell(category),
            None if kind == "number" => if categories[0] == "0" { "1" } else { "0" }.into(),
            None => format!("made up {}", ["A", "B"][place(2)]),
        },
    }
}
