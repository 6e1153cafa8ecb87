//! The rows that `--gaps drop` and `--skip-unlabelled` leave out.

use rayon::prelude::*;

use crate::{
    ClassNames, Error, Table,
    read::header::Column,
    settings::{DROP, NEGATIVE, POSITIVE},
    table::{Route, Routes},
    text::{counted, listed, quoted},
};

const TASK_ROWS: usize = 2048;

/// What a row must have to take part.
#[derive(Default)]
pub struct Needs<'a> {
    /// The columns in which it may have no gap.
    pub filled: Vec<String>,
    /// The label column, in which it may have no gap and, if both classes are named, no other.
    pub label: Option<(&'a str, ClassNames)>,
}

/// The rows that lack something.
#[derive(Debug, Default)]
pub struct LeftOut {
    /// Their indices, in rising order.
    pub rows: Vec<usize>,
    /// Those of them that have no class. The others have a gap.
    pub unlabelled: Vec<usize>,
    /// How many, and why. They hold column names, but no row number or cell.
    pub notes: Vec<String>,
}

impl Table {
    /// Finds the rows that lack what `needs` names.
    pub fn left_out(&self, needs: &Needs) -> Result<LeftOut, Error> {
        let mut left_out = LeftOut::default();
        let mut rows: Vec<usize> = (0..self.rows()).collect();
        if let Some((label, classes)) = &needs.label {
            let mut is_labelled = self.are_labelled(label, classes)?.into_iter();
            (rows, left_out.rows) = rows.iter().partition(|_| is_labelled.next() == Some(true));
            left_out.unlabelled.clone_from(&left_out.rows);
            if !left_out.rows.is_empty() {
                let rows = counted(left_out.rows.len(), "row");
                left_out
                    .notes
                    .push(format!("left out {rows} of neither class in {}", quoted(label)));
            }
        }
        let columns = needs.filled.iter().map(|name| self.column(name, "the model needs it"));
        Error::all(columns.clone().filter_map(Result::err))?;
        let columns: Vec<&Column> = columns.flatten().collect();
        Error::all(columns.iter().filter_map(|column| self.check_stored(column, &rows).err()))?;

        let (with_gaps, gaps) = self.find_gaps(&rows, &columns);
        if !with_gaps.is_empty() {
            let mut worst = Vec::from_iter(columns.iter().zip(gaps).filter(|&(_, gaps)| gaps > 0));
            worst.sort_by_key(|&(_, gaps)| std::cmp::Reverse(gaps));
            let names = listed(worst.iter().map(|(column, _)| &column.name), 5);
            let rows = counted(with_gaps.len(), "row");
            left_out.notes.push(format!("left out {rows} with a gap in {names}"));
            left_out.rows.extend(with_gaps);
            left_out.rows.sort_unstable();
        }
        if left_out.rows.len() == self.rows() {
            return Err(Error::new(format!(
                "no row is left: {}. Check {POSITIVE} and {NEGATIVE}, or leave columns out with \
                 {DROP}",
                left_out.notes.join(", and ")
            )));
        }
        Ok(left_out)
    }

    /// The rows with a gap, and how many gaps each column has.
    fn find_gaps(&self, rows: &[usize], columns: &[&Column]) -> (Vec<usize>, Vec<usize>) {
        let routes: Routes = columns.iter().copied().zip((0..).map(Route::Number)).collect();
        let search = |rows: &[usize]| {
            let (mut numbers, mut gaps) = (vec![0.0; columns.len()], vec![0; columns.len()]);
            let has_gap = |&row: &usize| {
                let mut found = false;
                self.scan(row, &routes, &mut numbers, |slot, cell, _| {
                    let is_gap = self.is_gap(columns[slot], cell);
                    gaps[slot] += usize::from(is_gap);
                    found |= is_gap;
                });
                found
            };
            (Vec::from_iter(rows.iter().copied().filter(has_gap)), gaps)
        };
        let (mut found, mut gaps) = (Vec::new(), vec![0; columns.len()]);
        for (rows, part) in rows.par_chunks(TASK_ROWS).map(search).collect::<Vec<_>>() {
            found.extend(rows);
            gaps.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        }
        (found, gaps)
    }
}
