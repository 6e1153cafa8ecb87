//! The groups of an owner's rows that a plan reports on. Two results for nearly the same people differ
//! by the few who are in only one, and no limit within a table can see that.

use eva_formula::{Frame, Owner, Plan as Terms};

use crate::common::failure::Result;
use crate::common::formula::from_formula;

/// The join keeps only some of a file's rows, so twice the limit on a cell is still few.
const LEAST_FEW: usize = 10;
const MOST_LISTED: usize = 10;
/// Each is compared with every other.
const MOST_SETS: usize = 1000;

struct RowSet {
    name: String,
    /// The part of the plan that has it.
    part: usize,
    bits: Vec<u64>,
    size: usize,
}

pub struct RowSets {
    least: usize,
    sets: Vec<RowSet>,
    parts: usize,
    rare: Vec<String>,
    is_cut_short: bool,
}

impl RowSets {
    pub fn new(least: usize) -> RowSets {
        RowSets { least, sets: Vec::new(), parts: 0, rare: Vec::new(), is_cut_short: false }
    }

    /// Adds the rows of one part of the plan, and those of each of its categories.
    pub fn add_rows(
        &mut self,
        title: &str,
        terms: &Terms,
        frame: &Frame,
        owner: Owner,
    ) -> Result<()> {
        let complete = terms.complete_rows(owner, frame).map_err(from_formula)?;
        let chosen = terms.chosen_rows(owner, frame).map_err(from_formula)?;
        let is_kept = |row: &usize| complete[*row] && chosen[*row];
        self.parts += 1;
        self.add(title.into(), frame.rows(), (0..frame.rows()).filter(is_kept));
        for (name, mut rows) in terms.categories_in(owner, frame).map_err(from_formula)? {
            rows.retain(is_kept);
            if (1..self.least).contains(&rows.len()) && !self.rare.contains(&name) {
                self.rare.push(name.clone());
            }
            self.add(format!("`{name}` in {title}"), frame.rows(), rows.into_iter());
        }
        Ok(())
    }

    fn add(&mut self, name: String, rows: usize, members: impl Iterator<Item = usize>) {
        let mut bits = vec![0u64; rows.div_ceil(64)];
        let size = members.map(|row| bits[row / 64] |= 1 << (row % 64)).count();
        if self.sets.len() == MOST_SETS {
            self.is_cut_short = true;
        } else if self.sets.iter().all(|other| other.size != size || other.bits != bits) {
            self.sets.push(RowSet { name, part: self.parts, bits, size });
        }
    }

    pub fn risks(&self) -> Vec<String> {
        let few = LEAST_FEW.max(self.least.saturating_mul(2));
        let pairs = self
            .sets
            .iter()
            .enumerate()
            .flat_map(|(place, own)| self.sets[..place].iter().map(move |other| (other, own)));
        let mut near = Vec::from_iter(pairs.filter_map(|(first, second)| {
            (first.part != second.part && first.size.abs_diff(second.size) < few).then_some(())?;
            let apart: usize = first
                .bits
                .iter()
                .zip(&second.bits)
                .map(|(a, b)| (a ^ b).count_ones() as usize)
                .sum();
            (apart < few.min(first.size).min(second.size)).then_some((
                apart,
                &first.name,
                &second.name,
            ))
        }));
        near.sort_by_key(|own| own.0);
        let mut risks = Vec::from_iter(near.iter().take(MOST_LISTED).map(|(apart, first, second)| {
            format!("{first} and {second} differ by only {apart} of your rows, so their results together can show those people")
        }));
        if near.len() > MOST_LISTED {
            risks.push(format!(
                "{} more pairs of groups differ by fewer than {few} of your rows",
                near.len() - MOST_LISTED
            ));
        }
        if self.is_cut_short {
            risks.push(format!("the plan reports on more than {MOST_SETS} groups of your rows, and only the first were compared"));
        }
        if !self.rare.is_empty() {
            let (least, names) =
                (self.least, self.rare[..self.rare.len().min(MOST_LISTED)].join(", "));
            risks.push(format!("fewer than {least} of your rows have {names}. Such a category is withheld and not named, often along with another"));
        }
        risks
    }
}
