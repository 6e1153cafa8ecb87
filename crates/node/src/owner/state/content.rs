//! A small stand-in for a table's cells, which shows whether they have changed, and about how many.
//!
//! A keyed hash of its ID puts each row into a bucket, and each column keeps the sum of its cells'
//! hashes in every bucket. So neither the rows' order nor the file's format matters.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hasher;

use eva_data::{Canonical, Table, is_among};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use siphasher::sip128::{Hasher128, SipHasher13};

use super::hash_key::{HashKey, short_hex};
use crate::config::dataset::Dataset;

const BUCKETS: usize = 512;
const TASK_ROWS: usize = 8192;

type Sums = Vec<u32>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Content {
    rows: usize,
    known_by: RowNames,
    /// Of the rows' names alone.
    members: Sums,
    /// Each column that the data set offers, in lower case.
    columns: BTreeMap<String, Sums>,
    /// The file's other columns, of which nothing is kept.
    withheld: BTreeSet<String>,
}

/// What tells one row from another.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RowNames {
    Id,
    /// Rows pair by position, so their order is part of the data.
    Position,
    Cells,
}

/// How a table differs from an earlier one. Rows that share a bucket count once, which is allowed for.
pub struct Change {
    pub rows: [usize; 2],
    /// Rows that are in only one of the two. Absent if there are too many to count.
    pub moved: Option<usize>,
    /// Rows in both, with other cells. Likewise.
    pub edited: Option<usize>,
    /// The columns of those cells, and those that are new to the file.
    pub columns: Vec<String>,
}

impl Content {
    /// `table` is not interpreted yet, so that no stored model's codes have a say.
    pub fn of(key: &HashKey, dataset: &Dataset, table: &Table) -> Content {
        let ids = dataset.id.as_ref().map(|id| table.key_columns(id)).unwrap_or_default();
        let known_by = match &ids[..] {
            [_, ..] => RowNames::Id,
            [] if dataset.pairs_by_position() => RowNames::Position,
            [] => RowNames::Cells,
        };
        let is_id = is_among(&ids);
        let names = table.column_names().into_iter().filter(|name| !is_id(name));
        let (offered, withheld): (BTreeSet<_>, BTreeSet<_>) =
            names.map(|name| name.to_lowercase()).partition(|name| dataset.uses_column(name));
        let offered = Vec::from_iter(offered);

        let secret = key.hash("rows", &[]);
        let start = SipHasher13::new_with_key(&secret.as_chunks().0[0]);
        let empty = || vec![0u32; BUCKETS * (1 + offered.len())];
        let add_rows = |mut sums: Sums, first: usize| {
            let rows = first..table.rows().min(first + TASK_ROWS);
            table.visit_canonical((&ids, &offered), rows, |row, id, cells| {
                let name = match known_by {
                    RowNames::Id => hash_of(start, id),
                    RowNames::Cells => hash_of(start, cells),
                    RowNames::Position => {
                        let place = table.row_number(row) - table.row_number(0);
                        hash_of(start, &[Canonical::Number(place as f64)])
                    }
                };
                let of_row = SipHasher13::new_with_key(&name.to_le_bytes());
                let hashes = cells.chunks(1).map(|cell| hash_of(of_row, cell));
                let bucket = &mut sums[(name >> 64) as usize % BUCKETS * (1 + cells.len())..];
                for (sum, hash) in bucket.iter_mut().zip([name].into_iter().chain(hashes)) {
                    *sum = sum.wrapping_add(hash as u32);
                }
            });
            sums
        };
        let tasks = (0..table.rows()).into_par_iter().step_by(TASK_ROWS).fold(empty, add_rows);
        let sums = tasks.reduce(empty, |mut sums, more| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = sum.wrapping_add(more));
            sums
        });
        let width = 1 + offered.len();
        let column =
            |place: usize| Sums::from_iter(sums.iter().skip(place).step_by(width).copied());
        let columns = offered.into_iter().zip((1..).map(column)).collect();
        Content { rows: table.rows(), known_by, members: column(0), columns, withheld }
    }

    /// Equal for the same offered cells, and otherwise not, but for a chance of 2^−32.
    pub fn version(&self) -> String {
        let bytes = json!([self.rows, self.members, self.columns]).to_string();
        short_hex(*blake3::hash(bytes.as_bytes()).as_bytes())
    }

    pub fn names_rows_like(&self, other: &Content) -> bool {
        self.known_by == other.known_by
    }

    /// Nothing if the cells are as they were. Offering more or fewer of the file's columns is the
    /// operator's own doing, and no change.
    pub fn change_since(&self, old: &Content) -> Option<Change> {
        let differs = |a: &Sums, b: &Sums, bucket: usize| a.get(bucket) != b.get(bucket);
        let kept = (0..BUCKETS).filter(|&bucket| !differs(&self.members, &old.members, bucket));
        let (kept, mut edited, mut columns) =
            (Vec::from_iter(kept), BTreeSet::<usize>::new(), Vec::new());
        for (name, sums) in &self.columns {
            let is_changed = match old.columns.get(name) {
                None => !old.withheld.contains(name),
                Some(old) => {
                    let buckets = Vec::from_iter(kept.iter().filter(|&&at| differs(sums, old, at)));
                    edited.extend(buckets.iter().copied());
                    !buckets.is_empty()
                }
            };
            columns.extend(is_changed.then(|| name.clone()));
        }
        let rows = [old.rows, self.rows];
        (kept.len() < BUCKETS || !columns.is_empty()).then(|| Change {
            rows,
            moved: rows_behind(BUCKETS - kept.len(), BUCKETS)
                .map(|moved| moved.max(rows[0].abs_diff(rows[1]))),
            edited: rows_behind(edited.len(), kept.len()),
            columns,
        })
    }

    /// Takes in the columns that were withheld until now. Returns whether there were any.
    pub fn adopt_columns(&mut self, newer: &Content) -> bool {
        let known = self.columns.len();
        for (name, sums) in &newer.columns {
            if self.withheld.remove(name) {
                self.columns.insert(name.clone(), sums.clone());
            }
        }
        self.columns.len() > known
    }
}

fn hash_of(mut hasher: SipHasher13, cells: &[Canonical]) -> u128 {
    for cell in cells {
        let (kind, word, text) = match cell {
            Canonical::Gap => (0, 0, ""),
            Canonical::Number(number) => (1, number.to_bits(), ""),
            Canonical::Date(days) => (2, days.to_bits(), ""),
            Canonical::Text(text) => (3, text.len() as u64, text.as_str()),
        };
        hasher.write(&word.to_le_bytes());
        hasher.write(&[kind]);
        hasher.write(text.as_bytes());
    }
    hasher.finish128().as_u128()
}

/// How many rows most likely lie behind `hit` of a sample of the buckets.
fn rows_behind(hit: usize, sample: usize) -> Option<usize> {
    let missed = (sample - hit) as f64 / sample as f64;
    (hit < sample).then(|| (-(BUCKETS as f64) * missed.ln()).round() as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(text: &str, keys: &str) -> Content {
        let dataset: Dataset = toml::from_str(&format!("path = ''\n{keys}")).unwrap();
        let table = Table::from_bytes(text.into(), &Default::default()).unwrap();
        Content::of(&HashKey::of_byte(1), &dataset, &table)
    }

    fn people(rows: impl Iterator<Item = usize>, edited: usize) -> Content {
        let lines = rows.map(|row| format!("p{row},{},{}\n", row % 7, u8::from(row < edited)));
        content(&format!("id,x,y\n{}", String::from_iter(lines)), "id = 'id'")
    }

    const TABLE: &str = "id,x,day,sex,note\n07,1.50,2020-01-02,F,a\n7,,2021-03-04,M,b\n";

    #[test]
    fn order_format_and_withheld_columns_do_not_count() {
        let keys = "id = 'id'\ndrop = ['note']";
        let other = "Sex;ID;x;day;note\nm;7;NA;2021-03-04 00:00:00;c\n\"F\";07;1,5;2020-01-02;d\n";
        assert_eq!(content(TABLE, keys).version(), content(other, keys).version());
        for (from, to) in
            [("1.50", "1.51"), ("07", "007"), ("01-02", "01-03"), (",F", ",M"), (",,", ",0,")]
        {
            let edited = content(&TABLE.replace(from, to), keys);
            assert!(edited.change_since(&content(TABLE, keys)).is_some(), "{from}");
        }
    }

    /// Frozen data outlasts a release.
    #[test]
    fn the_version_is_pinned() {
        assert_eq!(content(TABLE, "id = 'id'").version(), "15804a1906f92c6be932b1029a6039e3");
    }

    #[test]
    fn order_counts_only_where_rows_pair_by_position() {
        let is_same = |other, keys| {
            content("x,y\n1,0\n2,1\n", keys).change_since(&content(other, keys)).is_none()
        };
        assert!(!is_same("x,y\n2,1\n1,0\n", ""));
        assert!(is_same("x,y\n2,1\n1,0\n", "partition = 'horizontal'"));
        assert!(!is_same("x,y\n1,1\n2,0\n", "partition = 'horizontal'"));
    }

    #[test]
    fn offering_another_column_is_no_change_but_a_new_one_in_the_file_is() {
        let (mut narrow, wide) =
            (content(TABLE, "id = 'id'\ndrop = ['note']"), content(TABLE, "id = 'id'"));
        assert!(wide.change_since(&narrow).is_none() && narrow.change_since(&wide).is_none());
        assert!(narrow.adopt_columns(&wide) && narrow.version() == wide.version());
        let renamed = content(&TABLE.replace("note", "remark"), "id = 'id'");
        assert_eq!(renamed.change_since(&wide).unwrap().columns, ["remark"]);
    }

    #[test]
    fn counts_few_changes_exactly_and_more_roughly() {
        let old = people(0..20_000, 0);
        let counts =
            |new: Content| new.change_since(&old).map(|change| (change.moved, change.edited));
        assert_eq!(counts(people((0..20_000).rev(), 0)), None);
        assert_eq!(counts(people(0..20_000, 1)), Some((Some(0), Some(1))));
        assert_eq!(counts(people(1..20_002, 0)), Some((Some(3), Some(0))));
        assert_eq!(counts(people(20_000..40_000, 0)), Some((None, None)));
        let (moved, edited) = counts(people(0..20_040, 500)).unwrap();
        assert!((40..=44).contains(&moved.unwrap()) && (440..=560).contains(&edited.unwrap()));
    }
}
